"""The height of the magnetised plateau that an unstable band relaxes to."""

import numpy as np

from spinlab.kinetic.start import starting_distribution
from spinlab.kinetic.vlasov import Vlasov
from spinlab.model import Model
from spinlab.settings import Settings
from spinlab.theory.initial import initial_state
from spinlab.theory.stability import THRESHOLD_RATE, growth_rate


def plateau_height(model: Model, energy: float, beta_fd: float = Settings.beta_fd) -> float:
    """The mean m on the plateau that a Fermi–Dirac state reaches at N = ∞; 0.0 if it is stable."""
    if growth_rate(model, energy, beta_fd) <= THRESHOLD_RATE:
        return 0.0
    start = starting_distribution(initial_state(model, "fermi_dirac", energy, beta_fd), 1e-3)
    solver, heights = Vlasov(model, start, 0.25, 1e-4), []
    for time in np.linspace(100, 200, 201):
        solver.advance_to(time)
        heights.append(abs(solver.moments()[0]))
    return float(np.mean(heights))
