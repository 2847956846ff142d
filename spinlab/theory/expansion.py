"""The paper's approximations to Ω for large β_FD. They are for comparison: `stability` is exact."""

import math

from numpy.polynomial import Polynomial

from spinlab.model import Model
from spinlab.theory.roots import root

_X = Polynomial([0.0, 1.0])


def expanded_growth_rate(model: Model, energy: float, beta_fd: float) -> float | None:
    """Ω from Appendix A, to order 1/β_FD², for any n. None where the edge is too soft for the series.

    With δ = π²/24β², g(μ) = μⁿ⁻¹ᐟ²(1−μ)/(4n²D²μ²ⁿ⁻¹ + Ω²) and ε = D(μⁿ + 4n²δμⁿ⁻²)/(2n+1), it solves
    [g (1 + δ/μ²) + 4δg″]/√μ = 1/nD.
    """
    n, D, delta = model.n, model.D, math.pi**2 / (24 * beta_fd**2)

    def excess(mu: float) -> float:
        return model.max_energy * mu ** (n - 2) * (mu**2 + 4 * n * n * delta) - energy

    narrowest = max(2 * n * math.sqrt(delta), 1e-12)  # here the correction is as large as the leading term
    if narrowest >= 1 or not excess(narrowest) < 0 < excess(1):
        return None
    mu = root(excess, narrowest, 1)

    def power(exponent: float) -> tuple[float, float, float]:
        """A power of μ and its first two derivatives."""
        value = mu**exponent
        return value, exponent * value / mu, exponent * (exponent - 1) * value / mu**2

    # g = f/w. Times w³, the equation is a cubic in w.
    f, df, ddf = (a - b for a, b in zip(power(n - 0.5), power(n + 0.5), strict=True))
    v2, dw, ddw = (4 * n * n * D * D * term for term in power(2 * n - 1))
    curvature = ddf * _X**2 - (2 * df * dw + f * ddw) * _X + 2 * f * dw**2
    cubic = (f * (1 + delta / mu**2) * _X**2 + 4 * delta * curvature) / math.sqrt(mu) - _X**3 / (n * D)
    return math.sqrt(max(_largest_real_root(cubic) - v2, 0.0))


def _largest_real_root(cubic: Polynomial) -> float:
    roots = cubic.roots().astype(complex)
    return float(max(roots[abs(roots.imag) <= 1e-9 * abs(roots)].real))
