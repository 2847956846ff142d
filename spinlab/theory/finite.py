"""The exact equilibrium of N spins in a bath.

A Hubbard–Stratonovich field h has the weight e^(−N|h − Bx̂|²/2T) z(h)ᴺ, and given h the spins are
independent. So each mean is an integral over h of a mean for one spin, and each variance is the variance of
such means plus the mean of variances: sums of positive terms, which keep their digits at any N and T.
The angles about z integrate to Bessel functions. No run starts from these numbers, so they may use SciPy.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spinlab.lazy import scipy
from spinlab.model import Array, Model
from spinlab.settings import check_number
from spinlab.theory.circle import circle
from spinlab.theory.portable import power
from spinlab.theory.quadrature import unit_rule

COLDEST = 1e-6
_NEGLIGIBLE = 32.0  # in the log of a weight
_ORDER = 48  # of the rule for each component of h; that for h_z is even, and only half of it is used
_SPIN_ORDER = 64


@dataclass(frozen=True, repr=False)
class FiniteEquilibrium:
    """The equilibrium of `N` spins in a bath at temperature `T`.

    `m` is √⟨m²⟩, `mx` is ⟨m_x⟩ and `energy` is ⟨ε⟩. `heat_capacity` is N var(ε)/T², `susceptibility` is
    N var(m_x)/T, and `binder` is 1 − ⟨m⁴⟩/3⟨m²⟩².
    """

    model: Model
    T: float
    field: float
    N: int
    m: float
    mx: float
    energy: float
    heat_capacity: float
    susceptibility: float
    binder: float
    _common_moments: tuple[tuple[int, float], ...]

    def moment(self, k: int) -> float:
        """⟨cosᵏθ⟩."""
        k = check_number("k", k, 0, 1000, integer=True)
        if k % 2:
            return 0.0
        known = dict(self._common_moments)
        return known[k] if k in known else _Mixture(self.model, self.T, abs(self.field), self.N).moment(k)

    def __repr__(self) -> str:
        field = f", field={self.field:.7g}" if self.field else ""
        return (
            f"FiniteEquilibrium(N={self.N}, T={self.T:.7g}, energy={self.energy:.7g}, m={self.m:.7g}{field})"
        )


@lru_cache(maxsize=4096)
def finite_equilibrium(model: Model, T: float, field: float, N: int) -> FiniteEquilibrium:
    """The arguments must have been checked."""
    B = abs(field)
    mixture = _Mixture(model, T, B, N)
    u, s, spin, turn = mixture.u, mixture.s, mixture.spin, mixture.turn
    others = 1 - 1 / N

    # One spin, given h. Its components are along h's part in the plane, across it, and up.
    along, along_offset = mixture.centred(s * spin.cosine)
    up, up_offset = mixture.centred(u)
    anisotropy, anisotropy_offset = mixture.centred(model.D * power(u, 2 * model.n))
    turning = mixture.given_h(s * s * spin.variance)
    along_variance = mixture.given_h(along_offset**2) + turning
    across_variance = mixture.given_h(s * s * spin.sine_squared)
    up_variance = mixture.given_h(up_offset**2)
    covariance = mixture.given_h(along_offset * up_offset)

    # All N, given h. A sum over pairs varies through each spin alone, and through both of a pair.
    pairs = along_variance**2 + across_variance**2 + up_variance**2 + 2 * covariance**2
    pairs *= others / (2 * N * N)
    m_squared = 1 / N + others * (along**2 + up**2)
    lengthwise = along**2 * along_variance + 2 * along * up * covariance + up**2 * up_variance
    m_squared_variance = 4 * (others**2 * lengthwise / N + pairs)

    mx = along * turn.cosine
    sideways = turn.variance * (along**2 + along_variance / N) + turn.sine_squared * across_variance / N
    mx_variance = turn.cosine**2 * along_variance / N + sideways

    energy = anisotropy - m_squared / 2 - B * mx
    pull = others * along + B * turn.cosine
    own_offset = anisotropy_offset - pull[:, None] * along_offset - others * up[:, None] * up_offset
    energy_variance = (mixture.given_h(own_offset**2) + pull**2 * turning) / N + pairs + B * B * sideways

    return FiniteEquilibrium(
        model,
        T,
        field,
        N,
        m=math.sqrt(mixture.mean(m_squared)),
        mx=math.copysign(mixture.mean(mx), field) if field else 0.0,
        energy=mixture.mean(energy),
        heat_capacity=N * mixture.variance(energy, energy_variance) / T**2,
        susceptibility=N * mixture.variance(mx, mx_variance) / T,
        binder=(2 - mixture.variance(m_squared, m_squared_variance) / mixture.mean(m_squared) ** 2) / 3,
        _common_moments=tuple((k, mixture.moment(k)) for k in {2, 4, 2 * model.n}),
    )


class _Mixture:
    """A quadrature over h (rows) and, for each h, over one spin's latitude (columns)."""

    def __init__(self, model: Model, T: float, B: float, N: int) -> None:
        self.model = model
        self.T = T
        self.B = B
        self.N = N
        size, latitude, volume = self._rule_for_h()
        in_plane = size * np.cos(latitude)
        self.u, self.s, weights, log_factor = self._rule_for_a_spin(size, latitude)
        self.spin = circle(in_plane[:, None] * self.s / T)
        self.turn = circle(N * B * in_plane / T)
        weights *= self.spin.weight
        z = weights.sum(axis=1)
        self._spin_shares = weights / z[:, None]
        log_weight = self._log_weight(size, latitude, np.log(z) + log_factor)
        shares = volume * in_plane * np.exp(log_weight - log_weight.max())
        self._shares = shares / shares.sum()

    def given_h(self, values: Array) -> Array:
        return np.asarray(np.einsum("hu,hu->h", self._spin_shares, values))

    def centred(self, values: Array) -> tuple[Array, Array]:
        """The mean for each h, and the values less that."""
        means = self.given_h(values)
        return means, values - means[:, None]

    def mean(self, means: Array) -> float:
        return float(self._shares @ means)

    def variance(self, means: Array, variances: Array) -> float:
        return self.mean((means - self.mean(means)) ** 2 + variances)

    def moment(self, k: int) -> float:
        return self.mean(self.given_h(power(self.u, k)))

    def _rule_for_h(self) -> tuple[Array, Array, Array]:
        """The size, latitude and area of each node, on the window where the weight matters.

        Ordered spins put h on a thin shell, which needs polar coordinates. Otherwise h fills a flattened
        blob about 0, which needs Cartesian ones.
        """
        farthest = 1 + self.B + math.sqrt(2 * _NEGLIGIBLE * self.T / self.N)
        low, high = _window(lambda size: self._sketch(size, 0 * size), farthest, 48)
        probes = np.linspace(low, high, 9)

        def polar(first: Array, second: Array) -> tuple[Array, Array]:
            return (first, second) if low else (np.hypot(first, second), np.arctan2(second, first))

        def highest(second: Array) -> Array:
            places = (each.ravel() for each in polar(*np.meshgrid(probes, second)))
            return np.asarray(self._sketch(*places).reshape(len(second), -1).max(axis=1))

        top = _window(highest, math.pi / 2 if low else high, 14)[1]
        nodes, weights = unit_rule(_ORDER)
        upper = slice(_ORDER // 2, None)
        first, second = np.meshgrid(low + (high - low) * nodes, top * (2 * nodes[upper] - 1))
        size, latitude = polar(first.ravel(), second.ravel())
        return size, latitude, np.outer(weights[upper], weights).ravel() * (size if low else 1)

    def _rule_for_a_spin(self, size: Array, latitude: Array) -> tuple[Array, Array, Array, Array]:
        """u, √(1 − u²), their weights but for the angle about z, and the log of a factor left out."""
        stiffness = self.model.D / self.T
        alignment = np.maximum(2 * size / self.T, 1e-100)
        twice_n = 2 * self.model.n
        # A spin on the equator, or along h, bounds the least energy. Neither term can be far above that.
        least = np.minimum(alignment * np.sin(latitude / 2) ** 2, stiffness * np.sin(latitude) ** twice_n)
        most = least + _NEGLIGIBLE
        from_equator = np.arcsin((most / np.maximum(stiffness, most)) ** (1 / twice_n))
        from_h = 2 * np.arcsin(np.sqrt(most / np.maximum(alignment, most)))
        low = np.maximum(-from_equator, latitude - from_h)[:, None]
        width = np.minimum(from_equator, latitude + from_h)[:, None] - low
        nodes, weights = unit_rule(_SPIN_ORDER)
        angle = low + width * nodes
        u = np.sin(angle)
        s = np.cos(angle)
        energy = alignment[:, None] * np.sin((angle - latitude[:, None]) / 2) ** 2
        energy += stiffness * power(u, twice_n)
        lowest = energy.min(axis=1)
        return u, s, width * weights * s * np.exp(lowest[:, None] - energy), -lowest

    def _log_weight(self, size: Array, latitude: Array, log_z: Array) -> Array:
        """Of h, given ln z − |h|/T. The large terms are gathered into a square, so that none cancel."""
        energy = (size - 1 - self.B) ** 2 / 2 + 2 * self.B * size * np.sin(latitude / 2) ** 2
        turning = scipy.special.i0e(self.N * self.B * size * np.cos(latitude) / self.T)
        return np.asarray(self.N * (log_z - energy / self.T) + np.log(turning))

    def _sketch(self, size: Array, latitude: Array) -> Array:
        """The log of the weight alone, to find the window."""
        _, s, weights, log_factor = self._rule_for_a_spin(size, latitude)
        z = (weights * scipy.special.i0e((size * np.cos(latitude))[:, None] * s / self.T)).sum(axis=1)
        return self._log_weight(size, latitude, np.log(z) + log_factor)


def _window(log_weight: Callable[[Array], Array], high: float, count: int) -> tuple[float, float]:
    """The part of [0, `high`] that holds the one peak of a weight, by closing in with `count` points."""
    low = 0.0
    while True:
        points = np.linspace(low, high, count)
        values = log_weight(points)
        inside = np.flatnonzero(values > values.max() - _NEGLIGIBLE)
        low = float(points[max(inside[0] - 1, 0)])
        high = float(points[min(inside[-1] + 1, count - 1)])
        if inside[-1] - inside[0] > count / 2:
            return low, high
