"""One implicit–explicit Runge–Kutta step of da/dt = A a + h B a, with h = m + field (see `harmonics`).

The scheme is ARK4(3)6L[2]SA of Kennedy and Carpenter (Appl. Numer. Math. 44, 139): fourth order
with a third-order error estimate. The stiff, linear A is implicit and L-stable; the mean field is
explicit. Steady states of the equation are steady states of the step, whatever its size.
"""

import numpy as np

from spinlab.dynamics.compiler import formula, kernel
from spinlab.kinetic.transforms import M_PER_COEFFICIENT
from spinlab.model import Array

STAGES = 6
DIAGONAL = 1 / 4
# fmt: off
_WEIGHTS = [82889/524892, 0, 15625/83664, 69875/102672, -2260/8211, 1/4]
_THIRD_ORDER = [4586570599/29645900160, 0, 178811875/945068544, 814220225/1159782912,
                -3700637/11593932, 61727/225920]
_IMPLICIT = [
    [],
    [1/4],
    [8611/62500, -1743/31250],
    [5012029/34652500, -654441/2922500, 174375/388108],
    [15267082809/155376265600, -71443401/120774400, 730878875/902184768, 2285395/8070912],
    _WEIGHTS[:5],
]
_EXPLICIT = [
    [],
    [1/2],
    [13861/62500, 6889/62500],
    [-116923316275/2393684061468, -2731218467317/15368042101831, 9408046702089/11113171139209],
    [-451086348788/2902428689909, -2682348792572/7519795681897, 12662868775082/11960479115383,
     3355817975965/11060851509271],
    [647845179188/3216320057751, 73281519250/8382639484533, 552539513391/3454668386233,
     3354512671639/8306763924573, 4040/17871],
]
# fmt: on


def _tableau(stages: list[list[float]]) -> Array:
    """A row for each stage, then one for the result and one for its error."""
    rows = [row + [0.0] * (STAGES - len(row)) for row in stages]
    return np.array([*rows, _WEIGHTS, np.subtract(_WEIGHTS, _THIRD_ORDER)])


_TABLEAUX = np.stack([_tableau(_IMPLICIT), _tableau(_EXPLICIT)])


class Stepper:
    """The operators of one truncation, with the factors and work space that a step needs."""

    def __init__(self, bands: Array, layers: Array) -> None:
        rows, _, columns = bands.shape
        self._bands, self._layers = bands, layers.reshape(len(layers), -1)
        self._factors = np.empty_like(bands)
        self._factored_for = np.nan
        self._slopes = np.empty((2, STAGES, rows * columns))
        self._stage = np.zeros((rows + 4) * columns)  # two rows of zeros above and below

    def step(self, a: Array, field: float, dt: float) -> tuple[Array, Array]:
        """The coefficients after dt, and an estimate of the error in each."""
        if not abs(dt - self._factored_for) < 1e-12 * dt:
            _factorise(self._bands, DIAGONAL * dt, self._factors)
            self._factored_for = dt
        result = np.empty((2, a.size))
        operators = self._bands, self._factors, self._layers
        _step(a.ravel(), field, dt, *operators, _TABLEAUX, self._slopes, self._stage, result)
        return result[0].reshape(a.shape), result[1].reshape(a.shape)


@kernel
def _factorise(bands: Array, scale: float, factors: Array) -> None:
    """LU factors of 1 − scale·A for all k at once, with the pivots stored as reciprocals.

    A is dissipative apart from a bounded drift term, so no pivoting is needed; a step too long
    for that to hold fails its error test.
    """
    rows, width, columns = bands.shape
    half = width // 2
    for j in range(rows):
        for b in range(width):
            for k in range(columns):
                factors[j, b, k] = (b == half) - scale * bands[j, b, k]
        for b in range(max(0, half - j), half):
            above, multiplier = factors[j + b - half], factors[j, b]
            for k in range(columns):
                multiplier[k] *= above[half, k]
            for d in range(1, half + 1):
                target, source = factors[j, b + d], above[half + d]
                for k in range(columns):
                    target[k] -= multiplier[k] * source[k]
        for k in range(columns):
            factors[j, half, k] = 1 / factors[j, half, k]


@formula
def _add_bands(out: Array, sign: float, bands: Array, a: Array, j: int, first: int, stop: int) -> None:
    """out[j] += sign · Σ bands[j, b] a[j + b − half] over first ≤ b < stop, on flat arrays."""
    rows, width, columns = bands.shape
    half = width // 2
    for b in range(max(first, half - j), min(stop, rows + half - j)):
        here, there = np.uint64(j * columns), np.uint64((j + b - half) * columns)
        for k in range(np.uint64(columns)):  # unsigned indices need no wrap-around test
            out[here + k] += sign * bands[j, b, k] * a[there + k]


@kernel
def _mean_field(layers: Array, padded: Array, columns: int, field: float, out: Array) -> None:
    """out = h B a. A shift past the end of a row meets a zero factor."""
    h = M_PER_COEFFICIENT * padded[2 * columns + 1] + field
    a0, a1, a2 = padded[1:], padded[columns + 1 :], padded[2 * columns + 1 :]
    a3, a4, a5 = padded[2 * columns - 1 :], padded[3 * columns - 1 :], padded[4 * columns - 1 :]
    for i in range(out.size):
        higher = layers[0, i] * a0[i] + layers[1, i] * a1[i] + layers[2, i] * a2[i]
        lower = layers[3, i] * a3[i] + layers[4, i] * a4[i] + layers[5, i] * a5[i]
        out[i] = h * (higher + lower)


@kernel
def _combine(out: Array, a: Array, keep: float, dt: float, shares: Array, slopes: Array) -> None:
    """out = keep·a + dt Σ shares · slopes."""
    for i in range(out.size):
        out[i] = keep * a[i]
    for stage in range(STAGES):
        implicit, explicit = dt * shares[0, stage], dt * shares[1, stage]
        if explicit != 0:
            for i in range(out.size):
                out[i] += implicit * slopes[0, stage, i] + explicit * slopes[1, stage, i]


@kernel
def _step(
    a: Array,
    field: float,
    dt: float,
    bands: Array,
    factors: Array,
    layers: Array,
    tableaux: Array,
    slopes: Array,
    padded: Array,
    result: Array,
) -> None:
    rows, width, columns = bands.shape
    half = width // 2
    value = padded[2 * columns : 2 * columns + a.size]
    for stage in range(STAGES):
        slope = slopes[0, stage]
        _combine(value, a, 1.0, dt, tableaux[:, stage], slopes)
        if stage == 0:
            slope[:] = 0.0
            for j in range(rows):
                _add_bands(slope, 1.0, bands, value, j, 0, width)
        else:
            for i in range(a.size):
                slope[i] = value[i]
            for j in range(rows):
                _add_bands(value, -1.0, factors, value, j, 0, half)
            for j in range(rows - 1, -1, -1):
                _add_bands(value, -1.0, factors, value, j, half + 1, width)
                row = value[j * columns :]
                for k in range(columns):
                    row[k] *= factors[j, half, k]
            for i in range(a.size):  # A·value, read off from the equation just solved
                slope[i] = (value[i] - slope[i]) / (DIAGONAL * dt)
        _mean_field(layers, padded, columns, field, slopes[1, stage])
    _combine(result[0], a, 1.0, dt, tableaux[:, STAGES], slopes)
    _combine(result[1], a, 0.0, dt, tableaux[:, STAGES + 1], slopes)
    for i in range(a.size):
        if abs(result[0, i]) < 1e-100:  # subnormal numbers are slow
            result[0, i] = 0.0
