// The slider under the traces that rewinds a run. It shares their time axis, and dims what is yet to come in them.

import { element, hinted, plain, setText, timeText } from "./dom.js";
import { onShortcut } from "./shortcuts.js";

const SHORTEST_DRAG = 6; // pixels
const SNAP = 5; // pixels within which a pointer means the change that is marked there
const KEY_SHARE = 0.01; // of the axis
const PATIENCE = 1000; // ms that the handle waits for its time to be confirmed
const HINT = "Drag, click a trace or use the arrow keys to see another moment.";
const BRANCHING = " A change made there starts a new branch.";

/**
 * `seek` is called with each time that is asked for. `show` takes
 * { t, sought, first, end, step, axis: [low, high], isLog }, where `sought` is null unless `t` is only near it.
 */
export class Timeline {
  #state = { t: 0, sought: null, first: 0, end: 0, step: 0, axis: [0, 1], isLog: false };
  #marks = [];
  #wanted = null; // asked for, and not yet confirmed
  #timer = 0;
  #isHeld = false;
  #veils = [];
  #ticks = element("div", { className: "ticks" });
  #bubble = element("output", { className: "bubble", ariaLive: "off", hidden: true });
  #track = element("div", { className: "track" }, element("i", { className: "reached" }), this.#ticks, element("i", { className: "knob" }));
  #slider = element("div", { id: "timeline", role: "slider", tabIndex: 0, ariaLabel: "Timeline" }, this.#track);
  element = element("div", { className: "timeline" }, element("span", { className: "muted", ariaHidden: "true" }, "Rewind"), this.#slider, this.#bubble);

  constructor(seek, canBranch = true) {
    this.seek = seek;
    hinted(this.#slider, canBranch ? HINT + BRANCHING : HINT);
    this.#slider.addEventListener("pointerdown", (down) => down.button === 0 && this.#drag(down));
    this.#slider.addEventListener("keydown", (event) => this.#press(event.key, event.shiftKey) && event.preventDefault());
    onShortcut("←", () => this.#press("ArrowLeft"));
    onShortcut("→", () => this.#press("ArrowRight"));
  }

  /** Takes on a plot against time. The slider lines up with the one that it lies under. */
  cover({ figure, frame }) {
    const veil = frame.appendChild(element("div", { className: "future", hidden: true }));
    this.#veils.push(veil);
    figure.addEventListener("drawn", () => {
      if (!figure.view) return;
      const { left, top, width, height } = figure.view.frame.bbox;
      const box = { "--left": `${left}px`, "--top": `${top}px`, "--width": `${width}px`, "--tall": `${height}px` };
      restyle(veil, box);
      if (frame.nextSibling === this.element) restyle(this.element, box);
    });
  }

  /** The run's changes, as [time, label]. */
  mark(marks) {
    this.#marks = marks;
    this.#ticks.replaceChildren(...marks.map(([t, label]) => element("i", { title: `t = ${timeText(t)}: ${plain(label)}` })));
  }

  show(state = this.#state) {
    this.#state = state;
    const { t, sought, first, end, step } = state;
    if (!this.#isHeld && Math.abs((sought ?? t) - this.#wanted) <= step) this.#wanted = null;
    const now = this.#now;
    const at = this.#share(now);
    restyle(this.element, { "--at": at, "--first": this.#share(first), "--end": this.#share(end) });
    this.#marks.forEach(([time], place) => restyle(this.#ticks.children[place], { "--at": this.#share(time) }));
    for (const veil of this.#veils) {
      veil.hidden = now >= end - step;
      if (!veil.hidden) restyle(veil, { "--at": at });
    }
    const isNear = Math.abs(t - now) > step;
    this.#bubble.hidden = !isNear && !this.#isHeld;
    setText(this.#bubble, `t = ${timeText(now)}${isNear ? ` is on its way: showing the nearest, ${timeText(t)}` : ""}`);
    Object.assign(this.#slider, { ariaValueMin: first, ariaValueMax: end, ariaValueNow: now, ariaValueText: `t = ${timeText(now)}` });
  }

  /** Goes to a time, or as near as the run has come. */
  go(time) {
    const { first, end } = this.#state;
    this.#wanted = Math.min(Math.max(time, first), end);
    this.seek(this.#wanted);
    this.show();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#isHeld || this.#forget(), PATIENCE);
  }

  get #now() {
    return this.#wanted ?? this.#state.sought ?? this.#state.t;
  }

  #forget() {
    this.#wanted = null;
    this.show();
  }

  #share(time) {
    const { axis: [low, high], isLog } = this.#state;
    const share = isLog ? Math.log(time / low) / Math.log(high / low) : (time - low) / (high - low);
    return Math.min(Math.max(share, 0), 1).toFixed(4);
  }

  /** A logarithmic axis has no t = 0, so the start lies just off its left end. */
  #timeAt(share) {
    const { axis: [low, high], isLog } = this.#state;
    if (!isLog) return low + share * (high - low);
    return share <= 0 && low <= 0.1 ? 0 : low * (high / low) ** share;
  }

  /** A finger must move sideways or lift first, since it may only be scrolling the page. */
  #drag(down) {
    const { left, width } = this.#track.getBoundingClientRect();
    const follow = ({ clientX }) => {
      const marked = this.#marks.find(([time]) => Math.abs(left + this.#share(time) * width - clientX) < SNAP);
      this.#isHeld = true;
      this.go(marked?.[0] ?? this.#timeAt(Math.min(Math.max((clientX - left) / width, 0), 1)));
    };
    const dragging = new AbortController();
    const listen = (kind, listener) => this.#slider.addEventListener(kind, listener, dragging);
    this.#slider.setPointerCapture(down.pointerId);
    if (down.pointerType === "mouse") follow(down);
    listen("pointermove", (move) => (this.#isHeld || Math.abs(move.clientX - down.clientX) > SHORTEST_DRAG) && follow(move));
    listen("pointerup", (up) => this.#isHeld || follow(up));
    listen("lostpointercapture", () => {
      dragging.abort();
      if (!this.#isHeld) return;
      this.#isHeld = false;
      this.go(this.#now);
    });
  }

  /** Returns whether the key was one of the slider's. With Shift, an arrow goes a single step. */
  #press(key, isFine = false) {
    const { first, end, step } = this.#state;
    const now = this.#now;
    const along = (way) => {
      const stride = isFine ? 0 : way * (this.#timeAt(Number(this.#share(now)) + way * KEY_SHARE) - now);
      return now + way * Math.max(stride, step);
    };
    const times = this.#marks.map(([time]) => time);
    const time = {
      ArrowLeft: along(-1),
      ArrowDown: along(-1),
      ArrowRight: along(1),
      ArrowUp: along(1),
      PageDown: times.findLast((each) => each < now - step / 2) ?? first,
      PageUp: times.find((each) => each > now + step / 2) ?? end,
      Home: first,
      End: end,
    }[key];
    if (time !== undefined) this.go(time);
    return time !== undefined;
  }
}

function restyle({ style }, properties) {
  for (const [name, value] of Object.entries(properties)) if (style.getPropertyValue(name) !== value) style.setProperty(name, value);
}
