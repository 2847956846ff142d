// The frame round a plot, with its button that saves the plot as SVG, as PNG or as its numbers.
// The picture is drawn afresh on white, with a key and a caption, by Bokeh's SVG backend. The PNG is that SVG.

import { csvText, decimalCommas, saveCsv } from "./csv.js";
import { button, dialog, download, element, hinted, iconButton, plain, rich } from "./dom.js";
import { Figure } from "./figure.js";
import { FONT } from "./palette.js";
import { look } from "./theme.js";

const [WIDTH, HEIGHT, MARGIN, KEY_LINE, CAPTION_LINE] = [960, 540, 24, 23, 17];
const TYPE_SCALE = 1.25;
const PNG_SCALE = 3;
const NOT_IN_XML = /[^\t\n\r\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

/** A Bokeh figure in a frame. `describe` gives { caption, key } at the click. */
export function framedFigure(model, describe) {
  const figure = new Figure(element("div", { className: "stage", role: "img" }));
  model.on("remove", () => figure.remove());
  const paint = async (context, width, height, style) => {
    if (!figure.item) return;
    const stage = element("div", { className: "stage offstage", style: `width: ${width}px; height: ${height}px` });
    figure.stage.after(stage);
    const copy = new Figure(stage, style);
    copy.draw({ ...figure.scene, hideX: false }, { ...figure.tables });
    await copy.load(figure.item);
    await copy.view.ready;
    context.drawImage(copy.view.export("svg").canvas, 0, 0);
    copy.remove();
    stage.remove();
  };
  return { figure, ...framed(figure.stage, paint, () => ({ ...describe(), rows: figure.rows() })) };
}

/** Returns the `frame`, and the function that gives it a name. `describe` may also give `rows` for a CSV. */
export function framed(content, paint, describe) {
  const camera = hinted(iconButton("camera", ""), "Save this plot as a picture, or its numbers.");
  const frame = element("div", { className: "plot" }, content, camera);
  camera.classList.add("camera");
  camera.onclick = async () => {
    const { rows, ...words } = describe();
    offer(frame, await drawing(frame.dataset.title, paint, words), rows);
  };
  const name = (title) => {
    frame.dataset.title = plain(title);
    if (content.tagName !== "CANVAS") content.ariaLabel = plain(title);
    camera.ariaLabel = `Save as a picture: ${plain(title)}`;
  };
  return { frame, name };
}

/** A dialog that shows the picture, with a button for each format. */
function offer(frame, svg, rows) {
  const { title } = frame.dataset;
  const stem = `spinlab-${title.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("-") ?? "plot"}`;
  const preview = element("img", { src: URL.createObjectURL(svg), alt: title, width: WIDTH, height: HEIGHT });
  const formats = [
    button("SVG", { symbol: "save", hint: "For print, with text that can be edited.", onclick: () => download(svg, `${stem}.svg`) }),
    button("PNG", { symbol: "save", hint: `For slides: ${PNG_SCALE * WIDTH} × ${PNG_SCALE * HEIGHT} pixels.`, onclick: () => savePng(preview, `${stem}.png`) }),
  ];
  if (rows?.length > 1) {
    formats.push(button("CSV", { symbol: "save", hint: "The plotted numbers.", onclick: () => saveCsv(csvText(rows), `${stem}.csv`) }), decimalCommas());
  }
  const shown = dialog("Save this plot", preview, element("div", { className: "row" }, ...formats));
  shown.className = "picture";
  shown.onclose = () => {
    shown.remove();
    URL.revokeObjectURL(preview.src);
  };
  frame.closest(".spinlab").append(shown);
  shown.showModal();
}

async function savePng(image, name) {
  await image.decode();
  const canvas = element("canvas", { width: PNG_SCALE * WIDTH, height: PNG_SCALE * HEIGHT });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  canvas.toBlob((blob) => download(blob, name));
}

/** The whole picture, as a blob of SVG. */
async function drawing(title, paint, { caption = "", key = [] }) {
  const style = { ...look({ isDark: false, scale: TYPE_SCALE }), words: (text) => text };
  const { SVGRenderingContext2D } = Bokeh.require("core/util/svg");
  const context = new SVGRenderingContext2D({ width: WIDTH, height: HEIGHT });
  context.fillStyle = style.colour("surface");
  context.fillRect(0, 0, WIDTH, HEIGHT);
  const top = drawKey(context, key, style);
  const bottom = drawCaption(context, caption, style);
  context.translate(MARGIN, top);
  await paint(context, WIDTH - 2 * MARGIN, bottom - top, style);
  const svg = context.get_svg();
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  svg.prepend(svgElement(svg, "title", title));
  for (const text of svg.querySelectorAll("text")) typeset(text);
  for (const path of svg.querySelectorAll("path:not([d])")) path.remove();
  return new Blob([context.get_serialized_svg().replace(NOT_IN_XML, "")], { type: "image/svg+xml" });
}

function svgElement(neighbour, tag, textContent) {
  return Object.assign(document.createElementNS(neighbour.namespaceURI, tag), { textContent });
}

/** Gives T_c its subscript. The shifts are by `dy`, which every program that reads SVG knows. */
function typeset(text) {
  const size = parseFloat(text.getAttribute("font-size"));
  let height = 0;
  const spans = rich(text.textContent).filter(Boolean).map((part) => {
    const wanted = { SUB: 0.25 * size, SUP: -0.35 * size }[part.tagName] ?? 0;
    if (wanted === 0 && height === 0) return part;
    const span = svgElement(text, "tspan", part.textContent ?? part);
    span.setAttribute("dy", wanted - height);
    if (wanted) span.setAttribute("font-size", 0.72 * size);
    height = wanted;
    return span;
  });
  text.replaceChildren(...spans);
}

/** In as many lines as it needs. Returns where it begins. */
function drawCaption(context, caption, { colour }) {
  Object.assign(context, { font: `13px ${FONT}`, textBaseline: "alphabetic", fillStyle: colour("muted") });
  const lines = [""];
  for (const phrase of caption.split(/(?<=[,;.] )/)) {
    if (context.measureText(lines.at(-1) + phrase).width > WIDTH - 2 * MARGIN) lines.push("");
    lines[lines.length - 1] += phrase;
  }
  const first = HEIGHT - 16 - CAPTION_LINE * (lines.length - 1);
  lines.forEach((line, place) => context.fillText(line, MARGIN, first + CAPTION_LINE * place));
  return first - 20;
}

/** Returns the height that the key takes. */
function drawKey(context, key, { colour }) {
  let [x, y] = [MARGIN, MARGIN];
  Object.assign(context, { font: `15px ${FONT}`, textBaseline: "alphabetic" });
  for (const entry of key) {
    const indent = entry.dash === "none" ? 0 : 35;
    const width = indent + context.measureText(plain(entry.label)).width;
    if (x > MARGIN && x + width > WIDTH - MARGIN) [x, y] = [MARGIN, y + KEY_LINE];
    context.save();
    if (indent) drawSwatch(context, x, y, entry, colour);
    context.restore();
    context.fillStyle = colour("ink");
    context.fillText(entry.label, x + indent, y + 5);
    x += width + 20;
  }
  return key.length ? y + 16 : MARGIN;
}

function drawSwatch(context, x, y, { colour: own = "ink", gradient, dash }, colour) {
  const ink = gradient ? context.createLinearGradient(x, 0, x + 28, 0) : colour(own);
  gradient?.forEach((stop, k) => ink.addColorStop(k / (gradient.length - 1), colour(stop)));
  Object.assign(context, { strokeStyle: ink, fillStyle: ink, lineWidth: dash === "block" ? 10 : 2.5 });
  context.setLineDash({ dashed: [7, 3.5], dotted: [2.5, 4] }[dash] ?? []);
  context.beginPath();
  if (dash === "circle") context.arc(x + 20, y, 5, 0, 2 * Math.PI);
  else if (dash === "square") context.rect(x + 15, y - 5, 10, 10);
  else if (dash === "triangle") for (const [right, down] of [[14, 5], [26, 5], [20, -6]]) context.lineTo(x + right, y + down);
  else for (const end of [x, x + 28]) context.lineTo(end, y);
  if (["circle", "square", "triangle"].includes(dash)) context.fill();
  else context.stroke();
}
