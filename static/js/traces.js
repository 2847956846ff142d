// The browser's side of spinlab/dashboard/traces/: it puts the rows that arrive into a stack of figures.

import { button, element, hinted, iconButton, plain, setRich, setText, timeText } from "./dom.js";
import { legend } from "./legend.js";
import { framedFigure } from "./picture.js";
import { explain } from "./symbols.js";
import { takeTables } from "./tables.js";
import { applyTheme, look, onRestyle } from "./theme.js";
import { Timeline } from "./timeline.js";
import { subscribe } from "./wire.js";

const SHORTEST_DRAG = 8; // pixels
const DOUBLE_CLICK = 300; // ms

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
  const timeline = new Timeline((t) => send("seek", t), !model.isRecorded);
  const stack = element("div", { id: "trace-stack" }, timeline.element);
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
  let asides = [];
  let revision = 0; // of the rows and the stack
  const plotNamed = (name) => {
    if (!plots.has(name)) {
      const plot = { ...framedFigure(model, () => plot.figure.scene), readouts: ["readout", "average", "verdict"].map((className) => element("span", { className })) };
      explain(plot.readouts[1], "average");
      plot.frame.id = `trace-${name}`;
      plot.frame.append(element("div", { className: "readouts" }, plot.readouts[0], controls[name] ?? "", ...plot.readouts.slice(1)));
      if (name !== "close-up") {
        timeline.cover(plot);
        zoomByDragging(plot, stack, (...times) => send("zoom", ...times));
        seekByClicking(plot, timeline, () => !unzoom.hidden);
      }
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
    frames.splice(wanted.filter(({ name }) => name !== "close-up").length, 0, timeline.element);
    if (frames.some((frame, place) => frame !== stack.children[place]) || frames.length !== stack.children.length) stack.replaceChildren(...frames);
  };

  const { send } = subscribe(model, el, (sections) => {
    takeTables(tables, sections);
    if (Object.keys(sections).some((name) => name === "stack" || name.startsWith("table:"))) revision++;
    for (const [name, item] of Object.entries(sections)) if (name.startsWith("figure:")) figures[name] = item;
    if (sections.status) showStatus(sections.status);
    if (sections.choices) {
      chooser.replaceChildren(...sections.choices.map(([name, symbol, isChosen]) => new Option(plain(symbol), name, isChosen, isChosen)));
      chooser.hidden = !sections.choices.length;
    }
    if ("plateau" in sections) [plateauChip.hidden, plateau.checked] = [sections.plateau === null, sections.plateau];
    if ("notes" in sections) setRich(notes, sections.notes);
    if ("description" in sections) setText(description, plain(sections.description));
    if (sections.stack) {
      showKey(sections.stack.key);
      arrange(sections.stack.plots);
      timeline.mark(sections.stack.marks);
    }
    if (sections.asides) asides = sections.asides;
    shown.forEach(({ readouts }, place) => asides[place]?.forEach((words, k) => setText(readouts[1 + k], words)));
    if (!sections.frame) return;
    setText(clock, `t = ${timeText(sections.frame.t)}`);
    unzoom.hidden = !sections.frame.isZoomed;
    timeline.show({ t: sections.frame.t, ...sections.frame.timeline });
    sections.frame.plots.forEach(({ scene: moving, readout }, place) => {
      const { figure, scene, readouts, drawn } = shown[place];
      setRich(explain(readouts[0], readout), readout);
      shown[place].drawn = JSON.stringify([revision, moving]);
      if (shown[place].drawn === drawn) return; // as when only the timeline moves
      figure.load(figures[`figure:${Number(scene.logX)}${Number(scene.logY)}`]);
      const both = (layer) => [...(scene[layer] ?? []), ...(moving[layer] ?? [])];
      figure.draw({ ...scene, ...moving, lines: both("lines"), texts: both("texts") }, tables);
    });
  }, { whenShown: true });

  // Python decides how many plots fit, and which marks get a label.
  const measure = () => {
    const { scale } = look();
    stack.style.setProperty("--scale", scale);
    if (stack.offsetWidth) send("resize", Math.floor(stack.offsetWidth / scale), Math.floor((stack.offsetHeight - timeline.element.offsetHeight) / scale));
  };
  const observer = new ResizeObserver(measure);
  observer.observe(stack);
  model.on("remove", onRestyle(measure));
  model.on("remove", () => observer.disconnect());
}

/** While the traces are zoomed in, a click waits to see if it is half of the double click that zooms out. */
function seekByClicking({ figure, frame }, timeline, isZoomed) {
  let timer = 0;
  let down = null;
  frame.addEventListener("pointerdown", (event) => (down = event));
  frame.addEventListener("click", (click) => {
    clearTimeout(timer);
    const place = !click.target.closest("button, select, .term") && figure.locate(click);
    if (!place || click.detail > 1 || Math.abs(click.clientX - down?.clientX) > SHORTEST_DRAG) return;
    timer = setTimeout(() => timeline.go(place[0]), isZoomed() ? DOUBLE_CLICK : 0);
  });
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

/** A veil over the plots while a run is being got ready, or when it has failed. An animation would slow the compiler. */
function runStatus(model) {
  const text = element("span");
  const veil = element("div", { id: "run-status", role: "status", hidden: true }, text);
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
    veil.hidden = true;
    text.classList.toggle("alarm", Boolean(error));
    if (error) show();
    else if (compiling || starting) timer = setInterval(show, 500);
  };
  return [veil, showStatus];
}
