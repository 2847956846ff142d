import { element, setText, timeText } from "./dom.js";
import { explain } from "./symbols.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

export function render({ model, el }) {
  applyTheme(model, el);
  const clock = explain(element("div", { id: "clock" }, "t = 0"), "t");
  el.append(clock);
  subscribe(model, el, ({ t }) => setText(clock, `t = ${timeText(t)}`));
}
