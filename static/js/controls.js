// Fields, sliders and switches. The server checks every value, and its answer is what the controls show.

import { $, $$, setText } from "./dom.js";
import { notify } from "./notices.js";
import { on, send } from "./wire.js";

const NOTCHES = 200;
const FLAT_OUT = "flat out";
const rounded = (value, count) => Number(value.toPrecision(count));

// From a slider's share of its length to a value.
const SCALES = {
  whole: (share, low, high) => Math.round(low + share * (high - low)),
  linear: (share, low, high) => Number((low + share * (high - low)).toFixed(Math.min(20, decimals(high - low)))),
  square: (share, low, high) => Number(rounded(low + share * share * (high - low), 3).toFixed(share > 0.1 ? 1 : 3)),
  log: (share, low, high) => rounded(low * (high / low) ** share, 2),
  speed: (share, low, high) => (share > 0.97 ? Infinity : rounded(low * (high / low) ** share, 2)),
};
const decimals = (span) => (span > 0 ? Math.max(0, Math.ceil(Math.log10((2 * NOTCHES) / span))) : 0);

/** The latest "controls" section. */
export let state = { values: {}, running: false };

export const set = (values) => send("set", values);

export const actions = {
  toggle: () => send(state.running ? "pause" : "play"),
  reseed: () => set({ seed: "" }),
  faster: () => set({ speed: number("speed") * 2 > 5000 ? "inf" : rounded(number("speed") * 2, 3) }),
  slower: () => set({ speed: rounded(Math.max(Math.min(number("speed"), 10_000) / 2, 0.01), 3) }),
};

export const number = (name) => (state.values[name] === "inf" ? Infinity : Number(state.values[name]));

/** Shows a value on an input of any kind, unless the user is part-way through typing in it. */
export function showValue(input, text) {
  if (input.type === "radio") input.checked = input.value === text;
  else if (input.type === "checkbox") input.checked = text === "1";
  else if (!input.dataset.typing) input.value = text;
}

/** Calls `commit` with each finished entry. */
export function onEntry(input, commit) {
  input.addEventListener("input", () => input.type === "text" && (input.dataset.typing = "yes"));
  input.addEventListener("blur", () => delete input.dataset.typing);
  input.addEventListener("change", () => {
    delete input.dataset.typing;
    commit(input.type === "checkbox" ? String(Number(input.checked)) : input.value);
  });
}

function slid(slider, position = slider.valueAsNumber) {
  const { low, high, scale, slide } = slider.dataset;
  const value = SCALES[scale](position / slider.max, Number(low), Number(high));
  return slide === "N" ? Math.round(value) : value;
}

const display = (name, text) => (name === "speed" && text === "inf" ? FLAT_OUT : text);
const slidText = (slider) => String(slid(slider)).replace("Infinity", "inf");

function placeSlider(slider) {
  const name = slider.dataset.slide;
  const value = number(name);
  slider.ariaValueText = display(name, state.values[name]);
  if (slider.dataset.held || slid(slider) === value) return;
  let position = 0;
  while (position < slider.max && slid(slider, position) < value) position++;
  slider.value = position;
}

function show() {
  const { values, applicable, running } = state;
  document.body.dataset.view = values.view;
  for (const input of $$("[data-set]")) showValue(input, display(input.dataset.set, values[input.dataset.set]));
  for (const control of $$("#settings [data-control]")) control.hidden = !applicable.includes(control.dataset.control);
  const energy = $("[data-slide=energy]");
  if (!energy.dataset.held) [energy.dataset.low, energy.dataset.high] = state.energy_range;
  $$("[data-slide]").forEach(placeSlider);
  placeTemperature(values.dynamics !== "hamiltonian");
  setText($("#other"), state.other.replace("-", "−"));
  if (values.dt || values.method !== "auto") $("#numerics").open = true;
  const toggle = $("[data-action=toggle]");
  setText($("span", toggle), running ? "Pause" : "Run");
  $("use", toggle).setAttribute("href", running ? "#icon-pause" : "#icon-play");
}

/** T belongs to the bath if there is one, and otherwise to the starting state. */
function placeTemperature(inBath) {
  const control = $("#settings [data-control=T]");
  if (inBath === (control.parentElement.id === "bath")) return;
  if (inBath) $("#bath").append(control);
  else $("#settings [data-control=energy]").after(control);
}

for (const input of $$("[data-set]")) onEntry(input, (text) => set({ [input.dataset.set]: text }));

for (const slider of $$("[data-slide]")) {
  const { slide: name, low, high, scale } = slider.dataset;
  slider.max = scale === "whole" ? high - low : NOTCHES;
  slider.addEventListener("input", () => {
    slider.dataset.held = "yes";
    $(`[data-set=${name}]`).value = display(name, slidText(slider));
    if (name === "speed") set({ speed: slidText(slider) });
  });
  slider.addEventListener("blur", () => delete slider.dataset.held);
  slider.addEventListener("change", () => {
    delete slider.dataset.held;
    set({ [name]: slidText(slider) });
  });
}

on("controls", (controls) => {
  if (controls.link !== state.link) history.replaceState(null, "", controls.link);
  state = controls;
  show();
});

on("messages", (messages) => {
  for (const { text, refusal, offer } of messages) {
    notify(text, { refusal, offer: offer && { label: offer.label, accept: () => set(offer.values) } });
  }
});
