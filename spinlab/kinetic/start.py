"""The distribution that an infinite system starts from."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spinlab.kinetic.panels import Profile, reach, refine
from spinlab.kinetic.transforms import Shape, analyse
from spinlab.lazy import scipy
from spinlab.model import Array
from spinlab.theory.initial import InitialState
from spinlab.theory.quadrature import panel_rule

SMALLEST_TILT = 1e-9
"""Below this, rounding errors rather than the tilt would seed an instability."""

_POINT_CONCENTRATION = 1e16
"""A spot this sharp has m = 1 to rounding, so aligned spins need no special case."""


@dataclass(frozen=True)
class Start:
    """f(u, φ) ∝ density(u) · e^(κ(u) cos φ) / I₀(κ(u)), with u = cos θ and κ = concentration(u).

    The density is even, falls with |u| and need not be normalised. So f is unchanged by half a
    turn about x. All three dynamics keep that symmetry: m stays along x, and the solvers store
    half of the sphere or less.
    """

    density: Profile
    concentration: Profile
    m: float
    is_stable_band: bool = False

    @cached_property
    def reach(self) -> float:
        """The largest |u| that holds any probability worth keeping."""
        return reach(self.density, 1.0)

    def joint_density(self, u: Array, phi: Array) -> Array:
        """f(u, φ), up to a constant factor."""
        kappa = self.concentration(u)
        return np.asarray(self.density(u) / scipy.special.i0e(kappa) * von_mises_shape(kappa, phi))

    def half_width(self, u: Array) -> Array:
        """How far φ reaches on either side of x: to where f is down by e⁻²⁴."""
        return np.asarray(2 * np.arcsin(np.sqrt(12 / np.maximum(self.concentration(u), 12))))

    def project(self, shape: Shape) -> Array:
        """The coefficients in spherical harmonics."""
        u, weights = self.rule_for(shape)
        waves = np.zeros((2, shape[1], u.size))
        waves[0] = weights * _mean_cosines(self.concentration(u), shape[1])
        return analyse(u, waves, shape[0])

    def rule_for(self, shape: Shape) -> tuple[Array, Array]:
        """A `rule` that is fine enough for these harmonics."""
        latitude = math.asin(self.reach)
        angles = np.linspace(0.0, latitude, 2 + int(sum(shape) * latitude / math.pi / 1.5))
        return self.rule(np.union1d(self.panels(2), np.sin(angles[:-1])))

    def panels(self, count: int) -> Array:
        """At least `count` panels over [0, reach], on which an 8-point Gauss rule is exact."""
        return refine(np.linspace(0.0, self.reach, count + 1), self.density, 8, 1e-12)

    def rule(self, edges: Array) -> tuple[Array, Array]:
        """Nodes in u ≥ 0 and the probability that each stands for."""
        u, weights = panel_rule(edges, 8)
        weights = weights * self.density(u)
        return u, weights / weights.sum()


def _mean_cosines(kappa: Array, count: int) -> Array:
    """⟨cos kφ⟩ = I_k(κ)/I₀(κ) for k < count. SciPy's own gives NaN at the κ of aligned spins."""
    # I_k/I_(k−1) by downward recurrence, from an estimate that is exact at large κ.
    top = count + 200
    ratio, ratios = kappa / (top + 0.5 + np.hypot(top + 1, kappa)), np.ones((count, kappa.size))
    for k in range(top, 0, -1):
        ratio = kappa / (2 * k + kappa * ratio)
        if k < count:
            ratios[k] = ratio
    cosines = np.cumprod(ratios, axis=0)
    return np.where(cosines > 1e-100, cosines, 0.0)  # subnormal numbers are slow


def von_mises_shape(kappa: Array | float, phi: Array) -> Array:
    """e^(κ(cos φ − 1)), in a form that keeps its digits at large κ."""
    return np.asarray(np.exp(-2 * kappa * np.sin(phi / 2) ** 2))


def starting_distribution(state: InitialState, m0: float) -> Start:
    """A magnetised state, seen from its m; an unmagnetised one times e^(a S_x), with a set by m = m0.

    Of all distributions with m = m0 that one is closest to the state in relative entropy, so it
    is also what a large random sample that happens to have m = m0 looks like.
    """
    m = state.m if state.m > 0 else m0
    if m > 1 - 1e-12:
        return _tilted(np.ones_like, _POINT_CONCENTRATION, 1.0)
    plain = Start(state.profile, lambda u: np.abs(state.concentration(u)), state.m)
    if m == state.m:
        return plain

    # A strong tilt gathers the spins in a narrow band about the equator.
    edges = np.union1d(plain.panels(4), plain.reach * 0.5 ** np.arange(26))

    def mismatch(log_field: float) -> float:
        trial = _tilted(state.profile, math.exp(log_field), m)
        u, weights = trial.rule(edges)
        kappa = trial.concentration(u)
        return (
            float(np.sum(weights * np.sqrt(1 - u * u) * scipy.special.i1e(kappa) / scipy.special.i0e(kappa)))
            - m
        )

    log_field = scipy.optimize.brentq(mismatch, math.log(m), math.log(10 / (1 - m)), xtol=1e-14)
    return _tilted(state.profile, math.exp(log_field), m)


def _tilted(density: Profile, field: float, m: float) -> Start:
    def concentration(u: Array) -> Array:
        return np.asarray(field * np.sqrt(1 - u * u))

    def tilted_density(u: Array) -> Array:
        below_equator = u * u / (1 + np.sqrt(1 - u * u))  # 1 − sin θ
        return np.asarray(density(u) * scipy.special.i0e(concentration(u)) * np.exp(-field * below_equator))

    return Start(tilted_density, concentration, m)
