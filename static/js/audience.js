// The slim bar of a lecture: presenting, following, or on one's own with the way back.

import { csvText, saveCsv } from "./csv.js";
import { button, element, setRich, setText } from "./dom.js";
import { announceAction } from "./notices.js";
import { applyTheme } from "./theme.js";
import { subscribe } from "./wire.js";

export const saveTallies = (rows) => saveCsv(csvText(rows), "spinlab-tallies.csv");

const STATES = {
  presenter: ({ followers }) => [`Presenting to ${followers}`, "Save the tallies", "save"],
  elsewhere: () => ["Your class follows another tab", "Bring it here", "bring_here"],
  following: ({ away }) => [away ? "Following: the lecturer is away" : "Following", "Try it myself", "leave"],
  apart: ({ question }) => ["On your own", question ? "Follow and answer" : "Follow again", "come_back"],
};

export function render({ model, el }) {
  applyTheme(model, el);
  let command = "";
  const status = element("p", { className: "status", role: "status" });
  const question = element("p", { className: "question", role: "alert" });
  const action = button("", { onclick: () => (announceAction(), send(command)) });
  const bar = element("section", { className: "lecture", ariaLabel: "Lecture", hidden: true }, status, question, action);
  el.append(bar);

  const { send } = subscribe(model, el, ({ lecture, tallies }) => {
    if (tallies) saveTallies(tallies);
    if (lecture === undefined) return;
    bar.hidden = !lecture;
    document.body.dataset.role = bar.dataset.role = lecture?.role ?? "";
    if (!lecture) return;
    const [words, label, name] = STATES[lecture.role](lecture);
    command = name;
    setText(status, words);
    setText(action.firstChild, label);
    action.className = ["apart", "elsewhere"].includes(lecture.role) ? "primary" : "";
    action.hidden = lecture.voted === false;
    setRich(question, lecture.question ? `New question: ${lecture.question}` : "");
  });
}
