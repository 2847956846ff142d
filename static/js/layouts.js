// The browser's side of spinlab/dashboard/base/layouts.py.

import { applyTheme } from "./theme.js";

export function render({ model, el }) {
  arrange(model, el, model.get_child("objects"));
}

export function arrange(model, el, children) {
  applyTheme(model, el);
  el.classList.add(...model.look.split(" "));
  if (model.label) Object.assign(el, { role: "region", ariaLabel: model.label });
  el.append(...children);
}
