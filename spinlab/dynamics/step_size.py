"""The choice of the time step, from the fastest motion that a run will meet.

A run passes from its present state to an equilibrium, so the step must suit both. The constants were fitted
to the error surveys in benchmarks/engine_accuracy.py. The step is part of a run's bits, so only portable
arithmetic is used.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from spinlab.dynamics.state import Floats, mean_of
from spinlab.model import Model
from spinlab.theory.portable import norm, power, total
from spinlab.theory.thermal import COLDEST, HOTTEST, equilibrium, has_equilibrium

TOLERATED_EXCESS = 2.0  # a step up to this many times the accurate one draws no warning
_BINS = 2048


class Outline(NamedTuple):
    """As much of a state as the step depends on."""

    m: float
    mx: float
    moment: Callable[[int], float]  # k -> <u^k>
    T: float = math.nan  # of an equilibrium

    @classmethod
    def of_spins(cls, components: Floats) -> "Outline":
        """The outline of (3, N) spins. A histogram of |u| makes high moments cheap."""
        bins = np.fmin(np.abs(components[2]) * _BINS, _BINS - 1).astype(np.intp)
        weights = np.bincount(bins, minlength=_BINS) / len(bins)
        m = mean_of(components).tolist()
        return cls(norm(*m), m[0], cache(lambda k: float(total(weights * _bin_powers(k)))))


@cache
def _bin_powers(k: int) -> Floats:
    return power((np.arange(_BINS) + 0.5) / _BINS, k)


@dataclass(frozen=True)
class Motion:
    """What a run will meet. `gamma` is the strongest damping, and 0 without a bath.

    `temperatures` and `fields` hold one value, or the two ends of a ramp.
    """

    model: Model
    N: int
    start: Outline
    gamma: float
    temperatures: tuple[float, ...]
    fields: tuple[float, ...]

    def precession_step(self) -> float:
        return min(self._smooth_step(), self._resonance_step())

    def bath_step(self) -> float:
        """The start's stiffest spins soon leave, so they need only be stable."""
        if self.gamma == 0:
            return math.inf
        stiffness = max(map(self._stiffness, self._ends)) + (1 + self.model.n) / 2 + self._strongest_field
        settled = (stiffness + 6 * max(self.temperatures)) / 0.2
        return 1 / max(settled, self._stiffness(self.start)) / self.gamma

    def critical_step(self) -> float:
        """A short composition in a bath acts like a shift of T, which m magnifies as it falls towards 0."""
        # The curvature of the harmonic well that would hold u as tightly.
        shifts = (
            end.T * (1 / end.moment(2) - 3) * min(1.0, 2 * (1 - end.m) * (1 - end.m)) for end in self._ends
        )
        return math.sqrt(0.1 / max(1.0, *shifts))

    @property
    def _strongest_field(self) -> float:
        return max(map(abs, self.fields))

    @cached_property
    def _ends(self) -> list[Outline]:
        """The equilibria ahead. Settings are rounded, so that a slider's drag mostly finds them cached."""
        model, start = self.model, self.start
        fields = {_rounded(abs(B)) for B in self.fields}
        if self.gamma:
            return [_at_temperature(model, _rounded(T), B) for T in self.temperatures for B in fields]
        # From the ground state up. A field that changes can add twice its change, at worst.
        B, change = self.fields[0], abs(self.fields[-1] - self.fields[0])
        energy = model.D * start.moment(2 * model.n) + (1 - start.m * start.m) / 2 + abs(B) - B * start.mx
        return [_at_excitation(model, _rounded(energy + 2 * change), B) for B in fields]

    @property
    def _states(self) -> list[Outline]:
        return [self.start, *self._ends]

    def _twist_rate(self, order: int) -> float:
        """A high norm of the precession rate 2nD u^(2n-1): the few fastest spins set the error."""
        n, D = self.model.n, self.model.D
        return 2 * n * D * _root(max(state.moment(order * (2 * n - 1)) for state in self._states), order)

    def _stiffness(self, state: Outline) -> float:
        """The 4-norm of the anisotropy's curvature 2n(2n-1)D u^(2n-2)."""
        n, D = self.model.n, self.model.D
        return 2 * n * (2 * n - 1) * D * math.sqrt(math.sqrt(state.moment(8 * (n - 1))))

    def _smooth_step(self) -> float:
        """Bounds the error that comes and goes with the motion."""
        m = min(1.0, norm(max(state.m for state in self._states), 2 / math.sqrt(self.N)))
        pull = m + self._strongest_field
        # Spins swing about the mean field at this frequency, even where none is twisted fast.
        swing = math.sqrt(pull * (pull + max(map(self._stiffness, self._states))))
        # A field swings them all together, so that their errors add up, and with more energy.
        swing *= math.sqrt(1 + self._strongest_field)
        # A handful of spins can be far hotter than the distribution that they were drawn from.
        return self.N / (self.N + 3) / norm(self._twist_rate(8) / 1.5, swing / 0.5)

    def _resonance_step(self) -> float:
        """Bounds the error that adds up: a spin twisted by half a turn a step resonates with the stepping."""
        rare = self._twist_rate(12)
        if rare == 0:
            return math.inf
        # Resonant spins push the energy both ways, so among more spins they average out. They do so
        # faster without a magnetisation, since the mean field that drives them then fades with N too.
        magnetised = max(state.m for state in self._states) > 0
        averaging = _averaging(self.N, 0.08 if magnetised else 0.22)
        safe_for_any_spin = 1.6 / (2 * self.model.n * self.model.D)
        return max(0.98 * averaging / rare, safe_for_any_spin)


def automatic_step(longest: float) -> float:
    """A step no longer than this that divides 1/2, and 1/10 too if it is below that."""
    needed, decade = 1 / longest * (1 - 1e-12), 10
    while 10 * decade <= needed:
        decade *= 10
    ladder = [4, 6, 8, 10, 12, 16, *(decade * rung for rung in range(2, 11))]
    return 1 / min(steps for steps in ladder if steps >= needed)


def _rounded(value: float) -> float:
    """To six bits."""
    fraction, exponent = math.frexp(value)
    return math.ldexp(round(fraction * 64), exponent - 6)


def _root(value: float, order: int) -> float:
    return float(power(value, 1 / order))


@lru_cache(64)
def _averaging(N: int, exponent: float) -> float:
    return float(power(min(max(N / 500, 1.0), 20.0), exponent))


@lru_cache(4096)
def _at_temperature(model: Model, T: float, field: float) -> Outline:
    state = equilibrium(model, T=T, field=field)
    return Outline(state.m, state.mx, cache(state.moment), state.T)


@lru_cache(4096)
def _at_excitation(model: Model, above_ground: float, field: float) -> Outline:
    energy = above_ground - 0.5 - field
    if not has_equilibrium(model, energy, field):
        return _at_temperature(model, COLDEST if above_ground < 0.25 else HOTTEST, field)
    state = equilibrium(model, energy=energy, field=field)
    return Outline(state.m, state.mx, cache(state.moment), state.T)
