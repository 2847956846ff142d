// Shows the chosen view of the full page, and brings into sight what a lesson points at.

import { $, watch } from "./dom.js";
import { render as renderWidget } from "./widgets.js";

export function render({ model, el }) {
  renderWidget({ model, el });
  watch(model, ["shown"], () => (document.body.dataset.view = model.shown));
  // scrollIntoView would also scroll a course page that has this one in an iframe.
  addEventListener("spinlab:lesson", () => [$("#sidebar"), window].forEach((each) => each.scrollTo(0, 0)));
  addEventListener("spinlab:experiment", () => {
    const { top, bottom } = $("#traces").getBoundingClientRect();
    if (top < 0 || bottom > innerHeight) scrollBy(0, Math.min(top, Math.max(bottom - innerHeight, 0)));
  });
}
