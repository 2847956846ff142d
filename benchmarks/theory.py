"""The time that theory takes, with nothing cached: a 100-point phase diagram, and each prediction."""

import time
from functools import partial
from itertools import product

import numpy as np
from report import Report

import spinlab as sl
from spinlab.theory import phase_diagram


def seconds(call):
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


report = Report("Theory")
phase_diagram.temperature_boundaries(3, np.array([1.0]), 50.0)  # makes the Gauss rules
for n, beta_fd in ((1, 1000.0), (2, 100.0), (8, 1000.0)):
    planes = {"(D, ε)": phase_diagram.energy_boundaries, "(D, T)": phase_diagram.temperature_boundaries}
    for shift, (plane, boundaries) in enumerate(planes.items()):
        D = np.linspace(0.1, 100 - shift, 100) - 0.01 * shift  # other points, so that no cache helps
        taken = seconds(partial(boundaries, n, D, beta_fd))
        report.at_most(f"100-point {plane} diagram, n = {n}, β_FD = {beta_fd:g}", taken, 0.3, " s")

spec = sl.RunSpec(energy=0.3863)
sl.slow_relaxation(sl.RunSpec(initial="isotropic"), 1)  # loads xarray
report.at_most("slow_relaxation", seconds(lambda: sl.slow_relaxation(spec, 1e8)), 1.5, " s")
for what, call in {
    "slow_relaxation again, at another N": lambda: sl.slow_relaxation(spec.replace(N=100), 1e4),
    "equilibrium at an energy, in a field": lambda: sl.equilibrium(spec.model, energy=0.1, field=0.05),
    "susceptibility at 100 frequencies": lambda: sl.susceptibility(spec, np.linspace(0, 6, 100)),
    "fluctuations to t = 10": lambda: sl.fluctuations(spec, 10),
    "fluctuations to t = 10⁶": lambda: sl.fluctuations(spec, 1e6),
    "lynden_bell": lambda: sl.lynden_bell(spec.model, 0.0212),
}.items():
    report.row(what, "", f"{1000 * seconds(call):.0f} ms")

states = product(
    (sl.Model(1, 0), sl.Model(1, 5), sl.Model(8, 100)), (1e-4, 0.44, 1000), (0, 0.05), (2, 1000, 10**6)
)
slowest = max(seconds(partial(sl.equilibrium, model, T=T, field=B, N=N)) for model, T, B, N in states)
report.at_most("equilibrium of N spins, the slowest of 54", 1000 * slowest, 50, " ms")
