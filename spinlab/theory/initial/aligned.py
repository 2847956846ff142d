"""Every spin along +x, whichever way the field points."""

import math

from spinlab.model import Model
from spinlab.theory.band import Band
from spinlab.theory.initial.state import InitialState


def state(model: Model, energy: float, beta_fd: float, field: float) -> InitialState:
    equator = Band(math.inf, 1e-200)
    return InitialState(equator.profile, equator.edges, lambda k: float(k == 0), mx=1.0, alignment=math.inf)


def energy_range(model: Model, beta_fd: float, field: float) -> tuple[float, float]:
    return -0.5 - field, -0.5 - field
