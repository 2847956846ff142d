"""Panels for composite Gauss rules, crowded where a density has an edge or a peak."""

from collections.abc import Callable

import numpy as np

from spinlab.model import Array
from spinlab.theory.quadrature import panel_rule

Profile = Callable[[Array], Array]


def refine(edges: Array, density: Profile, order: int, tolerance: float) -> Array:
    """Halve panels until each holds its share of `density` to within `tolerance` of the whole."""
    for _ in range(30):
        middles = (edges[:-1] + edges[1:]) / 2
        rough, better = (_panel_integrals(edges, density, k) for k in (order, 2 * order + 1))
        poor = np.abs(rough - better) > tolerance * better.sum()
        if not poor.any():
            break
        edges = np.union1d(edges, middles[poor])
    return edges


def _panel_integrals(edges: Array, density: Profile, order: int) -> Array:
    nodes, weights = panel_rule(edges, order)
    return np.asarray((weights * density(nodes)).reshape(-1, order).sum(axis=1))


def reach(density: Profile, limit: float) -> float:
    """Where on [0, limit] a decreasing density ends, or has fallen to 1e-10 of its peak."""
    floor = 1e-10 * density(np.zeros(1))[0]
    low, high = 0.0, limit
    while high - low > 1e-13 * high:
        points = np.linspace(low, high, 65)
        inside = int(np.count_nonzero(density(points[1:-1]) > floor))
        low, high = float(points[inside]), float(points[inside + 1])
    return limit if high == limit else low
