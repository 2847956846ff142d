"""The Boltzmann state that has the given energy in the given field."""

import math

import numpy as np

from spinlab.model import Array, Model
from spinlab.theory import thermal
from spinlab.theory.initial.state import InitialState
from spinlab.theory.portable import power


def state(model: Model, energy: float, beta_fd: float, field: float) -> InitialState:
    found = thermal.equilibrium(model, energy=energy, field=field)

    def slope(u: Array) -> Array:
        return np.asarray(-model.n * model.D / found.T * power(u, 2 * model.n - 2))

    edges, alignment = np.array([0, found.reach]), math.copysign(found.alignment, found.mx)
    return InitialState(found.density, edges, found.moment, found.mx, alignment, None if found.m else slope)


def energy_range(model: Model, beta_fd: float, field: float) -> tuple[float, float]:
    return thermal.ground_energy(field), model.max_energy
