// Light or dark, and projector mode. On spinlab's own page they are the reader's choices, kept in the browser.
// In a notebook or another app, components follow the background of the page around them.

import "./clicks.js";
import { element, stored } from "./dom.js";
import { explainControls } from "./hints.js";
import { DARK, FONT, LIGHT } from "./palette.js";

const DARK_FOR_LIGHT = new Map([[DARK.accent, LIGHT.accent], ...Object.keys(LIGHT).map((role) => [LIGHT[role], DARK[role]])]);
const listeners = new Set();
let current = null;

/** { theme, projector }, as last seen. */
export function choices() {
  if (!current) {
    current = read();
    const observer = new MutationObserver(restyle);
    for (const each of [document.documentElement, document.body]) observer.observe(each, { attributes: true });
    // JupyterLab marks the body before its theme's sheet has arrived.
    document.addEventListener("load", ({ target }) => target.rel === "stylesheet" && restyle(), true);
  }
  return current;
}

/** How to draw: `colour` takes a role such as "ink", or a colour of the light palette. */
export function look({ isDark = choices().theme === "dark", scale = screenScale() } = {}) {
  const colour = (name) => {
    const own = LIGHT[name] ?? name;
    return isDark ? (DARK_FOR_LIGHT.get(own) ?? own) : own;
  };
  return { colour, scale, thickness: scale > 1 ? scale * 1.25 : 1 };
}

/** Returns the function that stops it. */
export function onRestyle(listener) {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** Every component calls this first. It gives `el` the colours and type of base.css, and tooltips. */
export function applyTheme(model, el) {
  const paint = () => {
    Object.assign(el.dataset, choices());
    el.style.colorScheme = el.dataset.theme;
    const colours = el.dataset.theme === "dark" ? DARK : LIGHT;
    for (const [role, value] of Object.entries({ ...colours, font: FONT })) el.style.setProperty(`--${role}`, value);
  };
  paint();
  el.classList.add("spinlab");
  model.on("remove", onRestyle(paint));
  explainControls(el);
}

export function choose(name, value) {
  document.documentElement.dataset[name] = value;
  remember(name, value);
  restyle();
}

/** For page.html to read at the next visit. */
export function remember(name, value) {
  const kept = JSON.parse(stored("localStorage", "spinlab") ?? "{}");
  stored("localStorage", "spinlab", JSON.stringify({ ...kept, [name]: value }));
}

function read() {
  const { theme, projector = "false" } = document.documentElement.dataset;
  return { theme: ["light", "dark"].includes(theme) ? theme : backgroundTheme(), projector };
}

/** The backgrounds are painted onto a pixel, since their colours may be written in any colour space. */
function backgroundTheme() {
  const pixel = element("canvas", { width: 1, height: 1 }).getContext("2d", { willReadFrequently: true });
  for (const colour of ["white", ...[document.documentElement, document.body].map((each) => getComputedStyle(each).backgroundColor)]) {
    pixel.fillStyle = colour;
    pixel.fillRect(0, 0, 1, 1);
  }
  const [red, green, blue] = pixel.getImageData(0, 0, 1, 1).data;
  return red + green + blue < 384 ? "dark" : "light";
}

function restyle() {
  const [before, after] = [choices(), read()];
  if (before.theme === after.theme && before.projector === after.projector) return;
  current = after;
  for (const listener of [...listeners]) listener();
}

function screenScale() {
  return choices().projector === "true" ? parseFloat(getComputedStyle(document.documentElement).fontSize) / 14 : 1;
}
