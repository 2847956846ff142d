"""How long `sl.measure` and a map take, and what two threads gain. It needs two free cores."""

import multiprocessing
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial

import numpy as np
from report import Report

import spinlab as sl
from spinlab.studies.measuring.maps import Map

BATHS = ("monte_carlo", "llg")
SECONDS = 0.5  # of one core, for each timed ensemble or scan
REPEATS = 3


def spec_of(dynamics: str, **settings: float) -> sl.RunSpec:
    return sl.RunSpec.quietly({"dynamics": dynamics, "seed": 1} | settings)


def timed(call: Callable[[], object]) -> tuple[float, object]:
    began = time.perf_counter()
    result = call()
    return time.perf_counter() - began, result


def points(report: Report) -> None:
    for dynamics in BATHS:
        for T in (0.3, 0.4, 0.7):
            seconds, result = timed(partial(sl.measure, spec_of(dynamics, N=1000, T=T)))
            error = 100 * float(result.m_error / result.m)
            figures = f"{seconds:.2f} s, {error:.2f}%, {result.status.item()}"
            report.row(f"{dynamics}, N = 1000, T = {T}", "≤ 3 s, ≤ 1%", figures, seconds <= 3 and error <= 1)


def scans(report: Report) -> None:
    for dynamics in BATHS:
        call = partial(sl.measure, spec_of(dynamics), T=np.linspace(0.3, 0.65, 15), N=[100, 300, 1000])
        seconds, result = timed(call)
        detail = f"{int((result.status == 'equilibrium').sum())} of 45 in equilibrium"
        report.at_most(f"{dynamics}, 15 temperatures at N = 100, 300, 1000", seconds, 30, " s", detail)


def maps(report: Report) -> None:
    """On one core, as on the page. The first picture has a cell for every 4 × 4."""
    for n, D, energy in ((1, 20, 0.5), (2, 20, 0.25)):
        began = time.perf_counter()
        axes = np.linspace(D / 48, D, 24), np.linspace(energy / 48, energy, 24)
        diagram = Map.create(spec_of("hamiltonian", n=n, N=1000), "energy", *axes, t_max=100)
        clocks = [(diagram.runs_finished, time.perf_counter() - began) for _ in diagram.slices()]
        first = next(seconds for cells, seconds in clocks if cells >= 36)
        report.at_most(f"24 × 24 map, n = {n}, N = 1000, t = 100: first picture", first, 2, " s")
        report.at_most("all of it", clocks[-1][1], 20, " s")


def ensemble(spec: sl.RunSpec, t_max: float, workers: int) -> None:
    sl.ensemble(spec, t_max, 128 if spec.N < 1000 else 8, spacing="log", workers=workers)


def scan(spec: sl.RunSpec, t_max: float, workers: int) -> None:
    sl.measure(spec, D=[4, 4.5, 5, 5.5], runs=16 if spec.N < 1000 else 4, t_max=t_max, workers=workers)


def threads_against_processes(job: Callable[[float, int], None], pool: Executor) -> float:
    """The job twice on two threads, against once in each of two processes. The best of each is taken."""
    t_max = 10.0
    job(t_max, 1)
    while (taken := timed(partial(job, t_max, 1))[0]) < SECONDS / 3:
        t_max *= 3
    t_max = round(t_max * SECONDS / taken)
    list(pool.map(job, [t_max] * 2, [1] * 2))  # so that the processes too have loaded everything
    threads = []
    processes = []
    for _ in range(REPEATS):
        threads.append(2 * timed(partial(job, t_max, 2))[0])
        processes.append(timed(lambda: list(pool.map(job, [t_max] * 2, [1] * 2)))[0])
    return min(processes) / min(threads)


def second_core(report: Report) -> None:
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for dynamics in ("hamiltonian", *BATHS):
            for N in (64, 4000):
                for job in (ensemble, scan):
                    share = threads_against_processes(
                        partial(job, spec_of(dynamics, N=N, energy=0.1473)), pool
                    )
                    what = f"{job.__name__}, {dynamics}, N = {N}: two threads against two processes"
                    report.at_least(what, 100 * share, 90, "%")


def peak_bytes(t_max: float) -> int:
    tracemalloc.start()
    sl.measure(spec_of("monte_carlo", N=20, T=0.44), t_max=t_max, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    for dynamics in ("hamiltonian", *BATHS):  # compiles
        sl.measure(spec_of(dynamics, N=8), runs=2, t_max=1)
    report = Report("Measuring")
    for part in (points, scans, maps, second_core):
        part(report)
    _, short, long = map(peak_bytes, (2000, 2000, 200_000))  # the first fills the caches
    report.at_most("peak memory, t = 200000 against t = 2000", long / short, 1.1, "×", f"{long / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
