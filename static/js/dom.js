// Small helpers for elements and text. Nothing here parses HTML, so users' text stays text.

export const $ = (selector, within = document) => within.querySelector(selector);
export const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];
export const constants = JSON.parse($("#constants").textContent);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function iconButton(symbol, label, onclick) {
  const icon = $(".icon").cloneNode(true);
  $("use", icon).setAttribute("href", `#icon-${symbol}`);
  return element("button", { type: "button", className: "bare symbol", ariaLabel: label, onclick }, icon);
}

/** Text and elements in which T_c gets a subscript, and N^1.5 or e^(Ωt) a superscript. */
export function rich(text) {
  return text.split(/(_(?:c|eq|FD|z)\b|\^\([^)]*\)|\^(?:[\d.]*\d|α))/).map((part, place) =>
    place % 2 ? element(part[0] === "_" ? "sub" : "sup", {}, part.replace(/^[_^]\(?|\)$/g, "")) : part,
  );
}

export const setRich = (target, text) => target.replaceChildren(...rich(text));

/** For canvases, which have no subscripts. */
export const plain = (text) => text.replace(/_(?=c\b|eq\b|FD\b)/g, "");

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

export function digits(number, count = 4) {
  return number === 0 ? "0" : number.toPrecision(count).replaceAll("-", "−");
}

export function timeText(t) {
  return t.toLocaleString("en", { minimumFractionDigits: t < 1000 ? 1 : 0, maximumFractionDigits: t < 1000 ? 1 : 0 })
    .replaceAll(",", "\u202f");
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
