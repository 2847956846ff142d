"""The levels between which an observable relaxes: those of N spins, and those of N = ∞."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES, column, row_from_moments
from spinlab.kinetic.plateau import solve_plateau
from spinlab.model import Array
from spinlab.simulation.regime import regime_of
from spinlab.simulation.spec import RunSpec
from spinlab.theory.finite_size import canonical_levels, microcanonical_levels
from spinlab.theory.stability import THRESHOLD_RATE


def instability(spec: RunSpec) -> float:
    """The rate Ω at which precession makes m grow from the start; 0.0 if it does not."""
    rate = regime_of(spec).growth_rate or 0.0
    return rate if rate > THRESHOLD_RATE and spec.dynamics_traits.precesses else 0.0


def final_value(spec: RunSpec, observable: str) -> float:
    """The observable in the N = ∞ equilibrium that the runs head for."""
    state = regime_of(spec).equilibrium
    return _value(spec, observable, state.mx, state.moment)


def _value(spec: RunSpec, observable: str, mx: float, moment: Callable[[int], float]) -> float:
    return row_from_moments((mx, 0.0, 0.0), moment, spec.n, spec.D, spec.field)[column(observable)]


def end_levels(spec: RunSpec, observable: str, energies: Array) -> Array:
    """The equilibrium mean (of m², for m) of N spins, for runs that start with these energies."""
    usual = followed(observable, final_value(spec, observable))  # where the terms in 1/N are not known
    if spec.has_bath:
        level = canonical_levels(spec.model, spec.N, spec.T, spec.field).get(observable, usual)
        return np.full(len(energies), level)
    if observable == "energy":
        return energies
    # A sample's energy is off by O(1/√N) and stays so: a parabola through three energies covers its spread.
    state, power = spec.initial_state, 2 * spec.n
    variance = spec.D**2 * (state.moment(2 * power) - state.moment(power) ** 2) + spec.field**2 / 2
    centre, spread = _mean_energy(spec), max(math.sqrt(3 * variance / spec.N), 1 / spec.N)
    below, middle, above = (
        microcanonical_levels(spec.model, spec.N, centre + side * spread, spec.field).get(observable, usual)
        for side in (-1, 0, 1)
    )
    x = (energies - centre) / spread
    return middle + x * (above - below) / 2 + x * x * (above + below - 2 * middle) / 2


def infinite_starts(spec: RunSpec, observable: str, firsts: Array) -> Array:
    """Start levels that are on average those of N = ∞, for runs with these first values.

    With `infinite_ends`, every size has the same way to go. Both still follow each run's own first value and
    energy. That adds nothing to the mean, and cancels much of the scatter between runs.
    """
    state = spec.initial_state
    if not spec.has_bath and (instability(spec) or spec.field):
        m, *moments = solve_plateau(spec.model, spec.energy, spec.edge, spec.field)
        known = dict(zip((2, 4, 2 * spec.n), moments, strict=True))
        start = (
            spec.energy
            if observable == "energy"
            else _value(spec, observable, m, lambda k: known.get(k, np.nan))
        )
    elif OBSERVABLES[observable].of_spin:  # a plain mean over the spins, so a sample's is unbiased
        return firsts
    else:
        start = _value(spec, observable, state.mx, state.moment)
    return np.full_like(firsts, followed(observable, start))


def infinite_ends(spec: RunSpec, observable: str, energies: Array) -> Array:
    """End levels that are on average those of N = ∞, for runs that start with these energies."""
    own, opposite = (end_levels(spec, observable, e) for e in (energies, 2 * _mean_energy(spec) - energies))
    return np.asarray(followed(observable, final_value(spec, observable)) + (own - opposite) / 2)


def followed(observable: str, values: Any) -> Any:
    """The 1/√N floor of m adds to m² rather than to m, so there it cancels against the start level."""
    return values**2 if observable == "m" else values


def _mean_energy(spec: RunSpec) -> float:
    """Of samples of a band, whose m² is 1/N on average."""
    return float(spec.energy - 0.5 / spec.N)
