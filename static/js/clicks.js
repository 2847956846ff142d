// A double click on a button is one click: by the second, something else may have taken its place.

const DOUBLE = { mouse: { ms: 500, pixels: 5 }, touch: { ms: 350, pixels: 24 } };
let first = null; // the last click on one of spinlab's buttons
let isSecond = false;

function follows(event) {
  const { ms, pixels } = DOUBLE[event.pointerType] ?? DOUBLE.touch;
  return Boolean(first) && event.timeStamp - first.timeStamp < ms && Math.hypot(event.clientX - first.clientX, event.clientY - first.clientY) < pixels;
}

function swallow(event) {
  event.preventDefault();
  event.stopImmediatePropagation();
}

// Plots act as the pointer goes down, before the browser has counted the clicks.
addEventListener("pointerdown", (event) => {
  isSecond = follows(event) && event.pointerType !== "mouse";
  if (follows(event) && event.composedPath().some((each) => each.matches?.(".plot"))) event.stopImmediatePropagation();
}, true);

addEventListener("mousedown", (event) => first && event.detail > 1 && swallow(event), true);

addEventListener("click", (event) => {
  if (!event.detail) return; // from the keyboard or a script
  if (first && (event.detail > 1 || isSecond)) return swallow(event);
  const button = event.composedPath().find((each) => each.localName === "button");
  first = button?.closest(".spinlab") && !("repeats" in button.dataset) ? event : null;
}, true);
