"""What a slider's change and a copy cost, in steps of the run that they are made on."""

import time
from collections.abc import Callable
from statistics import median

from report import Report

import spinlab as sl


def seconds(action: Callable[[int], object]) -> float:
    times = []
    for k in range(200):
        began = time.perf_counter()
        action(k)
        times.append(time.perf_counter() - began)
    return median(times)


def measure(dynamics: str, name: str) -> None:
    sim = sl.Simulation(sl.RunSpec(dynamics=dynamics, seed=1))
    sim.advance(20)
    step = seconds(lambda k: sim.step())
    change = seconds(lambda k: sim.change(**{name: 0.2 + k / 400}, dragged=True))
    for what, cost in ((f"a change of {name}", change), ("a copy", seconds(lambda k: sim.copy()))):
        report.row(f"{what}, {dynamics}, N = 10⁴", "", f"{cost / step:.1f} steps ({1000 * cost:.2f} ms)")


report = Report("Steering a run")
measure("llg", "T")
measure("hamiltonian", "field")
