import { button, dialog, element, rich } from "./dom.js";
import { announceAction } from "./notices.js";
import { onShortcut } from "./shortcuts.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

export function render({ model, el }) {
  applyTheme(model, el);
  const choose = (key) => {
    list.close();
    announceAction();
    send("open", key);
  };
  const row = ({ title, variants }) => {
    const choices = variants.map(({ key, n }) => button(`n = ${n}`, { ariaLabel: `${title}, n = ${n}`, onclick: () => choose(key) }));
    return element("li", {}, element("span", {}, ...rich(title)), ...choices);
  };
  const about = "Each asks you to predict, then runs the experiment. The paper studies two models, n = 1 and n = 2.";
  const rows = element("ol", { className: "choices" });
  const list = dialog("Lessons", element("p", { className: "muted" }, about), rows);
  const open = () => opener.hidden || list.showModal();
  const opener = button("Lessons", { symbol: "book", look: "accented", hint: "Guided experiments, each set up in one click (L).", onclick: open });
  el.append(opener, list);
  onShortcut("l", open);
  const { send } = subscribe(model, el, ({ families }) => {
    rows.replaceChildren(...families.map(row));
    opener.hidden = !families.length;
  });
}
