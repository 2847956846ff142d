"""The Vlasov equation, ∂f/∂t + (S × h)·∇f = 0, solved along its characteristics.

f is constant along the path of a spin, so a lattice of weighted markers carries it with no grid
and no numerical diffusion. Averages are lattice quadratures, not random samples.
"""

import math

import numpy as np
from scipy.integrate import cumulative_trapezoid

from spinlab.dynamics.compiler import formula, kernel, loop
from spinlab.kinetic.solver import ResolutionError, Solver
from spinlab.kinetic.start import Start
from spinlab.model import Array, Model

RING = 8
"""Markers at each u. Whole rings cancel the unmagnetised part of f exactly, at all times."""

ENERGY_TOLERANCE = 1e-6

# Blanes and Moan's six-stage fourth-order splitting (J. Comput. Appl. Math. 142, 313, S₆).
_A = (0.0792036964311957, 0.353172906049774, -0.0420650803577195)
_B = (0.209515106613362, -0.143851773179818)
_MEAN_FIELD_SHARES = np.array([*_A, 1 - 2 * sum(_A), *_A[::-1]])
_ANISOTROPY_SHARES = np.array([*_B, 0.5 - sum(_B), 0.5 - sum(_B), *_B[::-1], 0.0])


class Vlasov(Solver):
    """Precession of `markers` markers on the half u > 0; their mirror images are implied."""

    def __init__(
        self,
        model: Model,
        start: Start,
        markers: int = 2**17,
        energy_tolerance: float = ENERGY_TOLERANCE,
    ) -> None:
        super().__init__(model)
        self._spins, self._weights = _lattice(start, markers // RING)
        self._trial = np.empty_like(self._spins)
        self._moments = np.array(_step(self._spins, self._weights, model.n, 0.0, np.empty(0), np.empty(0)))
        self._energy = self._energy_of(self._moments)
        self._tolerance = energy_tolerance
        self._drift_allowed = energy_tolerance / 2
        self.dt = _first_step(model, start) * (energy_tolerance / ENERGY_TOLERANCE) ** 0.25

    def moments(self) -> Array:
        return self._moments

    def cumulative(self) -> tuple[Array, Array]:
        bins = 4096
        index = np.minimum((np.abs(self._spins[2]) * bins).astype(np.intp), bins - 1)
        shares = np.bincount(index + 1, self._weights, bins + 1)
        return np.linspace(0.0, 1.0, bins + 1), np.cumsum(shares)

    def _energy_of(self, moments: Array) -> float:
        return float(self.model.D * moments[3] - moments[0] ** 2 / 2)

    def _attempt(self, dt: float) -> bool:
        np.copyto(self._trial, self._spins)
        twists = 2 * self.model.n * self.model.D * dt * _ANISOTROPY_SHARES
        turns = dt * _MEAN_FIELD_SHARES
        moments = np.array(_step(self._trial, self._weights, self.model.n, self._moments[0], turns, twists))
        self.work += 2e4 + 6 * self._weights.size
        if not abs(self._energy_of(moments) - self._energy) <= self._drift_allowed:
            # The error already made stays, so the shorter step gets half of what is left.
            self._drift_allowed = (self._drift_allowed + self._tolerance) / 2
            if self._drift_allowed > 0.999 * self._tolerance:
                raise ResolutionError("its energy could no longer be kept constant")
            self.dt = 0.6 * dt
            return False
        self._spins, self._trial, self._moments = self._trial, self._spins, moments
        return True


def _first_step(model: Model, start: Start) -> float:
    """A step that follows both the starting precession and the swing about the mean field."""
    n, D = model.n, model.D
    u, weights = start.rule(start.panels(4))
    precession = float(np.sum(weights * (2 * n * D * u ** (2 * n - 1)) ** 4)) ** 0.25
    # An ordered state turns energy of order 1/4 into anisotropy; this is the rate it then has.
    swing = 2 * n * D * (0.25 / (D + 0.25)) ** (1 - 0.5 / n)
    return 0.4 / max(precession, swing, math.sqrt(2 * D), start.m, 0.05)


def _lattice(start: Start, rings: int) -> tuple[Array, Array]:
    """Markers (3, M) and weights (M): rings in u, each turned on from the last by a golden angle.

    Rings are spaced as 1/√density, which spends few on the tails and still weighs them smoothly.
    """
    table = np.linspace(0.0, start.reach, 2**14 + 1)
    share = cumulative_trapezoid(np.sqrt(start.density(table)), table, initial=0.0)
    order = np.arange(rings)[:, None] + 0.5
    u = np.interp(order / rings, share / share[-1], table)

    kappa = start.concentration(u)
    half_width = 2 * np.arcsin(np.sqrt(12 / np.maximum(kappa, 12)))  # f is down by e⁻²⁴ there
    offset = (order * (math.sqrt(5) - 1) / 2) % 1
    phi = half_width * (2 * (np.arange(RING) + offset) / RING - 1)
    weights = start.joint_density(u, phi) * half_width / np.sqrt(start.density(u))

    s = np.sqrt(1 - u * u)
    spins = np.stack([s * np.cos(phi), s * np.sin(phi), np.broadcast_to(u, phi.shape)])
    return spins.reshape(3, -1), weights.ravel() / weights.sum()


@formula
def _power(base: float, exponent: int) -> float:
    """For exponents 0 to 7, from their bits: a loop here would stop the caller's from vectorising."""
    square = base * base
    low = (base if exponent & 1 else 1.0) * (square if exponent & 2 else 1.0)
    return low * (square * square) if exponent & 4 else low


@loop
def _stage(x: Array, y: Array, z: Array, weights: Array, n: int, turn: float, twist: float) -> float:
    """Turn all markers about x, then each about z by twist·u^(2n−1). Returns the new m."""
    cos, sin = math.cos(turn), math.sin(turn)
    m = 0.0
    for i in range(x.size):
        across, u = cos * y[i] + sin * z[i], cos * z[i] - sin * y[i]
        angle = twist * u * _power(u * u, n - 1)
        # top/bottom is a Padé form of tan(angle/2), which gives a true rotation for any angle.
        square = angle * angle
        top = angle * (840.0 - 20.0 * square)
        bottom = 1680.0 + square * (square - 180.0)
        scale = 2.0 * top / (top * top + bottom * bottom)
        along = x[i] - scale * (top * x[i] + bottom * across)
        y[i] = across + scale * (bottom * x[i] - top * across)
        x[i], z[i] = along, u
        m += weights[i] * along
    return m


@loop
def _moments(x: Array, z: Array, weights: Array, n: int) -> tuple[float, float, float, float]:
    m = second = fourth = highest = 0.0
    for i in range(x.size):
        square = z[i] * z[i]
        m += weights[i] * x[i]
        second += weights[i] * square
        fourth += weights[i] * square * square
        highest += weights[i] * square * _power(square, n - 1)
    return m, second, fourth, highest


@kernel
def _step(
    spins: Array, weights: Array, n: int, m: float, turns: Array, twists: Array
) -> tuple[float, float, float, float]:
    """Alternate the exact flows of the mean field and the anisotropy, and return the moments."""
    for stage in range(turns.size):
        m = _stage(spins[0], spins[1], spins[2], weights, n, m * turns[stage], twists[stage])
    return _moments(spins[0], spins[2], weights, n)
