// The run in words: its regime and numbers, its clock, its state, and a description for screen readers.

import { state } from "./controls.js";
import { $, $$, digits, setRich, setText, timeText } from "./dom.js";
import { onRun, run } from "./run.js";
import { on } from "./wire.js";

const DESCRIBE_EVERY = 1000; // ms
let describedAt = 0;
let statusTimer = 0;

on("outlook", ({ title, sentence, numbers, in_bath }) => {
  if ($("#regime").dataset.says !== title + sentence) {
    $("#regime").dataset.says = title + sentence;
    setRich($("#regime-title"), `${title}.`);
    setRich($("#regime-sentence"), sentence);
  }
  for (const place of $$("[data-number]")) {
    const value = numbers[place.dataset.number];
    setText(place, value === null ? "none" : digits(value));
  }
  setText($("[data-action=repeat_in_bath] span"), in_bath ? "Repeat isolated" : "Repeat in a bath");
});

on("status", ({ compiling, starting, error }) => {
  const [panel, text] = [$("#run-status"), $("#run-status span")];
  const began = performance.now();
  const show = () => {
    const seconds = Math.round((performance.now() - began) / 1000);
    panel.hidden = false;
    if (error) setText(text, `This run has stopped. ${error}`);
    else if (compiling) setText(text, `Compiling the simulation for this computer, which is only needed once: ${seconds} s`);
    else setText(text, "Placing the spins…");
  };
  clearInterval(statusTimer);
  panel.hidden = true;
  $("progress", panel).hidden = Boolean(error);
  text.classList.toggle("alarm", Boolean(error));
  if (error) show();
  else if (compiling || starting) statusTimer = setInterval(show, 500);
});

onRun(["frame", "limit", "controls"], () => {
  const { frame, outlook, limit } = run;
  setText($("#clock"), `t = ${timeText(frame?.now.t ?? 0)}`);
  setText($("#limit-note"), limit?.note || (limit?.behind ? "Solving for N = ∞…" : ""));
  if (!frame || (state.running && performance.now() - describedAt < DESCRIBE_EVERY)) return;
  describedAt = performance.now();
  const compared = (label, column) =>
    `${label} is ${digits(frame.now[column], 3)}, against ${digits(outlook.equilibrium[column], 3)} in equilibrium.`;
  const sentences = [
    `${state.running ? "Running" : "Paused"} at time ${timeText(frame.now.t)} with ${outlook.N} spins.`,
    compared("The magnetisation", "m"),
    compared(outlook.moment, "cos2n"),
    ...(outlook.slow ? [compared(outlook.slow.label, outlook.slow.column)] : []),
    compared("The energy", "energy"),
  ];
  setText($("#description"), sentences.join(" "));
});
