// The frame round a plot, with its button that saves a 1920×1080 picture for slides.
// The picture is drawn afresh, with large type, a key and a caption.

import { download, element, hinted, iconButton, plain } from "./dom.js";
import { Figure } from "./figure.js";
import { FONT, look } from "./theme.js";

const [WIDTH, HEIGHT, MARGIN, LINE] = [1920, 1080, 48, 46];
const SCALE = 2.6;

/** A Bokeh figure in a frame. `describe` gives { caption, key } at the click. */
export function framedFigure(model, describe) {
  const figure = new Figure(element("div", { className: "stage", role: "img" }));
  model.on("remove", () => figure.remove());
  const paint = async (context, width, height, style) => {
    if (!figure.item) return;
    const stage = element("div", { className: "stage offstage", style: `width: ${width}px; height: ${height}px` });
    figure.stage.after(stage);
    const copy = new Figure(stage, style);
    copy.draw({ ...figure.scene, hideX: false }, figure.tables);
    await copy.load(figure.item);
    await copy.view.ready;
    context.drawImage(copy.view.export("png", true).canvas, 0, 0, width, height);
    copy.remove();
    stage.remove();
  };
  return { figure, ...framed(figure.stage, paint, describe) };
}

/** Returns the `frame`, and the function that gives it a name. */
export function framed(content, paint, describe) {
  const camera = hinted(iconButton("camera", ""), "Save this plot as a picture for slides.");
  const frame = element("div", { className: "plot" }, content, camera);
  camera.classList.add("camera");
  camera.onclick = () => save(frame.dataset.title, paint, describe());
  const name = (title) => {
    frame.dataset.title = plain(title);
    if (content.tagName !== "CANVAS") content.ariaLabel = plain(title);
    camera.ariaLabel = `Save as a picture: ${plain(title)}`;
  };
  return { frame, name };
}

async function save(title, paint, { caption = "", key = [] }) {
  const style = look({ scale: SCALE });
  const canvas = element("canvas", { width: WIDTH, height: HEIGHT });
  const context = canvas.getContext("2d");
  context.fillStyle = style.colour("surface");
  context.fillRect(0, 0, WIDTH, HEIGHT);
  const [top, bottom] = [drawKey(context, key, style), drawCaption(context, plain(caption), style)];
  context.translate(MARGIN, top);
  await paint(context, WIDTH - 2 * MARGIN, bottom - top, style);
  const name = title.toLowerCase().replace(/[^a-z]+/g, " ").trim().replaceAll(" ", "-");
  canvas.toBlob((blob) => download(blob, `spinlab-${name || "plot"}.png`));
}

/** In as many lines as it needs. Returns where it begins. */
function drawCaption(context, caption, { colour }) {
  Object.assign(context, { font: `26px ${FONT}`, textBaseline: "middle", fillStyle: colour("muted") });
  const lines = [""];
  for (const phrase of caption.split(/(?<=[,;.] )/)) {
    if (context.measureText(lines.at(-1) + phrase).width > WIDTH - 2 * MARGIN) lines.push("");
    lines[lines.length - 1] += phrase;
  }
  const top = HEIGHT - 0.8 * MARGIN - 34 * (lines.length - 1);
  lines.forEach((line, place) => context.fillText(line, MARGIN, top + 34 * place));
  return Math.round(top - 32);
}

/** Returns the height that the key takes. */
function drawKey(context, key, { colour }) {
  let [x, y] = [MARGIN, MARGIN];
  Object.assign(context, { font: `30px ${FONT}`, textBaseline: "middle" });
  for (const entry of key) {
    const text = plain(entry.label).replace("e^(", "exp(");
    const width = 70 + context.measureText(text).width;
    if (x > MARGIN && x + width > WIDTH - MARGIN) [x, y] = [MARGIN, y + LINE];
    const ink = context.createLinearGradient(x, 0, x + 56, 0);
    const stops = entry.gradient ?? Array(2).fill(entry.colour ?? "ink");
    stops.forEach((stop, k) => ink.addColorStop(k / (stops.length - 1), colour(stop)));
    Object.assign(context, { strokeStyle: ink, lineWidth: entry.dash === "block" ? 20 : 5, fillStyle: colour("ink") });
    context.setLineDash({ dashed: [14, 7], dotted: [5, 8] }[entry.dash] ?? []);
    context.stroke(new Path2D(`M${x} ${y}h56`));
    context.fillText(text, x + 70, y);
    x += width + 40;
  }
  context.setLineDash([]);
  return key.length ? Math.round(y + LINE * 0.7) : MARGIN;
}
