// The browser's side of spinlab/dashboard/plot.py. A scene's handle can be dragged, and its marks picked.

import { button, element, hinted, plain, rich, watch } from "./dom.js";
import { legend } from "./legend.js";
import { framedFigure } from "./picture.js";
import { takeTables } from "./tables.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

const ARROW_KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEY_PIXELS = 8;

export function render({ model, el }) {
  applyTheme(model, el);
  const { figure, frame, name } = framedFigure(model, () => {
    const { caption, key = [], handle } = figure.scene; // on the page, the point speaks for itself by being dragged
    return { caption, key: handle ? [...key, { label: "this run", colour: "accent", dash: "circle" }] : key };
  });
  const [key, showKey] = legend(model, "Legend");
  const [heading, controls] = [element("h2"), model.get_child("controls")];
  const head = element("div", { className: "row head" }, heading, ...controls);
  el.classList.add("plots");
  const foot = element("div", { className: "foot" }, ...model.get_child("footer"));
  const buttons = element("div", { className: "row buttons" });
  el.append(head, frame, element("div", { className: "row under" }, key, buttons), foot);
  let label = "";
  watch(model, ["title", "label"], () => {
    heading.replaceChildren(...rich(model.title));
    [heading.hidden, head.hidden] = [!model.title, !model.title && !controls.length];
    name(label || model.label || model.title);
  });

  const tables = {};
  let backdrop = {};
  let map = {};
  let scene = {};
  const { send, wire } = subscribe(model, el, (sections) => {
    if ("status" in sections) frame.dataset.status = sections.status;
    if (sections.label) name((label = sections.label));
    if (sections.figure) figure.load(sections.figure);
    takeTables(tables, sections);
    backdrop = sections.backdrop ?? backdrop;
    map = sections.map ?? map;
    scene = sections.scene ?? scene;
    if (sections.buttons) showButtons(buttons, sections.buttons, send);
    buttons.classList.toggle("in-use", Boolean(map.cells));
    figure.draw([backdrop, map, scene].reduce(layered), tables);
    showKey(figure.scene.key);
  }, { whenShown: true });
  frame.append(handle(figure, frame, send, wire));
  letPick(figure, frame, send);
}

/** They are reused, so that one that has the focus keeps it as its job changes. */
function showButtons(row, wanted, send) {
  while (row.children.length > wanted.length) row.lastChild.remove();
  wanted.forEach(([name, label, hint], place) => {
    const made = row.children[place] ?? row.appendChild(button(""));
    Object.assign(hinted(made, hint), { textContent: label, onclick: () => send("press", name) });
  });
}

function letPick(figure, frame, send) {
  const markAt = (event) => (event.target.closest("button, .handle") ? null : figure.markAt(event));
  let pressed = null;
  frame.addEventListener("pointermove", (event) => {
    const mark = event.buttons ? null : markAt(event);
    frame.title = plain(mark?.hint ?? "");
    frame.classList.toggle("picking", Boolean(mark));
  });
  frame.addEventListener("pointerdown", (event) => (pressed = markAt(event)));
  frame.addEventListener("click", () => pressed && send("pick", pressed.pick));
}

/** One scene over another. */
function layered(under, over) {
  const both = (layer) => [layer, [...(under[layer] ?? []), ...(over[layer] ?? [])]];
  return { ...under, ...over, ...Object.fromEntries(["bands", "lines", "points", "texts", "key"].map(both)) };
}

/** A mouse drags from anywhere. A finger drags the handle, and elsewhere scrolls the page or taps. */
function handle(figure, frame, send, wire) {
  const grip = element("div", { className: "handle", hidden: true, tabIndex: 0, role: "application", ariaLabel: "This run's point" });
  hinted(grip, "Drag it, or use the arrow keys, to change the settings.");
  figure.addEventListener("drawn", () => {
    grip.hidden = !figure.scene.handle || !figure.view;
    frame.classList.toggle("clickable", !grip.hidden || Boolean(figure.scene.clickable));
    if (!grip.hidden) [grip.style.left, grip.style.top] = figure.place(figure.scene.handle).map((pixels) => `${pixels}px`);
  });

  // One move for each reply: those that pile up behind a slow server are stale.
  let [unsent, isWaiting] = [null, false];
  const flush = () => {
    isWaiting = Boolean(unsent);
    if (unsent) send("drag", ...unsent);
    unsent = null;
  };
  for (const kind of ["reply", "failed", "lost"]) wire.addEventListener(kind, flush);
  const drag = (event, goesOn) => {
    unsent = [...figure.locate(event, true), goesOn];
    if (!isWaiting || !goesOn) flush();
  };

  frame.addEventListener("pointerdown", (down) => {
    if (!frame.classList.contains("clickable") || down.button || down.target.closest("button") || (down.target !== grip && (!figure.locate(down) || figure.markAt(down)))) return;
    const [isTap, over] = [down.pointerType === "touch" && down.target !== grip, new AbortController()];
    let last = down.target === grip ? null : down; // to take hold of the point does not move it
    frame.setPointerCapture(down.pointerId);
    if (last && !isTap) drag(last, true);
    frame.addEventListener("pointermove", (move) => isTap || drag((last = move), true), over);
    frame.addEventListener("pointercancel", () => isTap && (last = null), over);
    frame.addEventListener("lostpointercapture", () => [over.abort(), last && drag(last, false)], over);
  });
  grip.addEventListener("keydown", (event) => {
    if (!(event.key in ARROW_KEYS)) return;
    event.preventDefault();
    const [{ x, y, width, height }, [right, down]] = [grip.getBoundingClientRect(), ARROW_KEYS[event.key]];
    drag({ clientX: x + width / 2 + KEY_PIXELS * right, clientY: y + height / 2 + KEY_PIXELS * down }, false);
  });
  return grip;
}
