"""The eight observables of a state, in one pass."""

import math

from spinlab.dynamics.compiler import kernel, loop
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


@loop
def write_observables(spins: Floats, n: int, D: float, out: Floats) -> None:
    """Fill out[run] with OBSERVABLES. The energy per spin is -m^2/2 + D <u^2n>."""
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
        m = math.sqrt(mx * mx + my * my + mz * mz) / N
        energy = D * cos2n / N - 0.5 * m * m
        row = (m, mx / N, my / N, mz / N, energy, cos2 / N, cos4 / N, cos2n / N)
        for column in range(len(row)):
            out[run, column] = row[column]


@kernel
def observe(spins: Floats, n: int, D: float, out: Floats) -> None:
    """`write_observables`, for calls from Python."""
    write_observables(spins, n, D, out)
