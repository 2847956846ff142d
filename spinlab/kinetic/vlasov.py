"""The Vlasov equation, ∂f/∂t + (S × h)·∇f = 0, solved along its characteristics.

f is constant along the path of a spin, so a lattice of weighted markers carries it with no grid
and no numerical diffusion. Averages are lattice quadratures, not random samples.
"""

import math

import numpy as np

from spinlab.dynamics.precession import TURNS, TWISTS
from spinlab.dynamics.state import Vector
from spinlab.kinetic import markers
from spinlab.kinetic.fluctuation import SampleShape
from spinlab.kinetic.lattice import RING, full_lattice, hollow_lattice
from spinlab.kinetic.solver import Conditions, Distribution, ResolutionError, Solver
from spinlab.kinetic.start import Start
from spinlab.kinetic.transforms import Expansion
from spinlab.model import Array, Model

MARKERS = 2**18
ENERGY_TOLERANCE = 1e-6

_HANDOVER_SHAPE = (384, 96)
_CALM_STEPS = 30
_FASTEST_TWIST = 5.0  # radians in a step; at 2π a marker would resonate with the steps


class Vlasov(Solver):
    """Precession of markers on the half u > 0; their images under half a turn about x are implied.

    The shape of a sample lacks that symmetry. Its markers cover the sphere, and its m may point anywhere.
    """

    def __init__(
        self,
        model: Model,
        start: Distribution,
        conditions: Conditions,
        resolution: float = 1.0,
        energy_tolerance: float = ENERGY_TOLERANCE,
    ) -> None:
        super().__init__(model, start, conditions, resolution)
        self._start: Distribution | None = start
        self._is_whole = isinstance(start, SampleShape)
        self._step_without_field = longest_step(model, start)
        self.dt = self._longest_step
        # Fast precession needs many steps, which fewer markers pay for.
        count = MARKERS * resolution**2 * min(max(self.dt / 0.2, 1 / 8), 1)
        # A hollow lattice has markers up to the poles, where precession is fastest.
        state = start.state if isinstance(start, SampleShape) else start
        stable = isinstance(state, Start) and state.is_stable_band
        hollow = stable and 2 * model.n * model.D * self.dt < _FASTEST_TWIST
        rings = round(count / RING / (2 if self._is_whole else 1))
        self._spins, self._weights, self._background = (hollow_lattice if hollow else full_lattice)(
            start, rings
        )
        self._background_moments = self._background / (np.array(self.powers) + 1)
        self._m: Vector = (0.0, 0.0, 0.0)
        self._move(0.0)
        self._kept_energy = self.energy()
        self._tolerance, self._calm_steps = energy_tolerance, 0

    @property
    def magnetisation(self) -> Vector:
        return self._m

    def moments(self) -> Array:
        return np.array([math.hypot(*self._m) if self._is_whole else self._m[0], *self._even_moments])

    def moment(self, k: int) -> float:
        return float(np.sum(self._weights * self._spins[2] ** k)) + self._background / (k + 1)

    def impose(self, conditions: Conditions) -> None:
        self._kept_energy -= (conditions.field - self.conditions.field) * self._m[0]
        super().impose(conditions)
        self.dt = min(self.dt, self._longest_step)

    def mirror(self) -> None:
        self._spins[2] *= -1
        self._m, self._start = (self._m[0], self._m[1], 0.0 - self._m[2]), None

    def cumulative(self) -> tuple[Array, Array]:
        bins = 4096
        shares = markers.histogram(self._spins, self._weights, bins, 1, 0.0) + self._background / bins
        return np.linspace(0.0, 1.0, bins + 1), np.append(0.0, np.cumsum(shares))

    def distribution(self) -> Distribution:
        heading = math.atan2(self._m[1], self._m[0]) if self._m[1] else 0.0
        if self._start is not None:  # exact, as the markers have not moved yet
            return self._start.seen_from(heading) if isinstance(self._start, SampleShape) else self._start
        bins = 1024
        middles = (np.arange(bins) + 0.5) / bins
        grid = markers.histogram(self._spins, self._weights, bins, bins, heading) + self._background / bins**2
        return Expansion.of_grid(middles, math.pi * (2 * middles - 1), grid, _HANDOVER_SHAPE)

    @property
    def _longest_step(self) -> float:
        return 1 / math.hypot(1 / self._step_without_field, 2 * self.conditions.field)

    def _move(self, dt: float) -> None:
        n, D, field = self.model.n, self.model.D, self.conditions.field
        step = markers.step_whole if self._is_whole else markers.step_half
        self._m = step(self._spins, self._weights, n, self._m, field, dt * TURNS, n * D * dt * TWISTS)
        self._even_moments = markers.even_moments(self._spins, self._weights, n) + self._background_moments
        self.work += 2e4 + len(TURNS) * self._weights.size

    def _attempt(self, dt: float) -> bool:
        drift_before = abs(self.energy() - self._kept_energy)
        self._move(dt)
        # A step may use a quarter of the tolerance that is left, so the drift never passes it.
        used = 4 * (abs(self.energy() - self._kept_energy) - drift_before) / (self._tolerance - drift_before)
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
