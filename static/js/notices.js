// Messages from the server, and the banner about the connection.

import { $, $$, element, iconButton } from "./dom.js";

const NOTE_SECONDS = 12;

/** A refusal stays until it is dismissed or the user moves on. `offer` is { label, accept }. */
export function notify(text, { refusal = false, offer = null, seconds = NOTE_SECONDS } = {}) {
  for (const earlier of $$("#messages .notice")) if (earlier.firstChild.textContent === text) earlier.remove();
  const notice = element("div", { className: refusal ? "notice refusal" : "notice" }, element("span", {}, text));
  if (offer) notice.append(element("button", { type: "button", onclick: offer.accept }, offer.label));
  notice.append(iconButton("close", "Dismiss", () => notice.remove()));
  $("#messages").append(notice);
  if (!refusal) setTimeout(() => notice.remove(), 1000 * seconds);
}

export function clearRefusals() {
  for (const notice of $$("#messages .refusal")) notice.remove();
}

export function banner(text) {
  $("#banner").replaceChildren(...(text ? [element("div", { className: "notice refusal" }, text)] : []));
}
