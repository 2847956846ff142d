import { copy } from "./clipboard.js";
import { button, dialog, download, element } from "./dom.js";
import { receiveFiles } from "./downloads.js";
import { icon } from "./icons.js";
import { applyTheme } from "./theme.js";

const CHOICES = [
  ["csv", "Traces as CSV", "m, the energy and the moments against time, for a spreadsheet."],
  ["nc", "Run as NetCDF", "Everything, to continue exactly: here, in Python or on the command line."],
  ["py", "Copy as Python", "A script that repeats this run, with its changes."],
];

export function render({ model, el }) {
  applyTheme(model, el);
  const text = element("pre", { id: "script-text", tabIndex: 0 });
  const copyScript = () => copy(text.textContent, "The script is copied.", script);
  const script = dialog("This run in Python", text, button("Copy", { look: "primary", onclick: copyScript }));
  const save = receiveFiles(model, el, async (blob, name) => {
    if (!name.endsWith(".py")) return download(blob, name);
    text.textContent = await blob.text();
    script.showModal();
    copyScript();
  });
  const rows = CHOICES.map(([suffix, label, explanation]) => {
    const onclick = () => {
      menu.close();
      save(suffix);
    };
    return element("li", {}, element("span", { className: "muted" }, explanation), button(label, { onclick }));
  });
  const menu = dialog(
    "Save",
    element("ul", { className: "choices" }, ...rows),
    element("p", { className: "muted" }, "For a picture, use the ", icon("camera"), " camera in the corner of any plot."),
  );
  const hint = "Save the traces, the whole run or a Python script.";
  el.append(button("Save", { symbol: "save", look: "bare tight", hint, onclick: () => menu.showModal() }), menu, script);
}
