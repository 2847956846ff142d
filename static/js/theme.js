// Light or dark, and projector mode: the reader's own choices, kept in the browser and not in links.

import { $, constants, stored } from "./dom.js";

const root = document.documentElement;
const { light, dark, series } = constants.colours;
const DARK_FOR_LIGHT = new Map([
  [dark.accent, light.accent],
  ...Object.keys(light).map((role) => [light[role], dark[role]]),
]);
const listeners = [];

export const SERIES = series;

/** How to draw: `colour` takes a role such as "ink", or a colour of the light palette. */
export function look({ isDark = root.dataset.theme === "dark", scale = screenScale() } = {}) {
  const colour = (name) => {
    const own = light[name] ?? name;
    return isDark ? (DARK_FOR_LIGHT.get(own) ?? own) : own;
  };
  return { colour, scale, thickness: scale > 1 ? scale * 1.25 : 1 };
}

export const onRestyle = (listener) => listeners.push(listener);

export const actions = {
  theme: () => choose("theme", root.dataset.theme === "dark" ? "light" : "dark"),
  projector: () => choose("projector", String(root.dataset.projector !== "true")),
};

export function choose(name, value) {
  root.dataset[name] = value;
  const kept = JSON.parse(stored("localStorage", "spinlab") ?? "{}");
  stored("localStorage", "spinlab", JSON.stringify({ ...kept, [name]: value }));
  showChoices();
  for (const listener of listeners) listener();
}

function screenScale() {
  return parseFloat(getComputedStyle(root).fontSize) / 14;
}

function showChoices() {
  $("[data-action=theme]").ariaPressed = root.dataset.theme === "dark";
  $("[data-action=projector]").ariaPressed = root.dataset.projector === "true";
}

showChoices();
