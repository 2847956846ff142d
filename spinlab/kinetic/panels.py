"""Panels for composite Gauss rules, crowded where a density has an edge or a peak."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import legvander

from spinlab.model import Array
from spinlab.theory.quadrature import panel_rule, unit_rule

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


def interpolation(edges: Array, order: int, points: Array) -> Array:
    """The matrix from values at the Gauss nodes of these panels to their interpolant at `points`."""
    panel = np.clip(np.searchsorted(edges, points) - 1, 0, edges.size - 2)
    local = 2 * (points - edges[panel]) / np.diff(edges)[panel] - 1
    to_series = np.linalg.inv(legvander(2 * unit_rule(order)[0] - 1, order - 1))
    matrix = np.zeros((points.size, edges.size - 1, order))
    matrix[np.arange(points.size), panel] = legvander(local, order - 1) @ to_series
    return matrix.reshape(points.size, -1)


def reach(density: Profile, limit: float) -> float:
    """Where on [0, limit] a decreasing density ends, or has fallen to 1e-10 of its peak."""
    floor = 1e-10 * density(np.zeros(1))[0]
    low, high = 0.0, limit
    while high - low > 1e-13 * high:
        points = np.linspace(low, high, 65)
        inside = int(np.count_nonzero(density(points[1:-1]) > floor))
        low, high = float(points[inside]), float(points[inside + 1])
    return limit if high == limit else low
