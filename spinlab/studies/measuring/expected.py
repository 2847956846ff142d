"""What averages are held against: the equilibrium of N spins, and how far a right run may be off it."""

import math
from functools import lru_cache

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES
from spinlab.dynamics.schemes import scheme_for
from spinlab.dynamics.step_size import Motion, Outline
from spinlab.model import Array, Model
from spinlab.simulation.caloric import nearest_equilibrium
from spinlab.simulation.spec import RunSpec
from spinlab.studies.measuring.blocks import COS2, COS2N, COS4, ENERGY, M_SQUARED, MX
from spinlab.theory.finite import finite_equilibrium
from spinlab.theory.finite_size import microcanonical_levels
from spinlab.theory.thermal import equilibrium

MEANS = ("m", "mx", "energy", "cos2", "cos4", "cos2n")  # in the order of SERIES, which has m squared
OF_A_BATH = ("susceptibility", "heat_capacity", "binder")
QUANTITIES = (*MEANS, *OF_A_BATH)
# The symbol and the long name of each.
LABELS = {name: (OBSERVABLES[name].symbol, OBSERVABLES[name].long_name) for name in MEANS} | {
    "m": ("m", "magnetisation √⟨m²⟩"),
    "susceptibility": ("χ", "susceptibility χ"),
    "heat_capacity": ("C", "heat capacity C"),
    "binder": ("U", "Binder cumulant U"),
}

# For each method: the share of T by which the longest accurate LLG step seems to shift it, and its order.
_SHIFTS = {"auto": (2e-4, 2), "paper": (2e-3, 1)}
_NEARLY_ALIGNED = 0.85
_ENERGY_ERROR = 1e-6  # of an isolated run


def exact(spec: RunSpec, energies: Array | None = None) -> dict[str, float]:
    """QUANTITIES in equilibrium. For isolated runs it is at their `energies`, and right to order 1/N."""
    if spec.has_bath:
        return _in_a_bath(spec, spec.T)
    means = levels(spec, np.array([spec.energy]) if energies is None else energies).mean(axis=0)
    means[M_SQUARED] = math.sqrt(max(means[M_SQUARED], 0.0))
    return dict(zip(MEANS, means.tolist(), strict=True)) | dict.fromkeys(OF_A_BATH, math.nan)


def levels(spec: RunSpec, energies: Array) -> Array:
    """The equilibrium of the series of MEANS, with a row for each run's energy, which a bath ignores."""
    if spec.has_bath:
        return np.tile(_as_series(exact(spec)), (len(energies), 1))
    low = round(float(energies.min()), 6)
    high = round(float(energies.max()), 6)
    knots = np.linspace(low, high, 1 if high - low < 1e-5 else 5)
    known = np.array([_isolated(spec.model, spec.N, energy, spec.field) for energy in knots.tolist()])
    scale = max(high - low, 1e-5)
    fit = np.polynomial.polynomial.polyfit((knots - low) / scale, known, len(knots) - 1)
    result = np.polynomial.polynomial.polyval((energies - low) / scale, fit).T
    result[:, ENERGY] = energies
    return np.asarray(result)


def step_bias(spec: RunSpec, dt: float) -> dict[str, float]:
    """The likely size of the bias that this step gives each of QUANTITIES. It acts like a shift of T."""
    if not (spec.has_bath and spec.dynamics_traits.precesses):
        return dict.fromkeys(QUANTITIES, 0.0)
    size, order = _SHIFTS[spec.method]
    shift = size * spec.n * (1 + abs(spec.field)) * (dt / _settled_step(spec)) ** order
    warmer = _in_a_bath(spec, 1.001 * spec.T)
    return {name: abs(warmer[name] - value) * shift / 0.001 for name, value in exact(spec).items()}


def allowance(spec: RunSpec, dt: float, expected: Array) -> Array:
    """For the series of MEANS: how far from `expected` they may end, through the step or the theory."""
    if not spec.has_bath:
        return np.asarray(3 * np.abs(expected) / spec.N + 10 * _ENERGY_ERROR)
    bias = np.array([step_bias(spec, dt)[name] for name in MEANS])
    bias[M_SQUARED] *= 2 * math.sqrt(expected[M_SQUARED])
    return np.asarray(3 * bias + 1e-12)


def telling_series(spec: RunSpec) -> list[int]:
    """Those that can show a run to be out of equilibrium: not what a symmetry or a conservation law fixes."""
    return [M_SQUARED, COS2, COS4, COS2N] + [MX] * bool(spec.field) + [ENERGY] * spec.has_bath


def _as_series(values: dict[str, float]) -> Array:
    return np.array([values[name] ** 2 if name == "m" else values[name] for name in MEANS])


def _in_a_bath(spec: RunSpec, T: float) -> dict[str, float]:
    state = finite_equilibrium(spec.model, T, spec.field, spec.N)
    powers = {name: entry.power(spec.n) for name, entry in OBSERVABLES.items() if entry.power}
    return {
        name: state.moment(powers[name]) if name in powers else getattr(state, name) for name in QUANTITIES
    }


@lru_cache(maxsize=4096)
def _isolated(model: Model, N: int, energy: float, field: float) -> tuple[float, ...]:
    limit = nearest_equilibrium(model, energy, field)
    moments = [limit.moment(k) for k in (2, 4, 2 * model.n)]
    if not model.D or limit.m > _NEARLY_ALIGNED:  # then the energy all but fixes m
        return limit.m**2, limit.mx, energy, *moments
    found = microcanonical_levels(model, N, energy, field)
    mx = (model.D * found["cos2n"] - found["m"] / 2 - found["energy"]) / field if field else 0.0
    return found["m"], mx, energy, found["cos2"], found["cos4"], found["cos2n"]


@lru_cache(maxsize=4096)
def _settled_step(spec: RunSpec) -> float:
    """The longest step that is accurate once the start is forgotten."""
    state = equilibrium(spec.model, T=spec.T, field=spec.field)
    start = Outline(state.m, state.mx, state.moment)
    motion = Motion(spec.model, spec.N, start, spec.gamma, (spec.T,), (spec.field,))
    return scheme_for(spec.dynamics, spec.method).accurate_step(motion)
