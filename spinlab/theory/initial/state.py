"""A distribution of spins on the sphere, and samples of it that are the same on every processor."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spinlab.model import Array
from spinlab.theory.band import Band
from spinlab.theory.portable import cos_sin, exp, interpolate

_BLOCK = 1 << 14  # spins at a time, so that the many passes over them stay in the cache


@dataclass(frozen=True, eq=False)
class InitialState:
    """Even in u = cos θ. Given u, φ is von Mises about +x with concentration `alignment` · sin θ.

    `mx` and `alignment` are negative for spins that gather about −x.
    """

    profile: Callable[[Array], Array]  # the density of u, up to a factor
    edges: Array  # from u = 0 to the state's reach, with the profile smooth in between
    even_moment: Callable[[int], float]
    mx: float = 0.0
    alignment: float = 0.0
    slope: Callable[[Array], Array] | None = None  # d ln(profile)/d(u²), if the state has no preferred φ
    band: Band | None = None

    @classmethod
    def of_band(cls, band: Band) -> "InitialState":
        return cls(band.profile, band.edges, band.moment, slope=band.slope, band=band)

    @property
    def m(self) -> float:
        return abs(self.mx)

    def moment(self, k: int) -> float:
        """⟨cosᵏθ⟩."""
        return 0.0 if k % 2 else self.even_moment(k)

    def density(self, u: Array) -> Array:
        return self.profile(u) / self._table[2]

    def cdf(self, u: Array) -> Array:
        grid, cumulative, _ = self._table
        return interpolate(u, grid, cumulative)

    def quantile(self, q: Array) -> Array:
        grid, cumulative, _ = self._table
        return interpolate(q, cumulative, grid)

    def concentration(self, u: Array) -> Array:
        if math.isinf(self.alignment):
            return np.full_like(u, self.alignment)
        return self.alignment * np.sqrt(1 - u * u)

    def sample(self, rng: np.random.Generator, N: int) -> Array:
        """N independent spins, with shape (3, N).

        It draws only with `rng.random`: the generator's other methods round as the platform's libm does.
        """
        spins = np.zeros((3, N))
        if math.isinf(self.alignment):
            spins[0] = self.mx
            return spins
        rng.random(out=spins[2])
        for first in range(0, N, _BLOCK):
            x, y, u = spins[:, first : first + _BLOCK]
            u[:] = self.quantile(u)
            s = np.sqrt(1 - u * u)
            if self.alignment:
                cos, sin = _von_mises(rng, abs(self.alignment) * s)
            else:
                cos, sin = cos_sin(rng.random(len(u)) - 0.5)
            x[:], y[:] = math.copysign(1, self.alignment) * s * cos, s * sin
        return spins

    @cached_property
    def _table(self) -> tuple[Array, Array, float]:
        """A fine grid in u, the cumulative probability on it, and the integral of the profile."""
        panels = len(self.edges) - 1
        cells = 4096 // panels
        half = interpolate(np.arange(cells * panels + 1) / cells, np.arange(panels + 1.0), self.edges)
        # Just inside the nodes, so that rounding cannot put the last one beyond a sharp edge.
        heights = self.profile(half * (1 - 1e-15))
        mass = np.cumsum(np.concatenate([[0.0], np.diff(half) * (heights[1:] + heights[:-1]) / 2]))
        cumulative = np.concatenate([-mass[:0:-1], mass]) / (2 * mass[-1]) + 0.5
        return np.concatenate([-half[:0:-1], half]), cumulative, 2 * mass[-1]


def _von_mises(rng: np.random.Generator, kappa: Array) -> tuple[Array, Array]:
    """cos φ and sin φ with density ∝ e^(κ cos φ), by rejection from a wrapped Cauchy distribution.

    tan(φ/2) is drawn as w tan(θ/2), with θ uniform and w² = 1/(1 + 4κ). The ratio of the two densities is
    then ∝ c e⁻ᶜ, with c = ½ + 2κ sin²(φ/2). Half angles keep the digits at large κ.
    """
    cos, sin, waiting = np.empty_like(kappa), np.empty_like(kappa), np.arange(len(kappa))
    while len(waiting):
        angle, chance = rng.random((2, len(waiting)))
        x, y = cos_sin((angle - 0.5) / 2)
        y /= np.sqrt(1 + 4 * kappa[waiting])
        square = x * x + y * y
        haversine = y * y / square
        cos[waiting], sin[waiting] = 1 - 2 * haversine, 2 * x * y / square
        c = 0.5 + 2 * kappa[waiting] * haversine
        waiting = waiting[chance > c * exp(1 - c)]
    return cos, sin
