"""The Vlasov equation, ∂f/∂t + (S × h)·∇f = 0, solved along its characteristics.

f is constant along the path of a spin, so a lattice of weighted markers carries it with no grid
and no numerical diffusion. Averages are lattice quadratures, not random samples.
"""

import math

import numpy as np

from spinlab.dynamics.compiler import kernel, loop
from spinlab.dynamics.formulas import odd_power, tangent_ratio
from spinlab.dynamics.precession import TURNS, TWISTS
from spinlab.kinetic.lattice import RING, full_lattice, hollow_lattice
from spinlab.kinetic.solver import ResolutionError, Solver
from spinlab.kinetic.start import Distribution
from spinlab.kinetic.transforms import Expansion
from spinlab.model import Array, Model

MARKERS = 2**18
ENERGY_TOLERANCE = 1e-6

_HANDOVER_SHAPE = (384, 96)
_CALM_STEPS = 30
_FASTEST_TWIST = 5.0  # radians in a step; at 2π a marker would resonate with the steps


class Vlasov(Solver):
    """Precession of markers on the half u > 0; their images under half a turn about x are implied.

    `stays_a_band` promises that the start is stable, which allows a lattice with less noise.
    """

    def __init__(
        self,
        model: Model,
        start: Distribution,
        resolution: float = 1.0,
        energy_tolerance: float = ENERGY_TOLERANCE,
        stays_a_band: bool = False,
    ) -> None:
        super().__init__(model, resolution)
        self._start: Distribution | None = start
        self.dt = self._longest_step = longest_step(model, start)
        # Fast precession needs many steps, which fewer markers pay for.
        markers = MARKERS * resolution**2 * min(max(self.dt / 0.2, 1 / 8), 1)
        # A hollow lattice has markers up to the poles, where precession is fastest.
        hollow = stays_a_band and 2 * model.n * model.D * self.dt < _FASTEST_TWIST
        lattice = (hollow_lattice if hollow else full_lattice)(start, round(markers / RING))
        self._spins, self._weights, self._background = lattice
        self._background_moments = self._background * np.array([0, *(1 / (k + 1) for k in self.powers)])
        self._moments = np.zeros(4)
        self._move(0.0)
        self._first_energy = self._energy()
        self._tolerance, self._calm_steps = energy_tolerance, 0

    def moments(self) -> Array:
        return self._moments

    def cumulative(self) -> tuple[Array, Array]:
        bins = 4096
        below = np.cumsum(_histogram(self._spins, self._weights, bins, 1) + self._background / bins)
        return np.linspace(0.0, 1.0, bins + 1), np.append(0.0, below)

    def distribution(self) -> Distribution:
        if self._start is not None:  # exact, as the markers have not moved yet
            return self._start
        bins = 1024
        middles = (np.arange(bins) + 0.5) / bins
        grid = _histogram(self._spins, self._weights, bins, bins) + self._background / bins**2
        return Expansion.of_grid(middles, math.pi * (2 * middles - 1), grid, _HANDOVER_SHAPE)

    def _energy(self) -> float:
        return float(self.model.D * self._moments[3] - self._moments[0] ** 2 / 2)

    def _move(self, dt: float) -> None:
        n, D = self.model.n, self.model.D
        moments = _step(self._spins, self._weights, n, self._moments[0], dt * TURNS, n * D * dt * TWISTS)
        self._moments = np.array(moments) + self._background_moments
        self.work += 2e4 + len(TURNS) * self._weights.size

    def _attempt(self, dt: float) -> bool:
        drift_before = abs(self._energy() - self._first_energy)
        self._move(dt)
        # A step may use a quarter of the tolerance that is left, so the drift never passes it.
        used = (
            4 * (abs(self._energy() - self._first_energy) - drift_before) / (self._tolerance - drift_before)
        )
        if not used <= 1:
            self._move(-dt)  # the scheme is reversible
            self.dt, self._calm_steps = 0.8 * dt, 0
            if self.dt < 1e-3 * self._longest_step:
                raise ResolutionError("its energy could no longer be kept constant")
            return False
        # A symplectic scheme keeps the energy best at a steady step, so this one seldom changes.
        self._calm_steps = self._calm_steps + 1 if abs(used) < 0.25 else 0
        if self._calm_steps >= _CALM_STEPS:
            self.dt, self._calm_steps = min(1.2 * self.dt, self._longest_step), 0
        self._start = None
        return True


def longest_step(model: Model, start: Distribution) -> float:
    """A step that follows both the starting precession and the swing about the mean field."""
    n, D = model.n, model.D
    u = (np.arange(256) + 0.5) / 256 * start.reach
    speeds = 2 * n * D * u ** (2 * n - 1)
    precession = abs(float(np.average(speeds**4, weights=start.density(u)))) ** 0.25
    # An ordered state turns energy of order 1/4 into anisotropy; this is the rate it then has.
    swing = 2 * n * D * (0.25 / (D + 0.25)) ** (1 - 0.5 / n)
    return 1.1 / max(precession, swing, math.sqrt(2 * D), 4 * abs(start.m), 0.05)


@loop
def _stage(x: Array, y: Array, z: Array, weights: Array, n: int, turn: float, half_twist: float) -> float:
    """Turn all markers about x, then each about z by 2·half_twist·u^(2n−1). Returns the new m."""
    cos, sin = math.cos(turn), math.sin(turn)
    m = 0.0
    for i in range(x.size):
        across, u = cos * y[i] + sin * z[i], cos * z[i] - sin * y[i]
        power = odd_power(u, n)
        p, q = tangent_ratio(half_twist, power * power)
        p *= power
        f = (p + p) / (p * p + q * q)  # the sine is f q, and 1 − cosine is f p
        along = x[i] - f * (p * x[i] + q * across)
        y[i] = across + f * (q * x[i] - p * across)
        x[i], z[i] = along, u
        m += weights[i] * along
    return m


@loop
def _moments(z: Array, weights: Array, n: int) -> tuple[float, float, float]:
    second = fourth = highest = 0.0
    for i in range(z.size):
        square = z[i] * z[i]
        second += weights[i] * square
        fourth += weights[i] * square * square
        highest += weights[i] * z[i] * odd_power(z[i], n)
    return second, fourth, highest


@kernel
def _step(
    spins: Array, weights: Array, n: int, m: float, turns: Array, half_twists: Array
) -> tuple[float, float, float, float]:
    """Alternate the exact flows of the mean field and the anisotropy, and return the moments."""
    for stage in range(turns.size):
        m = _stage(spins[0], spins[1], spins[2], weights, n, m * turns[stage], half_twists[stage])
    second, fourth, highest = _moments(spins[2], weights, n)
    return m, second, fourth, highest


@kernel
def _histogram(spins: Array, weights: Array, rows: int, columns: int) -> Array:
    """The probability in equal cells of 0 < u < 1 and −π < φ < π."""
    grid = np.zeros((rows, columns))
    for i in range(weights.size):
        x, y, u = spins[0, i], spins[1, i], spins[2, i]
        turns = math.atan2(y if u > 0 else -y, x) / (2 * math.pi) + 0.5 if columns > 1 else 0.0
        grid[min(int(abs(u) * rows), rows - 1), int(turns * columns) % columns] += weights[i]
    return grid
