"""Whether error bars are honest: how often the exact value lies within them, and how often a status is false.

python benchmarks/error_bars.py [measure] [live] [status] [--seeds 200] [--keep FOLDER]

It takes about half an hour of one core. With `--keep`, it goes on from the trials that the folder has.
"""

import argparse
import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from report import Report

import spinlab as sl
from spinlab.studies.measuring.expected import QUANTITIES
from spinlab.studies.measuring.live import live_average

CRITICAL = sl.critical_point(sl.Model(1, 5)).T
MC = {"dynamics": "monte_carlo"}
LLG = {"dynamics": "llg"}
# Each with the length of a live run that gives its first error, roughly.
IN_EQUILIBRIUM = [
    (MC | {"N": 20, "T": 0.3}, 1000),
    (MC | {"N": 20, "T": CRITICAL}, 600),
    (MC | {"N": 200, "T": 0.7}, 400),
    (MC | {"N": 100, "T": 0.5, "field": 0.05}, 1500),
    (MC | {"N": 100, "T": 0.42, "n": 2, "D": 15, "initial": "isotropic"}, 1500),
    (LLG | {"N": 20, "T": 0.7}, 200),
    (LLG | {"N": 50, "T": 0.44, "gamma": 0.3, "initial": "aligned"}, 100),
    (LLG | {"N": 50, "T": CRITICAL}, 400),
    (LLG | {"N": 2000, "T": 0.3}, 250),
    (MC | {"N": 2000, "T": 0.7, "initial": "equilibrium"}, 400),
    (MC | {"N": 2000, "T": 0.3}, 1200),
    (MC | {"N": 500, "T": CRITICAL}, 4000),
]
# Each with a time at which it is still on its way, or on a plateau.
OUT_OF_EQUILIBRIUM = [
    ({"N": 1000, "energy": 0.1473}, 200),
    ({"N": 100, "energy": 0.1473}, 100),
    ({"N": 50, "energy": 0.1473}, 100),
    ({"N": 500, "energy": 0.0212}, 60),
    ({"N": 2000, "energy": 0.0212}, 3),
    ({"N": 200, "energy": 0.3863}, 300),
    ({"N": 50, "energy": 0.3863}, 100),
    ({"N": 200, "energy": 0.1925, "n": 2, "D": 15}, 100),
    (LLG | {"N": 300, "energy": 0.1473, "gamma": 1e-5}, 100),
    (LLG | {"N": 200, "T": 0.3, "gamma": 1e-3}, 200),
    (MC | {"N": 1000, "T": 0.44}, 100),
    (MC | {"N": 1000, "T": CRITICAL, "initial": "aligned"}, 150),
    (MC | {"N": 500, "T": 0.3, "field": 0.001, "initial": "aligned"}, 400),
]

Outcome = tuple[str, dict[str, float]]  # a status, and how many errors each value is from the exact one
Trial = Callable[[sl.RunSpec, float], list[Outcome]]


@dataclass(frozen=True)
class Trials:
    seeds: int
    folder: Path | None

    def outcomes(self, trial: Trial, cases: list[tuple[dict, float]], number: int) -> list[list[Outcome]]:
        """Over (seed, the trial's outcomes). No two cases share a seed."""
        settings, duration = cases[number]
        path = self.folder and self.folder / f"{trial.__name__} {label(settings)}.jsonl"
        found = list(map(json.loads, path.read_text().splitlines())) if path and path.exists() else []
        for seed in range(len(found), self.seeds):
            found.append(trial(sl.RunSpec.quietly(settings | {"seed": 10**6 * number + seed}), duration))
            if path:
                with path.open("a") as file:
                    print(json.dumps(found[-1]), file=file)
        return found[: self.seeds]


def label(settings: dict) -> str:
    return ", ".join(
        value if isinstance(value, str) else f"{name} = {value:.4g}" for name, value in settings.items()
    )


def measured(spec: sl.RunSpec, _: float) -> list[Outcome]:
    result = sl.measure(spec, workers=1)
    deviations = {q: float((result[q] - result[f"{q}_theory"]) / result[f"{q}_error"]) for q in QUANTITIES}
    return [(result.status.item(), deviations)]


def reading(sim: sl.Simulation, until: float) -> Outcome:
    sim.advance(until - sim.time)
    seen = live_average(sim.history.rows, sim.spec, dt=sim.dt)
    return seen.status, {q: (a.value - a.theory) / a.error for q, a in seen.averages.items() if a.error}


def watched(spec: sl.RunSpec, usual: float) -> list[Outcome]:
    """A run is looked at as it goes, and read when m first has an error, and again ten times later."""
    sim = sl.Simulation(spec)
    first = reading(sim, usual / 10)
    while "m" not in first[1]:
        first = reading(sim, 1.1 * sim.time)
    return [first, reading(sim, 10 * sim.time)]


def cut_short(spec: sl.RunSpec, t_max: float) -> list[Outcome]:
    return [(sl.measure(spec, t_max=t_max, workers=1).status.item(), {}), reading(sl.Simulation(spec), t_max)]


def coverage(titles: list[str], trial: Trial, trials: Trials) -> None:
    cases = [trials.outcomes(trial, IN_EQUILIBRIUM, number) for number in range(len(IN_EQUILIBRIUM))]
    for place, title in enumerate(titles):
        report = Report(f"{title}: within one error, over {trials.seeds} seeds")
        pooled: dict[str, list[float]] = {}
        for (settings, _), seeds in zip(IN_EQUILIBRIUM, cases, strict=True):
            statuses, deviations = zip(*(outcomes[place] for outcomes in seeds), strict=True)
            shares = {}
            for name in QUANTITIES:
                if sizes := [abs(each[name]) for each in deviations if name in each]:
                    pooled.setdefault(name, []).extend(sizes)
                    shares[name] = 100 * np.mean(np.less(sizes, 1))
            low, high = (choose(shares, key=shares.get) for choose in (min, max))
            called = 100 * statuses.count("equilibrium") / trials.seeds
            figures = f"{shares[low]:.0f}% ({low}) to {shares[high]:.0f}% ({high}); {called:.0f}% equilibrium"
            report.row(label(settings), "54% to 82%", figures, shares[low] >= 54 and shares[high] <= 82)
        for name, sizes in pooled.items():
            one, two = (100 * np.mean(np.less(sizes, errors)) for errors in (1, 2))
            target = "63% to 73%; ≥ 92% within two"
            report.row(f"{name}, pooled", target, f"{one:.1f}%; {two:.1f}%", 63 <= one <= 73 and two >= 92)


def false_equilibrium(trials: Trials) -> None:
    report = Report(f"Called equilibrium while drifting or quasistationary, over {trials.seeds} seeds")
    for number, (settings, t_max) in enumerate(OUT_OF_EQUILIBRIUM):
        seeds = trials.outcomes(cut_short, OUT_OF_EQUILIBRIUM, number)
        for place, way in enumerate(("measure", "live")):
            counts = Counter(outcomes[place][0] for outcomes in seeds)
            detail = ", ".join(f"{count} {status}" for status, count in counts.most_common())
            share = 100 * counts["equilibrium"] / trials.seeds
            report.at_most(f"{way}: {label(settings)}, t = {t_max}", share, 5, "%", detail)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["measure", "live", "status"])
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--keep", type=Path, help="a folder for the trials; empty it when the code changes")
    arguments = parser.parse_args()
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)
    trials = Trials(arguments.seeds, arguments.keep)
    if "measure" in arguments.parts:
        coverage(["sl.measure"], measured, trials)
    if "live" in arguments.parts:
        titles = ["The live average, when it first gives an error", "The live average, ten times later"]
        coverage(titles, watched, trials)
    if "status" in arguments.parts:
        false_equilibrium(trials)


if __name__ == "__main__":
    main()
