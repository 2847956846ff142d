// What the server has said about the live run, the pinned runs and the N = ∞ solution.

import { on } from "./wire.js";

const COLUMNS = ["t", "m", "energy", "cos2", "cos4", "cos2n"];

export const run = {};
const listeners = [];

/** Calls `listener` with the reply's sections, whenever one of these has changed. */
export const onRun = (names, listener) => listeners.push([["fresh", ...names], listener]);

function forget() {
  Object.assign(run, { outlook: null, frame: null, shades: null, limit: null, rows: extended(null, 0, []) });
}

/** Columns made of the first `kept` old rows and then the new ones. */
function extended(old, kept, flat) {
  const added = flat.length / COLUMNS.length;
  if (old && !added && kept === old.t.length) return old;
  return Object.fromEntries(
    COLUMNS.map((name, place) => {
      const column = new Float64Array(kept + added);
      if (kept) column.set(old[name].subarray(0, kept));
      for (let row = 0; row < added; row++) column[kept + row] = flat[row * COLUMNS.length + place];
      return [name, column];
    }),
  );
}

forget();
Object.assign(run, { pins: [], legend: [] });

on("fresh", forget);
on("outlook", (outlook) => (run.outlook = outlook));
on("shades", (shades) => (run.shades = shades));
on("legend", (legend) => (run.legend = legend));
on("pins", (pins) => (run.pins = pins.map((pin) => ({ ...pin, rows: extended(null, 0, pin.rows) }))));
on("frame", (frame) => Object.assign(run, { frame, rows: extended(run.rows, frame.kept, frame.rows) }));
on("limit", (limit) => (run.limit = limit && { ...limit, rows: extended(run.limit?.rows, limit.kept, limit.rows) }));
on("reply", (sections) => {
  for (const [names, listener] of listeners) if (names.some((name) => name in sections)) listener(sections);
});
