"""A band round the equator with a sharp edge. Its width is set by the energy."""

import math

from spinlab.model import Model
from spinlab.theory import band
from spinlab.theory.initial.state import InitialState


def state(model: Model, energy: float, beta_fd: float, field: float) -> InitialState:
    return InitialState.of_band(band.band_at(model, energy, math.inf))


def energy_range(model: Model, beta_fd: float, field: float) -> tuple[float, float]:
    return band.energy_range(model, math.inf)
