// The browser's side of LessonCard, in spinlab/dashboard/teaching/lessons.py.

import { $, button, dialog, element, setText } from "./dom.js";
import { showCard } from "./lesson_card.js";
import { announceAction } from "./notices.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

export function render({ model, el }) {
  applyTheme(model, el);
  let card = null;
  let count = [0, 0];
  const typed = element("textarea", { rows: 6, ariaLabel: "Answers, one a line" });
  const problem = element("p", { className: "alarm", role: "alert" });
  const asking = dialog(
    "Ask again",
    element("p", { className: "muted" }, "The run pauses, and the class votes afresh on these answers. The two tallies will stand side by side."),
    typed,
    problem,
    button("Ask the class", { look: "primary", onclick: () => send("ask", typed.value) }),
  );
  el.append(asking);
  const act = (move, ...rest) => {
    announceAction();
    if (move !== "ask") return send(move, ...rest);
    typed.value = card.choices.join("\n");
    problem.textContent = "";
    asking.showModal();
  };

  const { send } = subscribe(model, el, (sections) => {
    if (sections.problem) problem.textContent = sections.problem;
    count = sections.count ?? count;
    if ("card" in sections) {
      const before = card;
      card = sections.card;
      if (card?.poll !== before?.poll) asking.close();
      showCard(el, card, act);
      // The page that holds the card decides what to scroll.
      const detail = { phase: card?.phase ?? "", subject: subjectOf(card, before) };
      el.dispatchEvent(new CustomEvent("spinlab:lesson", { bubbles: true, composed: true, detail }));
    }
    if (card?.role === "lecturer" && card.phase !== "explanation") setText($("#lesson-status", el), `${count[0]} of ${count[1]} voted`);
  });
}

/** What there is to look at, if that has changed. Someone who has left the class is left in peace. */
function subjectOf(card, before) {
  if (!card || (card.role === "apart" && card.key === before?.key)) return "";
  if (card.poll !== before?.poll || card.phase !== before.phase || card.role !== before.role) return card.phase === "experiment" ? "run" : "card";
  return card.tallies.length > before.tallies.length ? "card" : "";
}
