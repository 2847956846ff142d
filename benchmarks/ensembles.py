"""Ensembles: the gain from a second core, the speed of small systems, and memory against simulated time."""

import statistics
import time
import tracemalloc

from report import Report

import spinlab as sl
from spinlab.studies.execution import available_cores

# The step is fixed, since the automatic one is a little shorter for a small system.
SPECS = {
    "hamiltonian": sl.RunSpec(energy=0.1473, dt=0.125, seed=1),
    "llg": sl.RunSpec(energy=0.1473, dynamics="llg", dt=0.1, seed=1),
    "monte_carlo": sl.RunSpec(energy=0.1473, dynamics="monte_carlo", seed=1),
}
RUNS = {64: 128, 10_000: 8}
SECONDS = 0.8  # of one core, for each timed ensemble
REPEATS = 3


def seconds(spec: sl.RunSpec, t_max: float, workers: int) -> float:
    began = time.perf_counter()
    sl.ensemble(spec, t_max, RUNS[spec.N], spacing="log", workers=workers)
    return time.perf_counter() - began


def duration_for(spec: sl.RunSpec) -> float:
    """The t_max that takes about `SECONDS`."""
    t_max = 1.0
    seconds(spec, t_max, 1)  # compiles
    while (taken := seconds(spec, t_max, 1)) < SECONDS / 4:
        t_max *= 3
    return round(t_max * SECONDS / taken)


def speeds(spec: sl.RunSpec) -> dict[tuple[int, int], float]:
    """Spins × simulated time per second, for each N and number of workers. The repeats are interleaved."""
    durations = {N: duration_for(spec.replace(N=N)) for N in RUNS}
    rounds = [
        {
            (N, workers): N * RUNS[N] * t_max / seconds(spec.replace(N=N), t_max, workers)
            for N, t_max in durations.items()
            for workers in (1, 2)
        }
        for _ in range(REPEATS)
    ]
    return {case: statistics.median(each[case] for each in rounds) for case in rounds[0]}


def peak_bytes(t_max: float) -> int:
    tracemalloc.start()
    sl.ensemble(SPECS["hamiltonian"].replace(N=64), t_max, 32, spacing="log", workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    report = Report("Ensembles")
    for dynamics, spec in SPECS.items():
        speed = speeds(spec)
        for N in RUNS:
            what = f"{dynamics}, N = {N}: two threads against one"
            if available_cores() < 2:
                report.row(what, "≥ 1.8×", "needs two cores")
            else:
                report.at_least(what, speed[N, 2] / speed[N, 1], 1.8, "×")
        small, large = speed[64, 1], speed[10_000, 1]
        detail = f"{1e9 / small:.3g} and {1e9 / large:.3g} ns a spin for a unit of time"
        report.at_least(
            f"{dynamics}: speed per spin, N = 64 against 10000", 100 * small / large, 60, "%", detail
        )
    short, long = peak_bytes(100), peak_bytes(20_000)
    report.at_most("peak memory, t = 20000 against t = 100", long / short, 1.1, "×", f"{long / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
