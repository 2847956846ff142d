// The theory plots, with the current point on them. A click moves it.

import { number, set, state } from "./controls.js";
import { $, digits } from "./dom.js";
import { offerPicture } from "./picture.js";
import { Plot } from "./plot.js";
import { onRun, run } from "./run.js";
import { pinColour } from "./traces.js";
import { on } from "./wire.js";

const LIVE_EVERY = 250; // ms between moves of the live point
const typed = (value) => Number(value.toPrecision(3));
const tenths = (value) => Number(value.toFixed(1));
const hasOwnEnergy = () => ["isotropic", "aligned"].includes(state.values.initial);

// For each kind: where the current point is, and the settings that a click at (x, y) means.
const KINDS = {
  energy: { at: () => [number("D"), number("energy")], click: (x, y) => ({ D: tenths(x), energy: typed(y) }) },
  temperature: {
    at: () => [number("D"), hasOwnEnergy() && !run.outlook.in_bath ? run.outlook.equilibrium.T : number("T")],
    click: (x, y) => ({ D: tenths(x), T: typed(y) }),
  },
  magnetisation: { at: () => [run.frame.now.energy, run.frame.now.m], click: (x) => ({ energy: typed(x) }) },
  caloric: {
    at: () => [run.outlook.equilibrium.energy, run.outlook.equilibrium.T],
    click: (x, y) => (run.outlook.in_bath ? { T: typed(y) } : { energy: typed(x) }),
  },
  growth: { at: () => [number("energy"), run.outlook.numbers.Ω], click: (x) => ({ energy: typed(x) }) },
};

class Diagram {
  constructor(slot, view) {
    Object.assign(this, { view, plot: new Plot($(`#figure-${slot}`)), kind: null });
    const { frame } = this.plot;
    frame.classList.add("clickable");
    $(".stage", frame).addEventListener("click", (event) => {
      const point = this.plot.locate(event);
      if (!point || !run.outlook) return;
      const values = KINDS[this.kind].click(point.x, point.y);
      const movesStart = "energy" in values || !run.outlook.in_bath;
      set(movesStart && hasOwnEnergy() ? { ...values, initial: "equilibrium" } : values);
    });
    offerPicture(this.plot, () => ({ caption: run.outlook?.caption }));
    on(`figure:${slot}`, async ({ item, kind, progress, error }) => {
      if (!item) {
        frame.dataset.status = error || (progress ? `Computing… ${Math.round(100 * progress)}%` : "Computing…");
        return;
      }
      delete frame.dataset.status;
      this.plot.scene = {};
      await this.plot.load(item);
      this.kind = kind;
      this.draw();
    });
  }

  draw() {
    if (!this.kind || !run.frame || state.values.view !== this.view) return;
    const [x, y] = KINDS[this.kind].at();
    if (y === null) return this.plot.draw({});
    const { x_range, y_range } = this.plot.view.model;
    const within = (value, { start, end }) => Math.min(Math.max(value, start), end);
    const point = { x: within(x, x_range), y: within(y, y_range), colour: "accent", size: 13 };
    const pins = this.kind !== "magnetisation" ? [] : run.pins.map((pin) => (
      { x: pin.rows.energy.at(-1), y: pin.rows.m.at(-1), colour: pinColour(pin) }
    ));
    const [isLeft, isLow] = [point.x < (x_range.start + x_range.end) / 2, point.y < (y_range.start + y_range.end) / 2];
    const offScale = {
      ...point,
      label: `off the plot, at (${digits(x, 3)}, ${digits(y, 3)})`,
      align: isLeft ? "left" : "right",
      baseline: isLow ? "bottom" : "top",
      dx: isLeft ? 8 : -8,
      dy: isLow ? -4 : 4,
    };
    this.plot.draw({ points: [...pins, point], texts: point.x === x && point.y === y ? [] : [offScale] });
  }
}

const diagrams = [new Diagram("diagram", "lab"), ...Object.keys(KINDS).map((kind) => new Diagram(kind, "theory"))];
let liveTimer = 0;

onRun(["controls", "outlook", "pins"], () => diagrams.forEach((diagram) => diagram.draw()));
onRun(["frame"], () => {
  liveTimer ||= setTimeout(() => {
    liveTimer = 0;
    for (const diagram of diagrams) if (diagram.kind === "magnetisation") diagram.draw();
  }, LIVE_EVERY);
});
