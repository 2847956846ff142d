// The Spins card: the sphere or the flat view, and the histogram of cos θ beside it.

import { state } from "./controls.js";
import { $, $$ } from "./dom.js";
import { showKey } from "./legend.js";
import { offerCanvasPicture, offerPicture } from "./picture.js";
import { Plot, extent } from "./plot.js";
import { SHADES, drawFlat, drawSphere } from "./projections.js";
import { onRun, run } from "./run.js";
import { SERIES, look, onRestyle } from "./theme.js";
import { on } from "./wire.js";

const canvas = $("#spin-view canvas");
const histogram = new Plot($("#histogram"));
const camera = { yaw: -0.5, pitch: 0.42 };
const ARROW_KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ORIGIN = { label: "starting latitude", colour: "ink", dash: "block", gradient: SHADES };
const CURVES = {
  density: { label: "now", colour: "accent", dash: "block" },
  initial: { label: "start", colour: "muted", dash: "dotted" },
  boltzmann: { label: "Boltzmann", colour: SERIES[1], dash: "dashed" },
  limit: { label: "N = ∞", colour: "ink" },
};

let [width, height] = [0, 0];

const isFlat = () => $("[name=projection][value=flat]").checked;
const curves = () => Object.values(CURVES).filter((curve) => curve !== CURVES.limit || state.values.infinite === "1");

export const actions = { projection: () => $("[name=projection]:not(:checked)").click() };

function paintSpins(context, across, down, style) {
  const { frame, shades, outlook } = run;
  if (!frame) return;
  const turn = $("#turning").checked ? Math.atan2(frame.now.my, frame.now.mx) : 0;
  const view = { spins: frame.spins, shades, m: frame.now, turn, reach: outlook.edges.at(-1), ...camera };
  (isFlat() ? drawFlat : drawSphere)(context, across, down, view, style);
}

function drawSpins() {
  if (width < 40 || height < 40) return;
  canvas.classList.toggle("turnable", !isFlat());
  const context = canvas.getContext("2d");
  context.setTransform(canvas.width / width, 0, 0, canvas.height / height, 0, 0);
  context.clearRect(0, 0, width, height);
  paintSpins(context, width, height, look());
}

function fitCanvas() {
  [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  drawSpins();
}

function drawHistogram() {
  const { frame, outlook, limit } = run;
  if (!frame) return histogram.draw({});
  const { edges, initial, boltzmann } = outlook;
  const steps = (density) => ({
    x: [0, ...Array.from(density).flatMap((value) => [value, value]), 0],
    y: Array.from(edges).flatMap((edge) => [edge, edge]),
  });
  const lines = [
    { ...steps(initial), ...CURVES.initial, width: 1.5 },
    { x: boltzmann.density, y: boltzmann.u, ...CURVES.boltzmann },
  ];
  if (limit?.density) {
    const centres = limit.density.map((_, k) => (edges[k] + edges[k + 1]) / 2);
    lines.push({ x: limit.density, y: centres, ...CURVES.limit, width: 1.25 });
  }
  // The axis holds still, unless the start or a very cold bath is a spike that would flatten all else.
  const [now, start, end] = [frame.density, initial, boltzmann.density].map((density) => extent(density)[1]);
  const top = Math.max(now, ...[start, end].filter((peak) => peak < 8 * now).map((peak) => 1.15 * peak), 0.6);
  histogram.draw({
    x: [0, top],
    y: [edges[0], edges.at(-1)],
    xLabel: "density",
    yLabel: "cos θ",
    xTicks: 2,
    bands: [{ ...steps(frame.density), colour: "accent", alpha: 0.55 }],
    lines,
  });
}

function turnBy(right, down) {
  camera.yaw += right;
  camera.pitch = Math.min(Math.max(camera.pitch + down, -Math.PI / 2), Math.PI / 2);
  drawSpins();
}

const showSpinsKey = () => showKey($("#spins-key"), [ORIGIN, ...curves()]);

canvas.addEventListener("pointerdown", (down) => {
  let last = down;
  canvas.setPointerCapture(down.pointerId);
  canvas.onpointermove = (move) => {
    if (!isFlat()) turnBy((move.clientX - last.clientX) / 90, (move.clientY - last.clientY) / 90);
    last = move;
  };
});
canvas.addEventListener("lostpointercapture", () => (canvas.onpointermove = null));
canvas.addEventListener("keydown", (event) => {
  if (!(event.key in ARROW_KEYS) || isFlat()) return;
  event.preventDefault();
  turnBy(...ARROW_KEYS[event.key].map((direction) => direction * 0.15));
});
for (const input of $$("[name=projection], #turning")) input.addEventListener("change", drawSpins);
new ResizeObserver(fitCanvas).observe(canvas);

offerCanvasPicture($("#spin-view"), paintSpins, () => ({ caption: captionNow(), key: [ORIGIN] }));
offerPicture(histogram, () => ({ caption: captionNow(), key: curves() }));
const captionNow = () => run.outlook && `${run.outlook.caption}, ${$("#clock").textContent}`;

on("figure:histogram", ({ item }) => item && histogram.load(item));
onRun(["frame"], drawSpins);
onRun(["frame", "limit"], drawHistogram);
onRun(["controls"], showSpinsKey);
onRestyle(() => [drawSpins(), showSpinsKey()]);
