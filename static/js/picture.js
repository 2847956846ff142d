// Any plot as a 1920×1080 picture for slides: drawn afresh with large type, a legend and its settings.

import { $, constants, element, plain } from "./dom.js";
import { download } from "./files.js";
import { Plot } from "./plot.js";
import { look } from "./theme.js";

const [WIDTH, HEIGHT, MARGIN, LINE] = [1920, 1080, 48, 46];
const SCALE = 2.6;

/** `describe` gives { caption, key } at the moment of the click. */
export function offerPicture(plot, describe) {
  offer(plot.frame, describe, async (context, width, height, style) => {
    if (!plot.item) return;
    const frame = element("div", {}, element("div", { className: "stage" }));
    frame.style.cssText = `position: fixed; left: 100vw; top: 0; width: ${width}px; height: ${height}px`;
    document.body.append(frame);
    const copy = new Plot(frame, style);
    copy.draw({ ...plot.scene, hideX: false, xTicks: 6, yTicks: 5 });
    await copy.load(plot.item);
    await copy.view.ready;
    context.drawImage(copy.view.export("png", true).canvas, 0, 0, width, height);
    copy.remove();
    frame.remove();
  });
}

export const offerCanvasPicture = (frame, paint, describe) => offer(frame, describe, paint);

function offer(frame, describe, paint) {
  $("[data-picture]", frame).addEventListener("click", async () => {
    const { caption, key = [] } = describe();
    const style = look({ scale: SCALE });
    const canvas = element("canvas", { width: WIDTH, height: HEIGHT });
    const context = canvas.getContext("2d");
    context.fillStyle = style.colour("surface");
    context.fillRect(0, 0, WIDTH, HEIGHT);
    const top = drawKey(context, key, style);
    context.font = `26px ${constants.font}`;
    context.fillStyle = style.colour("muted");
    context.fillText(plain(caption ?? ""), MARGIN, HEIGHT - MARGIN * 0.8, WIDTH - 2 * MARGIN);
    context.translate(MARGIN, top);
    await paint(context, WIDTH - 2 * MARGIN, HEIGHT - top - MARGIN - LINE / 2, style);
    const name = frame.dataset.title.toLowerCase().replace(/[^a-z]+/g, " ").trim().replaceAll(" ", "-");
    canvas.toBlob((blob) => download(blob, `spinlab-${name}.png`));
  });
}

/** Returns the height that the key takes. */
function drawKey(context, key, { colour }) {
  let [x, y] = [MARGIN, MARGIN];
  Object.assign(context, { font: `30px ${constants.font}`, textBaseline: "middle" });
  for (const entry of key) {
    const text = plain(entry.label).replace("e^(", "exp(");
    const width = 70 + context.measureText(text).width;
    if (x > MARGIN && x + width > WIDTH - MARGIN) [x, y] = [MARGIN, y + LINE];
    const ink = context.createLinearGradient(x, 0, x + 56, 0);
    const stops = entry.gradient ?? [entry.colour, entry.colour];
    stops.forEach((stop, k) => ink.addColorStop(k / (stops.length - 1), colour(stop)));
    Object.assign(context, { strokeStyle: ink, lineWidth: entry.dash === "block" ? 20 : 5, fillStyle: colour("ink") });
    context.setLineDash({ dashed: [14, 7], dotted: [5, 8] }[entry.dash] ?? []);
    context.stroke(new Path2D(`M${x} ${y}h56`));
    context.fillText(text, x + 70, y);
    x += width + 40;
  }
  context.setLineDash([]);
  return key.length ? y + LINE * 0.7 : MARGIN;
}
