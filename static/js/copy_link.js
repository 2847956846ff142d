import { copy } from "./clipboard.js";
import { currentLink } from "./connection.js";
import { button } from "./dom.js";
import { notify } from "./notices.js";
import { onShortcut } from "./shortcuts.js";
import { applyTheme } from "./theme.js";

export function render({ model, el }) {
  applyTheme(model, el);
  const onclick = () => {
    const { url, problem } = currentLink();
    if (url) copy(url, "The link is copied.", el);
    else notify(problem, { refusal: true });
  };
  el.append(button("Copy link", { symbol: "link", look: "bare tight", hint: "Copy a link that replays this run (C).", onclick }));
  onShortcut("c", onclick);
}
