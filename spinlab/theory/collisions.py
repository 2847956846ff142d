"""The slow relaxation at n = 1: the kinetic equation of order 1/N², in the time τ = t/N².

Three spins resonate when 2u₁ = u₂ + u₃. With L = (ln g)′, d = u₂ − u₁ and E = 1 − χ₀, any ψ(u) obeys

    d⟨ψ⟩/dτ = −π/(16 (2D)³) ∫ du₁ du₂ s₁⁴s₂²s₃² g₁g₂g₃ (2ψ₁′ − ψ₂′ − ψ₃′)(2L₁ − L₂ − L₃) / (d⁴ |E₂E₃|²).

On even cells, with slopes at their faces, the first bracket vanishes exactly for ψ = 1 and u², and ψ = ln g
gives a sum of squares. So an implicit step conserves number and energy, and the entropy cannot fall.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spinlab.lazy import scipy
from spinlab.model import Array, Model
from spinlab.theory.initial import InitialState
from spinlab.theory.roots import root

_CELLS = 72  # for u > 0
_PACE = 0.001  # the share of the whole way to equilibrium that one step may go
_SETTLED = 2e-5  # a distance from equilibrium below the cells' own error
_REACH = 6.0  # in standard deviations of u
_FLOOR = 1e-10  # of the density, so that it has a logarithm


class Relaxation(NamedTuple):
    """From τ = 0 until the state is in equilibrium."""

    tau: Array
    u: Array  # the centres of the cells with u > 0
    density: Array  # over (τ, u)

    def moment(self, k: int) -> Array:
        return np.asarray(self.density @ self.u**k * self._width)

    @property
    def entropy(self) -> Array:
        """−∫ g ln g du."""
        return np.asarray(-scipy.special.xlogy(self.density, self.density).sum(axis=1) * self._width)

    @property
    def _width(self) -> float:
        """Of a cell and its mirror image."""
        return float(4 * self.u[0])


@lru_cache(maxsize=16)
def relax(model: Model, state: InitialState, cells: int = _CELLS, pace: float = _PACE) -> Relaxation:
    edges = np.linspace(0, min(1.0, _REACH * math.sqrt(state.moment(2))), cells + 1)
    u, equation = (edges[1:] + edges[:-1]) / 2, _Equation(model.D, edges)
    g = np.maximum(np.diff(state.cdf(edges)) / edges[1], _FLOOR)
    g /= 2 * edges[1] * g.sum()
    final = _gaussian_like(g, u)
    whole_way = left = abs(g - final).sum()
    times, densities, step = [0.0], [g], 1e-9 * (model.D * state.moment(2)) ** 3
    while left > _SETTLED * g.sum() and len(times) < 10 / pace:
        allowed = pace * min(whole_way, 10 * math.sqrt(left * whole_way), 30 * left)
        new = equation.step(g, step)
        moved = math.inf if new is None else abs(new - g).sum()
        if new is not None and moved < 2 * allowed:
            g, left = new, abs(new - final).sum()
            times.append(times[-1] + step)
            densities.append(g)
        step *= min(max(allowed / (moved or 1e-300), 0.2), 2)
    return Relaxation(np.array(times), u, np.array(densities))


def _gaussian_like(g: Array, u: Array) -> Array:
    """The equilibrium on these cells that has the number and the energy of g."""
    variance = np.average(u * u, weights=g)

    def shape(stiffness: float) -> Array:
        return np.asarray(np.exp(-stiffness * u * u / variance))

    gaussian = shape(root(lambda x: np.average(u * u, weights=shape(x)) - variance, -1, 1))
    return np.asarray(gaussian * g.sum() / gaussian.sum())


class _Equation:
    def __init__(self, D: float, edges: Array) -> None:
        cells, self.h = len(edges) - 1, edges[1]
        self.s2 = 1 - edges[:-1] ** 2  # at the faces; the last one is closed
        # Every triple of faces with u₁ > 0. Their mirror images are the same again, and u₁ = 0 adds nothing.
        centre, gap = np.nonzero(np.add.outer(np.arange(cells), np.arange(cells)) < cells)
        centre, gap = centre[(centre > 0) & (gap > 0)], gap[(centre > 0) & (gap > 0)]
        self.faces = np.array([centre, centre + gap, abs(centre - gap)])
        self.signs = np.array([np.full(len(gap), 2), np.full(len(gap), -1), -np.sign(centre - gap)], float)
        self.pairs = (self.faces[:, None] * cells + self.faces).ravel()
        self.pair_signs = self.signs[:, None] * self.signs
        # Both signs of d count, and the nearest triple also stands for half of d = 0.
        self.rates = math.pi / (8 * (2 * D) ** 3 * self.h**5) * np.where(gap == 1, 1.5, 1) / gap**4.0
        # The principal value over a hat function k faces away, for a function that is odd in u.
        k = np.arange(-1.0, 2 * cells)
        hat = np.diff(scipy.special.xlogy(k, abs(k)), 2)
        across = np.add.outer(np.arange(cells), np.arange(cells))
        hilbert = scipy.linalg.toeplitz(hat[:cells], -hat[:cells]) - hat[across]
        self.response = (hilbert + 1j * math.pi * np.eye(cells)) / (4 * D)

    def step(self, g: Array, duration: float) -> Array | None:
        """Implicit Euler in ln g, at the present rates. None if Newton's method does not settle."""
        cells, rates = len(g), duration * self._rates(g)
        coupling = np.bincount(self.pairs, (self.pair_signs * rates).ravel(), cells * cells)
        coupling = np.pad(coupling.reshape(cells, cells)[1:, 1:], 1)
        stiffness = np.diff(np.diff(coupling, axis=0), axis=1)
        new = g
        for _ in range(25):
            # Through the fluxes, not the matrix, so that rounding does not spoil what is conserved.
            slopes = np.diff(np.log(new), prepend=math.log(new[0]))
            flow = rates * np.sum(self.signs * slopes[self.faces], axis=0)
            flux = np.bincount(self.faces.ravel(), (self.signs * flow).ravel(), cells + 1)
            change = np.linalg.solve(stiffness + np.diag(new), g - new + np.diff(flux))
            new = new * np.where(change > -0.5, 1 + change, 0.25 / np.maximum(-change, 0.5))
            if abs(change).max() < 0.5 and np.average(change**2, weights=new) < 1e-12:
                return np.asarray(new)
        return None

    def _rates(self, g: Array) -> Array:
        inner = np.concatenate([g[:1], g[:-1]])
        at_faces = inner * scipy.special.exprel(np.log(g / inner))  # the logarithmic mean, for which gL is g′
        screening = 1 - self.response @ (self.s2 * (g - inner) / self.h)
        # A sharp band has an undamped mode, where E = 0. The spread of E over a cell keeps 1/|E|² finite.
        screened = self.s2 * at_faces / (abs(screening) ** 2 + abs(np.gradient(screening)) ** 2 / 12)
        centre, outer, other = self.faces
        return np.asarray(self.rates * (self.s2**2 * at_faces)[centre] * screened[outer] * screened[other])
