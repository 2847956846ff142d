"""Theory along a line: the phase boundaries against D, and equilibrium against temperature."""

from dataclasses import dataclass

import numpy as np

from spinlab.model import Array, Model
from spinlab.theory.stability import stability_threshold
from spinlab.theory.thermal import Equilibrium, critical_point, equilibrium


@dataclass(frozen=True)
class Boundaries:
    """The transition and the stability threshold against D, both as energies or both as temperatures."""

    D: Array
    critical: Array
    threshold: Array  # where no band is unstable, the value at ε = 0


def energy_boundaries(n: int, D: Array, beta_fd: float) -> Boundaries:
    """ε_c and ε*."""
    models = [Model(n, value) for value in D]
    critical = [critical_point(model).energy for model in models]
    return Boundaries(D, np.array(critical), np.array([stability_threshold(m, beta_fd) for m in models]))


def temperature_boundaries(n: int, D: Array, beta_fd: float) -> Boundaries:
    """T_c, and the equilibrium temperature at ε*."""
    critical = [critical_point(Model(n, value)).T for value in D]
    threshold = temperatures_at(n, D, energy_boundaries(n, D, beta_fd).threshold)
    return Boundaries(D, np.array(critical), threshold)


def temperatures_at(n: int, D: Array, energies: Array) -> Array:
    """The equilibrium temperature for each pair of D and energy."""
    pairs = zip(D, energies, strict=True)
    return np.array([equilibrium(Model(n, value), energy=energy).T for value, energy in pairs])


def caloric_curve(model: Model, hottest: float = 1.0, points: int = 80) -> list[Equilibrium]:
    """Equilibrium states from near T = 0 up, crowded below T_c where m falls steeply."""
    critical = critical_point(model).T
    below = critical * (1 - np.linspace(0.999, 0, points * 3 // 4) ** 2)
    above = np.linspace(critical, hottest, points // 4)[1:]
    return [equilibrium(model, T=T) for T in (*below, *above)]
