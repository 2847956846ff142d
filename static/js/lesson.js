// The lesson card.

import { $, element, setRich, setText } from "./dom.js";
import { on, send } from "./wire.js";

let lesson = null;

export const actions = {
  lesson: (key) => send("lesson", key),
  close_lesson: () => send("lesson", ""),
  next_lesson: () => send("lesson", lesson.next),
  lesson_study: () => send("study_choose", lesson.study),
  run_lesson: () => {
    send("run_lesson");
    $("#traces").scrollIntoView({ block: "nearest" });
  },
};

on("lesson", (card) => {
  lesson = card;
  $("#lesson").hidden = !card;
  if (!card) return;
  setText($("#lesson-number"), `Lesson ${card.number}`);
  for (const part of ["title", "text", "question", "look_for", "answer"]) setRich($(`#lesson-${part}`), card[part]);
  const variants = Object.entries(card.variants).map(([key, n]) => {
    const input = element("input", { type: "radio", name: "variant", checked: key === card.key, onchange: () => actions.lesson(key) });
    return element("label", {}, input, element("span", {}, `n = ${n}`));
  });
  const hadFocus = $("#lesson-variants").contains(document.activeElement);
  $("#lesson-variants").replaceChildren(...variants);
  if (hadFocus) $("#lesson-variants :checked").focus();
  $("#lesson-reveal").open = false;
  $("[data-action=lesson_study]").hidden = !card.study;
  $("[data-action=next_lesson]").hidden = !card.next;
  $("#lesson").scrollIntoView({ block: "nearest" });
});
