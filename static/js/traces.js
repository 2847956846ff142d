// m, the moments and the energy against time, with pinned runs, equilibrium and theory laid over them.

import { state } from "./controls.js";
import { $, digits, element, iconButton, plain, setText } from "./dom.js";
import { showKey } from "./legend.js";
import { offerPicture } from "./picture.js";
import { Plot, extent, padded } from "./plot.js";
import { onRun, run } from "./run.js";
import { SERIES, onRestyle } from "./theme.js";
import { on, send } from "./wire.js";

const FIRST_TIME = 0.1; // on a logarithmic axis
const SHORTEST_AXIS = 10.5; // up to two decades, Bokeh crowds a logarithmic axis with linear ticks
const MOST_LABELLED_MARKS = 3;
const plots = Object.fromEntries(["m", "slow", "cos2n", "energy"].map((id) => [id, new Plot($(`#trace-${id}`))]));
let [logT, logM] = [true, false];
let zoom = null;

export const pinColour = (pin) => SERIES[[1, 2, 3, 4, 6][pin.colour]]; // not the blues, which are the live run's
export const actions = { unzoom: () => setZoom(null) };

function draw() {
  const { outlook, frame } = run;
  if (state.values.view !== "lab") return;
  plots.slow.frame.hidden = outlook ? !outlook.slow : plots.slow.frame.hidden;
  const last = Math.max(frame?.now.t ?? 0, ...run.pins.map((pin) => pin.rows.t.at(-1)));
  const x = zoom ?? [logT ? FIRST_TIME : 0, Math.max(SHORTEST_AXIS, last * (logT ? 1.15 : 1.03))];
  const traces = {
    m: ["m", "m"],
    slow: outlook?.slow && [outlook.slow.column, outlook.slow.label],
    cos2n: ["cos2n", outlook?.moment ?? ""],
    energy: ["energy", "ε"],
  };
  for (const [id, trace] of Object.entries(traces)) {
    if (!trace) continue;
    const [column, label] = trace;
    const time = { hideX: id !== "energy", xLabel: outlook?.sweeps ? "time t in sweeps" : "time t" };
    const isLarge = id === (outlook?.slow ? "slow" : "m");
    plots[id].draw({ ...scene(column, x), ...time, yLabel: label, left: 68, top: 19, xTicks: 6, yTicks: isLarge ? 5 : outlook?.slow ? 2 : 3 });
    setText($(".readout", plots[id].frame), frame ? `${label} = ${digits(frame.now[column])}` : "");
  }
}

function scene(column, x) {
  const { outlook, frame, limit } = run;
  const isLog = column === "m" && logM;
  const curve = (rows, more) => ({ ...visible(rows.t, rows[column], x), ...more });
  const lines = run.pins.flatMap((pin, place) => {
    // A run with another n has another cos2n, and has the moment on this axis only if that is one of the first two.
    const values = pin.rows[column === "cos2n" && outlook && pin.n !== outlook.n ? `cos${2 * outlook.n}` : column];
    const style = { colour: pinColour(pin), width: 1.4, label: plain(run.legend[place]) };
    return values ? [curve({ t: pin.rows.t, [column]: values }, style)] : [];
  });
  if (frame) {
    const rows = { t: [...run.rows.t, frame.now.t], [column]: [...run.rows[column], frame.now[column]] };
    lines.push(curve(rows, { colour: "accent", label: "this run" }));
  }
  if (limit?.rows.t.length) {
    const { t, [column]: values } = limit.rows;
    const rows = limit.settled ? { t: [...t, Math.max(x[1], t.at(-1))], [column]: [...values, values.at(-1)] } : limit.rows;
    lines.push(curve(rows, { colour: "ink", width: 1.25, label: "N = ∞" }));
  }
  const level = outlook?.equilibrium[column];
  const y = range(column, isLog, [...lines.map((line) => line.y), outlook && (level > 0 || !isLog) ? [level] : []]);
  if (!outlook) return { x, y, lines };
  if (level > 0 || !isLog) lines.unshift({ x, y: [level, level], colour: "muted", width: 1.25, dash: "dashed", label: "equilibrium" });
  if (column === "m" && outlook.early_rate && frame) lines.push(growthGuide(outlook.early_rate, x, y));
  const marks = outlook.marks.filter(({ t }) => x[0] <= t && t <= x[1]);
  lines.push(...marks.map(({ t, label }) => ({ x: [t, t], y, colour: "muted", width: 1, label: plain(label) })));
  const texts = column !== "m" ? [] : marks.slice(-MOST_LABELLED_MARKS).map(({ t, label }, place) => (
    { x: t, y: y[0], label: plain(label), colour: "ink", align: "right", dx: -4, dy: -3 - 15 * place }
  ));
  return { x, y, lines, texts };
}

/** The part of a curve within the axis, and one point beyond each end. A logarithmic axis has no t = 0. */
function visible(t, values, [low, high]) {
  let [first, last] = [0, t.length];
  while (first + 1 < last && t[first + 1] <= low) first++;
  while (last - 2 > first && t[last - 2] >= high) last--;
  const x = Float64Array.from(t.slice(first, last));
  if (logT && x[0] === 0) x[0] = FIRST_TIME / 100;
  return { x, y: Float64Array.from(values.slice(first, last)) };
}

function range(column, isLog, arrays) {
  const [low, high] = extent(...arrays);
  if (!(low <= high)) return isLog ? [1e-3, 1] : [0, 1];
  if (isLog) return [Math.max(1e-6, Math.min(low / 1.5, 0.01)), 2];
  if (column === "m") return [-0.02 * high, Math.max(1.2 * high, 0.01)];
  // An isolated run keeps its energy to many digits, and the last of them must not fill the plot.
  return padded(low, high, 0.3 * Math.max(Math.abs(low), Math.abs(high)), 0.22);
}

/** e^(Ωt), through the point where the run is halfway up its growth, since only its slope is predicted. */
function growthGuide(rate, [low, high], [, top]) {
  const { t, m } = run.rows;
  const halfway = Math.sqrt(m[0] * 0.3) * 1.5;
  const end = t.findLastIndex((time) => time < 20 / rate);
  let anchor = m.findIndex((value) => value > halfway);
  if (anchor < 0 || anchor > end) anchor = m[end] > 2 * m[0] ? end : 0;
  const height = (time) => m[anchor] * Math.exp(rate * (time - t[anchor]));
  const last = Math.min(high, t[anchor] + Math.log(top / m[anchor]) / rate);
  const x = Array.from({ length: last > low ? 80 : 0 }, (_, k) => low + (last - low) * (k / 79) ** 1.5);
  return { x, y: x.map(height), colour: "ink", width: 1.5, dash: "dotted", label: "exp(Ωt)" };
}

function entries(withGrowth = true) {
  const pins = run.pins.map((pin, place) => ({ label: run.legend[place], colour: pinColour(pin), pin }));
  return [
    ...pins,
    { label: run.legend.at(-1) ?? "", colour: "accent" },
    ...(state.values.infinite === "1" ? [{ label: "N = ∞", colour: "ink" }] : []),
    { label: "equilibrium", colour: "muted", dash: "dashed" },
    ...(withGrowth && run.outlook?.early_rate ? [{ label: "e^(Ωt)", colour: "ink", dash: "dotted" }] : []),
  ];
}

function showLegend() {
  const remover = ({ pin, label }) => pin && iconButton("close", `Remove the pinned run ${label}`, () => send("unpin", pin.colour));
  showKey($("#legend"), entries().map((entry) => ({ ...entry, extra: remover(entry) })));
}

function setZoom(times) {
  zoom = times;
  $("[data-action=unzoom]").hidden = !zoom;
  draw();
}

function zoomByDragging(plot) {
  plot.frame.addEventListener("dblclick", () => setZoom(null));
  plot.frame.addEventListener("pointerdown", (down) => {
    const from = down.pointerType === "mouse" && down.button === 0 && plot.locate(down);
    if (!from) return;
    const box = $("#trace-stack").appendChild(element("div", { className: "selection" }));
    const dragging = new AbortController();
    addEventListener("pointermove", ({ clientX }) => {
      box.style.left = `${Math.min(clientX, down.clientX) - plot.frame.getBoundingClientRect().left}px`;
      box.style.width = `${Math.abs(clientX - down.clientX)}px`;
    }, dragging);
    addEventListener("pointerup", (up) => {
      dragging.abort();
      box.remove();
      const to = plot.locate(up, true);
      if (Math.abs(up.clientX - down.clientX) > 8 && to.x !== from.x) setZoom([Math.min(from.x, to.x), Math.max(from.x, to.x)]);
    }, dragging);
  });
}

plots.slow.frame.hidden = true;
for (const [id, plot] of Object.entries(plots)) {
  zoomByDragging(plot);
  offerPicture(plot, () => ({ caption: run.outlook?.caption, key: entries(id === "m") }));
}

on("figure:m", ({ item, axes }) => {
  if (!item) return;
  if (axes[0] !== logT) setZoom(null);
  [logT, logM] = axes;
  plots.m.load(item);
});
on("figure:trace", ({ item }) => item && ["slow", "cos2n", "energy"].forEach((id) => plots[id].load(item)));
on("fresh", () => zoom && setZoom(null));
onRun(["frame", "pins", "limit", "controls", "figure:m"], draw);
onRun(["legend", "outlook", "controls"], showLegend);
onRestyle(showLegend);
