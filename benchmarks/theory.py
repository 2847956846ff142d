"""The time for a 100-point phase diagram, with nothing cached."""

import time

import numpy as np
from report import Report

from spinlab.theory import phase_diagram

report = Report("Theory")
phase_diagram.temperature_boundaries(3, np.array([1.0]), 50.0)  # loads SciPy
for n, beta_fd in ((1, 1000.0), (2, 100.0), (8, 1000.0)):
    planes = {"(D, ε)": phase_diagram.energy_boundaries, "(D, T)": phase_diagram.temperature_boundaries}
    for shift, (plane, boundaries) in enumerate(planes.items()):
        D = np.linspace(0.1, 100 - shift, 100) - 0.01 * shift  # other points, so that no cache helps
        began = time.perf_counter()
        boundaries(n, D, beta_fd)
        seconds = time.perf_counter() - began
        report.at_most(f"100-point {plane} diagram, n = {n}, β_FD = {beta_fd:g}", seconds, 0.3, " s")
