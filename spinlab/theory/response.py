"""How an isolated state without a preferred φ answers a weak field B e^(iωt) along x.

With g the density of u, s² = 1 − u² and v = 2nDu²ⁿ⁻¹, each spin is an oscillator, and together they give

    χ₀(ω) = ½ ∫ s² g′/(ω − v − i0) du = ∫₀¹ a/(v² − ω²) du,   a = −s² g′ v.

The spins also feel the m that they make, so χ = χ₀/(1 − χ₀).
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinlab.errors import Refusal
from spinlab.model import Array, Model
from spinlab.theory.initial import InitialState
from spinlab.theory.quadrature import panel_rule
from spinlab.theory.stability import THRESHOLD_RATE, band_growth_rate

Complex = NDArray[np.complex128]

_ORDER = 14
_ROUNDING = 1e-12  # a smaller |1 − χ₀| is a pole


class Oscillators(NamedTuple):
    """A quadrature rule over u ≥ 0."""

    frequency: Array  # v
    strength: Array  # a du
    noise: Array  # 2gs² du: its share of N⟨m_x² + m_y²⟩ in a random sample


@dataclass(frozen=True)
class LinearResponse:
    model: Model
    state: InitialState

    @cached_property
    def growth_rate(self) -> float:
        return band_growth_rate(self.model, self.state.band) if self.state.band and self.model.D else 0.0

    @property
    def is_stable(self) -> bool:
        return self.growth_rate <= self._slowest

    @property
    def fastest(self) -> float:
        """The frequency of the outermost spins."""
        return float(self.frequency(self.state.edges[-1]))

    def frequency(self, u: Array) -> Array:
        return np.asarray(2 * self.model.n * self.model.D * u ** (2 * self.model.n - 1))

    def oscillators(self, frequencies: Array) -> Oscillators:
        """A rule that follows the state's shape, and has panels that end at these frequencies too."""
        u, weights = panel_rule(np.union1d(self._edges, self._place(frequencies)), _ORDER)
        v, noise = self.frequency(u), 2 * weights * self._density(u) * (1 - u * u)
        strength = weights * self._strength(u)
        if self._jump:
            return Oscillators(
                np.append(v, self.fastest), np.append(strength, self._jump), np.append(noise, 0)
            )
        return Oscillators(v, strength, noise)

    def susceptibility(self, omega: Array) -> Complex:
        """χ at these real frequencies, of a stable state."""
        if self._jump:  # χ₀ has a pole of its own, where χ is −1
            bare = np.full(omega.shape, self._jump, complex)
            screening = self.fastest**2 - omega**2 - bare
        else:
            bare = self.bare_susceptibility(omega)
            screening = 1 - bare
        if (is_pole := abs(screening) < _ROUNDING * abs(bare)).any():
            raise Refusal(
                f"χ is infinite at omega = {omega[is_pole][0]:.9g}, where this state has an undamped mode: "
                "use a frequency beside it."
            )
        return np.asarray(bare / screening)

    def bare_susceptibility(self, omega: Array) -> Complex:
        """χ₀ of a state without a sharp edge."""
        flat, bare = abs(omega.ravel()), np.zeros(omega.size, complex)
        if self.model.D:
            moving = np.flatnonzero(flat > 1e-30 * self.fastest)
            v, strength, _ = self.oscillators(self._slowest * self._ladder)
            bare[:] = np.sum(strength / (v * v + self._slowest**2), where=strength != 0)
            for first in range(0, len(moving), 64):
                block = moving[first : first + 64]
                bare[block] = self._principal_value(flat[block])
        return np.asarray(bare.real + 1j * bare.imag * np.sign(omega.ravel())).reshape(omega.shape)

    @cached_property
    def growth_prefactor(self) -> float:
        """A in N⟨m²⟩ → A e^(2Ωt), for an unstable state."""
        v, strength, noise = self.oscillators(self.growth_rate * self._ladder)
        lag = v * v + self.growth_rate**2
        residue = 1 / (2 * self.growth_rate * np.sum(strength / lag**2))
        return float(residue**2 * np.sum(noise / lag))

    @cached_property
    def resonance(self) -> float:
        """The frequency at which a stable state rings, where |χ| is largest; 0 if it only relaxes."""
        if self._jump:
            return math.sqrt(self.fastest**2 - self._jump)
        omega = self.frequency(np.linspace(0, self.state.edges[-1], 129))
        for _ in range(6):  # 1/χ = 1/χ₀ − 1 is smooth even at an undamped mode
            bare = self.bare_susceptibility(omega)
            best = int(np.argmax(abs(bare) / (abs(1 - bare) + _ROUNDING)))
            if omega[best] <= self._slowest or best == 0:
                return 0.0
            omega = np.linspace(omega[best - 1], omega[min(best + 1, len(omega) - 1)], 17)
        return float(omega[8])

    def _principal_value(self, omega: Array) -> Complex:
        """χ₀ for ω > 0. The pole at v = ω is taken out of the integrand, and its integral put back."""
        power, reach = 2 * self.model.n - 1, self.state.edges[-1]
        pole = (omega[:, None] / (2 * self.model.n * self.model.D)) ** (1 / power)
        edges = [np.tile(self._edges, (len(omega), 1)), np.minimum(pole * self._ladder ** (1 / power), reach)]
        u, weights = panel_rule(np.sort(np.concatenate(edges, axis=1)), _ORDER)
        inside = np.where(pole < reach, pole, 0.0)
        residue = self._strength(inside) * inside / (2 * power * omega[:, None] ** 2)
        with np.errstate(all="ignore"):  # an empty panel may have its nodes on the pole, or at 0
            gap = omega[:, None] ** 2 * np.expm1(2 * power * np.log1p((u - pole) / pole))  # v² − ω²
            smooth = np.where(u == pole, 0, self._strength(u) / gap - residue / (u - pole))
            singular = np.where(inside > 0, residue * (np.log(reach / inside - 1) - 1j * math.pi), 0)
        return np.asarray(np.sum(weights * smooth, axis=1) + singular[:, 0])

    @cached_property
    def _slowest(self) -> float:
        """The rate that counts as standing still. For n ≥ 2, a soft edge makes χ₀ diverge at a rate of 0."""
        is_soft = self.state.band is not None and not self.state.band.is_waterbag
        return THRESHOLD_RATE if is_soft and self.model.n > 1 else 0.0

    @cached_property
    def _ladder(self) -> Array:
        """Multiples of a frequency that divide its resonance and the tails into smooth panels."""
        return np.exp(np.concatenate([[-18, -10, -6], np.arange(-3, 6), np.arange(6, 30, 1.5)]))

    @cached_property
    def _edges(self) -> Array:
        return np.union1d(self.state.edges, np.linspace(0, self.state.edges[-1], 13))

    @cached_property
    def _norm(self) -> float:
        u, weights = panel_rule(self._edges, _ORDER)
        return float(2 * weights @ self.state.profile(u))

    @cached_property
    def _jump(self) -> float:
        """The strength of a waterbag's edge, K = nDμⁿ⁻¹(1 − μ)."""
        band = self.state.band
        return self.fastest * (1 - band.mu) / self._norm if band and band.is_waterbag else 0.0

    def _density(self, u: Array) -> Array:
        return self.state.profile(u) / self._norm

    def _strength(self, u: Array) -> Array:
        assert self.state.slope is not None
        return -2 * u * self.state.slope(u) * self._density(u) * (1 - u * u) * self.frequency(u)

    def _place(self, frequencies: Array) -> Array:
        """The u that precesses at each frequency, up to the state's reach."""
        fractions = np.minimum(frequencies, self.fastest) / (self.fastest or 1)
        return np.asarray(self.state.edges[-1] * fractions ** (1 / (2 * self.model.n - 1)))


linear_response = lru_cache(maxsize=64)(LinearResponse)
