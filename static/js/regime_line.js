import { digits, element, hinted, rich } from "./dom.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

export function render({ model, el }) {
  applyTheme(model, el);
  const words = element("p", { ariaLive: "polite" }, element("strong", {}, "Connecting…"));
  const numbers = element("div", { className: "numbers" });
  el.append(element("section", { id: "regime", className: "card", ariaLabel: "Regime" }, words, numbers));
  let [hints, said] = [{}, ""];
  subscribe(model, el, (sections) => {
    hints = sections.hints ?? hints;
    const { title, sentence, numbers: values, caveat } = sections.regime;
    if (said !== title + sentence) {
      said = title + sentence; // a screen reader would say it again
      words.replaceChildren(element("strong", {}, ...rich(`${title}.`)), " ", ...rich(sentence));
    }
    const shown = Object.entries(values).map(([symbol, value]) => hinted(number(symbol, value), hints[symbol]));
    numbers.replaceChildren(...shown, element("span", { className: "muted" }, ...rich(caveat)));
  });
}

function number(symbol, value) {
  const name = element("span", { className: "muted" }, ...rich(symbol), " = ");
  return element("span", { className: "number", tabIndex: 0 }, name, value === null ? "none" : digits(value));
}
