// A recording in place of a server: it hands the components what spinlab/dashboard/export/tape.py has kept.

import { unpack } from "./wire.js";

/** It stands in for a Wire. Its event "seek" passes on a time that a component has asked for. */
export class Tape extends EventTarget {
  frame = 0;
  reached = Infinity; // the furthest frame that has been shown, where the traces are to keep their future hidden
  #views = [];
  #spins = [];

  /** `sizes` are those for which the traces were recorded, from the smallest up. */
  constructor(frames, spins, sizes) {
    super();
    Object.assign(this, unpack(frames), { sizes });
    this.#spins = unpack(spins).chapters.map((packed) => ({ ...packed, known: 0 }));
  }

  get chapter() {
    return this.chapters.findLastIndex(({ first }) => first <= this.frame);
  }

  add({ source, handler }) {
    const view = { name: source, handler, shown: {}, wholes: {} };
    this.#views.push(view);
    return view;
  }

  /** A recording can only be shown at another time, or in another size. */
  send(view, command, ...values) {
    if (command === "seek") this.dispatchEvent(new CustomEvent("seek", { detail: values[0] }));
    if (command !== "resize") return;
    const size = this.sizes.findLast((each) => each.every((pixels, k) => pixels <= values[k])) ?? this.sizes[0];
    this.#switch(view, `traces ${size.join(" ")}`);
  }

  /** Some views were also recorded as they look once a lesson's answer is told. */
  explain() {
    for (const view of this.#views) this.#switch(view, `${view.name} explained`);
  }

  ask() {}

  show(frame) {
    this.frame = frame;
    this.reached = Math.max(this.reached, frame);
    for (const view of this.#views) this.#refresh(view);
  }

  #switch(view, name) {
    if (name !== view.name && name in this.views) this.#refresh(Object.assign(view, { name, shown: {} }));
  }

  #refresh(view) {
    const sections = {};
    for (const [name, { frames, places }] of Object.entries(this.views[view.name] ?? {})) {
      const entry = lastAtMost(frames, this.frame);
      const shown = view.shown[name] ?? -1;
      if (entry === shown) continue;
      view.shown[name] = entry;
      if (entry < 0) continue;
      const content = (each) => this.#content(places[each]);
      sections[name] = name.startsWith("table:") ? joined(content, entry) : content(entry);
    }
    if (view.name === "spins") this.#addSpins(sections);
    if (view.name.startsWith("traces ") && this.reached < Infinity) this.#hideFuture(view, sections);
    if (Object.keys(sections).length) view.handler(sections);
  }

  #hideFuture({ wholes }, sections) {
    const { first, times } = this.chapters[this.chapter];
    const horizon = Math.fround(times[this.reached - first] ?? Infinity);
    for (const name of ["table:run", "table:infinite"]) {
      const { rows, width } = (wholes[name] = sections[name] ?? wholes[name]);
      let end = 0;
      while (rows[end] <= horizon) end += width;
      if (sections.frame) sections[name] = { ...wholes[name], rows: rows.subarray(0, end) };
    }
  }

  #content(place) {
    return unpack(this.pool.buffer.slice(this.ends[place - 1] ?? 0, this.ends[place])).content;
  }

  /** Each frame's angles are worked out in place from the two before it, when they are first wanted. */
  #addSpins(sections) {
    const { frame, shades } = sections;
    if (!frame) return;
    const packed = this.#spins[this.chapter];
    const { count, orders, rests } = packed;
    if (shades) sections.shades = shades.subarray(0, count);
    const length = orders.length / 2;
    const wanted = this.frame - this.chapters[this.chapter].first;
    const row = (angle, place) => rests.subarray((angle * length + place) * count, (angle * length + place + 1) * count);
    const none = new Uint8Array(count);
    for (; packed.known <= wanted; packed.known++) {
      for (const angle of [0, 1]) {
        const [now, last, earlier] = [0, 1, 2].map((back) => (back > packed.known ? none : row(angle, packed.known - back)));
        const from = orders[angle * length + packed.known] === 2 ? earlier : last;
        for (let k = 0; k < count; k++) now[k] += 2 * last[k] - from[k];
      }
    }
    frame.spins = new Uint8Array(2 * count);
    for (const angle of [0, 1]) frame.spins.set(row(angle, wanted), angle * count);
  }
}

/** The place of the last of these ascending numbers that is at most `value`, or −1. */
export function lastAtMost(numbers, value) {
  let [low, high] = [0, numbers.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (numbers[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** One update that gives a table the rows that it had after its `last`. */
function joined(content, last) {
  const updates = [content(last)];
  while (updates[0].kept) updates.unshift(content(last - updates.length));
  const { kept, width, rows: tail } = updates.at(-1);
  const rows = new Float32Array(kept * width + tail.length);
  for (const update of updates) rows.set(update.rows.subarray(0, rows.length - update.kept * width), update.kept * width);
  return { ...updates[0], rows };
}
