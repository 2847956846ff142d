import { button, dialog, element, rich } from "./dom.js";
import { announceAction } from "./notices.js";
import { onShortcut } from "./shortcuts.js";
import { applyTheme } from "./theme.js";

export function render({ model, el }) {
  applyTheme(model, el);
  const choose = (key) => {
    list.close();
    announceAction();
    model.send_msg({ open: key });
  };
  const rows = model.families.map(({ title, variants }) => {
    const choices = variants.map(({ key, n }) => button(`n = ${n}`, { ariaLabel: `${title}, n = ${n}`, onclick: () => choose(key) }));
    return element("li", {}, element("span", {}, ...rich(title)), ...choices);
  });
  const about = "Each asks you to predict, then runs the experiment. The paper studies two models, n = 1 and n = 2.";
  const list = dialog("Lessons", element("p", { className: "muted" }, about), element("ol", { className: "choices" }, ...rows));
  const open = () => list.showModal();
  const hint = "Guided experiments, each set up in one click (L).";
  el.append(button("Lessons", { symbol: "book", look: "accented", hint, onclick: open }), list);
  onShortcut("l", open);
}
