import { $, button, element, hinted, rich, segments } from "./dom.js";
import { announceAction } from "./notices.js";
import { applyTheme } from "./theme.js";

export function render({ model, el }) {
  applyTheme(model, el);
  const send = (request) => {
    announceAction();
    model.send_msg(request);
  };
  // The page that holds the card decides what to scroll.
  const tell = (name) => el.dispatchEvent(new Event(`spinlab:${name}`, { bubbles: true, composed: true }));
  const show = () => {
    const focused = el.getRootNode().activeElement;
    $("#lesson", el)?.remove();
    if (!model.card.key) return;
    el.append(card(model.card, send, tell));
    if (focused) $(focused.type === "radio" ? ":checked" : ".primary", el).focus({ preventScroll: true });
  };
  show();
  model.on("card", () => {
    show();
    if (model.card.key) tell("lesson");
  });
}

function card(lesson, send, tell) {
  const { key, variants } = lesson;
  const text = (tag, part) => element(tag, { id: `lesson-${part}` }, ...rich(lesson[part]));
  const action = (label, hint, request, options) => button(label, { hint, onclick: () => send(request), ...options });
  const models = segments(
    "Model of the lesson",
    variants.map(({ n }) => `n = ${n}`),
    variants.findIndex((variant) => variant.key === key),
    (place) => send({ open: variants[place].key }),
  );
  const run = action("Run the experiment", "Run the lesson from its start.", { run: key }, { symbol: "play", look: "primary" });
  run.addEventListener("click", () => tell("experiment"));
  return element(
    "section",
    { id: "lesson", className: "card", ariaLabel: "Lesson" },
    element(
      "div",
      { className: "row" },
      element("span", { className: "eyebrow spacer" }, `Lesson ${lesson.number}`),
      hinted(models, "The same lesson for the paper's other model."),
      action("Close the lesson", "Close the lesson and keep the run.", { open: "" }, { symbol: "close", look: "bare symbol" }),
    ),
    text("h2", "title"),
    text("p", "text"),
    element("div", { className: "predict" }, element("h3", {}, "Predict"), text("p", "question"), run),
    element("h3", {}, "Look for"),
    text("p", "look_for"),
    element("details", {}, element("summary", {}, "Reveal the answer"), text("p", "answer")),
    element(
      "div",
      { className: "row onward" },
      action("Open its study", "Average many runs and fit the scaling.", { study: key }, { hidden: !lesson.has_study }),
      action("Next lesson", "Set up the next lesson.", { open: lesson.next }, { hidden: !lesson.next }),
    ),
  );
}
