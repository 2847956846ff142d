"""The band of spins round the equator: φ uniform and u = cos θ with density ∝ 1/(1 + e^(β(u²−μ)))."""

import math
from dataclasses import dataclass
from decimal import ROUND_DOWN, ROUND_UP, Context
from functools import lru_cache

import numpy as np

from spinlab.errors import Refusal
from spinlab.model import Array, Model
from spinlab.settings import quoted
from spinlab.theory.portable import logistic, power, total
from spinlab.theory.quadrature import NEGLIGIBLE, panel_rule
from spinlab.theory.roots import root

SHARPEST = 1e10  # a sharper edge is the waterbag's, to rounding

# Values of β(u²−μ) that divide the edge into panels on which the profile is smooth.
_EDGE = np.array([-NEGLIGIBLE, -28, -18, -11, -6, -3, 0, 3, 6, 11, 18, 28, NEGLIGIBLE])


@dataclass(frozen=True)
class Band:
    """A Fermi–Dirac band, or with `beta` infinite the waterbag |u| < √μ."""

    beta: float
    mu: float

    @property
    def is_waterbag(self) -> bool:
        return self.beta > SHARPEST

    @property
    def edges(self) -> Array:
        """Values of u from 0 to the band's reach, between which the profile is smooth."""
        if self.is_waterbag:
            return np.array([0.0, math.sqrt(self.mu)])
        return np.unique(panel_edges(self.beta, np.array(self.mu)))

    def profile(self, u: Array) -> Array:
        """The unnormalised density p(u)."""
        if self.is_waterbag:
            return (u * u <= self.mu).astype(float)
        return logistic(self.beta * (self.mu - u * u))

    def slope(self, u: Array) -> Array:
        """d ln p/d(u²), leaving out a waterbag's jump."""
        return 0 * u if self.is_waterbag else -self.beta * logistic(self.beta * (u * u - self.mu))

    def moment(self, k: int) -> float:
        """⟨uᵏ⟩ for even k."""
        if self.is_waterbag:
            return float(power(self.mu, k // 2) / (k + 1))
        u, weights = panel_rule(self.edges, 14)
        weights *= self.profile(u)
        return float(total(weights * power(u, k)) / total(weights))

    def energy(self, model: Model) -> float:
        return model.D * self.moment(2 * model.n)


def panel_edges(beta: float, mu: Array) -> Array:
    """Panel edges in u for each μ, along a new last axis. For μ < 0 only a Gaussian tail is left."""
    squares = np.clip(np.maximum(mu, 0)[..., None] + _EDGE / beta, 0, 1)
    return np.concatenate([np.zeros((*mu.shape, 1)), np.sqrt(squares)], axis=-1)


def mu_range(beta: float) -> tuple[float, float]:
    """Beyond these values of μ the band no longer changes: it is Gaussian, or covers the sphere."""
    return -NEGLIGIBLE / beta, 1 + NEGLIGIBLE / beta


@lru_cache(maxsize=1024)
def energy_range(model: Model, beta: float) -> tuple[float, float]:
    """The energies that a band can hold, ends excluded. A soft edge sets a floor above zero."""
    floor = 0.0 if beta > SHARPEST else Band(beta, mu_range(beta)[0]).energy(model)
    return floor, model.max_energy


@lru_cache(maxsize=1024)
def band_at(model: Model, energy: float, beta: float) -> Band:
    """The band that has this energy per spin."""
    state = "A waterbag" if beta > SHARPEST else f"A Fermi–Dirac state with β_FD = {beta:g}"
    if model.D == 0:
        raise Refusal(
            f"{state} has no width that the energy could set at D = 0: "
            "use D above 0, or the initial state equilibrium, isotropic or aligned."
        )
    low, high = energy_range(model, beta)
    if not low < energy < high:
        raise Refusal(
            f"energy = {quoted(energy)} is not allowed. {state} at n = {model.n}, D = {model.D:g} "
            f"holds energies between {_limit(low, ROUND_UP)} and {_limit(high, ROUND_DOWN)}."
        )
    if beta > SHARPEST:
        return Band(math.inf, float(power(energy / high, 1 / model.n)))

    def excess(mu: float) -> float:
        return Band(beta, mu).energy(model) - energy

    return Band(beta, root(excess, *mu_range(beta), tolerance=1e-12 / max(beta, 1e3)))


def _limit(energy: float, inwards: str) -> str:
    """To four digits, rounded so that what lies between two limits is allowed."""
    return f"{float(Context(prec=4, rounding=inwards).create_decimal(f'{energy:.12g}')):g}"
