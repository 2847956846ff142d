"""Equilibrium means of N spins, to order 1/N: the levels at which finite runs really end.

At N = 64 they differ from the N = ∞ values by a good part of the whole relaxation. Both ensembles reduce to
one integral over the magnetisation in the plane; m_z only adds its variance ⟨u²⟩/N to m².
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from spinlab.lazy import scipy
from spinlab.model import Array, Model
from spinlab.theory.quadrature import unit_rule
from spinlab.theory.thermal import Equilibrium, equilibrium, has_equilibrium

Levels = dict[str, float]  # "m" holds the mean of m²
# For each m in the plane: the log of its weight, and the means of u², u⁴, u²ⁿ and m · B.
Integrand = Callable[[Array], tuple[Array, Array]]

_NEGLIGIBLE = 25.0  # in the log of a weight
_LARGEST_M = 0.93  # a band's positive energy keeps m well below this
_ANGLES = (np.arange(12) + 0.5) * np.pi / 12


@lru_cache(maxsize=256)
def canonical_levels(model: Model, N: int, T: float, field: float = 0.0) -> Levels:
    """In a bath, by the Hubbard–Stratonovich field r: its weight is r exp N(ln Z(r/T) − r²/2T).

    With a field B, r is the size of both together, and the angle between r and B adds the factor I₀(NrB/T).
    """
    B = abs(field)
    u, weights = _rule(min(1.0, 1.5 * equilibrium(model, T=T, field=B).reach), 96)
    s, powers = np.sqrt(1 - u * u), _powers(model, u)

    def integrand(r: Array) -> tuple[Array, Array]:
        x = r[:, None] * s / T
        density = weights * scipy.special.i0e(x) * np.exp(x - r[:, None] / T - model.D * powers[2] / T)
        Z = density.sum(axis=1)
        kappa = N * r * B / T
        log_weight = np.log(r * scipy.special.i0e(kappa)) + N * (np.log(Z) + (r - (r - B) ** 2 / 2) / T)
        along = B * (r * scipy.special.i1e(kappa) / scipy.special.i0e(kappa) - B)
        return log_weight, np.column_stack([density @ powers.T / Z[:, None], along])

    r_squared, means = _average(integrand, 0.0, 1 + B + 8 * np.sqrt(T / N))
    return _levels(model, N, r_squared - 2 * means[3] - B * B - 2 * T / N, means)


@lru_cache(maxsize=256)
def microcanonical_levels(model: Model, N: int, energy: float, field: float = 0.0) -> Levels:
    """At fixed energy, by the saddle-point density of x = (m_x, m_y, ⟨u²ⁿ⟩): exp(N s(x)) / √det C.

    C is the covariance of one spin's x. Given x, the mean of uᵏ has the correction −⟨δ · xᵀC⁻¹x⟩/2N, where δ
    is the part of uᵏ that is not linear in x. To this order, m may be given its mean angle to a field.
    """
    B = abs(field)
    limit = _infinite_state(model, energy, B)
    nodes, weights = _rule(1.0, 48)
    u, weights = np.repeat(nodes, len(_ANGLES)), np.repeat(weights, len(_ANGLES))
    along, across = (np.outer(np.sqrt(1 - nodes**2), f(_ANGLES)).ravel() for f in (np.cos, np.sin))
    powers = _powers(model, u)
    spin = np.stack([along, powers[2]], axis=1)
    in_plane = energy + limit.moment(2) / (2 * N)

    def integrand(m: Array) -> tuple[Array, Array]:
        kappa = N * m * B / limit.T
        cosine = scipy.special.i1e(kappa) / scipy.special.i0e(kappa)
        x = np.stack([m, (in_plane + m * m / 2 + B * m * cosine) / model.D], axis=1)
        guess = np.stack([m + B, np.full_like(m, -model.D)], axis=1) / limit.T
        entropy, density, covariance = _tilt(spin, weights, x, guess)
        offsets = spin - x[:, None]
        whitened = offsets @ np.linalg.inv(covariance)
        across_variance = density @ across**2
        distance = (whitened * offsets).sum(axis=2) + across**2 / across_variance[:, None]
        means = density @ powers.T
        linear = whitened @ ((density[..., None] * offsets).transpose(0, 2, 1) @ powers.T)
        correction = np.einsum("mg,mgk->mk", density * distance, powers.T - means[:, None] - linear)
        log_weight = np.log(m) + N * entropy - np.log(np.linalg.det(covariance) * across_variance) / 2
        log_weight += np.log(scipy.special.i0e(kappa)) + kappa * (1 - cosine)
        return log_weight, np.column_stack([means - correction / (2 * N), B * m * cosine])

    low, high = (np.sqrt(np.clip(limit.m**2 + side * 6 / np.sqrt(N), 0, _LARGEST_M**2)) for side in (-1, 1))
    with np.errstate(all="ignore"):
        m_squared, moments = _average(integrand, low, high)
    if not np.isfinite(m_squared):  # so few spins, or so small a D, that no state has this energy
        m_squared, moments = limit.m**2, np.array([*map(limit.moment, (2, 4, 2 * model.n)), B * limit.m])
    return _levels(model, N, m_squared, moments)


def _infinite_state(model: Model, energy: float, field: float) -> Equilibrium:
    if has_equilibrium(model, energy, field):
        return equilibrium(model, energy=energy, field=field)
    return equilibrium(model, T=1e6)  # a small sample can be hotter than infinite temperature


def _tilt(spin: Array, weights: Array, x: Array, fields: Array) -> tuple[Array, Array, Array]:
    """For each row of x, the density ∝ exp(fields · spin) with that mean, by damped Newton steps.

    Returns its entropy (−inf where no density has that mean), the density and its covariance.
    """
    products = (spin[:, :, None] * spin[:, None]).reshape(len(spin), 4)
    for _ in range(40):
        exponent = fields @ spin.T
        top = exponent.max(axis=1)
        density = weights * np.exp(exponent - top[:, None])
        Z = density.sum(axis=1)
        density /= Z[:, None]
        mean = density @ spin
        covariance = (density @ products).reshape(-1, 2, 2) - mean[:, :, None] * mean[:, None]
        covariance += np.diag([1e-12, 1e-15])
        step = np.linalg.solve(covariance, (x - mean)[..., None])[..., 0]
        size = np.sqrt(np.abs((step * (x - mean)).sum(axis=1)))
        entropy = np.log(Z) + top - (fields * x).sum(axis=1)
        active = (size > 1e-6) & (entropy > -20)
        if not active.any():
            break
        fields = fields + active[:, None] * step / (1 + size[:, None])
    return np.where(size <= 1e-6, entropy, -np.inf), density, covariance


def _average(integrand: Integrand, low: float, high: float) -> tuple[float, Array]:
    """The means of m² and of the moments, after closing in on the peak of the weight."""
    for _ in range(8):
        nodes, weights = unit_rule(32)
        m = low + (high - low) * nodes
        log_weight, moments = integrand(m)
        possible = np.isfinite(log_weight)
        if not possible.any():
            return np.nan, moments[0]
        peak = np.flatnonzero(possible & (log_weight > log_weight[possible].max() - _NEGLIGIBLE))
        if len(peak) >= 16:
            break
        low, high = np.concatenate([[low], m, [high]])[[peak[0], peak[-1] + 2]]
    shares = weights[peak] * np.exp(log_weight[peak] - log_weight[peak].max())
    shares /= shares.sum()
    return float(shares @ m[peak] ** 2), shares @ moments[peak]


def _levels(model: Model, N: int, in_plane_squared: float, moments: Array) -> Levels:
    cos2, cos4, cos2n, along_field = map(float, moments)
    m_squared = in_plane_squared + cos2 / N
    return {
        "m": m_squared,
        "energy": model.D * cos2n - m_squared / 2 - along_field,
        "cos2": cos2,
        "cos4": cos4,
        "cos2n": cos2n,
    }


def _rule(reach: float, order: int) -> tuple[Array, Array]:
    nodes, weights = unit_rule(order)
    return nodes * reach, weights


def _powers(model: Model, u: Array) -> Array:
    return np.stack([u**2, u**4, u ** (2 * model.n)])
