// Wires buttons and keys to the views' actions, and connects.

import * as controls from "./controls.js";
import "./diagrams.js";
import { $, $$, setRich } from "./dom.js";
import * as files from "./files.js";
import "./hints.js";
import * as lesson from "./lesson.js";
import "./regime.js";
import * as spins from "./spins.js";
import * as study from "./study.js";
import * as theme from "./theme.js";
import * as traces from "./traces.js";
import { connect, send } from "./wire.js";

const actions = Object.assign({}, ...[controls, files, lesson, spins, study, theme, traces].map((view) => view.actions));
const shortcuts = new Map($$("[data-shortcut]").map((key) => [key.textContent.toLowerCase(), key.dataset.shortcut]));

/** An action is a view's, or the id of a dialog, or else a command for the server. */
function act(action) {
  const [name, argument] = action.split(/:(.*)/);
  if (name !== "copy_script") $("dialog[open]")?.close();
  if (name in actions) actions[name](argument);
  else if ($(`dialog#${name}`)) $(`dialog#${name}`).showModal();
  else send(name);
}

addEventListener("click", ({ target }) => {
  const action = target.closest("[data-action]")?.dataset.action;
  if (action) act(action);
});

addEventListener("keydown", (event) => {
  const key = { " ": "space", "=": "+" }[event.key] ?? event.key?.toLowerCase();
  const isTyping = event.target.matches("input[type=text], select, textarea, dialog, dialog *");
  const isOwnSpace = key === "space" && event.target.matches("button, summary, article, [type=checkbox]");
  const isModified = event.ctrlKey || event.metaKey || event.altKey;
  if (!shortcuts.has(key) || !$("#shortcuts").checked || isTyping || isOwnSpace || isModified) return;
  event.preventDefault();
  act(shortcuts.get(key));
});

$("#shortcuts").checked = document.documentElement.dataset.shortcuts !== "false";
$("#shortcuts").addEventListener("change", ({ target }) => theme.choose("shortcuts", String(target.checked)));
for (const dialog of $$("dialog")) dialog.setAttribute("closedby", "any");
for (const target of $$("[data-rich]")) setRich(target, target.textContent);
connect();
