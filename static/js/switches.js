// Arranges the full page, remembers All controls, and brings into sight what a lesson points at.

import { $, watch } from "./dom.js";
import { render as renderForm } from "./form.js";
import { remember } from "./theme.js";

export function render({ model, el }) {
  renderForm({ model, el });
  const lever = $(".lever input", el);
  lever.addEventListener("change", () => remember("full", String(lever.checked)));
  // page.html has already laid out the remembered page, and the server now follows.
  let isRecalling = "recalled" in document.body.dataset && !lever.checked;
  if (isRecalling) lever.click();
  watch(model, ["arrangement"], () => {
    Object.assign(document.body.dataset, model.arrangement, isRecalling && { full: "true", staged: "false" });
    if (document.body.dataset.staged === "true" && $("#side").children.length > 2) document.body.dataset.staged = "false";
    isRecalling = false;
  });
  // scrollIntoView would also scroll a course page that has this one in an iframe.
  addEventListener("spinlab:lesson", () => [$("#sidebar"), window].forEach((each) => each.scrollTo(0, 0)));
  addEventListener("spinlab:experiment", () => {
    const { top, bottom } = $("#traces").getBoundingClientRect();
    if (top < 0 || bottom > innerHeight) scrollBy(0, Math.min(top, Math.max(bottom - innerHeight, 0)));
  });
}
