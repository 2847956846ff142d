// What each symbol and name means, for the hints on read-outs and choices.

import { element, hinted, rich } from "./dom.js";

const MEANINGS = {
  m: "The magnetisation: how well the spins line up, from 0 (not at all) to 1 (perfectly).",
  m_eq: "The magnetisation in equilibrium, for infinitely many spins.",
  m_x: "The part of the magnetisation along x, the direction of the field.",
  m_y: "The part of the magnetisation along y.",
  m_z: "The part of the magnetisation along z, towards the pole.",
  N: "The number of spins.",
  "N = ∞": "The exact solution for infinitely many spins, which has no noise.",
  "e^(Ωt)": "The exponential growth of m that theory predicts for an unstable band.",
  equilibrium: "Where the spins end up after long enough. In a bath it is exact for this N.",
  average: "The mean since the run settled; for m, the root mean square. Its error comes once the run is long enough to give a true one.",
  Boltzmann: "How the spins are spread in equilibrium.",
  "starting latitude": "Each spin keeps the colour of the latitude at which it began, so that mixing shows.",
  t: "The time since the start. In one unit, a field of strength 1 turns a spin by one radian.",
  ε: "The energy per spin. It stays fixed while the spins are isolated.",
  T: "The temperature: that of the bath, or the one that isolated spins reach in equilibrium.",
  T_c: "The critical temperature: below it, the spins line up in equilibrium.",
  ε_c: "The critical energy: below it, the spins line up in equilibrium.",
  "ε*": "Below this energy the starting band is unstable, and breaks up. For a Fermi–Dirac edge it is where Ω falls to 10⁻³.",
  Ω: "The rate at which m grows from the starting band when it is isolated; 0 if it is stable.",
  Isolated: "The spins feel only one another, and keep their energy.",
  "LLG bath": "A heat bath damps and shakes each spin as it turns: the Landau–Lifshitz–Gilbert equation.",
  "Monte Carlo": "A heat bath without motion: spins jump at random, and more readily to a lower energy.",
  "D, ε": "What isolated spins do at each anisotropy D and energy ε.",
  "D, T": "Whether spins in a bath line up, at each anisotropy D and temperature T.",
  "Ω(ε)": "How fast m grows from an isolated band, against its energy.",
  "m(ε)": "The magnetisation in equilibrium, against the energy.",
  "T(ε)": "The temperature in equilibrium, against the energy.",
  "m(T)": "The magnetisation against the temperature, with the path of a ramp.",
  Lifetimes: "How long a plateau lasts, against N, γ or ε.",
  Scan: "Averages with their errors over a range of one setting, on the exact curves.",
  Map: "The phase diagram by simulation: m after a chosen time.",
  χ: "The susceptibility: how strongly m responds to a weak, steady field.",
  C: "The heat capacity per spin.",
  "χ(ω)": "How strongly m responds to a weak field that swings at the frequency ω.",
};
const SPREAD = "How far the spins stray from the equator, on average: 0 if all lie on it. θ is the angle from the pole.";

/** That of a symbol, or of the one in a read-out such as "m = 0.54". */
export function meaningOf(text) {
  const [symbol] = text.split(" = ");
  return symbol.startsWith("⟨cos") ? SPREAD : (MEANINGS[text] ?? MEANINGS[symbol]);
}

/** Makes an element that shows this text explain it on hover, focus and touch. */
export function explain(term, text) {
  const meaning = meaningOf(text);
  if (!meaning || term.dataset.hint === meaning) return term;
  term.classList.add("term");
  term.tabIndex = 0;
  return hinted(term, meaning);
}

/** A sentence whose symbols explain themselves. The keyboard finds the same ones among the read-outs and controls. */
export function explained(sentence) {
  return sentence.split(/(?<=^|\s)(m|T|ε\*?|[Tε]_c|Ω)(?=[\s.,]|$)/).flatMap((part, place) =>
    place % 2 ? hinted(element("span", { className: "term quiet" }, ...rich(part)), meaningOf(part)) : rich(part),
  );
}
