// The browser's side of spinlab/dashboard/base/widgets.py. Python checks every value, and its answer is what shows.

import { $$, button, element, hinted, plain, rich, segments, watch } from "./dom.js";
import { announceAction } from "./notices.js";
import { notchOf, notches, valueAt } from "./scales.js";
import { meaningOf } from "./symbols.js";
import { applyTheme } from "./theme.js";

const INTERVAL = 100; // ms between the values of a drag
const PATIENCE = 5000; // ms for an answer, which a broken connection may have lost
const SIDEWAYS = 8; // pixels that a finger moves along a track, before that counts as a drag
let fields = 0;

export function render({ model, el }) {
  el.className = model.css_classes.join(" "); // Panel names it after the Python class, and base.css has other plans for .segments
  applyTheme(model, el);
  const widget = { Button: pushButton, Switch: checkbox, Segments: radios, Menu: menu, Entry: entry, Slider: slider }[model.kind];
  widget(model, el);
  watch(model, ["disabled"], () => $$("input, select, button", el).forEach((each) => (each.disabled = model.disabled)));
}

/** Sends one request at a time. Of those made meanwhile only the newest is kept, so nothing ever queues.
 *  `show` is given the server's text whenever no request is under way. */
function converse(model, show) {
  let [next, isWaiting, sentAt, timer] = [null, false, 0, 0];
  const flush = () => {
    if (isWaiting || !next) return;
    clearTimeout(timer);
    const early = next.dragging ? sentAt + INTERVAL - performance.now() : 0;
    if (early > 0) return void (timer = setTimeout(flush, early));
    model.send_msg(next);
    [next, isWaiting, sentAt] = [null, true, performance.now()];
    timer = setTimeout(answered, PATIENCE, model.text);
  };
  const answered = (text) => {
    clearTimeout(timer);
    isWaiting = false;
    if (next) flush();
    else show(text);
  };
  model.on("msg:custom", answered);
  watch(model, ["text"], () => isWaiting || next || show(model.text));
  return (request) => {
    announceAction(model.label, request.typed ?? request.slid ?? model.labels?.[request.place] ?? { true: "on", false: "off" }[request.checked]);
    next = request;
    flush();
  };
}

function pushButton(model, el) {
  const send = converse(model, () => {});
  const made = button("", { look: model.look, name: model.setting, onclick: () => send({}) });
  made.toggleAttribute("data-repeats", model.repeats);
  el.append(made);
  // Its parts change, and not the button, which may have the focus.
  watch(model, ["label", "icon", "description"], () =>
    hinted(made, model.description).replaceChildren(...button(model.label, { symbol: model.icon }).childNodes),
  );
}

function checkbox(model, el) {
  const input = element("input", { type: "checkbox", onchange: () => send({ checked: input.checked }) });
  const send = converse(model, (text) => (input.checked = text === "1"));
  el.append(element("label", { className: "chip" }, hinted(input, model.description), element("span", {}, ...rich(model.label))));
}

function radios(model, el) {
  const show = (text) => $$("input", el).forEach((input, place) => (input.checked = String(place) === text));
  const send = converse(model, show);
  const note = element("span", { className: "muted note" });
  watch(model, ["labels"], () => {
    const group = segments(model.label, model.labels, Number(model.text), (place) => send({ place }));
    $$("input", group).forEach((input, place) => hinted(input, meaningOf(model.labels[place])));
    el.replaceChildren(...gloss(model), note, hinted(group, model.description));
  });
  watch(model, ["note"], () => Object.assign(note, { textContent: model.note, hidden: !model.note }));
}

const gloss = (model) => (model.gloss ? [element("small", { className: "gloss" }, model.gloss)] : []);

function labelled(model, el, field, ...more) {
  const label = element("label", { htmlFor: `field-${++fields}` });
  Object.assign(hinted(field, model.description), { id: label.htmlFor, name: model.setting });
  watch(model, ["label"], () => {
    label.replaceChildren(...rich(model.label));
    field.ariaLabel = label.textContent; // a narrow bar hides the label
  });
  el.append(element("div", { className: "control" }, element("div", { className: "caption" }, label, ...gloss(model)), field, ...more));
}

function menu(model, el) {
  const select = element("select", { onchange: () => send({ place: select.selectedIndex }) });
  const show = (text) => (select.selectedIndex = Number(text));
  watch(model, ["labels"], () => {
    select.replaceChildren(...model.labels.map((label) => element("option", {}, plain(label))));
    show(model.text);
  });
  const send = converse(model, show);
  labelled(model, el, select);
}

/** A typed field, which the server's values leave alone while someone is part-way through typing. */
function textField(model, send) {
  const field = element("input", { type: "text", autocomplete: "off", spellcheck: false });
  const isTyping = () => field.hasAttribute("data-typed");
  watch(model, ["placeholder"], () => (field.placeholder = model.placeholder));
  field.oninput = () => field.toggleAttribute("data-typed", true);
  field.onblur = () => {
    if (isTyping()) field.value = model.text;
    field.removeAttribute("data-typed");
  };
  field.onchange = () => {
    if (isTyping()) send({ typed: field.value });
    field.removeAttribute("data-typed");
  };
  field.addEventListener("keydown", ({ key }) => key === "Enter" && field.onchange()); // JupyterLab keeps Enter from causing a change
  return [field, (text) => isTyping() || (field.value = text)];
}

function entry(model, el) {
  const [field, show] = textField(model, (request) => send(request));
  const send = converse(model, show);
  labelled(model, el, field);
}

function slider(model, el) {
  const track = element("input", { type: "range", ariaLabel: `Slider for ${model.setting || model.label}` });
  const [field, showText] = textField(model, (request) => send(request));
  let [range, shown, isHeld, slid] = [null, "", false, null];
  const write = (text) => {
    track.ariaValueText = text === "inf" ? model.infinity || text : text;
    showText(track.ariaValueText);
  };
  // Under the hand, neither the thumb nor the range moves.
  const show = (text) => {
    shown = text;
    if (slid !== null) return;
    range = { low: model.start, high: model.end, scale: model.scale, isOpenEnded: Boolean(model.infinity) };
    track.max = notches(range);
    const value = text === "inf" ? Infinity : Number(text);
    if (valueAt(range, track.valueAsNumber) !== value) track.value = notchOf(range, value);
    write(text);
  };
  const send = converse(model, show);
  const release = () => {
    if (slid !== null) send({ slid, dragging: false });
    [isHeld, slid] = [false, null];
  };
  model.on(["start", "end"], () => show(shown));
  track.onpointerdown = track.onkeydown = () => (isHeld = true);
  const slide = () => {
    const value = valueAt(range, track.valueAsNumber);
    slid = String(model.whole ? Math.round(value) : value).replace("Infinity", "inf");
    write(slid);
    if (isHeld) send({ slid, dragging: true });
    else release(); // moved by a screen reader
  };
  unlessScrolling(track, slide);
  for (const kind of ["pointerup", "pointercancel", "touchend", "keyup", "blur"]) track.addEventListener(kind, release);
  labelled(model, el, field, hinted(track, model.description));
}

/** A browser moves the thumb as soon as a finger lands. It is put back until that proves a drag or a tap. */
function unlessScrolling(track, slide) {
  let touch = null; // while it may yet be a scroll
  const admit = () => {
    const { wanted } = touch;
    touch = null;
    if (wanted === null) return;
    track.value = wanted;
    slide();
  };
  const isAlong = (event) => {
    const [across, down] = [Math.abs(event.clientX - touch.x), Math.abs(event.clientY - touch.y)];
    return across > SIDEWAYS && across > down;
  };
  track.addEventListener("pointerdown", ({ pointerType, clientX: x, clientY: y }) => {
    touch = pointerType === "mouse" ? null : { x, y, before: track.value, wanted: null };
  });
  track.addEventListener("pointermove", (event) => touch && !touch.isScroll && isAlong(event) && admit());
  track.addEventListener("pointerup", () => touch && admit());
  track.addEventListener("pointercancel", () => touch && (touch.isScroll = true));
  for (const kind of ["touchend", "touchcancel", "keydown"]) track.addEventListener(kind, () => (touch = null));
  track.addEventListener("input", () => {
    if (!touch) return slide();
    touch.wanted = track.value;
    track.value = touch.before;
  });
}
