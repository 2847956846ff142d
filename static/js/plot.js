// A Bokeh figure from spinlab/plots/live.py, embedded in the page and drawn into from here.
//
// A scene has any of: x and y (ranges), xLabel, yLabel, left and top (margins), xTicks and yTicks (counts),
// xMarks and yMarks (fixed ticks with their labels), hideX, bands, lines, points and texts.

import { $, element } from "./dom.js";
import { look, onRestyle } from "./theme.js";

const DASHES = { solid: [], dashed: [5, 4], dotted: [1.5, 3] };
const ownTickers = new WeakMap();

// Figures are embedded one at a time with a breath between, so that frames get through meanwhile.
let embedding = Promise.resolve();
const breathe = () => new Promise((resolve) => setTimeout(resolve));

// Bokeh would look up a CSS variable for each colour and font of each label in each frame. The page sets none.
Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => "";

export class Plot {
  /** `frame` is a .plot element. With `fixedLook` it ignores the page's theme. */
  constructor(frame, fixedLook = null) {
    this.frame = frame;
    this.item = this.scene = this.view = null;
    this.fixedLook = fixedLook;
    if (!fixedLook) onRestyle(() => this.item && this.embed());
  }

  load(item) {
    if (item !== this.item) {
      this.item = item;
      this.embed();
    }
    return embedding;
  }

  draw(scene) {
    this.scene = scene;
    if (this.view && this.shownItem === this.item) paint(this.view.model, scene, this.look);
  }

  /** The data coordinates under a pointer event, or null outside the axes unless `clamp` is set. */
  locate(event, clamp = false) {
    if (!this.view) return null;
    const { bbox, x_scale, y_scale } = this.view.frame;
    const corner = this.frame.getBoundingClientRect();
    const [x, y] = [event.clientX - corner.left, event.clientY - corner.top];
    if (!clamp && !bbox.contains(x, y)) return null;
    return { x: x_scale.invert(Math.min(Math.max(x, bbox.left), bbox.right)), y: y_scale.invert(y) };
  }

  remove() {
    if (!this.view) return;
    const { document: page } = this.view.model;
    this.view.remove();
    Bokeh.documents.splice(Bokeh.documents.indexOf(page), 1);
    this.layer.remove();
  }

  /** Each is drawn before the last is removed, so that nothing flickers. */
  embed() {
    const wanted = (this.wanted = Symbol());
    embedding = embedding.then(async () => {
      if (wanted !== this.wanted) return;
      const [item, style] = [this.item, this.fixedLook ?? look()];
      const layer = element("div", { style: "visibility: hidden" });
      $(".stage", this.frame).append(layer);
      const [view] = (await Bokeh.embed.embed_item(restyled(item, style), layer)).roots;
      if (this.scene) paint(view.model, this.scene, style);
      await view.ready;
      this.remove();
      Object.assign(this, { view, layer, look: style, shownItem: item });
      layer.style.visibility = "";
      if (this.scene) this.draw(this.scene);
    }).catch(reportError).then(breathe);
  }
}

function restyled(item, { colour, scale, thickness }) {
  const scaled = (value, change) => (value?.type === "value" ? { ...value, value: change(value.value) } : change(value));
  return JSON.parse(item, (key, value) => {
    if (typeof value === "string" && value[0] === "#") return colour(value);
    if (key.endsWith("font_size")) return scaled(value, (size) => `${parseFloat(size) * scale}px`);
    const factor = { line_width: thickness, size: scale, x_offset: scale, y_offset: scale, min_border_right: scale }[key];
    return factor && value?.type !== "field" ? scaled(value, (size) => size * factor) : value;
  });
}

function paint(plot, scene, { colour, scale, thickness }) {
  const layers = {
    bands: ({ alpha = 0.2 }) => ({ alpha }),
    lines: ({ width = 1.75, dash = "solid", label = "" }) => ({
      width: width * thickness,
      dash: DASHES[dash].map((length) => Math.round(length * thickness)),
      label,
    }),
    points: ({ marker = "circle", size = marker === "circle" ? 11 : 15 }) => ({ size: size * scale, marker }),
    texts: ({ label, align = "left", baseline = "bottom", dx = 0, dy = 0 }) => (
      { label, align, baseline, dx: dx * scale, dy: dy * scale }
    ),
  };
  for (const [name, details] of Object.entries(layers)) {
    const source = plot.document.get_model_by_name(name);
    const rows = (scene[name] ?? []).map((mark) => ({ x: mark.x, y: mark.y, colour: colour(mark.colour), ...details(mark) }));
    if (rows.length || source.get_length()) {
      const columns = source.columns().map((column) => [column, rows.map((row) => row[column])]);
      source.setv({ data: Object.fromEntries(columns) }, { check_eq: false });
    }
  }
  const [xAxis, yAxis] = [plot.below[0], plot.left[0]];
  if (scene.x) plot.x_range.setv({ start: scene.x[0], end: scene.x[1] });
  if (scene.y) plot.y_range.setv({ start: scene.y[0], end: scene.y[1] });
  if (scene.yLabel !== undefined) yAxis.axis_label = scene.yLabel;
  if (scene.xLabel !== undefined) xAxis.axis_label = scene.xLabel;
  if (scene.left) plot.min_border_left = Math.round(scene.left * scale);
  if (scene.top) plot.min_border_top = Math.round(scene.top * scale);
  if (scene.xTicks) xAxis.ticker.desired_num_ticks = scene.xTicks;
  if (scene.yTicks) yAxis.ticker.desired_num_ticks = scene.yTicks;
  if (scene.xMarks) fixTicks(xAxis, scene.xMarks);
  if (scene.yMarks) fixTicks(yAxis, scene.yMarks);
  xAxis.visible = !scene.hideX;
}

/** With no marks, the axis gets its own ticks back. */
function fixTicks(axis, marks) {
  const { FixedTicker } = Bokeh.require("models/tickers/fixed_ticker");
  if (!ownTickers.has(axis)) ownTickers.set(axis, axis.ticker);
  const ticker = marks.length ? new FixedTicker({ ticks: marks.map(([place]) => place) }) : ownTickers.get(axis);
  axis.setv({ ticker, major_label_overrides: new Map(marks) });
}

/** A range that holds these numbers with some room, and is at least `least` wide. */
export function padded(low, high, least = 0, room = 0.1) {
  const half = Math.max(high - low, least) * (0.5 + room) || 1;
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

export function extent(...arrays) {
  let [low, high] = [Infinity, -Infinity];
  for (const array of arrays) {
    for (const value of array) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return [low, high];
}
