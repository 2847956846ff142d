"""The mean-field master equation of the Monte Carlo dynamics, with time in sweeps.

    ∂f(S)/∂t = ∫ dS′/4π [f(S′) A(S′→S) − f(S) A(S→S′)],    A = min(1, e^(−ΔH/T)),

where H = −(m + B) S_x + D u^2n. On the nodes of a quadrature rule this is a Markov chain that keeps
detailed balance exactly. A depends on S only through H, so once the nodes are sorted by H all the
integrals are running sums.
"""

import math

import numpy as np
from numpy.typing import NDArray

from spinlab.dynamics.compiler import kernel
from spinlab.kinetic.panels import interpolation, reach, refine
from spinlab.kinetic.solver import Conditions, Distribution, Solver
from spinlab.kinetic.start import Start
from spinlab.kinetic.transforms import Expansion
from spinlab.lazy import scipy
from spinlab.model import Array, Model
from spinlab.theory.quadrature import panel_rule

Edges = tuple[Array, Array]  # of the panels in u and in φ


class MasterEquation(Solver):
    """Probabilities on the half u > 0, or on its quarter φ > 0 if the start is even in φ."""

    def __init__(
        self, model: Model, start: Distribution, conditions: Conditions, resolution: float = 1.0
    ) -> None:
        super().__init__(model, start, conditions, resolution)
        self._order = math.floor(2 + 4 * resolution)
        self._tolerance = 1e-6 / resolution**4
        self._handover_shape = round(176 * math.sqrt(resolution)), round(56 * math.sqrt(resolution))
        self._even = isinstance(start, Start)
        # Left to rounding, m = 0 would drift off to an ordered state.
        self._coupling = 1.0 if start.m or conditions.field else 0.0
        self._both_ways = min(start.m, conditions.field) < 0
        if isinstance(start, Start):
            self._lay_out(_start_edges(start))
            self._take(self.areas * start.joint_density(self._u[:, None], self._phi).ravel())
        else:
            self._lay_out((np.linspace(0.0, 1.0, 17), np.linspace(-math.pi, math.pi, 13)))
            # Shared out among the nodes, filaments finer than the grid leave the moments as they are.
            u, phi, areas, from_u, from_phi = self._finer_grid()
            density = Expansion(start.project(self._handover_shape)).joint_density(u[:, None], phi)
            self._take(from_u.T @ (areas * density) @ from_phi)

    def impose(self, conditions: Conditions) -> None:
        """Panels are only ever split, so nothing is lost."""
        super().impose(conditions)
        self._coupling = 1.0 if conditions.field else self._coupling
        turns_round = conditions.field < 0 and not self._both_ways
        self._both_ways |= turns_round
        if not turns_round and np.allclose(self._widths(), self._laid_out_for, rtol=0.1, atol=0):
            self._slope = self._rate(self.probabilities)
            return
        (u_edges, phi_edges), density = self._edges, self._density()
        self._lay_out(self._edges)
        density = interpolation(u_edges, self._order, self._u) @ density
        self._take(self.areas * (density @ interpolation(phi_edges, self._order, self._phi).T).ravel())

    def distribution(self) -> Expansion:
        u, phi, areas, from_u, from_phi = self._finer_grid()
        probabilities = areas * (from_u @ self._density() @ from_phi.T)
        expansion = Expansion.of_grid(u, phi, probabilities, self._handover_shape)
        expansion.coefficients[:, 1:] *= self._coupling
        if self._even:
            expansion.coefficients[1::2] = 0.0
        return expansion

    def moments(self) -> Array:
        m = self._m(self.probabilities)
        return np.array([m, *(self._u_powers * self._by_latitude()).sum(axis=1)])

    def moment(self, k: int) -> float:
        return float(self._u**k @ self._by_latitude())

    def mirror(self) -> None:
        if not self._even:  # by the half turn about x, it is φ → −φ
            self._take(self.probabilities.reshape(self._u.size, -1)[:, ::-1])

    def cumulative(self) -> tuple[Array, Array]:
        edges = np.concatenate([[0.0], np.cumsum(self._du)])
        below = np.concatenate([[0.0], np.cumsum(self._by_latitude())])
        u = np.linspace(0.0, 1.0, 2049)
        return u, scipy.interpolate.PchipInterpolator(edges, below)(u)

    def _widths(self) -> tuple[float, float]:
        """T, alone and over the strongest field: the squares of the thermal widths in u and φ go as these."""
        return self.conditions.T, self.conditions.T / (1 + abs(self.conditions.field))

    def _lay_out(self, edges: Edges) -> None:
        """Place the nodes on these panels, split as far as the temperature asks."""
        self._edges = _thermal_edges(edges, self.model, self.conditions, self._both_ways)
        self._laid_out_for = self._widths()
        self._u, self._du = panel_rule(self._edges[0], self._order)
        self._phi, dphi = panel_rule(self._edges[1], self._order)
        self.areas = np.outer(self._du, dphi / dphi.sum()).ravel()
        """The chance that a proposal lands on each node."""
        self._x = np.outer(np.sqrt(1 - self._u**2), np.cos(self._phi)).ravel()
        self._anisotropy = np.repeat(self.model.D * self._u ** (2 * self.model.n), self._phi.size)
        self._u_powers = self._u ** np.array(self.powers)[:, None]

    def _take(self, probabilities: Array) -> None:
        self.probabilities = probabilities.ravel() / probabilities.sum()
        self._slope = self._rate(self.probabilities)
        self.dt = 0.05

    def _finer_grid(self) -> tuple[Array, Array, Array, Array, Array]:
        """Nodes and areas that integrate the harmonics of a handover, and the interpolation to them."""
        (u_edges, phi_edges), shape = self._edges, self._handover_shape
        latitudes = np.linspace(0.0, math.pi / 2, 2 + sum(shape) // 4)
        longitudes = np.linspace(phi_edges[0], math.pi, 2 + shape[1])
        u, du = panel_rule(np.union1d(u_edges, np.sin(latitudes)), 8)
        phi, dphi = panel_rule(np.union1d(phi_edges, longitudes), 8)
        matrices = interpolation(u_edges, self._order, u), interpolation(phi_edges, self._order, phi)
        return u, phi, np.outer(du, dphi / dphi.sum()), *matrices

    def _density(self) -> Array:
        return np.asarray(self.probabilities / self.areas).reshape(self._u.size, -1)

    def _by_latitude(self) -> Array:
        return np.asarray(self.probabilities.reshape(self._u.size, -1).sum(axis=1))

    def _m(self, probabilities: Array) -> float:
        return self._coupling * float(np.sum(probabilities * self._x))

    def _rate(self, probabilities: Array) -> Array:
        T, _, field = self.conditions
        levels = (self._anisotropy - (self._m(probabilities) + field) * self._x) / T
        ranking = np.argsort(levels)
        # The floor keeps clear of subnormal numbers, which are slow.
        climbs = np.exp(np.maximum(-np.diff(levels[ranking]), -200.0))
        self.work += 4e4 + 40 * levels.size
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


def _start_edges(start: Start) -> Edges:
    u = refine(np.union1d(np.linspace(0.0, 1.0, 9), [start.reach]), start.density, 4, 1e-7)
    phi, width = np.linspace(0.0, math.pi, 7), float(start.half_width(np.zeros(1))[0])
    return u, np.union1d(phi, np.linspace(0.0, width, 5)) if width < 2 else phi


def _thermal_edges(edges: Edges, model: Model, conditions: Conditions, both_ways: bool) -> Edges:
    """These edges, and more that resolve the Boltzmann distribution at any m along +x, or `both_ways`."""
    T, strongest = conditions.T, 1 + abs(conditions.field)

    def coldest_in_u(u: Array) -> Array:
        return np.asarray(np.exp(-(model.D * u ** (2 * model.n) + strongest * u * u / 2) / T))

    def thermal_in_u(u: Array) -> Array:
        return np.asarray(np.exp(-model.D * u ** (2 * model.n) / T))

    u = np.union1d(edges[0], _halvings(1.0, reach(coldest_in_u, 1.0) / 4))
    for density in (coldest_in_u, thermal_in_u):
        u = refine(u, density, 4, 1e-7)
    near_x = _halvings(math.pi / 3, 2 * math.sqrt(T / strongest))[2:]
    near_x = np.append(near_x, math.pi - near_x) if both_ways else near_x
    return u, np.union1d(edges[1], near_x if edges[1][0] == 0 else [*near_x, *-near_x])


def _halvings(largest: float, smallest: float) -> Array:
    return largest * 0.5 ** np.arange(max(0, math.ceil(math.log2(largest / smallest))) + 1)


@kernel
def _net_flow(probabilities: Array, areas: Array, ranking: NDArray[np.intp], climbs: Array) -> Array:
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
