"""The Fokker–Planck equation of the LLG dynamics, on a truncation that follows the solution.

∂f/∂t = −(S × h)·∇f + γ ∇·(f ∇H + T ∇f),    H = −(m + B) S_x + D u^2n,    m = ⟨S_x⟩.
"""

import math

import numpy as np

from spinlab.dynamics.compiler import kernel
from spinlab.kinetic import harmonics, transforms
from spinlab.kinetic.imex import Stepper
from spinlab.kinetic.solver import Conditions, Distribution, Solver
from spinlab.kinetic.transforms import Expansion, Shape
from spinlab.model import Array, Model

_TOLERANCE = 1.5e-5
_SMALLEST = (32, 8)
_LARGEST = (768, 384)
_ABSORBING_FROM = 0.7
"""The outer part of the truncation damps what reaches it, which would otherwise be reflected."""


class FokkerPlanck(Solver):
    """`resolution` tightens the bound on the tail of the spectrum, and widens the largest truncation."""

    def __init__(
        self, model: Model, start: Distribution, conditions: Conditions, resolution: float = 1.0
    ) -> None:
        super().__init__(model, start, conditions, resolution)
        self._tolerance = _TOLERANCE / resolution**3
        self._largest = tuple(int(math.sqrt(resolution) * size) for size in _LARGEST)
        self._most_unknowns = resolution * 1.6e6 / (20 + 8 * model.n)  # 13 MB with their operators
        self._moment_weights = transforms.moment_weights(self.powers)
        self._steps_at_this_shape = 0
        self.coefficients = start.project(_SMALLEST)
        while (shape := self._wanted_shape(shrink=False, growth=1.5)) != self.coefficients.shape:
            self.coefficients = start.project(shape)
        self._stepper = self._build_stepper()
        self.dt = 0.01 / (1 + conditions.gamma * (conditions.T + model.D))

    @property
    def m(self) -> float:
        return transforms.M_PER_COEFFICIENT * float(self.coefficients[0, 1])

    def moments(self) -> Array:
        column = self.coefficients[: self._moment_weights.shape[1], 0]
        return np.array([self.m, *(self._moment_weights @ column)])

    def moment(self, k: int) -> float:
        column = self.coefficients[: k + 1, 0]
        return float(transforms.moment_weights((k,))[0, : len(column)] @ column)

    def impose(self, conditions: Conditions) -> None:
        before = self.conditions
        super().impose(conditions)
        if (before.T, before.gamma) != (conditions.T, conditions.gamma):
            self._stepper = self._build_stepper()
        self.dt = min(self.dt, self._stable_step())

    def mirror(self) -> None:
        self.coefficients[1::2] *= -1

    def cumulative(self) -> tuple[Array, Array]:
        u = np.linspace(0.0, 1.0, 2049)
        return u, transforms.cumulative(self.coefficients[:, 0], u)

    def distribution(self) -> Expansion:
        return Expansion(self.coefficients)

    def _attempt(self, dt: float) -> bool:
        rows, columns = self.coefficients.shape
        after, error = self._stepper.step(self.coefficients, self.conditions.field, dt)
        self.work += 8e4 + rows * (columns + 8) * (28 + 12 * self.model.n)
        size = _envelopes(error, after)[0].max()
        if not self._adapt_step(dt, size / (0.1 * self._tolerance)):
            return False
        self.coefficients = after
        self._steps_at_this_shape += 1
        self._resize(self._wanted_shape(shrink=self._steps_at_this_shape % 16 == 0))
        self.dt = min(self.dt, self._stable_step())
        return True

    def _stable_step(self) -> float:
        """The explicit mean field may turn the finest harmonic only a little in a step.

        Beside implicit precession it amplifies that harmonic slightly even so, and noise must damp it.
        The constants are empirical; where they fall short, the error estimate shortens the step.
        """
        degree = sum(self.coefficients.shape)
        T, gamma, field = self.conditions
        turning = abs(self.m + field) * (1 + gamma) * degree + 1e-30
        damping = gamma * T * degree**2
        return min(3.0, 1.2 + 2 * math.sqrt(damping / turning)) / turning

    def _wanted_shape(self, shrink: bool, growth: float = 1.2) -> Shape:
        """Room for every harmonic that matters, short of the absorbing layer, if it is allowed."""
        shape = list(self.coefficients.shape)
        for axis, envelope in enumerate(_envelopes(self.coefficients, self.coefficients)):
            needed = (np.flatnonzero(envelope > self._tolerance)[-1] + 3) / _ABSORBING_FROM
            size = shape[axis]
            if needed > size:
                allowed = min(self._largest[axis], self._most_unknowns / shape[1 - axis])
                shape[axis] = max(size, 8 * min(math.ceil(growth * size / 8), int(allowed / 8)))
            elif shrink and needed < 0.75 * size:
                shape[axis] = max(_SMALLEST[axis], 8 * math.ceil(1.1 * needed / 8))
        return shape[0], shape[1]

    def _resize(self, shape: Shape) -> None:
        if shape == self.coefficients.shape:
            return
        self.coefficients = self.distribution().project(shape)
        self._stepper = self._build_stepper()
        self._steps_at_this_shape = 0

    def _build_stepper(self) -> Stepper:
        n, D = self.model.n, self.model.D
        T, gamma, _ = self.conditions
        rows, columns = self.coefficients.shape
        bands = harmonics.local_operator(rows, columns, n, D, gamma, T)
        depth_j, depth_k = (_depth_in_layer(size) for size in (rows, columns))
        # Shear and drift carry structure outwards at these rates, in truncations per unit time.
        shear = (1 + 2 * D) * (np.arange(columns) + 1) / rows
        crossing = 1 + gamma * (1 + 2 * D) + shear
        bands[:, 2 * n] -= 30 * (crossing * depth_j[:, None] + (1 + gamma) * depth_k)
        self.work += rows * columns * (60 + 30 * n)
        return Stepper(bands, harmonics.mean_field_operator(rows, columns, gamma))


def _depth_in_layer(size: int) -> Array:
    depth = (np.arange(size) / (size - 1) - _ABSORBING_FROM) / (1 - _ABSORBING_FROM)
    return np.asarray(np.maximum(depth, 0.0) ** 3)


@kernel
def _envelopes(values: Array, a: Array) -> tuple[Array, Array]:
    """The largest |value|/(l + 1) in each row and in each column.

    The division measures the effect on probabilities rather than on the density. Harmonics with
    k > 0 count relative to the largest of them in `a`, since a tiny tilt can grow into all of m.
    """
    rows, columns = a.shape
    tilt = 1e-30
    for j in range(min(rows, 64)):
        for k in range(1, min(columns, 4)):
            tilt = max(tilt, abs(a[j, k]) / (j + k + 1) * 2)
    by_row, by_column = np.zeros(rows), np.zeros(columns)
    for j in range(rows):
        for k in range(columns):
            size = abs(values[j, k]) / ((j + k + 1) * (tilt if k else 1.0))
            by_row[j], by_column[k] = max(by_row[j], size), max(by_column[k], size)
    return by_row, by_column
