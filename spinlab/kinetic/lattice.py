"""Weighted markers for a distribution: rings in u, each turned on from the last by a golden angle.

The rings cover u > 0, and for a distribution with no symmetry also their images under half a turn about x.
"""

import math
from typing import NamedTuple

import numpy as np

from spinlab.kinetic.fluctuation import SampleShape
from spinlab.kinetic.solver import Distribution
from spinlab.lazy import scipy
from spinlab.model import Array

RING = 8
"""Markers at each u. Whole rings cancel the unmagnetised part of f exactly, until they are bent."""


class Lattice(NamedTuple):
    spins: Array  # (3, M)
    weights: Array
    background: float  # probability spread evenly over the sphere; with the weights it sums to 1


def full_lattice(start: Distribution, rings: int) -> Lattice:
    """Markers for all of f. Rings are spaced as 1/√density, which spends few on the tails."""
    table = np.linspace(0.0, start.reach, 2**14 + 1)
    density = start.density(table)
    crowding = np.sqrt(np.maximum(density, 0.0) + 1e-6 * density.max())
    share = scipy.integrate.cumulative_trapezoid(crowding, table, initial=0.0)
    u = np.interp((np.arange(rings) + 0.5) / rings, share / share[-1], table)[:, None]
    half_width = start.half_width(u)
    phi = half_width * _longitudes(rings)
    areas = half_width / np.interp(u, table, crowding)
    u, phi, areas = _with_images(start, u, phi, areas)
    weights = start.joint_density(u, phi) * areas
    return Lattice(_spins(u, phi), weights.ravel() / weights.sum(), 0.0)


def hollow_lattice(start: Distribution, rings: int) -> Lattice:
    """Markers for f less its value on the equator, which as a uniform density never changes.

    The waves of a stable band stir its flat inside, where these markers weigh next to nothing.
    """
    inside = min(math.ceil(start.reach * rings), rings - 1)
    boundary = start.reach if start.reach < 1 else inside / rings
    edges = np.interp(np.arange(rings + 1), [0, inside, rings], [0, boundary, 1])[:, None]
    u, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges, axis=0) / RING
    u, phi, widths = _with_images(start, u, math.pi * _longitudes(rings), widths)
    density, uniform = start.joint_density(u, phi), float(start.density(np.zeros(1))[0])
    total = float(np.sum(density * widths))
    return Lattice(
        _spins(u, phi), ((density - uniform) * widths).ravel() / total, uniform * RING * widths.sum() / total
    )


def _with_images(start: Distribution, u: Array, phi: Array, areas: Array) -> tuple[Array, Array, Array]:
    if isinstance(start, SampleShape):
        return np.vstack([u, -u]), np.vstack([phi, -phi]), np.vstack([areas, areas])
    return u, phi, areas


def _longitudes(rings: int) -> Array:
    """From −1 to 1, with shape (rings, RING). Half a turn about x continues the same lattice to u < 0."""
    offset = ((np.arange(rings)[:, None] + 0.5) * (math.sqrt(5) - 1) / 2) % 1
    return np.asarray(2 * (np.arange(RING) + offset) / RING - 1)


def _spins(u: Array, phi: Array) -> Array:
    s = np.sqrt(1 - u * u)
    return np.stack([s * np.cos(phi), s * np.sin(phi), np.broadcast_to(u, phi.shape)]).reshape(3, -1)
