"""Boltzmann equilibrium.

With m along x, s = √(1−u²) and x = (m + |B|)/T, the weight of u = cos θ is e^(−Du²ⁿ/T) I₀(xs), and
m = ⟨s I₁/I₀⟩. These numbers start runs, so they are computed with `portable`.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import overload

import numpy as np

from spinlab.errors import Refusal
from spinlab.model import Array, Model
from spinlab.settings import check, check_number, quoted
from spinlab.theory import finite
from spinlab.theory.bath_limits import BathLimits
from spinlab.theory.portable import exp, power, scaled_bessel, total
from spinlab.theory.quadrature import NEGLIGIBLE, unit_rule
from spinlab.theory.roots import root, root_of_pair

COLDEST, HOTTEST = 1e-12, 1e15
_ORDER = 80
_TINY = 1e-30  # a value of m² that stands for 0


@dataclass(frozen=True)
class Equilibrium:
    """The equilibrium state at temperature `T`: magnetisation `m`, `energy` per spin and `moment(k)`.

    `m` is a length, and `mx` has the sign of the `field`. At D = 0 with no field the magnetisation may
    point anywhere; moments are for m in the xy plane, the limit D → 0. `heat_capacity`,
    `susceptibility` and `binder` are the limits of those of N spins in a bath.
    """

    model: Model
    T: float
    m: float
    field: float = 0.0

    @property
    def mx(self) -> float:
        return -self.m if self.field < 0 else self.m

    @property
    def alignment(self) -> float:
        """The whole field on a spin, over T."""
        return (self.m + abs(self.field)) / self.T

    @cached_property
    def energy(self) -> float:
        return self.model.D * self._even_moment(2 * self.model.n) - self.m * (self.m / 2 + abs(self.field))

    def moment(self, k: int) -> float:
        """⟨cosᵏθ⟩."""
        k = check_number("k", k, 0, 1000, integer=True)
        return 0.0 if k % 2 else self._even_moment(k)

    @property
    def heat_capacity(self) -> float:
        """dε/dT. At T_c, where it jumps, this is the value from above."""
        return self._limits.heat_capacity

    @property
    def susceptibility(self) -> float:
        """d⟨m_x⟩/dB. With no field it is infinite from T_c down, where the least field turns m."""
        return self._limits.susceptibility

    @property
    def binder(self) -> float:
        """1 − ⟨m⁴⟩/3⟨m²⟩²."""
        return self._limits.binder

    def density(self, u: Array) -> Array:
        """The probability density of cos θ."""
        return np.asarray(self._weights(np.asarray(u))[0] / (2 * self.reach * total(self._rule[1])))

    @cached_property
    def reach(self) -> float:
        """The |cos θ| beyond which the density is below rounding."""
        reach = 1.0
        if self.model.D > NEGLIGIBLE * self.T:
            reach = float(power(NEGLIGIBLE * self.T / self.model.D, 0.5 / self.model.n))
        if self.alignment > NEGLIGIBLE:
            drop = NEGLIGIBLE / self.alignment
            reach = min(reach, math.sqrt(drop * (2 - drop)))
        return reach

    def __repr__(self) -> str:
        field = f", field={self.field:.7g}" if self.field else ""
        return f"Equilibrium(T={self.T:.7g}, energy={self.energy:.7g}, m={self.m:.7g}{field})"

    def _even_moment(self, k: int) -> float:
        u, weights, _ = self._rule
        return float(total(weights * power(u, k)) / total(weights))

    @cached_property
    def _limits(self) -> BathLimits:
        return BathLimits(self, *self._rule[:2], _critical_point(self.model).T)

    def _induced_m(self) -> float:
        """The mean spin in the field that `m` makes. In equilibrium it is `m` again."""
        _, weights, along = self._rule
        return float(total(along) / total(weights))

    def _weights(self, u: Array) -> tuple[Array, Array]:
        """The weight of u, and that times the mean S_x there. Both are scaled so that low T stays finite."""
        u2, x = u * u, self.alignment
        exponent = -self.model.D / self.T * power(u2, self.model.n)
        if x == 0:
            return exp(exponent), 0 * u
        s = np.sqrt(1 - u2)
        weight, along = scaled_bessel(x * s) * exp(exponent - x * u2 / (1 + s))
        return weight, along * s

    @cached_property
    def _rule(self) -> tuple[Array, Array, Array]:
        nodes, weights = unit_rule(_ORDER)
        u = nodes * self.reach
        weight, along = self._weights(u)
        return u, weights * weight, weights * along


def critical_point(model: Model) -> Equilibrium:
    """The transition, without a field: `.T` is T_c, which solves T = (1 − ⟨u²⟩)/2, and `.energy` is ε_c."""
    return _critical_point(check_model(model))


@overload
def equilibrium(
    model: Model, T: float | None = None, energy: float | None = None, field: float = 0.0, *, N: None = None
) -> Equilibrium: ...


@overload
def equilibrium(model: Model, T: float, *, field: float = 0.0, N: int) -> finite.FiniteEquilibrium: ...


def equilibrium(
    model: Model,
    T: float | None = None,
    energy: float | None = None,
    field: float = 0.0,
    *,
    N: int | None = None,
) -> Equilibrium | finite.FiniteEquilibrium:
    """The equilibrium state at a temperature, or at an energy per spin. Give one of them.

    `field` is B along x. The energy includes its −B m_x. With `N`, it is the exact state of that many spins
    in a bath at `T`, and otherwise that of infinitely many.
    """
    if (T is None) == (energy is None):
        raise Refusal("Give either T or energy.")
    model, field = check_model(model), check("field", field)
    if N is not None:
        if T is None:
            raise Refusal("The exact equilibrium of N spins is that of a bath: give T, not energy.")
        T = check_number("T", T, finite.COLDEST, HOTTEST)
        return finite.finite_equilibrium(model, T, field, check("N", N))
    if T is not None:
        return _at_temperature(model, check_number("T", T, COLDEST, HOTTEST), field)
    return _at_energy(model, check_number("energy", energy, -math.inf, math.inf), field)


def check_model(model: Model) -> Model:
    if not isinstance(model, Model):
        raise Refusal(f"model = {quoted(model)} is not allowed: use a Model, such as spec.model.")
    return model


def ground_energy(field: float) -> float:
    """The energy at T = 0."""
    return -0.5 - abs(field)


def has_equilibrium(model: Model, energy: float, field: float = 0.0) -> bool:
    """Whether some finite temperature has this energy. At D = B = 0, all from T_c upwards have ε = 0."""
    return ground_energy(field) < energy < model.max_energy or energy == model.D == field == 0


@lru_cache(maxsize=1024)
def _critical_point(model: Model) -> Equilibrium:
    T = root(lambda T: 1 - Equilibrium(model, T, 0.0)._even_moment(2) - 2 * T, 0.33, 0.5)
    return Equilibrium(model, T, 0.0)


@lru_cache(maxsize=1024)
def _at_temperature(model: Model, T: float, field: float) -> Equilibrium:
    def surplus(m: float) -> float:
        return Equilibrium(model, T, m, field)._induced_m() - m

    def relative_surplus(m_squared: float) -> float:
        # Dividing by m removes the trivial root, and in m² the other is simple even beside T_c.
        return surplus(math.sqrt(m_squared)) / math.sqrt(m_squared)

    if abs(field) > _TINY:
        m = root(surplus, 0.0, 1.0, tolerance=1e-16 * min(abs(field) / T, 1))
    elif _critical_point(model).T > T:
        m_squared = root(relative_surplus, _TINY, 1.0, tolerance=1e-16)
        m = math.sqrt(m_squared) if m_squared > _TINY else 0.0
    else:
        m = 0.0
    return Equilibrium(model, T, m, field)


@lru_cache(maxsize=1024)
def _at_energy(model: Model, energy: float, field: float) -> Equilibrium:
    if not has_equilibrium(model, energy, field):
        where = f"n = {model.n}, D = {model.D:g}" + (f", field = {field:g}" if field else "")
        raise Refusal(
            f"energy = {quoted(energy)} has no equilibrium at {where}: "
            f"use a number between {ground_energy(field):.6g} and {model.max_energy:.6g}."
        )
    middle = _at_temperature(model, _critical_point(model).T, field)
    if energy == middle.energy:
        return middle
    is_cold = energy < middle.energy
    if is_cold and (found := _colder(middle, energy)):
        return found
    if not is_cold and abs(field) > _TINY and (found := _hotter_in_field(middle, energy)):
        return found

    def state(x: float) -> Equilibrium:
        # The energy is close to linear in T below the transition, and in 1/T far above it.
        return _at_temperature(model, x if is_cold else 1 / x, field)

    low, high = (COLDEST, middle.T) if is_cold else (1 / middle.T, 1 / HOTTEST)
    return state(root(lambda x: state(x).energy - energy, low, high))


def _colder(middle: Equilibrium, energy: float) -> Equilibrium | None:
    """Solves for T and m² at once, which is much quicker than one search inside another, but can fail."""
    model, field, ground = middle.model, middle.field, ground_energy(middle.field)
    heat = (energy - ground) / (middle.energy - ground)

    def state(T: float, m_squared: float) -> Equilibrium:
        return Equilibrium(model, max(T, COLDEST), math.sqrt(min(max(m_squared, _TINY), 4)), field)

    guess = heat * middle.T, 1 - heat * (1 - middle.m * middle.m)
    found = root_of_pair(lambda *point: _misfit(state(*point), energy), *guess)
    return state(*found) if found and 1e-4 < found[0] < middle.T and 0 < found[1] < 1 else None


def _hotter_in_field(middle: Equilibrium, energy: float) -> Equilibrium | None:
    """The same for 1/T and m, each over its value in a guess, since both can be tiny."""
    model, field = middle.model, middle.field
    is_above_transition = energy > _critical_point(model).energy
    guess = _at_temperature(model, _at_energy(model, energy, 0.0).T, field) if is_above_transition else middle

    def state(coldness: float, size: float) -> Equilibrium:
        return Equilibrium(model, guess.T / max(coldness, 1e-3), guess.m * max(size, 1e-3), field)

    found = root_of_pair(lambda *point: _misfit(state(*point), energy), 1.0, 1.0)
    return state(*found) if found and min(found) > 1e-3 and middle.T < state(*found).T < HOTTEST else None


def _misfit(trial: Equilibrium, energy: float) -> tuple[float, float]:
    return trial._induced_m() / trial.m - 1, trial.energy - energy
