// The browser's side of SaveMenu in spinlab/dashboard/toolbar/downloads.py.

import { copy } from "./clipboard.js";
import { decimalCommas } from "./csv.js";
import { button, dialog, element } from "./dom.js";
import { receiveFiles, saveFile } from "./downloads.js";
import { icon } from "./icons.js";
import { applyTheme } from "./theme.js";

export function render({ model, el }) {
  applyTheme(model, el);
  const text = element("pre", { id: "script-text", tabIndex: 0 });
  const copyScript = () => copy(text.textContent, "The script is copied.", script);
  const script = dialog("This run in Python", text, button("Copy", { look: "primary", onclick: copyScript }));
  const deliver = async (blob, name) => {
    if (!name.endsWith(".py")) return saveFile(blob, name);
    text.textContent = await blob.text();
    script.showModal();
    copyScript();
  };
  const choice = ([label, explanation]) => {
    const onclick = () => {
      menu.close();
      save(label);
    };
    return element("li", {}, element("span", { className: "muted" }, explanation), button(label, { onclick }));
  };
  const choices = element("ul", { className: "choices" });
  const save = receiveFiles(model, el, deliver, (offered) => choices.replaceChildren(...offered.map(choice)));
  const pictures = element("p", { className: "muted pictures" }, "For one plot, use the ", icon("camera"), " in its corner.");
  const foot = element("div", { className: "row" });
  const menu = dialog("Save", choices, foot);
  const onclick = () => {
    foot.replaceChildren(decimalCommas(), pictures);
    menu.showModal();
  };
  el.append(button("Save", { symbol: "save", look: "bare tight", hint: "Save what is on show, as a replay, as data or as a script.", onclick }), menu, script);
}
