"""Fixed Gauss–Legendre rules and a root finder. Fixed rules keep integrals smooth in their parameters."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import roots_legendre

from spinlab.model import Array

NEGLIGIBLE = 40.0  # e⁻⁴⁰ is below rounding


@cache
def unit_rule(order: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = roots_legendre(order)
    return (nodes + 1) / 2, weights / 2


def panel_rule(edges: Array, order: int = 10) -> tuple[Array, Array]:
    """Nodes and weights of one rule between each pair of neighbours along the last axis of `edges`."""
    nodes, weights = unit_rule(order)
    widths = np.diff(edges)[..., None]
    shape = (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + widths * nodes).reshape(shape), (widths * weights).reshape(shape)


def root(function: Callable[[float], float], low: float, high: float, *, tolerance: float = 1e-14) -> float:
    """The zero of a function that changes sign from `low` to `high`."""
    return float(brentq(function, low, high, xtol=tolerance, rtol=1e-14, maxiter=300))
