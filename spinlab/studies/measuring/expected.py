"""What averages are held against: the equilibrium of N spins, and how far a right run may be off it."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial

from spinlab.dynamics.observables import OBSERVABLES
from spinlab.dynamics.schemes import scheme_for
from spinlab.dynamics.step_size import Motion, Outline
from spinlab.model import Array, Model
from spinlab.simulation.caloric import nearest_equilibrium
from spinlab.simulation.regime import heading_for
from spinlab.simulation.spec import RunSpec
from spinlab.studies.measuring.blocks import COS2, COS2N, COS4, ENERGY, IN_PLANE, M_SQUARED, MX
from spinlab.theory.finite import finite_equilibrium
from spinlab.theory.finite_size import microcanonical_levels
from spinlab.theory.gaussian import slopes_with_mz_squared, standard_deviations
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


def exact(spec: RunSpec, runs: Array | None = None) -> dict[str, float]:
    """QUANTITIES in equilibrium. Isolated, that is right to order 1/N, and for these `runs` of `levels`."""
    if spec.has_bath:
        return _in_a_bath(spec, spec.T)
    means = _isolated(spec.model, spec.N, spec.energy, spec.field)[0] if runs is None else levels(spec, runs)
    m_squared, *others = np.atleast_2d(means).mean(axis=0).tolist()
    values = [math.sqrt(max(m_squared, 0.0)), *others] + [math.nan] * len(OF_A_BATH)
    return dict(zip(QUANTITIES, values, strict=True))


def levels(spec: RunSpec, runs: Array) -> Array:
    """The equilibrium of the series of MEANS, for each row of SERIES. Isolated runs keep their ε and m_z."""
    if spec.has_bath:
        return np.tile(_as_series(exact(spec)), (len(runs), 1))
    energies = runs[:, ENERGY]
    low = round(float(energies.min()), 6)
    width = round(float(energies.max()), 6) - low
    knots = np.linspace(0, 1, 1 if width < 1e-5 else 5)
    known = [_isolated(spec.model, spec.N, low + width * knot, spec.field).ravel() for knot in knots.tolist()]
    fit = polynomial.polyfit(knots, known, len(knots) - 1)
    usual, slopes = np.split(polynomial.polyval((energies - low) / max(width, 1e-5), fit).T, 2, axis=1)
    excess = runs[:, M_SQUARED] - runs[:, IN_PLANE] - usual[:, COS2] / spec.N
    result = usual + slopes * excess[:, np.newaxis]
    result[:, ENERGY] = energies
    return np.asarray(result)


def fluctuations(spec: RunSpec, level: Array) -> Array:
    """Roughly, the standard deviations of the series of MEANS about this level."""
    state = heading_for(spec, round(float(level[ENERGY]), 6))
    along, *moments, energy = standard_deviations(state, spec.N, not spec.has_bath)
    # Where m is small, m² varies by as much as it exceeds its limit, and the energy passes that on.
    excess = abs(level[M_SQUARED] - state.m**2)
    passed_on = level[COS2:] * excess / max(spec.D * level[COS2N], 1e-3)
    return np.array([2 * state.m * along + excess, along + excess, energy + excess, *(moments + passed_on)])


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
        is_corrected = spec.D and expected[M_SQUARED] < _NEARLY_ALIGNED**2
        return np.asarray((0.5 if is_corrected else 3) * np.abs(expected) / spec.N + 10 * _ENERGY_ERROR)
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
def _isolated(model: Model, N: int, energy: float, field: float) -> Array:
    """The levels of the series of MEANS, and below them their slopes with a conserved m_z²."""
    limit = nearest_equilibrium(model, energy, field)
    result = np.zeros((2, len(MEANS)))
    if not model.D or limit.m > _NEARLY_ALIGNED:  # then the energy all but fixes m
        result[0] = limit.m**2, limit.mx, energy, *map(limit.moment, (2, 4, 2 * model.n))
        return result
    found = microcanonical_levels(model, N, energy, field)
    result[0] = found["m"], 0.0, energy, found["cos2"], found["cos4"], found["cos2n"]
    if field:
        result[0, MX] = (model.D * found["cos2n"] - found["m"] / 2 - found["energy"]) / field
    else:
        along, *moments = slopes_with_mz_squared(limit)
        result[1] = 1 + 2 * limit.m * along, 0.0, 0.0, *moments
    return result


@lru_cache(maxsize=4096)
def _settled_step(spec: RunSpec) -> float:
    """The longest step that is accurate once the start is forgotten."""
    state = equilibrium(spec.model, T=spec.T, field=spec.field)
    start = Outline(state.m, state.mx, state.moment)
    motion = Motion(spec.model, spec.N, start, spec.gamma, (spec.T,), (spec.field,))
    return scheme_for(spec.dynamics, spec.method).accurate_step(motion)
