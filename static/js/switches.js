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
  if (isRecalling) addEventListener("spinlab:loaded", () => lever.checked || lever.click(), { once: true });
  watch(model, ["arrangement"], () => {
    const isLedElsewhere = document.body.dataset.role === "following" && document.body.dataset.view !== model.arrangement.view;
    Object.assign(document.body.dataset, model.arrangement, isRecalling && { full: "true", staged: "false" });
    if (document.body.dataset.staged === "true" && $("#side").children.length > 2) document.body.dataset.staged = "false";
    isRecalling = false;
    if (isLedElsewhere) bringIntoSight($("main"));
  });
  addEventListener("spinlab:lesson", ({ detail: { phase, subject }, target }) => {
    if (phase) document.body.dataset.phase = phase;
    else delete document.body.dataset.phase;
    if (subject) $("#sidebar").scrollTo(0, 0);
    if (subject === "card") bringIntoSight(target);
    if (subject === "run") showTheRun();
  });
}

function showTheRun() {
  const parts = document.body.dataset.view === "lab" ? [$("#side > .card"), $("#traces")] : [$(".view")];
  bringIntoSight(parts.reduce((higher, part) => (part.getBoundingClientRect().top < higher.getBoundingClientRect().top ? part : higher)));
}

/** Scrolls as little as shows all of it, or else its top. scrollIntoView would also scroll a course page around this one. */
function bringIntoSight(part) {
  const { top, bottom } = part.getBoundingClientRect();
  const room = top - $("#bar").offsetHeight - 6;
  const isStacked = getComputedStyle($("main")).display === "flex";
  scrollBy(0, isStacked ? room : Math.min(room, Math.max(bottom - innerHeight, 0)));
}
