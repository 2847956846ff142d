// Each control's one-line explanation, shown under it on hover, keyboard focus or a tap.

import { element, rich } from "./dom.js";
import { keyFor } from "./shortcuts.js";

const DELAY = 450; // ms
const AFTER_A_TAP = 6000; // ms that a hint stays
let tooltip = null;
let timer = 0;
let isTouched = false;
let latest = null; // a hint that was dismissed stays away until another control is visited

/** Listens on each component, since a pointer that moves within a shadow root is not seen outside it. */
export function explainControls(el) {
  el.addEventListener("pointerover", (event) => event.pointerType === "mouse" && !event.buttons && explain(event));
  el.addEventListener("focusin", (event) => event.composedPath()[0].matches(":focus-visible") && explain(event));
  el.addEventListener("pointerdown", (event) => (isTouched = event.pointerType !== "mouse"));
  el.addEventListener("click", (event) => isTouched && event.detail && explainTapped(event));
  el.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && forget());
  el.addEventListener("focusout", () => isTouched || hide());
  for (const kind of ["pointerdown", "keydown", "wheel"]) addEventListener(kind, hide, { capture: true, passive: true });
}

function hide() {
  clearTimeout(timer);
  tooltip?.remove();
}

function forget() {
  hide();
  latest = null;
}

function holderAt(event) {
  const [target] = event.composedPath();
  const label = target.closest(".caption")?.firstChild ?? target.closest("label");
  return (label?.control ?? target).closest("[data-hint]");
}

/** A tap on a field's label asks what it means, and not for the keyboard. A button speaks for itself. */
function explainTapped(event) {
  const [target] = event.composedPath();
  const holder = holderAt(event);
  if (!holder || !target.closest(".term, .caption, label") || target.closest("dialog, nav, .switches")) return;
  if (target.closest(".caption")) event.preventDefault();
  hide();
  show((latest = holder));
  timer = setTimeout(hide, AFTER_A_TAP);
}

function explain(event) {
  const holder = holderAt(event);
  if (holder === latest) return;
  hide();
  latest = holder;
  if (holder && !holder.closest("dialog")) timer = setTimeout(show, DELAY, holder);
}

function show(holder) {
  if (!holder.isConnected) return;
  const key = keyFor.get(holder.name);
  const hint = key ? holder.dataset.hint.replace(/\.$/, ` (${key}).`) : holder.dataset.hint;
  tooltip = element("div", { className: "tooltip", ariaHidden: "true", popover: "manual" }, ...rich(hint));
  holder.closest(".spinlab").append(tooltip);
  tooltip.showPopover?.(); // above whatever clips the component
  const around = (holder.closest(".control, .chip") ?? holder).getBoundingClientRect();
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  const isRoomBelow = around.bottom + height + 12 < innerHeight;
  tooltip.style.left = `${Math.max(6, Math.min(around.left, innerWidth - width - 6))}px`;
  tooltip.style.top = `${isRoomBelow ? around.bottom + 6 : around.top - height - 6}px`;
}
