// The Study view. The server sends means and errors; every rescaling of them is done here, at once.

import { onEntry, showValue } from "./controls.js";
import { $, $$, element, setRich, setText } from "./dom.js";
import { showKey } from "./legend.js";
import { offerPicture } from "./picture.js";
import { Plot, extent, padded } from "./plot.js";
import { SERIES, onRestyle } from "./theme.js";
import { on, send } from "./wire.js";

const curvesPlot = new Plot($("#study-plot"));
const lifetimePlot = new Plot($("#lifetime-plot"));
const FIGURES = [["linear", "log_y"], ["log_t", "log_log"]]; // by whether x, then y, is logarithmic
const figures = {};
const alpha = $("#alpha");
let findings = null;

// For each scaling: when it applies, its axes, and a curve's times, values and errors on them.
const SCALINGS = {
  means: {
    applies: () => true,
    axes: () => ({ figure: findings.law === "log" ? "linear" : "log_t", xLabel: "time t", yLabel: findings.symbol }),
    of: (curve) => [curve.t, curve.mean, curve.error],
  },
  collapse: {
    applies: () => findings.sweep === "N",
    axes: () => ({ figure: "log_t", xLabel: "t / Nᵅ", yLabel: `progress of ${findings.symbol}`, y: [-0.25, 1.25] }),
    of: (curve) => [curve.t.map((t) => t / curve.value ** alpha.valueAsNumber), curve.progress, curve.progress_error],
  },
  root: {
    applies: () => findings.sweep === "N",
    axes: () => ({ figure: "log_y", xLabel: "time t", yLabel: "√N · m" }),
    of: (curve) => [curve.t, ...[curve.m, curve.m_error].map((values) => values.map((m) => m * Math.sqrt(curve.N)))],
  },
  gamma: {
    applies: () => findings.sweep === "gamma",
    axes: () => ({ figure: "log_t", xLabel: "γt", yLabel: findings.symbol }),
    of: (curve) => [curve.t.map((t) => t * curve.value), curve.mean, curve.error],
  },
};

const scaling = () => $("[name=scaling]:checked").value;
const colourOf = (place) => SERIES[place % SERIES.length];

export const actions = {
  alpha_fit: () => {
    alpha.value = findings.exponent;
    collapse();
  },
};

function collapse() {
  $("[name=scaling][value=collapse]").checked = true;
  draw();
}

function draw() {
  if (!findings) return;
  setText($("#alpha-value"), alpha.valueAsNumber.toFixed(2));
  const { figure, ...axes } = SCALINGS[scaling()].axes();
  const [lines, bands] = [[], []];
  findings.curves.forEach((curve, place) => {
    const [t, mean, error] = SCALINGS[scaling()].of(curve);
    const shown = [...t.keys()].filter((k) => Number.isFinite(mean[k]) && (t[k] > 0 || figure !== "log_t"));
    const [x, colour] = [shown.map((k) => t[k]), colourOf(place)];
    const edge = (side) => shown.map((k) => mean[k] + side * (error[k] || 0));
    lines.push({ x, y: edge(0), colour, label: curve.label });
    bands.push({ x: [...x, ...x.toReversed()], y: [...edge(1), ...edge(-1).reverse()], colour });
  });
  const [first, last] = extent(...lines.map((line) => line.x));
  const x = first < last ? [first, last] : [0.1, 10];
  const guides = guidesOver(x);
  const [low, high] = extent(...bands.map((band) => band.y), ...(figure === "log_y" ? [] : guides.map((guide) => guide.y)));
  const y = !(low <= high) ? [0.1, 1] : figure === "log_y" ? [Math.max(low, 0.1) / 1.5, high * 1.5] : padded(low, high, 0, 0.06);
  if (figures[figure]) curvesPlot.load(figures[figure]);
  curvesPlot.draw({ x, y, ...axes, left: 62, bands, lines: [...guides, ...lines] });
  showKey($("#study-key"), key());
}

function guidesOver(x) {
  const guide = (y, label, more = {}) => ({ x, y: [y, y], colour: "muted", dash: "dashed", width: 1.25, label, ...more });
  if (scaling() === "collapse") return [guide(0.5, "halfway")];
  if (scaling() === "root") {
    const rate = findings.growth_rate;
    return rate ? [guide(1, "exp(Ωt)", { x: [0, 8 / rate], y: [1, Math.exp(8)], colour: "ink", dash: "dotted" })] : [];
  }
  return [...new Set(findings.curves.map((curve) => curve.equilibrium))].map((level) => guide(level, "equilibrium"));
}

function key() {
  const curves = findings.curves.map((curve, place) => ({ label: curve.label, colour: colourOf(place) }));
  return [...curves, ...guidesOver([0, 1]).slice(0, 1)];
}

function drawLifetimes() {
  if (!findings) return;
  const { logs: [logX, logY], ...scene } = findings.lifetimes;
  const figure = figures[FIGURES[Number(logX)][Number(logY)]];
  if (figure) lifetimePlot.load(figure);
  lifetimePlot.draw(scene);
  showKey($("#lifetime-key"), lifetimeKey());
}

function lifetimeKey() {
  const { lines, points } = findings.lifetimes;
  const bounds = points.some((point) => point.marker === "triangle") ? [{ label: "▲ lower bound", colour: "surface" }] : [];
  return [...lines.filter((line) => line.label), ...bounds];
}

function duration(seconds) {
  return seconds < 120 ? `${Math.max(1, Number(seconds.toPrecision(2)).toFixed(0))} s` : `${Math.round(seconds / 60)} minutes`;
}

on("study", ({ form, estimate, running, progress, finished, planned }) => {
  for (const input of $$("[data-study]")) showValue(input, form[input.dataset.study]);
  $("[data-action=study_start]").hidden = running;
  $("[data-action=study_start]").disabled = Boolean(estimate.error);
  $("[data-action=study_cancel]").hidden = !running;
  $("[data-action=study_resume]").hidden = running || finished === planned;
  $("#study-progress").hidden = progress === null;
  $("#study-progress").value = progress ?? 0;
  let text = estimate.error ?? "Estimating the time…";
  if (progress !== null) text = `${finished} of ${planned} runs are done.`;
  else if (estimate.seconds) text = `${estimate.runs} runs, up to t = ${estimate.t_max}: about ${duration(estimate.seconds)} of one core.`;
  setText($("#study-estimate"), text);
  $("#study-estimate").className = text === estimate.error ? "alarm" : "muted";
});

on("findings", (latest) => {
  findings = latest;
  $("#study").classList.toggle("has-findings", Boolean(findings));
  if (!findings) return;
  for (const input of $$("[name=scaling]")) input.parentElement.hidden = !SCALINGS[input.value].applies();
  if (!SCALINGS[scaling()].applies()) $("[name=scaling][value=means]").checked = true;
  $("#alpha-control").hidden = findings.sweep !== "N";
  $("[data-action=alpha_fit]").disabled = findings.exponent === null;
  setRich($("#study-caption"), findings.caption);
  setRich($("#study-summary"), findings.summary);
  const row = (curve) => [curve.label, curve.lifetime, curve.runs, curve.censored].map((cell) => element("td", {}, cell));
  $("#study-table").replaceChildren(...findings.curves.map((curve) => element("tr", {}, ...row(curve))));
  draw();
  drawLifetimes();
});

for (const name of FIGURES.flat()) {
  on(`figure:study_${name}`, ({ item }) => {
    figures[name] = item;
    draw();
    drawLifetimes();
  });
}

for (const input of $$("[data-study]")) onEntry(input, (text) => send("study_enter", input.dataset.study, text));
for (const input of $$("[name=scaling]")) input.addEventListener("change", draw);
alpha.addEventListener("input", collapse);
$("#study-scenario").addEventListener("change", ({ target }) => target.value && send("study_choose", target.value));
$("#study-plan .fields").addEventListener("change", () => ($("#study-scenario").value = ""));
offerPicture(curvesPlot, () => ({
  caption: findings.caption + (scaling() === "collapse" ? `, α = ${alpha.value}` : ""),
  key: key(),
}));
offerPicture(lifetimePlot, () => ({ caption: findings.caption, key: lifetimeKey() }));
onRestyle(() => [draw(), drawLifetimes()]);
