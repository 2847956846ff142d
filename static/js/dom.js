// Small helpers for elements and text. Nothing here parses HTML, so users' text stays text.

import { icon } from "./icons.js";

export const $ = (selector, within = document) => within.querySelector(selector);
export const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Gives a control its one-line explanation, for the tooltip and for screen readers. */
export function hinted(control, hint) {
  if (!hint) return control;
  control.dataset.hint = hint;
  control.setAttribute("aria-description", plain(hint));
  return control;
}

/** `look` is any of primary, accented, bare, symbol (only the icon shows) and tight. */
export function button(label, { symbol = "", look = "", hint = "", ...properties } = {}) {
  const parts = [...(symbol ? [icon(symbol)] : []), element("span", {}, ...rich(label))];
  return hinted(element("button", { type: "button", className: look, ...properties }, ...parts), hint);
}

export const iconButton = (symbol, label, onclick) =>
  element("button", { type: "button", className: "bare symbol", ariaLabel: label, onclick }, icon(symbol));

/** Radio buttons side by side. `choose` is given the place of the label. */
export function segments(name, labels, chosen, choose) {
  const radios = labels.map((label, place) => {
    const input = element("input", { type: "radio", name, checked: place === chosen, onchange: () => choose(place) });
    return element("label", {}, input, element("span", {}, ...rich(label)));
  });
  return element("div", { className: "segments", role: "radiogroup", ariaLabel: name }, ...radios);
}

/** Open it with showModal(). */
export function dialog(title, ...content) {
  const head = element("div", { className: "row" }, element("h2", {}, title), iconButton("close", "Close", () => made.close()));
  const made = element("dialog", { ariaLabel: title }, head, ...content);
  made.setAttribute("closedby", "any");
  return made;
}

export function download(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Text and elements in which T_c gets a subscript, and N^1.5 or e^(Ωt) a superscript. */
export function rich(text) {
  return text.split(/(_(?:c|eq|FD|[xyz])\b|\^\([^)]*\)|\^(?:[\d.]*\d|α))/).map((part, place) =>
    place % 2 ? element(part[0] === "_" ? "sub" : "sup", {}, part.replace(/^[_^]\(?|\)$/g, "")) : part,
  );
}

export const setRich = (target, text) => target.replaceChildren(...rich(text));

/** For canvases, which have no subscripts. */
export const plain = (text) => text.replace(/_(?=(?:c|eq|FD|[xyz])\b)/g, "");

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

export function digits(number, count = 4) {
  return number === 0 ? "0" : number.toPrecision(count).replaceAll("-", "−");
}

/** Not by `toLocaleString`, whose first call would hold up the first frame for 50 ms. */
export function timeText(t) {
  return t.toFixed(t < 1000 ? 1 : 0).replace(/\B(?=(\d{3})+\b)/g, "\u202f");
}

/** Storage may be forbidden, and the page must work without it. */
export function stored(storage, key, value) {
  try {
    if (value === undefined) return globalThis[storage].getItem(key);
    globalThis[storage].setItem(key, value);
  } catch {
    return null;
  }
}

/** Calls `show` now, and whenever one of these parameters changes. */
export function watch(model, names, show) {
  model.on(names, show);
  show();
}
