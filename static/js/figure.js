// A Bokeh figure from spinlab/plots/live.py, with a scene of spinlab/plots/scene.py drawn into it.

import { digits, element, plain } from "./dom.js";
import { resolved } from "./tables.js";
import { look, onRestyle } from "./theme.js";

const DASHES = { solid: [], dashed: [5, 4], dotted: [1.5, 3] };
const PICK_PIXELS = 12;
const TICK_SPACING = { x: 70, y: 36 }; // pixels

// Figures are embedded one at a time with a breath between, so that frames get through meanwhile.
let embedding = Promise.resolve();
const breathe = () => new Promise((resolve) => setTimeout(resolve));

/** For a page that shows the rest before BokehJS has loaded. */
export const embedAfter = (loading) => (embedding = loading);

/** Its event "drawn" follows each change of the scene or the size. */
export class Figure extends EventTarget {
  item = null;
  scene = {};
  tables = {};
  view = null;
  #shown = {};
  #stops = [];

  /** With a `fixedLook` it ignores the page's theme, and that look's `words` may keep the marks of subscripts. */
  constructor(stage, fixedLook = null) {
    super();
    Object.assign(this, { stage, fixedLook });
    this.size = { width: stage.clientWidth, height: stage.clientHeight };
    if (fixedLook) return;
    const observer = new ResizeObserver(([{ contentRect }]) => {
      this.size = contentRect;
      if (this.item && this.#shown.item !== this.item) this.#embed();
      this.draw();
    });
    observer.observe(stage);
    this.#stops = [onRestyle(() => this.item && this.#embed()), () => observer.disconnect()];
  }

  /** `item` is the figure as JSON. */
  load(item) {
    if (item === this.item) return embedding;
    this.item = item;
    return this.#embed();
  }

  draw(scene = this.scene, tables = this.tables) {
    Object.assign(this, { scene, tables });
    if (this.#shown.item !== this.item || !this.size.width) return;
    this.#paint(this.view.model, this.#shown.style);
    this.view.ready.then(() => this.dispatchEvent(new Event("drawn")));
  }

  /** The data coordinates under a pointer event, or null outside the axes unless `clamp` is set. */
  locate({ clientX, clientY }, clamp = false) {
    if (!this.view) return null;
    const { bbox, x_scale, y_scale } = this.view.frame;
    const corner = this.stage.getBoundingClientRect();
    const [x, y] = [clientX - corner.left, clientY - corner.top];
    if (!clamp && !bbox.contains(x, y)) return null;
    const within = (value, low, high) => Math.min(Math.max(value, low), high);
    return [x_scale.invert(within(x, bbox.left, bbox.right)), y_scale.invert(within(y, bbox.top, bbox.bottom))];
  }

  /** The point or the cell that a click here would pick, as { pick, hint }. */
  markAt(event) {
    const place = this.locate(event);
    if (!place) return null;
    const [x, y] = this.place(place);
    const distance = (point) => Math.hypot(...this.place([point.x, point.y]).map((pixels, k) => pixels - [x, y][k]));
    const reach = event.pointerType === "touch" ? 2 * PICK_PIXELS : PICK_PIXELS;
    const near = (this.scene.points ?? []).filter((point) => point.pick && distance(point) < reach);
    const holds = ({ x: [left, right], y: [low, , high] }) => left <= place[0] && place[0] <= right && low <= place[1] && place[1] <= high;
    return near.sort((a, b) => distance(a) - distance(b))[0] ?? tiles(this.scene.cells).find(holds) ?? null;
  }

  /** What is plotted, as a header and then a row for each point. Words and upright marks are left out. */
  rows() {
    if (!this.view) return [];
    const plot = this.view.model;
    const curves = (this.scene.lines ?? []).filter((line) => line.label && line.at === undefined);
    const scene = resolved({ ...this.scene, logX: false, lines: curves.map((line) => ({ ...line, ripples: false })) }, this.tables);
    const along = (unnamed) => ({ label = unnamed, x, y, low, high }) => Array.from(x, (_, k) => [label, x[k], y[k], low?.[k], high?.[k]]);
    const rows = [
      ...ownCurves(plot).flatMap(along()),
      ...scene.lines.flatMap(along()),
      ...(scene.points ?? []).map(({ label = "point", x, y, low, high }) => [label, x, y, low, high]),
      ...(scene.cells ? [] : scene.bands).flatMap(along("outline of the shading")),
      ...tiles(scene.cells).filter(({ value }) => Number.isFinite(value)).map(({ pick, value }) => ["cell", ...pick, undefined, undefined, value]),
    ];
    const header = ["series", plot.below[0]?.axis_label || "x", plot.left[0]?.axis_label || "y", "low", "high", scene.cells?.label];
    const used = [...header.keys()].filter((column) => column < 3 || rows.some((row) => row[column] !== undefined));
    return [header, ...rows].map((row) => used.map((column) => row[column]));
  }

  /** Pixels from the top left corner. */
  place([x, y]) {
    return [this.view.frame.x_scale.compute(x), this.view.frame.y_scale.compute(y)];
  }

  remove() {
    for (const stop of this.#stops) stop();
    this.item = null;
    this.#clear();
  }

  #clear() {
    if (!this.view) return;
    const { document: page } = this.view.model;
    page.clear();
    Bokeh.documents.splice(Bokeh.documents.indexOf(page), 1);
    this.#shown.layer.remove();
    [this.view, this.#shown] = [null, {}];
  }

  /** Each is drawn before the last is removed, so that nothing flickers. */
  #embed() {
    embedding = embedding.then(async () => {
      const [item, style] = [this.item, this.fixedLook ?? look()];
      const signature = `${style.scale} ${style.colour("ink")}`;
      if (!item || !this.stage.clientWidth || (item === this.#shown.item && signature === this.#shown.signature)) return;
      const layer = this.stage.appendChild(element("div", { style: "visibility: hidden" }));
      const embedded = await Bokeh.embed.embed_item(restyled(item, style), layer).catch((error) => {
        if (layer.isConnected) throw error;
      });
      if (!embedded) return layer.remove(); // its plot has left the page meanwhile
      const [view] = embedded.roots;
      layer.inert = !view.model.toolbar?.tools.length; // or else each would be a stop for the Tab key
      if (item === this.item) this.#paint(view.model, style);
      await view.ready;
      this.#clear();
      [this.view, this.#shown] = [view, { item, style, signature, layer }];
      layer.style.visibility = "";
      if (this.item) this.draw();
      else this.#clear();
    }).catch(reportError).then(breathe);
    return embedding;
  }

  #paint(plot, style) {
    const [across, down] = [this.size.width / style.scale, this.size.height / style.scale];
    const scene = expanded(resolved(this.scene, this.tables, across));
    fillSources(plot, scene, style);
    const [xAxis, yAxis] = [plot.below[0], plot.left[0]];
    if (scene.x) plot.x_range.setv({ start: scene.x[0], end: scene.x[1] });
    if (scene.y) plot.y_range.setv({ start: scene.y[0], end: scene.y[1] });
    if (scene.left) plot.min_border_left = Math.round(scene.left * style.scale);
    if (scene.top) plot.min_border_top = Math.round(scene.top * style.scale);
    const { words = plain } = style;
    setAxis(xAxis, scene.xLabel && words(scene.xLabel), scene.xMarks, (across - 60) / TICK_SPACING.x);
    setAxis(yAxis, scene.yLabel && words(scene.yLabel), scene.yMarks, (down - (scene.hideX ? 10 : 50)) / TICK_SPACING.y);
    if (xAxis) xAxis.visible = !scene.hideX;
  }
}

/** The scene with a band for each cell, and for the errors of each line, and a bar for those of each point. */
function expanded({ cells, bands, lines, points = [], ...scene }) {
  const hasErrors = (mark) => mark.low !== undefined;
  const band = ({ x, low, high, colour }) => ({ x: [...x, ...[...x].reverse()], y: [...low, ...[...high].reverse()], colour });
  const bar = ({ x, low, high, colour, label }) => ({ x: [x, x], y: [low, high], colour, label });
  return {
    ...scene,
    points,
    bands: [...(cells ? tiles(cells) : bands), ...lines.filter(hasErrors).map(band)],
    lines: [...lines, ...points.filter(hasErrors).map(bar)],
  };
}

/** Each cell that has a shade, as a band that can be picked. */
function tiles(cells) {
  if (!cells) return [];
  const edges = (centres, k) => [-1, 1].map((side) => centres[k] + ((centres[k + side] ?? 2 * centres[k] - centres[k - side]) - centres[k]) / 2);
  return Array.from(cells.shades).flatMap((alpha, place) => {
    if (Number.isNaN(alpha)) return [];
    const [column, row, value] = [place % cells.x.length, Math.floor(place / cells.x.length), cells.values[place]];
    const [[left, right], [low, high]] = [edges(cells.x, column), edges(cells.y, row)];
    const hint = `${Number.isNaN(value) ? "Not run yet" : `${cells.label}: ${digits(value, 3)}`}. Click to open this run.`;
    const outline = { x: [left, right, right, left], y: [low, low, high, high] };
    return [{ ...outline, colour: cells.colour, alpha, value, hint, pick: [cells.x[column], cells.y[row]] }];
  });
}

/** The curves and points of a figure that came with some, as a HoloViews plot does. */
function ownCurves(plot) {
  const legends = [...plot.center, ...plot.right].flatMap((each) => each.items ?? []);
  return plot.renderers.flatMap((renderer, place) => {
    const [x, y] = [renderer.glyph?.x ?? renderer.glyph?.left, renderer.glyph?.y ?? renderer.glyph?.top].map(
      (spec) => spec?.field && renderer.data_source.get_column(spec.field),
    );
    const label = legends.find((item) => item.renderers?.includes(renderer))?.label?.value ?? `curve ${place + 1}`;
    return x && y && !renderer.name?.endsWith(" layer") ? [{ label, x, y }] : [];
  });
}

function restyled(item, { colour, scale, thickness }) {
  const scaled = (value, change) => (value?.type === "value" ? { ...value, value: change(value.value) } : change(value));
  return JSON.parse(item, (key, value) => {
    if (typeof value === "string" && value[0] === "#") return colour(value);
    if (key.endsWith("font_size")) return scaled(value, (size) => `${parseFloat(size) * scale}${size.replace(/[\d.]+/, "")}`);
    const factor = { line_width: thickness, size: scale, x_offset: scale, y_offset: scale, min_border_right: scale }[key];
    return factor && value?.type !== "field" ? scaled(value, (size) => size * factor) : value;
  });
}

function fillSources(plot, scene, { colour, scale, thickness, words = plain }) {
  const layers = {
    bands: ({ alpha = 0.2 }) => ({ alpha }),
    lines: ({ width = 1.75, dash = "solid", label = "" }) => ({
      width: width * thickness,
      dash: DASHES[dash].map((length) => Math.round(length * thickness)),
      label: plain(label),
    }),
    points: ({ marker = "circle", size = marker === "triangle" ? 15 : 11 }) => ({ size: size * scale, marker }),
    texts: ({ label, align = "left", baseline = "bottom", dx = 0, dy = 0 }) => (
      { label: words(label), align, baseline, dx: dx * scale, dy: dy * scale }
    ),
  };
  for (const [name, details] of Object.entries(layers)) {
    const source = plot.document.get_model_by_name(name);
    const rows = (scene[name] ?? []).map((mark) => ({ x: mark.x, y: mark.y, colour: colour(mark.colour ?? "ink"), ...details(mark) }));
    plot.document.get_model_by_name(`${name} layer`).visible = rows.length > 0; // an empty one costs a paint too
    if (rows.length || source.get_length()) {
      const columns = source.columns().map((column) => [column, rows.map((row) => row[column])]);
      source.setv({ data: Object.fromEntries(columns) }, { check_eq: false });
    }
  }
}

/** With no marks, the axis has ticks of its own, as many as there is room for. */
function setAxis(axis, label, marks, room) {
  if (!axis) return;
  const [own, fixed] = axis.tags;
  if (label !== undefined) axis.axis_label = label;
  if ("desired_num_ticks" in own) own.desired_num_ticks = Math.min(Math.max(Math.round(room), 3), 6);
  if (!marks?.length && axis.ticker === own) return;
  fixed.ticks = (marks ?? []).map(([place]) => place);
  axis.setv({ ticker: marks?.length ? fixed : own, major_label_overrides: new Map(marks) });
}
