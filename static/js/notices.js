// Messages. A note goes by itself; a refusal stays until it is dismissed or the user moves on.

import { $$, button, element, iconButton, rich, watch } from "./dom.js";
import { applyTheme } from "./theme.js";

const NOTE_SECONDS = 12;
const CONCESSION_SECONDS = 8;
let latest = null; // the list that takes the browser's own messages

export function render({ model, el }) {
  applyTheme(model, el);
  const list = (latest = element("div", { id: "messages", role: "alert" }));
  const concession = element("div", { id: "concession", role: "status" });
  el.append(concession, list);

  let seen = -1;
  watch(model, ["messages"], () => {
    for (const { number, text, refusal, offer } of model.messages.filter((each) => each.number > seen)) {
      const accept = () => {
        announceAction();
        model.send_msg(number);
      };
      notify(text, { list, refusal, extra: offer && button(offer, { onclick: accept }) });
      seen = number;
    }
  });

  let timer = 0;
  model.on("concession", () => {
    const line = element("div", { className: "notice" }, element("span", {}, ...rich(model.concession)));
    concession.replaceChildren(...(model.concession ? [line] : []));
    clearTimeout(timer);
    timer = setTimeout(() => line.remove(), 1000 * CONCESSION_SECONDS);
  });

  const clearRefusals = () => $$(".refusal", list).forEach((notice) => notice.remove());
  addEventListener("spinlab:action", clearRefusals);
  model.on("remove", () => removeEventListener("spinlab:action", clearRefusals));
}

/** The user has moved on, so refusals are cleared. `what` and its `value` name the action, should it get lost. */
export const announceAction = (what = "", value = "") => dispatchEvent(new CustomEvent("spinlab:action", { detail: { what, value } }));

/** Returns the notice. With `seconds: 0` it stays until it is removed. */
export function notify(text, { list = latest, refusal = false, extra = null, seconds = NOTE_SECONDS } = {}) {
  // What is in quotes is the user's own, such as a file's name, and gets no subscripts.
  const parts = text.split(/(['"].*['"])/).flatMap((part, place) => (place % 2 ? part : rich(part)));
  const notice = element("div", { className: refusal ? "notice refusal" : "notice" }, element("span", {}, ...parts));
  if (!list) return notice;
  for (const earlier of [...list.children]) if (earlier.firstChild.textContent === notice.textContent) earlier.remove();
  notice.append(...(extra ? [extra] : []), iconButton("close", "Dismiss", () => notice.remove()));
  list.append(notice);
  const isWatching = document.body.dataset.role === "following"; // and so never moves on
  if ((!refusal || isWatching) && seconds) setTimeout(() => notice.remove(), 1000 * seconds);
  return notice;
}

/** A bar for a transfer. It appears only if that takes long enough to wonder about. */
export function progressNotice(text, cancel = null) {
  const bar = element("progress", { value: 0, ariaLabel: text });
  let notice = null;
  const timer = setTimeout(() => {
    notice = notify(text, { extra: bar, seconds: 0 });
    if (cancel) bar.after(button("Cancel", { onclick: cancel }));
  }, 400);
  return {
    show: (share) => (bar.value = share),
    end: () => {
      clearTimeout(timer);
      notice?.remove();
    },
  };
}
