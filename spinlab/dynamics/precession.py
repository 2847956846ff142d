"""Precession dS/dt = S x h as a composition of two exact flows.

The mean field turns all spins rigidly about m, which it leaves fixed. The anisotropy twists
each spin about z at the rate 2nD u^(2n-1), which leaves u fixed. Any composition of the two
is symplectic and keeps the spins' length and m_z to rounding.
"""

import numpy as np

from spinlab.dynamics.compiler import formula, kernel, loop
from spinlab.dynamics.formulas import (
    dot,
    get_spin,
    get_vector,
    odd_power,
    scaled,
    set_spin,
    set_vector,
    shifted,
    tangent_ratio,
)
from spinlab.dynamics.observables import write_observables
from spinlab.dynamics.state import Counts, Floats, Parameters, State, Vector

# The composition ABA864 of Blanes, Casas, Farres, Laskar, Makazaga and Murua (2013), in fractions
# of a step. It has order 4, and order 8 in the terms linear in the mean field: the large ones,
# since the twist is the fast motion.
_A = (0.07113342649822312, 0.2411534279566401, 0.5214117617728148, -0.33369861622767805)
_B = (0.18308368747219722, 0.3107828598985749, -0.0265646185119588, 0.06539614228237342)
TWISTS = np.array([*_A, *_A[::-1]])
TURNS = np.array([0.0, *_B, *_B[-2::-1]])


@formula
def _turn_matrix(m: Vector, duration: float) -> tuple[Vector, Vector, Vector]:
    """The columns of R - 1, where R turns by -|m| duration about m.

    Leaving out the identity keeps rounding from stretching the spins the same way each step.
    """
    p, q = tangent_ratio(0.5 * duration, dot(m, m))
    x, y, z = scaled(p, m)
    f = 2.0 / (q * q + x * x + y * y + z * z)
    return (
        scaled(f, (-y * y - z * z, x * y - q * z, x * z + q * y)),
        scaled(f, (x * y + q * z, -x * x - z * z, y * z - q * x)),
        scaled(f, (x * z - q * y, y * z + q * x, -x * x - y * y)),
    )


@formula
def _turned_and_twisted(
    spin: Vector, turn: tuple[Vector, Vector, Vector], n: int, half_twist: float
) -> Vector:
    x, y, u = shifted(shifted(shifted(spin, spin[0], turn[0]), spin[1], turn[1]), spin[2], turn[2])
    power = odd_power(u, n)
    p, q = tangent_ratio(half_twist, power * power)
    p *= power
    f = (p + p) / (p * p + q * q)  # sin = f q and 1 - cos = f p
    return x - f * (p * x + q * y), y + f * (q * x - p * y), u


@loop
def precess(spins: Floats, m: Floats, turns: Floats, n: int, D: float, dt: float) -> None:
    """One step. Each stage is a single pass that turns, twists and sums the spins.

    `turns` is scratch space of shape (3, 3, runs).
    """
    _, runs, N = spins.shape
    for stage in range(len(TURNS)):
        half_twist = n * D * dt * TWISTS[stage]
        # All matrices first: in small systems, waiting for each in turn would take as long as the pass.
        for run in range(runs):
            columns = _turn_matrix(get_vector(m, run), dt * TURNS[stage])
            set_spin(turns, 0, run, columns[0])
            set_spin(turns, 1, run, columns[1])
            set_spin(turns, 2, run, columns[2])
        for run in range(runs):
            turn = get_spin(turns, 0, run), get_spin(turns, 1, run), get_spin(turns, 2, run)
            x = y = z = 0.0
            for i in range(N):
                spin = _turned_and_twisted(get_spin(spins, run, i), turn, n, half_twist)
                set_spin(spins, run, i, spin)
                x += spin[0]
                y += spin[1]
                z += spin[2]
            set_vector(m, run, scaled(1.0 / N, (x, y, z)))


@kernel
def advance(state: State, parameters: Parameters, counts: Counts, rows: Floats) -> None:
    """For each k, take counts[k] steps and write the observables to rows[k]."""
    n, D, _, _, dt = parameters
    turns = np.empty((3, 3, len(state.m)))
    for k in range(len(rows)):
        for _ in range(counts[k]):
            precess(state.spins, state.m, turns, n, D, dt)
            state.clock[0] += 1
        write_observables(state.spins, n, D, rows[k])
