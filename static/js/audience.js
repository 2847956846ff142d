// The bar of a lecture: following or apart, and the lesson's poll.

import { button, dialog, element, rich, setRich, setText } from "./dom.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

export function render({ model, el }) {
  applyTheme(model, el);
  let poll = null;
  const status = element("p", { className: "status", role: "status" });
  const prompt = element("p", { className: "muted" });
  const choices = element("div", { className: "choices", role: "group", ariaLabel: "Prediction" });
  const typed = element("textarea", { rows: 6, ariaLabel: "Answers, one a line" });
  const asking = dialog(
    "Ask again",
    element("p", { className: "muted" }, "The answers to choose from, one a line. The run pauses, and the tally starts afresh."),
    typed,
    button("Ask the class", { look: "primary", onclick: () => (send("ask_again", typed.value.split("\n")), asking.close()) }),
  );
  const actions = {
    presenter: button("Ask again", {
      hint: "Start the poll afresh, perhaps with answers of your own.",
      onclick: () => ((typed.value = poll.choices.join("\n")), asking.showModal()),
    }),
    following: button("Try it myself", { hint: "Go on alone from this moment. You can come back.", onclick: () => send("leave") }),
    apart: button("Follow again", { look: "primary", hint: "Go back to the lecturer's run.", onclick: () => send("come_back") }),
  };
  const voting = element("div", { className: "poll" }, prompt, choices);
  const bar = element("section", { className: "card lecture", ariaLabel: "Lecture", hidden: true }, status, ...Object.values(actions), voting);
  el.append(bar, asking);

  const { send } = subscribe(model, el, ({ lecture }) => {
    bar.hidden = !lecture;
    if (!lecture) return;
    const { role } = lecture;
    const hadFocus = Object.values(actions).includes(el.getRootNode().activeElement);
    bar.dataset.role = role;
    setText(status, statusText(lecture));
    for (const [name, action] of Object.entries(actions)) action.hidden = name !== role || (role === "presenter" && !lecture.poll);
    if (hadFocus) actions[role].focus();

    if (lecture.poll && lecture.poll.key !== poll?.key) {
      const { key } = lecture.poll;
      choices.replaceChildren(...lecture.poll.choices.map((text, place) => choice(text, role, () => send("vote", key, place))));
    }
    poll = lecture.poll;
    const total = poll?.tally?.reduce((sum, count) => sum + count) ?? 0;
    voting.hidden = !poll || role === "apart" || (!poll.open && !total);
    if (voting.hidden) return;
    const counted = `${total} ${total === 1 ? "prediction" : "predictions"}${poll.open ? " so far" : ""}`;
    setRich(prompt, poll.tally ? counted : poll.question);
    prompt.className = poll.tally ? "muted" : "";
    [...choices.children].forEach((each, place) => {
      if (role !== "presenter") Object.assign(each, { disabled: !poll.open, ariaPressed: String(place === poll.own) });
      each.style.setProperty("--share", `${total && (100 * poll.tally[place]) / total}%`);
      setText(each.lastChild, poll.tally ? String(poll.tally[place]) : "");
    });
  });
}

function choice(text, role, onclick) {
  const parts = [element("span", {}, ...rich(text)), element("b")];
  return role === "presenter" ? element("p", { className: "choice" }, ...parts) : element("button", { type: "button", className: "choice", onclick }, ...parts);
}

function statusText({ role, followers, away }) {
  if (role === "presenter") return `Presenting to ${followers}`;
  if (role === "apart") return "On your own";
  return away ? "Lecturer away" : "Following";
}
