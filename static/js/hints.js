// Each control's one-line explanation, shown under it on hover or keyboard focus.

import { $, setRich } from "./dom.js";

const DELAY = 450; // ms
const tooltip = $("#tooltip");
let timer = 0;
let latest = null; // a hint that was dismissed stays away until another control is visited

function hide() {
  clearTimeout(timer);
  tooltip.hidden = true;
}

function explain({ target }) {
  const control = target.closest("label")?.control ?? target;
  const holder = control.closest("[data-hint]");
  if (holder === latest) return;
  hide();
  latest = holder;
  if (!holder || holder.closest("dialog")) return;
  timer = setTimeout(() => {
    setRich(tooltip, holder.dataset.hint);
    tooltip.hidden = false;
    const around = (holder.closest(".control, .chip") ?? holder).getBoundingClientRect();
    const { offsetWidth: width, offsetHeight: height } = tooltip;
    const isRoomBelow = around.bottom + height + 12 < innerHeight;
    tooltip.style.left = `${Math.max(6, Math.min(around.left, innerWidth - width - 6))}px`;
    tooltip.style.top = `${isRoomBelow ? around.bottom + 6 : around.top - height - 6}px`;
  }, DELAY);
}

addEventListener("pointerover", (event) => event.pointerType === "mouse" && explain(event));
addEventListener("focusin", (event) => event.target.matches(":focus-visible") && explain(event));
for (const kind of ["pointerdown", "focusout", "keydown", "scroll"]) addEventListener(kind, hide, true);
