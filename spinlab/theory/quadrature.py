"""Fixed Gauss–Legendre rules, which keep integrals smooth in their parameters."""

from functools import cache

import numpy as np

from spinlab.model import Array
from spinlab.theory.portable import cos_sin

NEGLIGIBLE = 40.0  # e⁻⁴⁰ is below rounding


@cache
def unit_rule(order: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]. By Newton's method, since LAPACK's eigenvalues differ between machines."""
    x = -cos_sin((np.arange(order) + 0.75) / (2 * order + 1))[0]
    for _ in range(5):
        lower, legendre = np.ones(order), x
        for k in range(2, order + 1):
            lower, legendre = legendre, ((2 * k - 1) * x * legendre - (k - 1) * lower) / k
        slope = order * (lower - x * legendre) / (1 - x * x)
        x = x - legendre / slope
    return (x + 1) / 2, 1 / ((1 - x * x) * slope * slope)


def panel_rule(edges: Array, order: int = 10) -> tuple[Array, Array]:
    """Nodes and weights of one rule between each pair of neighbours along the last axis of `edges`."""
    nodes, weights = unit_rule(order)
    widths = np.diff(edges)[..., None]
    shape = (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + widths * nodes).reshape(shape), (widths * weights).reshape(shape)
