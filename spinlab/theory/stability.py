"""Linear stability of a band under the Vlasov equation.

With v = 2nDu²ⁿ⁻¹, a perturbation grows as e^(Ωt) where ∫₀¹ (−p′)(1−u²) v/(v²+Ω²) du = 2 ∫₀¹ p du.
The left side falls as Ω rises, so there is at most one Ω.
"""

import math
from functools import lru_cache

import numpy as np

from spinlab.errors import Refusal
from spinlab.model import Array, Model
from spinlab.settings import Settings, check, check_number
from spinlab.theory.band import SHARPEST, Band, band_at, mu_range, panel_edges
from spinlab.theory.portable import exp, log, power, total
from spinlab.theory.quadrature import panel_rule
from spinlab.theory.roots import root
from spinlab.theory.thermal import check_model

THRESHOLD_RATE = 1e-3  # for n ≥ 2 a soft edge is never strictly stable, so ε* is where Ω falls to this
SLOWEST_RATE = 1e-9  # reported as stable

# Values of ln(v/Ω) that divide the resonance v ≈ Ω, and its power-law tail, into smooth panels.
_RESONANCE = np.array([-18, -10, -6, -3, -1.5, 0, 1.5, 3, 4.5, 6, 8, 10, 12.5, 15, 18, 22])


def growth_rate(model: Model, energy: float, beta_fd: float = Settings.beta_fd) -> float:
    """The growth rate Ω of m in a Fermi–Dirac state (`beta_fd=math.inf`: a waterbag); 0.0 if stable."""
    energy = check_number("energy", energy, -math.inf, math.inf)
    beta_fd = check("beta_fd", beta_fd)
    if check_model(model).D == 0:  # m is conserved
        return 0.0
    return band_growth_rate(model, band_at(model, energy, beta_fd))


def stability_threshold(model: Model, beta_fd: float = Settings.beta_fd) -> float:
    """The energy ε* above which the band is stable; 0.0 if it is stable at every energy.

    For a waterbag (`beta_fd=math.inf`) Ω vanishes there. For a Fermi–Dirac state ε* is the highest energy
    at which Ω = 10⁻³.
    """
    return _threshold(check_model(model), check("beta_fd", beta_fd))


def check_anisotropy(model: Model) -> Model:
    """For the predictions that work with the squares of frequencies, which a tiny D would round to 0."""
    if 0 < model.D < 1e-9:
        raise Refusal(f"D = {model.D:g} is too small for this prediction: use at least 1e-09.")
    return model


def waterbag_rate_squared(model: Model, mu: float) -> float:
    """Ω² = nDμⁿ⁻¹(1 − μ − 4nDμⁿ), which is negative where the waterbag is stable."""
    strength = model.n * model.D
    return strength * power(mu, model.n - 1) * (1 - mu - 4 * strength * power(mu, model.n))


@lru_cache(maxsize=1024)
def band_growth_rate(model: Model, band: Band) -> float:
    if band.is_waterbag:
        return math.sqrt(max(waterbag_rate_squared(model, band.mu), 0.0))

    def drive(log_rate: float) -> float:
        return float(_drive(model, band.beta, np.array(band.mu), exp(log_rate)))

    slowest, fastest = log(SLOWEST_RATE), log(1e3)
    return float(exp(root(drive, slowest, fastest, tolerance=1e-12))) if drive(slowest) > 0 else 0.0


@lru_cache(maxsize=4096)
def _threshold(model: Model, beta: float) -> float:
    if model.D == 0:
        return 0.0
    if beta > SHARPEST:
        mu = root(lambda mu: 4 * model.n * model.D * power(mu, model.n) + mu - 1, 0, 1)
        return Band(beta, mu).energy(model)

    def drive(mu: float) -> float:
        return float(_drive(model, beta, np.array(mu), THRESHOLD_RATE))

    # Ω need not be monotonic in μ, so scan downwards for the widest unstable band before refining.
    scan = _scan(beta)
    drives = np.full(len(scan), -np.inf)
    for start in range(0, len(scan), 8):
        drives[start : start + 8] = _drive(model, beta, scan[start : start + 8], THRESHOLD_RATE)
        if drives.max() > 0:
            first = int(np.argmax(drives > 0))
            unstable, stable = scan[first], scan[first - 1]
            break
    else:  # a narrow window may lie between two scanned values
        for _ in range(5):
            best = int(np.clip(drives.argmax(), 1, len(scan) - 2))
            scan = np.linspace(scan[best - 1], scan[best + 1], 9)
            drives = _drive(model, beta, scan, THRESHOLD_RATE)
            if drives.max() > 0:
                break
        unstable, stable = scan[drives.argmax()], scan[0]
        if drive(unstable) <= 0:
            return 0.0
    return Band(beta, root(drive, unstable, stable, tolerance=1e-11)).energy(model)


@lru_cache(maxsize=64)
def _scan(beta: float) -> Array:
    """Falling values of μ: geometric steps across the sphere, and steps of the edge's width at both ends."""
    narrowest, widest = mu_range(beta)
    across = exp(np.linspace(0, log(min(8 / beta, 0.5)), 24))
    near_zero = np.array([-12, -6, -4, -2.5, -1, 0, 1, 2, 3, 4.5, 6]) / beta
    near_one = 1 + np.array([2, 4, 8]) / beta
    return np.unique([narrowest, widest, *across, *near_zero, *near_one])[::-1]


def _drive(model: Model, beta: float, mu: Array, rate: float) -> Array:
    """Left side over right side, minus 1, for each μ: positive if the band grows faster than `rate`."""
    strength = 2 * model.n * model.D
    edges = panel_edges(beta, mu)
    resonance = np.minimum(_resonance(model, rate), edges[..., -1:])
    u, weights = panel_rule(np.sort(np.concatenate([edges, resonance], axis=-1)))
    u2 = u * u
    exponent = beta * (mu[..., None] - u2)
    odds = exp(np.minimum(-exponent, 600.0))  # (1 − p)/p
    profile = 1 / (1 + odds)
    weights *= profile
    v = strength * power(u, 2 * model.n - 1)
    left = weights * (odds * profile) * u * (1 - u2) * v / (v * v + rate * rate)
    return np.asarray(beta * total(left) / total(weights) - 1)


@lru_cache(maxsize=1)
def _resonance(model: Model, rate: float) -> Array:
    """Panel edges in u about the place where v = `rate`. At a tiny D it lies far outside the band."""
    logarithms = (log(rate) - log(2 * model.n * model.D) + _RESONANCE) / (2 * model.n - 1)
    return exp(np.minimum(logarithms, 0))
