"""Lynden-Bell's plateau: the state of greatest entropy that an unstable waterbag could mix into.

The Vlasov flow keeps the density 1/4πa of a waterbag |u| < a, so spins exclude each other like fermions:

    f = (1/4πa) / (1 + e^((Du²ⁿ − m s cos φ − μ)/T)),   with ∫f = 1, the same energy, and m = ⟨s cos φ⟩.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spinlab.errors import Refusal
from spinlab.lazy import scipy
from spinlab.model import Array, Model
from spinlab.settings import check_number
from spinlab.theory.band import band_at
from spinlab.theory.quadrature import unit_rule
from spinlab.theory.roots import root
from spinlab.theory.stability import check_anisotropy, stability_threshold
from spinlab.theory.thermal import check_model, equilibrium

_ORDERS = (48, 96, 192, 384)  # of the rule in each angle


@dataclass(frozen=True)
class LyndenBell:
    """The magnetisation `m`, and the temperature and chemical potential of the Fermi function."""

    m: float
    T: float
    mu: float


def lynden_bell(model: Model, energy: float) -> LyndenBell:
    """The plateau that a waterbag of this energy should reach. A stable one stays as it is, with m = 0."""
    model = check_anisotropy(check_model(model))
    return _solve(model, check_number("energy", energy, -math.inf, math.inf))


@lru_cache(maxsize=1024)
def _solve(model: Model, energy: float) -> LyndenBell:
    band, threshold = band_at(model, energy, math.inf), stability_threshold(model, math.inf)
    if energy >= threshold:
        return LyndenBell(0.0, 0.0, model.D * band.mu**model.n)
    # A thin band is Boltzmann's gas. From there, each solution is the guess for one nearer to ε*.
    boltzmann = equilibrium(model, energy=-1e-12)
    reached, state, stride, orders = 0.0, LyndenBell(boltzmann.m, boltzmann.T, 0.0), 0.5, list(_ORDERS)
    for _ in range(40):
        target = min(energy, reached + stride * (threshold - reached))
        found = _refine(model, target, state, orders[0])
        if found and abs(_misfit(model, target, found, 2 * orders[0])).max() < 1e-4:
            reached, state, stride = target, found, min(2 * stride, 0.8)
            if reached == energy:
                return _refine(model, energy, state, 2 * orders[0]) or state
        elif found or stride < 0.1:  # the Fermi edge is sharper than the rule
            if not (orders := orders[1:]):
                break
        else:
            stride /= 2
    raise Refusal(
        f"energy = {energy:g} is so near ε* = {threshold:.6g} that Lynden-Bell's state is too cold to be "
        f"computed at D = {model.D:g}: use an energy up to {reached:.6g}."
    )


def _refine(model: Model, energy: float, guess: LyndenBell, order: int) -> LyndenBell | None:
    """The solution beside a guess at m and T, if one is found."""

    def state(x: Array) -> LyndenBell:
        m, T = np.exp(np.clip(x[:2], -100, 1)).tolist()
        return LyndenBell(m, T, float(x[2] * guess.T))

    def misfit(x: Array) -> Array:
        return _misfit(model, energy, state(x), order)

    start = np.log([guess.m, guess.T])
    span = (model.D + 1) / guess.T + 300
    mu = root(lambda x: misfit(np.append(start, x))[0], -span, span, tolerance=1e-3)
    found = scipy.optimize.root(misfit, [*start, mu], options={"maxfev": 60, "factor": 0.3})
    return state(found.x) if abs(found.fun).max() < 1e-6 else None


def _misfit(model: Model, energy: float, state: LyndenBell, order: int) -> Array:
    """How far the number, m and the energy are from what they should be, each on its own scale."""
    m, T, mu = state.m, state.T, state.mu
    top = math.asin(min(1.0, (max(mu + m, 0) + 30 * T) / model.D) ** (0.5 / model.n))
    nodes, weights = unit_rule(order)
    u, s, cos = np.sin(top * nodes), np.cos(top * nodes), np.cos((np.arange(order) + 0.5) * math.pi / order)
    anisotropy, area = model.D * u ** (2 * model.n), top * weights * s / order
    filling = scipy.special.expit(np.maximum((mu + m * np.outer(s, cos) - anisotropy[:, None]) / T, -600))
    rings = area * filling.sum(axis=1)
    number, width = rings.sum(), (energy / model.max_energy) ** (0.5 / model.n)
    return np.array(
        [
            scipy.special.logit(min(number, 1 - 1e-15)) - scipy.special.logit(width),
            (area * s) @ filling @ cos / (number * m) - 1,
            (rings @ anisotropy / number - energy) / (m * m / 2) - 1,
        ]
    )
