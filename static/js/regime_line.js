// The browser's side of spinlab/dashboard/regime_line.py.

import { button, digits, element, hinted, rich, setRich } from "./dom.js";
import { announceAction } from "./notices.js";
import { explain, explained } from "./symbols.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

export function render({ model, el }) {
  applyTheme(model, el);
  const words = element("p", { id: "now", ariaLive: "polite" }, element("strong", {}, "Connecting…"));
  const suggestion = element("span", { id: "suggestion" });
  const onclick = () => {
    announceAction("Try it");
    send("try_it", told.suggestion);
  };
  const tryIt = button("Try it", { look: "accented", hint: "Make the change that is suggested here.", onclick });
  const next = element("div", { className: "next none" }, tryIt, suggestion);
  const numbers = element("div", { className: "numbers" });
  el.append(element("section", { id: "regime", className: "card", ariaLabel: "What is happening" }, words, next, numbers));

  let told = {};
  const { send } = subscribe(model, el, ({ now, regime }) => {
    if (regime) showRegime(numbers, regime);
    if (!now) return;
    // A screen reader would say it again.
    if (now.sentence !== told.sentence) words.replaceChildren(element("strong", {}, ...rich(`${now.headline}.`)), " ", ...explained(now.sentence));
    if (now.suggestion !== told.suggestion) suggestion.replaceChildren(...explained(now.suggestion));
    next.classList.toggle("none", !now.suggestion);
    told = now;
  });
}

/** Its parts are kept where they can be, since one may have the focus or show its hint. */
function showRegime(row, { title, sentence, numbers, main, caveat }) {
  const part = (name) => [...row.children].find((each) => each.dataset.name === name) ?? element("span");
  const heading = hinted(Object.assign(part("title"), { className: "term title", tabIndex: 0, hidden: !title }), sentence);
  heading.dataset.name = "title";
  setRich(heading, `Regime: ${title}`);
  const values = Object.entries(numbers).map(([symbol, value]) => {
    const shown = explain(part(symbol), symbol);
    shown.dataset.name = symbol;
    shown.classList.toggle("extra", !main.includes(symbol));
    shown.replaceChildren(...rich(`${symbol} = ${value === null ? "none" : digits(value)}`));
    return shown;
  });
  const parts = [heading, ...values, ...(caveat ? [element("span", { className: "extra" }, ...rich(caveat))] : [])];
  if (parts.length !== row.children.length || parts.some((each, place) => each !== row.children[place])) row.replaceChildren(...parts);
}
