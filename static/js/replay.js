// An exported replay (spinlab/dashboard/export): the page's own components, fed from a tape.

import { $, $$, button, element, hinted, iconButton, segments, setRich, setText, timeText } from "./dom.js";
import { embedAfter } from "./figure.js";
import { showCard } from "./lesson_card.js";
import { render as diagram } from "./plot.js";
import { render as regime } from "./regime_line.js";
import { shortcuts } from "./shortcuts.js";
import { render as spins } from "./spins.js";
import { Tape, lastAtMost } from "./tape.js";
import { applyTheme, choices, choose } from "./theme.js";
import { render as traces } from "./traces.js";
import { standIn } from "./wire.js";

const SPEEDS = [0.25, 0.5, 1, 2, 4];
const LONGEST_FRAME = 0.5; // seconds; a longer silence is a hidden tab, and is not caught up on
const DWELL = 0.8; // seconds for which the end of a run stays on show, before the next

/** Stands in for a component's model, whose parameters only the browser changes. */
class Model extends EventTarget {
  constructor(source, { children = {}, ...values } = {}) {
    super();
    Object.assign(this, { channel: { stream: "tape", source }, get_child: (name) => children[name] ?? [] });
    for (const name of Object.keys(values)) {
      const set = (value) => [(values[name] = value), this.dispatchEvent(new Event(name))];
      Object.defineProperty(this, name, { get: () => values[name], set });
    }
  }

  on(names, listener) {
    for (const name of [names].flat()) this.addEventListener(name, () => listener());
  }
}

/** Where the tape is, and whether it moves. Its event "change" follows any change of either. */
class Player extends EventTarget {
  speed = 1;
  isPlaying = false;
  #second = 0; // within the chapter
  #request = 0;

  constructor(tape) {
    super();
    this.tape = tape;
    tape.addEventListener("seek", ({ detail }) => this.seek(detail));
  }

  get chapter() {
    return this.tape.chapters[this.tape.chapter];
  }

  get runs() {
    return this.tape.chapters.filter(({ isQuestion }) => !isQuestion);
  }

  get place() {
    return this.tape.frame - this.chapter.first;
  }

  get isAtEnd() {
    return this.chapter === this.tape.chapters.at(-1) && this.place === this.chapter.times.length - 1;
  }

  play() {
    if (this.isAtEnd || this.chapter.isQuestion) this.go(this.runs[0], 0);
    let before = null;
    const advance = (now) => {
      this.#request = requestAnimationFrame(advance);
      this.#pass(Math.min((now - (before ?? now)) / 1000, LONGEST_FRAME));
      before = now;
    };
    cancelAnimationFrame(this.#request);
    this.#request = requestAnimationFrame(advance);
    this.isPlaying = true;
    this.#tell();
  }

  pause() {
    cancelAnimationFrame(this.#request);
    this.isPlaying = false;
    this.#tell();
  }

  /** Pauses on the frame that is nearest to this time. */
  seek(t) {
    const { times } = this.chapter;
    const before = Math.max(lastAtMost(times, t), 0);
    this.pause();
    this.go(this.chapter, times[before + 1] - t < t - times[before] ? before + 1 : before);
  }

  go(chapter, place) {
    place = Math.min(Math.max(place, 0), chapter.times.length - 1);
    this.#second = chapter.seconds[place];
    this.tape.show(chapter.first + place);
    this.#tell();
  }

  #pass(seconds) {
    const { chapter, tape } = this;
    this.#second += seconds * this.speed;
    const place = Math.max(lastAtMost(chapter.seconds, this.#second), 0);
    if (place !== this.place) {
      tape.show(chapter.first + place);
      this.#tell();
    }
    if (this.isAtEnd) this.pause();
    else if (this.#second > chapter.seconds.at(-1) + DWELL) this.go(tape.chapters[tape.chapter + 1], 0);
  }

  #tell() {
    this.dispatchEvent(new Event("change"));
  }
}

export function start(root, { sheets, styles }, bokeh, setup, frames, angles) {
  const styled = (name) => element("style", {}, sheets[name].map((sheet) => styles[sheet]).join("\n"));
  const component = (name, render, model, id = name) => {
    const [host, el] = [element("div", { id: `${id}-view` }), element("div", { id: `recorded-${id}`, className: "recorded" })];
    host.attachShadow({ mode: "open" }).append(styled(name), el);
    render({ model, el });
    return host;
  };
  const card = (id, ...parts) => element("div", { id, className: "card" }, ...parts);

  const src = URL.createObjectURL(new Blob([bokeh], { type: "text/javascript" }));
  embedAfter(new Promise((onload) => document.head.append(element("script", { src, onload }))));
  const tape = new Tape(frames, angles, setup.sizes);
  const player = new Player(tape);
  standIn("tape", tape);
  followSystemTheme();
  document.head.append(styled("page"));
  applyTheme(new Model(), document.body);
  const { plots } = setup.runs[0];
  const plot = (source) => component("diagram", diagram, new Model(source, { title: "", label: "" }), source.replace(" ", "-"));
  const ofRun = () => [
    card("spins", component("spins", spins, spinsModel(setup.controls))),
    component("regime", regime, new Model("regime")),
    card("traces", transport(player, (t) => `t = ${timeText(t)}`), component("traces", traces, new Model("traces", { isRecorded: true }))),
    card("diagram", plot("diagram")),
  ];
  const ofStudy = () => {
    const summary = element("p", { id: "summary" }, "The plots appear when the experiment runs.");
    tape.add({ source: "summary", handler: ({ words }) => setRich(summary, words) });
    const progress = (count) => `${count} of ${player.runs[0].times.at(-1)} runs`;
    const cards = Array.from({ length: plots }, (_, place) => card(`plot-${place}`, plot(`plot ${place}`)));
    return [element("div", { id: "study" }, card("result", transport(player, progress), summary), ...cards)];
  };
  $("main", root).append(...(plots ? ofStudy() : ofRun()));
  fillHeader(root, player, setup.runs);
  if (setup.lesson) {
    $("main", root).prepend(component("lesson", ({ el }) => teach(el, player, setup.lesson)));
    $("#tools", root).prepend(element("a", { href: setup.lesson.index }, "All lessons"));
  }
  root.hidden = false;
  player.go(tape.chapters[0], 0);
  if (!setup.lesson && !player.isAtEnd && !matchMedia("(prefers-reduced-motion: reduce)").matches) player.play();
}

/** The card leads from the question to the answer. The traces grow as the runs are first played. */
function teach(el, player, { cards, files, index }) {
  const { tape } = player;
  let phase = "question";
  let own = null;
  const show = () => showCard(el, { ...cards[phase], own }, (move, ...values) => moves[move](...values));
  const enter = (next) => {
    phase = document.body.dataset.phase = next;
    show();
  };
  const moves = {
    vote: (_, place) => show((own = place)),
    reveal: () => [enter("explanation"), tape.explain()],
    open: (key) => location.assign(key ? files[key] : index),
    run: () => {
      tape.reached = 0;
      player.go(player.runs[0], 0);
      player.play();
      const { top, bottom } = $("#traces, #study").getBoundingClientRect();
      if (bottom > innerHeight) scrollBy(0, Math.min(top, bottom - innerHeight)); // scrollIntoView would move a course page too
    },
  };
  player.addEventListener("change", () => {
    if (phase === "question" && !player.chapter.isQuestion) enter("experiment");
    document.body.style.setProperty("--future", tape.frame < tape.reached ? "block" : "none");
  });
  tape.reached = 0;
  applyTheme(new Model(), el);
  enter(phase);
}

function followSystemTheme() {
  const dark = matchMedia("(prefers-color-scheme: dark)");
  dark.onchange = () => (document.documentElement.dataset.theme = dark.matches ? "dark" : "light");
  dark.onchange();
}

function spinsModel({ projection, turning }) {
  const names = Object.values(projection.choices);
  const views = segments(projection.label, Object.keys(projection.choices), names.indexOf(projection.value), (place) =>
    (model.projection = names[place]),
  );
  const box = element("input", { type: "checkbox", checked: turning.value, onchange: () => (model.turning = box.checked) });
  const controls = [views, element("label", { className: "chip" }, box, element("span", {}, turning.label))];
  const model = new Model("spins", { projection: projection.value, turning: turning.value, children: { controls } });
  model.on("projection", () => ($$("input", views)[names.indexOf(model.projection)].checked = true));
  return model;
}

function fillHeader(root, player, runs) {
  const about = $("#about", root);
  about.prepend(element("div", { className: "row" }, element("h2", {}, about.ariaLabel), iconButton("close", "Close", () => about.close())));
  for (const each of about.querySelectorAll(".settings")) setRich(each, each.textContent);
  $("#tools", root).append(
    button("Link and script", { symbol: "link", look: "bare about", ariaLabel: "Link and script", hint: "The settings, and how to make this run again.", onclick: () => about.showModal() }),
    iconButton("moon", "Light or dark", () => choose("theme", choices().theme === "dark" ? "light" : "dark")),
  );
  let shown = null;
  player.addEventListener("change", () => {
    const run = runs[player.chapter.run ?? 0];
    if (run !== shown) setRich($("#caption", root), (shown = run).caption);
  });
  if (runs[0].limit) $("header", root).append(element("p", { id: "limit", role: "note" }, runs[0].limit));
}

function transport(player, describe) {
  const toggle = () => (player.isPlaying ? player.pause() : player.play());
  const play = button("", { look: "primary", onclick: toggle, id: "play" });
  const speed = element("select", { ariaLabel: "Speed", onchange: () => (player.speed = Number(speed.value)) });
  speed.append(...SPEEDS.map((factor) => new Option(`${factor} ×`, factor, factor === 1, factor === 1)));
  const clock = element("span", { id: "clock" });
  const restart = hinted(iconButton("restart", "Back to the start", () => player.go(player.chapter, 0)), "Back to the start of this run.");
  const { runs } = player;
  const open = (place) => player.go(runs[place], 0);
  const chooser = runs.length > 1 ? segments("Run of the lesson", runs.map((_, place) => `${place && runs.length > 3 ? "" : "Run "}${place + 1}`), 0, open) : "";
  play.disabled = player.tape.chapters.length === 1 && player.chapter.times.length === 1;
  player.addEventListener("change", () => {
    const [label, symbol] = player.isPlaying ? ["Pause", "pause"] : ["Play", "play"];
    if (play.textContent !== label) play.replaceChildren(...button(label, { symbol }).childNodes);
    if (chooser) $$("input", chooser)[player.chapter.run ?? 0].checked = true;
    setText(clock, describe(player.chapter.times[player.place]));
  });
  addEventListener("keydown", (event) => {
    const action = event.key === " " ? toggle : shortcuts.get({ ArrowLeft: "←", ArrowRight: "→" }[event.key] ?? event.key);
    const isTaken = event.defaultPrevented || event.composedPath().some((each) => each.matches?.("input, select, dialog"));
    const isPress = event.key === " " && event.composedPath()[0].matches("button, summary, a");
    if (!action || isTaken || isPress || play.disabled || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  });
  return element("div", { id: "transport", className: "row" }, hinted(play, "Play or pause (Space)."), restart, hinted(speed, "How fast it plays."), chooser, clock);
}
