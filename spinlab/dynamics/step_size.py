"""The choice of the time step, from the fastest motion that a run will meet.

A run passes from its present state to an equilibrium, so the step must suit both. The
constants were fitted to the error surveys in benchmarks/engine_accuracy.py.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spinlab.dynamics.state import Floats
from spinlab.model import Model
from spinlab.theory.thermal import COLDEST, HOTTEST, equilibrium, has_equilibrium

TOLERATED_EXCESS = 2.0  # a step up to this many times the accurate one draws no warning

_LONGEST = {
    ("hamiltonian", "auto"): 0.25,
    ("hamiltonian", "paper"): 0.01,
    ("llg", "auto"): 0.1,
    ("llg", "paper"): 0.001,
    ("monte_carlo", "auto"): 0.1,
    ("monte_carlo", "paper"): 0.1,
}


class Outline(NamedTuple):
    """As much of a state as the step depends on."""

    m: float
    energy: float
    moment: Callable[[int], float]  # k -> <u^k>

    @classmethod
    def of_spins(cls, model: Model, components: Floats) -> "Outline":
        """The outline of (3, N) spins. A histogram of |u| makes high moments cheap."""
        counts, edges = np.histogram(np.minimum(np.abs(components[2]), 1), bins=4096, range=(0, 1))
        weights, centres = counts / counts.sum(), (edges[1:] + edges[:-1]) / 2

        def moment(k: int) -> float:
            return float(weights @ centres**k)

        m = float(np.linalg.norm(components.mean(axis=1)))
        return cls(m, model.D * moment(2 * model.n) - m * m / 2, moment)


def automatic_step(accurate: float, dynamics: str, method: str) -> float:
    """A step no longer than `accurate` that divides 1/2, and 1/10 too if it is below that."""
    needed = 1 / min(accurate, _LONGEST[dynamics, method]) * (1 - 1e-12)
    decade = 10 ** max(1, math.floor(math.log10(needed)))
    ladder = [4, 6, 8, 10, 12, 16, *(decade * rung for rung in range(2, 11))]
    return 1 / min(steps for steps in ladder if steps >= needed)


def accurate_step(
    model: Model, start: Outline, N: int, dynamics: str, method: str, T: float, gamma: float
) -> float:
    """The longest step that meets the accuracy stated in docs/numerics.md."""
    if dynamics == "monte_carlo":
        return math.inf  # its step only says how often the run can be looked at
    if dynamics == "hamiltonian":
        gamma = 0.0
    end = _equilibrium(model, T if gamma else None, start.energy)
    precession = min(_smooth_step(model, (start, end), N), _resonance_step(model, (start, end), N))
    bath = _bath_step(model, start, end, T) / gamma if gamma else math.inf
    if method == "paper":
        return precession / 10 if dynamics == "hamiltonian" else min(precession / 50, bath / 50)
    # A bath forgets small errors in the energy, while an isolated run keeps them.
    return min(1.3 * precession, bath) if gamma else precession


def _equilibrium(model: Model, T: float | None, energy: float) -> Outline:
    if T is None and not has_equilibrium(model, energy):
        T = COLDEST if energy < 0 else HOTTEST
    state = equilibrium(model, energy=energy) if T is None else equilibrium(model, T=T)
    return Outline(state.m, state.energy, state.moment)


def _twist_rate(model: Model, state: Outline, norm: int) -> float:
    """A high norm of the precession rate 2nD u^(2n-1): the few fastest spins set the error."""
    return 2 * model.n * model.D * state.moment(norm * (2 * model.n - 1)) ** (1 / norm)


def _stiffness(model: Model, state: Outline) -> float:
    """The 4-norm of the anisotropy's curvature 2n(2n-1)D u^(2n-2)."""
    return 2 * model.n * (2 * model.n - 1) * model.D * state.moment(8 * (model.n - 1)) ** (1 / 4)


def _smooth_step(model: Model, states: tuple[Outline, ...], N: int) -> float:
    """Bounds the error that comes and goes with the motion."""
    m = min(1.0, math.hypot(max(state.m for state in states), 2 / math.sqrt(N)))
    twist = max(_twist_rate(model, state, 8) for state in states)
    # Spins swing about the mean field at this frequency, even where none is twisted fast.
    swing = math.sqrt(m * (m + max(_stiffness(model, state) for state in states)))
    # A handful of spins can be far hotter than the distribution that they were drawn from.
    return N / (N + 3) / math.hypot(twist / 1.5, swing / 0.5)


def _resonance_step(model: Model, states: tuple[Outline, ...], N: int) -> float:
    """Bounds the error that adds up: a spin twisted by half a turn a step resonates with the stepping."""
    rare = max(_twist_rate(model, state, 12) for state in states)
    if rare == 0:
        return math.inf
    # Resonant spins push the energy both ways, so among more spins they average out. They do so
    # faster without a magnetisation, since the mean field that drives them then fades with N too.
    magnetised = max(state.m for state in states) > 0
    averaging = min(max(N / 500, 1), 20) ** (0.08 if magnetised else 0.22)
    return max(0.98 * averaging / rare, 1.6 / (2 * model.n * model.D))  # the second is safe for any spin


def _bath_step(model: Model, start: Outline, end: Outline, T: float) -> float:
    """The step at gamma = 1. The start's stiffest spins soon leave, so they need only be stable."""
    return 1 / max((_stiffness(model, end) + 1 + 6 * T) / 0.2, _stiffness(model, start) / 2)
