"""The mean-field master equation of the Monte Carlo dynamics, with time in sweeps.

    ∂f(S)/∂t = ∫ dS′/4π [f(S′) A(S′→S) − f(S) A(S→S′)],    A = min(1, e^(−ΔH/T)),

where H = −m S_x + D u^2n. On the nodes of a quadrature rule this is a Markov chain that keeps
detailed balance exactly. A depends on S only through H, so once the nodes are sorted by H all the
integrals are running sums.
"""

import math

import numpy as np
from scipy.interpolate import PchipInterpolator

from spinlab.dynamics.compiler import kernel
from spinlab.kinetic.panels import reach, refine
from spinlab.kinetic.solver import Solver
from spinlab.kinetic.start import Start, von_mises_shape
from spinlab.model import Array, Model
from spinlab.theory.quadrature import panel_rule

ORDER = 6


class MasterEquation(Solver):
    """Probabilities on the quarter u > 0, 0 < φ < π, with `order`² nodes in each panel."""

    def __init__(self, model: Model, start: Start, T: float, order: int = ORDER) -> None:
        super().__init__(model)
        self._T = T
        self._tolerance = 1e-6 * (ORDER / order) ** 6
        u_edges, phi_edges = _panels(model, start, T)
        self._u, self._du = panel_rule(u_edges, order)
        phi, dphi = panel_rule(phi_edges, order)
        u = self._u[:, None]
        self.areas = (self._du[:, None] * dphi / math.pi).ravel()
        """The chance that a proposal lands on each node."""
        self._x = (np.sqrt(1 - u * u) * np.cos(phi)).ravel()
        self._anisotropy = np.repeat(model.D * self._u ** (2 * model.n), phi.size)
        self._u_powers = self._u ** np.array(self.powers)[:, None]

        self.probabilities = self.areas * start.joint_density(u, phi).ravel()
        self.probabilities /= self.probabilities.sum()
        # Left to rounding, m = 0 would drift off to an ordered state.
        self._coupling = 1.0 if start.m > 0 else 0.0
        self._slope = self._rate(self.probabilities)
        self.dt = 0.05

    def moments(self) -> Array:
        m = self._m(self.probabilities)
        return np.array([m, *(self._u_powers * self._by_latitude()).sum(axis=1)])

    def cumulative(self) -> tuple[Array, Array]:
        edges = np.concatenate([[0.0], np.cumsum(self._du)])
        below = np.concatenate([[0.0], np.cumsum(self._by_latitude())])
        u = np.linspace(0.0, 1.0, 2049)
        return u, PchipInterpolator(edges, below)(u)

    def _by_latitude(self) -> Array:
        return np.asarray(self.probabilities.reshape(self._u.size, -1).sum(axis=1))

    def _m(self, probabilities: Array) -> float:
        return self._coupling * float(np.sum(probabilities * self._x))

    def _rate(self, probabilities: Array) -> Array:
        levels = (self._anisotropy - self._m(probabilities) * self._x) / self._T
        ranking = np.argsort(levels)
        # The floor keeps clear of subnormal numbers, which are slow.
        climbs = np.exp(np.maximum(-np.diff(levels[ranking]), -200.0))
        self.work += 3e4 + 20 * levels.size
        return np.asarray(_net_flow(probabilities, self.areas, ranking, climbs))

    def _attempt(self, dt: float) -> bool:
        """Classical Runge–Kutta; the slope at the end gives the error and starts the next step."""
        p, k1 = self.probabilities, self._slope
        k2 = self._rate(p + dt / 2 * k1)
        k3 = self._rate(p + dt / 2 * k2)
        k4 = self._rate(p + dt * k3)
        after = p + dt / 6 * (k1 + 2 * (k2 + k3) + k4)
        slope = self._rate(after)
        error = dt / 6 * (k4 - slope)
        # A tiny m can grow into a large one, so its error counts relative to itself.
        relative = abs(self._m(error)) / (abs(self._m(after)) + 1e-10)
        if not self._adapt_step(dt, max(float(np.abs(error).sum()), relative) / self._tolerance):
            return False
        self.probabilities, self._slope = after, slope
        self.dt = min(self.dt, 1.0)  # no rate exceeds 1, so this keeps probabilities positive
        return True


def _panels(model: Model, start: Start, T: float) -> tuple[Array, Array]:
    """Edges in u and φ that resolve the start, the coldest state possible, and all between."""

    def coldest_in_u(u: Array) -> Array:
        return np.asarray(np.exp(-(model.D * u ** (2 * model.n) + u * u / 2) / T))

    def thermal_in_u(u: Array) -> Array:
        return np.asarray(np.exp(-model.D * u ** (2 * model.n) / T))

    u = np.union1d(np.linspace(0.0, 1.0, 9), [start.reach])
    u = np.union1d(u, _halvings(1.0, reach(coldest_in_u, 1.0) / 4))
    for density in (start.density, coldest_in_u, thermal_in_u):
        u = refine(u, density, 4, 1e-7)

    kappa = float(start.concentration(np.zeros(1))[0])
    start_reach = reach(lambda phi: von_mises_shape(kappa, phi), math.pi)
    phi = np.union1d(np.linspace(0.0, math.pi, 7), _halvings(math.pi / 3, 2 * math.sqrt(T)))
    if start_reach < 1:
        phi = np.union1d(phi, np.linspace(0.0, start_reach, 5))
    return u, phi


def _halvings(largest: float, smallest: float) -> Array:
    return largest * 0.5 ** np.arange(max(0, math.ceil(math.log2(largest / smallest))) + 1)


@kernel
def _net_flow(probabilities: Array, areas: Array, ranking: Array, climbs: Array) -> Array:
    """Gain minus loss at each node; climbs[r] is the chance of a move from rank r to r + 1."""
    flow = np.empty(ranking.size)
    arriving = area_below = 0.0
    for rank in range(ranking.size):  # exchanges with lower nodes
        i = ranking[rank]
        flow[i] = areas[i] * arriving - probabilities[i] * area_below
        area_below += areas[i]
        if rank < climbs.size:
            arriving = (arriving + probabilities[i]) * climbs[rank]
    falling = area_in_reach = 0.0
    for rank in range(ranking.size - 1, -1, -1):  # and with higher ones
        i = ranking[rank]
        flow[i] += areas[i] * falling - probabilities[i] * area_in_reach
        falling += probabilities[i]
        if rank > 0:
            area_in_reach = (area_in_reach + areas[i]) * climbs[rank - 1]
    return flow
