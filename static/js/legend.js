// Keys to the plots, as lists in the page. An entry is a KeyEntry of spinlab/plots/scene.py.

import { element, rich } from "./dom.js";
import { explain } from "./symbols.js";
import { look, onRestyle } from "./theme.js";

/** Returns the list and the function that fills it. `extra` may give an entry a button. */
export function legend(model, label, extra = () => null) {
  const list = element("ul", { className: "key", ariaLabel: label });
  let shown = [];
  const paint = () => {
    const { colour } = look();
    list.hidden = !shown.length;
    list.replaceChildren(...shown.map((entry) => {
      const swatch = element("i", { className: entry.dash ?? "" });
      swatch.style.color = colour(entry.colour ?? "ink");
      if (entry.gradient) swatch.style.background = `linear-gradient(90deg, ${entry.gradient.map(colour)})`;
      return element("li", {}, swatch, explain(element("span", {}, ...rich(entry.label)), entry.label), extra(entry) ?? "");
    }));
  };
  model.on("remove", onRestyle(paint));
  paint();
  const show = (entries = []) => {
    if (JSON.stringify(entries) === JSON.stringify(shown)) return; // a button in it keeps the focus
    shown = entries;
    paint();
  };
  return [list, show];
}
