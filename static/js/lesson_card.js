// Draws a lesson's card from plain data, as `card` in spinlab/live/teaching/round.py makes it. It needs no server.

import { $, button, element, hinted, rich, segments } from "./dom.js";

const PHASES = { question: "Predict", experiment: "Run", explanation: "Explain" };

/**
 * Puts the card in `holder` in place of the last, and keeps the keyboard's focus in it.
 * `act` is given a move and its arguments: ("open", key), ("vote", poll, place), "run", "reveal", "study", "tally" or "ask".
 */
export function showCard(holder, card, act) {
  const old = $("#lesson", holder);
  const focused = holder.getRootNode().activeElement;
  const hadFocus = old?.contains(focused);
  old?.remove();
  if (!card) return;
  const made = drawn(card, act);
  holder.prepend(made);
  if (!hadFocus) return;
  const same = focused.type === "radio" ? ":checked" : `button[name="${focused.name}"]`;
  const isMovingOn = old.dataset.phase !== card.phase && focused.type !== "radio";
  ((!isMovingOn && $(same, made)) || made).focus({ preventScroll: true });
}

function drawn(card, act) {
  const { key, variants, phase, moves } = card;
  const text = (tag, part) => (card[part] ? [element(tag, { id: `lesson-${part}` }, ...rich(card[part]))] : []);
  const offer = (move, label, hint, options = {}) =>
    moves.includes(move) ? [button(label, { name: move, hint, onclick: () => act(move), ...options })] : [];
  const place = variants.findIndex((variant) => variant.key === key);
  const models = segments("Model of the lesson", variants.map(({ n }) => `n = ${n}`), place, (chosen) => act("open", variants[chosen].key));
  const head = element(
    "div",
    { className: "row" },
    element("h2", { className: "eyebrow spacer" }, `Lesson ${card.number}`, element("span", {}, ` · ${PHASES[phase]}`)),
    ...(moves.includes("open") && variants.length > 1 ? [hinted(models, "The same lesson for the paper's other model.")] : []),
    ...offer("open", "Close the lesson", "Close the lesson and keep the run.", { symbol: "close", look: "bare symbol", onclick: () => act("open", "") }),
  );
  const isAsking = phase === "question";
  const poll = element(
    "div",
    { className: "predict" },
    ...text("p", "question"),
    ...(card.tallies.length ? [tallies(card)] : choices(card, act)),
    element("p", { id: "lesson-status", role: "status" }, ...rich(status(card))),
    element(
      "div",
      { className: "row onward" },
      ...offer("tally", "Show the tally", "End the vote, and show everyone how it went."),
      ...offer("ask", "Ask again", "Pause, and take a second vote: say, after they have talked to a neighbour."),
    ),
  );
  const onward = element(
    "div",
    { className: "row onward" },
    ...offer("run", isAsking ? "Run the experiment" : "Run again", "Run the lesson from its start.", isAsking ? { symbol: "play", look: "primary" } : {}),
    ...offer("reveal", "Reveal the answer", "Go on to the explanation.", { look: "primary" }),
    ...offer("study", "Open its study", "Average many runs and fit the scaling."),
    ...offer("next", "Next lesson", "Set up the next lesson.", { look: "primary", onclick: () => act("open", card.next) }),
  );
  const lookFor = [element("h3", {}, "Look for"), ...text("p", "look_for")];
  const setUp = element("details", {}, element("summary", {}, "The set-up"), ...text("p", "text"), ...(card.answer ? lookFor : []));
  const parts = {
    question: [...text("p", "text"), poll, onward],
    experiment: [...text("h3", "title"), ...lookFor, onward, poll, setUp],
    explanation: [...text("h3", "title"), poll, ...text("p", "answer"), onward, setUp],
  };
  const made = element("section", { id: "lesson", className: "card", ariaLabel: "Lesson", tabIndex: -1 }, head, ...parts[phase]);
  Object.assign(made.dataset, { phase, role: card.role });
  return made;
}

/** Once the question is over, the status says all that matters of them. */
function choices({ choices, own, poll, moves, phase }, act) {
  if (phase !== "question" || !choices.length) return [];
  const made = choices.map((text, place) =>
    moves.includes("vote")
      ? button(text, { look: "choice", name: `choice-${place}`, ariaPressed: String(place === own), onclick: () => act("vote", poll, place) })
      : element("p", { className: "choice" }, ...rich(text)),
  );
  return [element("div", { className: "answers", role: "group", ariaLabel: "Prediction" }, ...made)];
}

/** A row for each choice, and a column for each vote. */
function tallies({ tallies, choices, right }) {
  const counts = tallies.map((tally) => new Map(tally));
  const totals = tallies.map((tally) => tally.reduce((sum, [, count]) => sum + count, 0));
  const rows = [...new Set([...choices, ...counts[0].keys()])].map((text) => {
    const cells = counts.map((votes, column) => {
      const cell = element("td", {}, String(votes.get(text) ?? "–"));
      cell.style.setProperty("--share", `${(100 * (votes.get(text) ?? 0)) / (totals[column] || 1)}%`);
      return cell;
    });
    const mark = text === choices[right] ? [element("b", { role: "img", ariaLabel: "Right:" }, "✓ ")] : [];
    return element("tr", {}, element("th", { scope: "row" }, ...mark, ...rich(text)), ...cells);
  });
  const heads = (tallies.length > 1 ? ["Before", "After"] : ["Votes"]).map((name) => element("th", { scope: "col" }, name));
  const head = element("tr", {}, element("th", { scope: "col" }, element("span", { className: "unseen" }, "Choice")), ...heads);
  return element("table", { className: "tallies", ariaLabel: "Tally" }, element("thead", {}, head), element("tbody", {}, ...rows));
}

function status({ choices, own, right, role, moves }) {
  const chosen = choices[own];
  if (right !== null && own === right) return `✓ You were right: ${chosen}.`;
  const yours = chosen ? `You predicted: ${chosen}.` : "";
  if (right !== null) return `${chosen ? "✗ " : ""}${yours} The right answer: ${choices[right]}.`.trim();
  if (!moves.includes("vote")) return yours;
  if (role === "alone") return chosen ? "Now run it, and see." : "Pick your prediction.";
  return chosen ? "Your vote is in. You can still change it." : "Tap your prediction.";
}
