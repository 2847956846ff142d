// The browser's side of spinlab/dashboard/traces.py: it puts the rows that arrive into a stack of figures.

import { button, element, hinted, iconButton, plain, rich, setRich, setText, timeText } from "./dom.js";
import { legend } from "./legend.js";
import { framedFigure } from "./picture.js";
import { takeTables } from "./tables.js";
import { applyTheme, look, onRestyle } from "./theme.js";
import { subscribe } from "./wire.js";

const SHORTEST_DRAG = 8; // pixels

export function render({ model, el }) {
  applyTheme(model, el);
  const remover = ({ remove, label }) =>
    remove === undefined ? null : iconButton("close", `Remove the pinned run ${plain(label)}`, () => send("unpin", remove));
  const [key, showKey] = legend(model, "Legend", remover);
  key.id = "legend";
  const plateau = element("input", { type: "checkbox", onchange: () => send("show_plateau", plateau.checked) });
  hinted(plateau, "Compare the plateau of m with the N = ∞ solution's and with Lynden-Bell's.");
  const plateauChip = element("label", { className: "chip", hidden: true }, plateau, element("span", {}, "Plateau theory"));
  const unzoom = button("Whole run", { hint: "Show the whole run again.", hidden: true, onclick: () => send("zoom") });
  const clock = element("span", { id: "clock" }, "t = 0.0");
  const chooser = element("select", { ariaLabel: "Observable to plot", onchange: () => send("choose", chooser.value) });
  const stack = element("div", { id: "trace-stack" });
  const [status, showStatus] = runStatus(model);
  const notes = element("p", { id: "trace-notes", className: "muted", role: "status" });
  const description = element("p", { id: "description", className: "unseen" });
  el.classList.add("plots", "traces");
  const row = (...parts) => element("div", { className: "row strip" }, ...parts);
  el.append(row(key, unzoom, model.clock ? clock : ""), stack, row(notes, plateauChip), description, status);

  const controls = {
    chosen: hinted(chooser, "Plot another observable here."),
    "close-up": iconButton("close", "Close this plot", () => send("dismiss")),
  };
  const [tables, figures, plots] = [{}, {}, new Map()];
  let shown = [];
  const plotNamed = (name) => {
    if (!plots.has(name)) {
      const plot = { ...framedFigure(model, () => plot.figure.scene), readouts: [element("span", { className: "readout" }), element("span")] };
      plot.frame.id = `trace-${name}`;
      plot.frame.append(element("div", { className: "readouts" }, plot.readouts[0], controls[name] ?? "", plot.readouts[1]));
      if (name !== "close-up") zoomByDragging(plot, stack, (...times) => send("zoom", ...times));
      plots.set(name, plot);
    }
    return plots.get(name);
  };
  const arrange = (wanted) => {
    shown = wanted.map(({ name, title, height, scene }) => {
      const plot = Object.assign(plotNamed(name), { scene });
      plot.name(title);
      plot.frame.style.setProperty("--pixels", height);
      return plot;
    });
    const frames = shown.map(({ frame }) => frame);
    if (frames.some((frame, place) => frame !== stack.children[place]) || frames.length !== stack.children.length) stack.replaceChildren(...frames);
  };

  const { send } = subscribe(model, el, (sections) => {
    takeTables(tables, sections);
    for (const [name, item] of Object.entries(sections)) if (name.startsWith("figure:")) figures[name] = item;
    if (sections.status) showStatus(sections.status);
    if (sections.choices) chooser.replaceChildren(...sections.choices.map(([name, symbol, isChosen]) => new Option(plain(symbol), name, isChosen, isChosen)));
    if ("plateau" in sections) [plateauChip.hidden, plateau.checked] = [sections.plateau === null, sections.plateau];
    if ("notes" in sections) setRich(notes, sections.notes);
    if ("description" in sections) setText(description, plain(sections.description));
    if (sections.stack) {
      showKey(sections.stack.key);
      arrange(sections.stack.plots);
    }
    if (!sections.frame) return;
    setText(clock, `t = ${timeText(sections.frame.t)}`);
    unzoom.hidden = !sections.frame.isZoomed;
    sections.frame.plots.forEach(({ scene: moving, readouts }, place) => {
      const { figure, scene, readouts: spans } = shown[place];
      figure.load(figures[`figure:${Number(scene.logX)}${Number(scene.logY)}`]);
      const both = (layer) => [...(scene[layer] ?? []), ...(moving[layer] ?? [])];
      figure.draw({ ...scene, ...moving, lines: both("lines"), texts: both("texts") }, tables);
      spans.forEach((span, k) => span.replaceChildren(...rich(readouts[k] ?? "")));
    });
  }, { whenShown: true });

  // Python decides how many plots fit, and which marks get a label.
  const measure = () => {
    const { scale } = look();
    stack.style.setProperty("--scale", scale);
    if (stack.offsetWidth) send("resize", Math.floor(stack.offsetWidth / scale), Math.floor(stack.offsetHeight / scale));
  };
  const observer = new ResizeObserver(measure);
  observer.observe(stack);
  model.on("remove", onRestyle(measure));
  model.on("remove", () => observer.disconnect());
}

function zoomByDragging({ figure, frame }, stack, zoom) {
  frame.addEventListener("dblclick", ({ target }) => target.closest("button, select") || zoom());
  frame.addEventListener("pointerdown", (down) => {
    const from = down.pointerType === "mouse" && down.button === 0 && !down.target.closest("button, select") && figure.locate(down);
    if (!from) return;
    const box = stack.parentNode.appendChild(element("div", { className: "selection" }));
    Object.assign(box.style, { top: `${stack.offsetTop}px`, height: `${stack.offsetHeight}px` });
    const dragging = new AbortController();
    addEventListener("pointermove", ({ clientX }) => {
      box.style.left = `${Math.min(clientX, down.clientX) - frame.getBoundingClientRect().left}px`;
      box.style.width = `${Math.abs(clientX - down.clientX)}px`;
    }, dragging);
    addEventListener("pointerup", (up) => {
      dragging.abort();
      box.remove();
      if (Math.abs(up.clientX - down.clientX) > SHORTEST_DRAG) zoom(from[0], figure.locate(up, true)[0]);
    }, dragging);
  });
}

/** A veil over the plots while a run is being got ready, or when it has failed. */
function runStatus(model) {
  const [text, progress] = [element("span"), element("progress", { ariaLabel: "Getting ready" })];
  const veil = element("div", { id: "run-status", role: "status", hidden: true }, text, progress);
  let timer = 0;
  model.on("remove", () => clearInterval(timer));
  const showStatus = ({ compiling, starting, error }) => {
    const began = performance.now();
    const show = () => {
      const seconds = Math.round((performance.now() - began) / 1000);
      veil.hidden = false;
      if (error) setText(text, `This run has stopped. ${error}`);
      else if (compiling) setText(text, `Compiling the simulation for this computer, which is only needed once: ${seconds} s`);
      else setText(text, "Placing the spins…");
    };
    clearInterval(timer);
    [veil.hidden, progress.hidden] = [true, Boolean(error)];
    text.classList.toggle("alarm", Boolean(error));
    if (error) show();
    else if (compiling || starting) timer = setInterval(show, 500);
  };
  return [veil, showStatus];
}
