"""Whether error bars are honest: how often the exact value lies within them, and how often a status is false.

python benchmarks/error_bars.py [measure] [live] [status] [--seeds 200]
"""

import argparse
from collections import Counter
from collections.abc import Callable

import numpy as np
from report import Report

import spinlab as sl
from spinlab.studies.measuring.expected import QUANTITIES
from spinlab.studies.measuring.live import Reading, live_average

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
    (LLG | {"N": 200, "T": CRITICAL}, 500),
    (LLG | {"N": 2000, "T": 0.3}, 250),
    (LLG | {"N": 2000, "T": 0.7, "initial": "equilibrium"}, 150),
    (MC | {"N": 2000, "T": 0.3}, 1200),
    (MC | {"N": 2000, "T": CRITICAL}, 5000),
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

Deviations = dict[str, float]  # from the exact value, in errors


def label(settings: dict) -> str:
    return ", ".join(
        value if isinstance(value, str) else f"{name} = {value:.4g}" for name, value in settings.items()
    )


def measured(settings: dict, _: float, seed: int) -> tuple[str, Deviations]:
    result = sl.measure(sl.RunSpec.quietly(settings | {"seed": seed}), workers=1)
    deviations = {q: float((result[q] - result[f"{q}_theory"]) / result[f"{q}_error"]) for q in QUANTITIES}
    return result.status.item(), deviations


def reading(sim: sl.Simulation, until: float) -> Reading:
    sim.advance(until - sim.time)
    return live_average(sim.history.rows, sim.spec, dt=sim.dt)


def watched(lengths: float) -> Callable[[dict, float, int], tuple[str, Deviations]]:
    """A run is looked at as it goes, and read when it first shows an error, or so many times later."""

    def watch(settings: dict, usual: float, seed: int) -> tuple[str, Deviations]:
        sim = sl.Simulation(sl.RunSpec.quietly(settings | {"seed": seed}))
        seen = reading(sim, usual / 10)
        while "m" not in seen.averages or seen.averages["m"].error is None:
            seen = reading(sim, 1.1 * sim.time)
        seen = reading(sim, lengths * sim.time)
        return seen.status, {q: (a.value - a.theory) / a.error for q, a in seen.averages.items() if a.error}

    return watch


def coverage(title: str, trial: Callable[[dict, float, int], tuple[str, Deviations]], seeds: range) -> None:
    report = Report(f"{title}: within one error, over {len(seeds)} seeds")
    pooled: dict[str, list[float]] = {}
    for number, (settings, usual) in enumerate(IN_EQUILIBRIUM):
        statuses, trials = zip(
            *(trial(settings, usual, 10**6 * number + seed) for seed in seeds), strict=True
        )
        shares = {}
        for name in QUANTITIES:
            if sizes := [abs(each[name]) for each in trials if name in each]:
                pooled.setdefault(name, []).extend(sizes)
                shares[name] = 100 * np.mean(np.less(sizes, 1))
        low, high = (choose(shares, key=shares.get) for choose in (min, max))
        called = 100 * statuses.count("equilibrium") / len(seeds)
        figures = (
            f"{shares[low]:.0f}% ({low}) to {shares[high]:.0f}% ({high}); {called:.0f}% called equilibrium"
        )
        report.row(label(settings), "54% to 82%", figures, shares[low] >= 54 and shares[high] <= 82)
    for name, sizes in pooled.items():
        one, two = (100 * np.mean(np.less(sizes, errors)) for errors in (1, 2))
        target = "63% to 73%; ≥ 92% within two"
        report.row(f"{name}, pooled", target, f"{one:.1f}%; {two:.1f}%", 63 <= one <= 73 and two >= 92)


def false_equilibrium(seeds: range) -> None:
    report = Report(f"Called equilibrium while drifting or quasistationary, over {len(seeds)} seeds")
    for settings, t_max in OUT_OF_EQUILIBRIUM:
        specs = [sl.RunSpec.quietly(settings | {"seed": seed}) for seed in seeds]
        found = {
            "measure": Counter(sl.measure(spec, t_max=t_max, workers=1).status.item() for spec in specs),
            "live": Counter(reading(sl.Simulation(spec), t_max).status for spec in specs),
        }
        for way, counts in found.items():
            detail = ", ".join(f"{count} {status}" for status, count in counts.most_common())
            share = 100 * counts["equilibrium"] / len(seeds)
            report.at_most(f"{way}: {label(settings)}, t = {t_max}", share, 5, "%", detail)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["measure", "live", "status"])
    parser.add_argument("--seeds", type=int, default=200)
    arguments = parser.parse_args()
    seeds = range(arguments.seeds)
    if "measure" in arguments.parts:
        coverage("sl.measure", measured, seeds)
    if "live" in arguments.parts:
        coverage("The live average, when it first gives an error", watched(1), seeds)
        coverage("The live average, ten times later", watched(10), seeds)
    if "status" in arguments.parts:
        false_equilibrium(seeds)


if __name__ == "__main__":
    main()
