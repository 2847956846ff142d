// Keys to the plots, as lists in the page. An entry is { label, colour, dash, extra }.

import { element, rich } from "./dom.js";
import { look } from "./theme.js";

export function showKey(list, entries) {
  const { colour } = look();
  list.replaceChildren(
    ...entries.map((entry) => {
      const swatch = element("i", { className: entry.dash ?? "" });
      swatch.style.color = colour(entry.colour);
      if (entry.gradient) swatch.style.background = `linear-gradient(90deg, ${entry.gradient.map(colour)})`;
      return element("li", {}, swatch, element("span", {}, ...rich(entry.label)), entry.extra ?? "");
    }),
  );
}
