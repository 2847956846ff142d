"""The eight observables of a state, in one pass."""

import math

from spinlab.dynamics.compiler import kernel, loop, strict
from spinlab.dynamics.formulas import get_spin, odd_power
from spinlab.dynamics.state import Floats, Vector

OBSERVABLES = ("m", "mx", "my", "mz", "energy", "cos2", "cos4", "cos2n")


@loop
def mean_spin(spins: Floats, run: int) -> Vector:
    N = spins.shape[2]
    x = y = z = 0.0
    for i in range(N):
        spin = get_spin(spins, run, i)
        x += spin[0]
        y += spin[1]
        z += spin[2]
    return x / N, y / N, z / N


@strict
def _from_sums(total: Vector, powers: Vector, D: float, N: int) -> tuple[float, ...]:
    """OBSERVABLES. The energy per spin is -m^2/2 + D <u^2n>."""
    mx, my, mz = total[0] / N, total[1] / N, total[2] / N
    cos2, cos4, cos2n = powers[0] / N, powers[1] / N, powers[2] / N
    square = mx * mx + my * my + mz * mz
    return math.sqrt(square), mx, my, mz, D * cos2n - 0.5 * square, cos2, cos4, cos2n


@loop
def write_observables(spins: Floats, n: int, D: float, out: Floats) -> None:
    """Fill out[run] with OBSERVABLES."""
    _, runs, N = spins.shape
    for run in range(runs):
        mx = my = mz = cos2 = cos4 = cos2n = 0.0
        for i in range(N):
            x, y, u = get_spin(spins, run, i)
            mx += x
            my += y
            mz += u
            cos2 += u * u
            cos4 += (u * u) * (u * u)
            cos2n += u * odd_power(u, n)
        row = _from_sums((mx, my, mz), (cos2, cos4, cos2n), D, N)
        for column in range(len(row)):
            out[run, column] = row[column]


@kernel
def observe(spins: Floats, n: int, D: float, out: Floats) -> None:
    """`write_observables`, for calls from Python."""
    write_observables(spins, n, D, out)
