"""Spins that point anywhere, as at infinite temperature."""

import math

from spinlab.model import Model
from spinlab.theory.band import Band
from spinlab.theory.initial.state import InitialState


def state(model: Model, energy: float, beta_fd: float, field: float) -> InitialState:
    return InitialState.of_band(Band(math.inf, 1.0))


def energy_range(model: Model, beta_fd: float, field: float) -> tuple[float, float]:
    return model.max_energy, model.max_energy
