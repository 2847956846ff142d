"""Boltzmann equilibrium.

With m along x and s = √(1−u²), the weight of u = cos θ is e^(−Du²ⁿ/T) I₀(ms/T), and m = ⟨s I₁/I₀⟩.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import optimize
from scipy.special import i0e, i1e

from spinlab.model import Array, Model
from spinlab.settings import check_number, quoted
from spinlab.theory.quadrature import NEGLIGIBLE, root, unit_rule

COLDEST, HOTTEST = 1e-12, 1e15
_ORDER = 80


@dataclass(frozen=True)
class Equilibrium:
    """The equilibrium state at temperature `T`: magnetisation `m`, `energy` per spin and `moment(k)`.

    At D = 0 the magnetisation may point anywhere; moments are for m in the xy plane, the limit D → 0.
    """

    model: Model
    T: float
    m: float

    @cached_property
    def energy(self) -> float:
        return -(self.m**2) / 2 + self.model.D * self.moment(2 * self.model.n)

    def moment(self, k: int) -> float:
        """⟨cosᵏθ⟩."""
        k = check_number("k", k, 0, 1000, integer=True)
        u, weights = self._rule
        return 0.0 if k % 2 else float(weights @ u**k / weights.sum())

    def density(self, u: Array) -> Array:
        """The probability density of cos θ."""
        return self._weight(u) / (2 * self._rule[1].sum())

    @property
    def reach(self) -> float:
        """The |cos θ| beyond which the density is below rounding."""
        return _reach(self.model, self.T, self.m / self.T)

    def __repr__(self) -> str:
        return f"Equilibrium(T={self.T:.7g}, energy={self.energy:.7g}, m={self.m:.7g})"

    def _weight(self, u: Array) -> Array:
        s, bare = _bare_weight(self.model, self.T, self.m / self.T, u)
        return bare * i0e(self.m / self.T * s)

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        nodes, weights = unit_rule(_ORDER)
        u = nodes * self.reach
        return u, weights * self.reach * self._weight(u)


@lru_cache(maxsize=1024)
def critical_point(model: Model) -> Equilibrium:
    """The transition: `.T` is T_c, which solves T = (1 − ⟨u²⟩)/2 at m = 0, and `.energy` is ε_c."""
    T = root(lambda T: 1 - Equilibrium(model, T, 0.0).moment(2) - 2 * T, 0.33, 0.5)
    return Equilibrium(model, T, 0.0)


def equilibrium(model: Model, T: float | None = None, energy: float | None = None) -> Equilibrium:
    """The equilibrium state at a temperature, or at an energy per spin. Give one of them."""
    if (T is None) == (energy is None):
        raise ValueError("Give either T or energy.")
    if T is not None:
        return _at_temperature(model, check_number("T", T, COLDEST, HOTTEST))
    return _at_energy(model, check_number("energy", energy, -math.inf, math.inf))


def has_equilibrium(model: Model, energy: float) -> bool:
    """Whether some finite temperature has this energy. At D = 0, all from T_c upwards have ε = 0."""
    return -0.5 < energy < model.max_energy or energy == model.D == 0


def _at_temperature(model: Model, T: float) -> Equilibrium:
    def surplus(m_squared: float) -> float:
        # Dividing by m removes the trivial root, and in m² the other is simple even beside T_c.
        m = math.sqrt(m_squared)
        return _response(model, T, m / T) / m - 1

    tiny = 1e-30
    if critical_point(model).T <= T or surplus(tiny) <= 0:
        return Equilibrium(model, T, 0.0)
    return Equilibrium(model, T, math.sqrt(root(surplus, tiny, 1.0, tolerance=1e-16)))


@lru_cache(maxsize=1024)
def _at_energy(model: Model, energy: float) -> Equilibrium:
    if not has_equilibrium(model, energy):
        raise ValueError(
            f"energy = {quoted(energy)} has no equilibrium at n = {model.n}, D = {model.D:g}: "
            f"use a number between -0.5 and {model.max_energy:.6g}."
        )
    critical = critical_point(model)
    if energy == critical.energy:
        return critical
    if energy < critical.energy and (found := _magnetised_by_newton(critical, energy)):
        return found
    # Below T_c the mean heat capacity, (ε + ½)/T, lies between ½ and 2.
    excitation = energy + 0.5
    magnetised = max(excitation / 2, COLDEST), min(max(excitation * 2, COLDEST), critical.T)
    low, high = magnetised if energy < critical.energy else (1 / critical.T, 1 / HOTTEST)

    def state(x: float) -> Equilibrium:
        # The energy is close to linear in T below the transition, and in 1/T far above it.
        return _at_temperature(model, x if energy < critical.energy else 1 / x)

    def excess(x: float) -> float:
        return state(x).energy - energy

    try:
        return state(root(excess, low, high))
    except ValueError:  # within rounding of an end of the range
        return state(min(low, high, key=lambda x: abs(excess(x))))


def _magnetised_by_newton(critical: Equilibrium, energy: float) -> Equilibrium | None:
    """Solves for T and m² at once, which is much quicker than one search inside another, but can fail."""
    model, heat = critical.model, (energy + 0.5) / (critical.energy + 0.5)

    def misfit(unknowns: Array) -> tuple[float, float]:
        T, m = max(unknowns[0], COLDEST), math.sqrt(max(unknowns[1], 1e-30))
        return _response(model, T, m / T) / m - 1, Equilibrium(model, T, m).energy - energy

    T = float(optimize.root(misfit, [heat * critical.T, 1 - heat], tol=1e-12).x[0])
    state = _at_temperature(model, T) if COLDEST < T < critical.T else critical
    return state if state.m and abs(state.energy - energy) < 4e-15 else None


def _response(model: Model, T: float, field_over_T: float) -> float:
    """The mean spin along a field in the plane."""
    nodes, weights = unit_rule(_ORDER)
    s, bare = _bare_weight(model, T, field_over_T, nodes * _reach(model, T, field_over_T))
    bare *= weights
    x = field_over_T * s
    return float(bare @ (s * i1e(x)) / (bare @ i0e(x)))


def _bare_weight(model: Model, T: float, field_over_T: float, u: Array) -> tuple[Array, Array]:
    """sin θ, and the weight without its scaled Bessel function. It is 1 at u = 0, so low T stays finite."""
    u2 = u * u
    s = np.sqrt(1 - u2)
    return s, np.exp(-model.D / T * u2**model.n - field_over_T * u2 / (1 + s))


def _reach(model: Model, T: float, field_over_T: float) -> float:
    reach = 1.0
    if model.D > NEGLIGIBLE * T:
        reach = (NEGLIGIBLE * T / model.D) ** (0.5 / model.n)
    if field_over_T > NEGLIGIBLE:
        drop = NEGLIGIBLE / field_over_T
        reach = min(reach, math.sqrt(drop * (2 - drop)))
    return reach
