import { button, dialog, element, hinted, rich } from "./dom.js";
import { announceAction } from "./notices.js";
import { keyFor, onShortcut, shortcuts } from "./shortcuts.js";
import { applyTheme, choices, choose, onRestyle } from "./theme.js";

const PLOTS =
  "Click a trace, or drag the timeline under it, to rewind. Drag across a trace to zoom in on time. Click in a diagram, or drag its point, to move there. Drag the sphere to turn it.";

export function render({ model, el }) {
  applyTheme(model, el);
  const checked = document.documentElement.dataset.shortcuts !== "false";
  const useKeys = element("input", { type: "checkbox", checked, onchange: () => choose("shortcuts", String(useKeys.checked)) });
  const help = helpDialog(model, hinted(useKeys, "Switch these off if they clash with other software."));
  const tool = (key, label, symbol, hint, onclick) => {
    onShortcut(key, onclick);
    return button(label, { symbol, look: "bare symbol", hint, onclick });
  };
  const theme = tool("d", "Dark theme", "moon", "Switch between light and dark (D).", () =>
    choose("theme", choices().theme === "dark" ? "light" : "dark"),
  );
  const projector = tool("f", "Projector mode", "screen", "Large type and thick lines for a lecture hall (F).", () =>
    choose("projector", String(choices().projector !== "true")),
  );
  const showChoices = () => {
    theme.ariaPressed = choices().theme === "dark";
    projector.ariaPressed = choices().projector;
  };
  showChoices();
  onRestyle(showChoices);
  const opener = tool("?", "Help", "help", "Keyboard shortcuts, and what each control does (?).", () => help.showModal());
  el.append(element("div", { className: "tools" }, theme, projector, opener), help);
  for (const [key, , button] of model.keys) if (button) keyFor.set(button, key);
  addEventListener("keydown", (event) => useKeys.checked && obey(model, event));
}

function obey(model, event) {
  const name = { " ": "space", "=": "+", ArrowLeft: "←", ArrowRight: "→" }[event.key] ?? event.key?.toLowerCase();
  const pressed = event.ctrlKey || event.metaKey ? `ctrl-${event.shiftKey ? "shift-" : ""}${name}` : name;
  const [key, meaning] = model.keys.find(([each]) => each.toLowerCase() === pressed) ?? [];
  const path = event.composedPath();
  // Once a field has been entered, Ctrl-Z takes back what that did, and not the typing.
  const fields = pressed.startsWith("ctrl-") ? "input[data-typed], textarea" : "input[type=text], select, textarea";
  const isTyping = path[0].matches(fields) || path.some((each) => each.localName === "dialog");
  const isOwnArrow = "←→".includes(pressed) && (event.defaultPrevented || path[0].matches("input[type=range], input[type=radio], [role=application]"));
  const isOwnSpace = pressed === "space" && path[0].matches("button, summary, article, [type=checkbox]");
  if (!key || isTyping || isOwnSpace || isOwnArrow || event.altKey) return;
  event.preventDefault();
  if (shortcuts.has(pressed)) return shortcuts.get(pressed)();
  if (event.repeat && !"s+-".includes(pressed)) return;
  announceAction(meaning);
  model.send_msg(key);
}

function helpDialog(model, useKeys) {
  const keys = model.keys.map(([key, meaning]) =>
    element("div", {}, element("dt", {}, element("kbd", {}, key)), element("dd", {}, meaning)),
  );
  const glossary = model.glossary.flatMap(([label, doc]) => [element("dt", {}, ...rich(label)), element("dd", {}, ...rich(doc))]);
  return dialog(
    "Help",
    element("h3", {}, "Keys"),
    element("dl", { className: "keys" }, ...keys),
    element("label", { className: "chip" }, useKeys, element("span", {}, "Use these keys")),
    element("h3", {}, "Plots"),
    element("p", {}, PLOTS),
    element("h3", {}, "Controls"),
    element("dl", { className: "glossary" }, ...glossary),
    element("p", { className: "muted" }, `spinlab ${model.version}`),
  );
}
