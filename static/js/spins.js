// The browser's side of spinlab/dashboard/spins.py.

import { element, timeText, watch } from "./dom.js";
import { legend } from "./legend.js";
import { framed, framedFigure } from "./picture.js";
import { angles, drawFlat, drawSphere } from "./projections.js";
import { onShortcut } from "./shortcuts.js";
import { applyTheme, look, onRestyle } from "./theme.js";
import { subscribe } from "./wire.js";

const ARROW_KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function render({ model, el }) {
  applyTheme(model, el);
  const latest = { frame: null, shades: null, curves: null };
  const camera = { yaw: -0.5, pitch: 0.42 };
  const isFlat = () => model.projection === "flat";
  const caption = () => latest.frame && `t = ${timeText(latest.frame.t)}, ${latest.curves.scene.caption}`;

  const paint = (context, width, height, style) => {
    const { frame, shades, curves } = latest;
    if (!frame) return;
    const [mx, my, mz] = frame.m;
    const turn = model.turning ? Math.atan2(my, mx) : 0;
    const view = { spins: frame.spins, shades, colours: curves.shades.gradient, m: { mx, my, mz }, turn, reach: curves.scene.y[1] };
    (isFlat() ? drawFlat : drawSphere)(context, width, height, { ...view, ...camera }, style);
  };
  const rows = () => [["φ", "cos θ"], ...(latest.frame ? angles({ spins: latest.frame.spins, shades: latest.shades, turn: 0 }) : []).map(([phi, u]) => [phi, u])];
  const canvas = element("canvas", { tabIndex: 0, role: "img", ariaLabel: "The spins. Drag, or use the arrow keys, to turn the sphere." });
  const sphere = framed(canvas, paint, () => ({ caption: caption() ?? "", key: latest.curves ? [latest.curves.shades] : [], rows: rows() }));
  const histogram = framedFigure(model, () => ({ caption: caption() ?? "", key: latest.curves?.scene.key }));
  const [key, showKey] = legend(model, "Key to the spins");
  sphere.name("The spins");
  histogram.name("Distribution of cos θ");
  [sphere.frame.id, histogram.frame.id] = ["spin-view", "histogram"];
  el.classList.add("plots");
  Object.assign(el, { role: "region", ariaLabel: "Spins" });
  el.append(
    element("div", { className: "row head" }, element("h2", {}, "Spins"), ...model.get_child("controls")),
    element("div", { className: "pair" }, sphere.frame, histogram.frame),
    key,
  );

  const draw = drawing(model, canvas, paint);
  watch(model, ["projection", "turning"], () => [canvas.classList.toggle("turnable", !isFlat()), draw()]);
  onShortcut("v", () => (model.projection = isFlat() ? "sphere" : "flat"));
  turnable(canvas, (right, down) => {
    if (isFlat()) return false;
    camera.yaw += right;
    camera.pitch = Math.min(Math.max(camera.pitch + down, -Math.PI / 2), Math.PI / 2);
    draw();
    return true;
  });

  subscribe(model, el, (sections) => {
    if (sections.figure) histogram.figure.load(sections.figure);
    const { frame, curves } = Object.assign(latest, sections);
    if (curves) showKey([curves.shades, ...curves.scene.key]);
    histogram.figure.draw(frame ? histogramScene(curves, frame) : {});
    draw();
  }, { whenShown: true });
}

function histogramScene({ scene, bars }, { density, top, lines = [] }) {
  const outline = [0, ...[...density].flatMap((value) => [value, value]), 0];
  return { ...scene, x: [0, top], bands: [{ ...bars, x: outline }], lines: [...scene.lines, ...lines] };
}

/** Keeps the canvas sharp at any size, and returns the function that draws it. */
function drawing(model, canvas, paint) {
  let [width, height] = [0, 0];
  const draw = () => {
    if (width < 40 || height < 40) return;
    const context = canvas.getContext("2d");
    context.setTransform(canvas.width / width, 0, 0, canvas.height / height, 0, 0);
    context.clearRect(0, 0, width, height);
    paint(context, width, height, look());
  };
  const observer = new ResizeObserver(() => {
    [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    draw();
  });
  observer.observe(canvas);
  model.on("remove", onRestyle(draw));
  model.on("remove", () => observer.disconnect());
  return draw;
}

/** `turnBy` says whether it has turned anything. */
function turnable(canvas, turnBy) {
  canvas.addEventListener("pointerdown", (down) => {
    let last = down;
    canvas.setPointerCapture(down.pointerId);
    canvas.onpointermove = (move) => {
      turnBy((move.clientX - last.clientX) / 90, (move.clientY - last.clientY) / 90);
      last = move;
    };
  });
  canvas.addEventListener("lostpointercapture", () => (canvas.onpointermove = null));
  canvas.addEventListener("keydown", (event) => {
    if (event.key in ARROW_KEYS && turnBy(...ARROW_KEYS[event.key].map((direction) => direction * 0.15))) event.preventDefault();
  });
}
