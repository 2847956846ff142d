"""The paper's scheme for the bath: the explicit stochastic midpoint rule of its Appendix C.

With F(S, b) = S x b - gamma S x (S x b) and one Gaussian increment dW a step,

    S' = S + F(S, h(S) dt + dW) / 2,    S(t + dt) = S + F(S', h(S') dt + dW).

Three things differ from the printed version: dW has variance 2 gamma T dt / (1 + gamma^2), the
half step takes half of it, and spins are normalised, since their length would drift without bound.
"""

import math

import numpy as np

from spinlab.dynamics.compiler import formula, kernel, plain
from spinlab.dynamics.formulas import (
    cross,
    field,
    get_spins,
    normalised,
    ramped,
    scaled,
    set_spins,
    shifted,
    time_at,
)
from spinlab.dynamics.lanes import WIDTH
from spinlab.dynamics.measuring import mean_spin, write_observables
from spinlab.dynamics.noise import gaussian_vector, pass_seed
from spinlab.dynamics.pair import Pair
from spinlab.dynamics.schemes import Scheme
from spinlab.dynamics.state import Counts, Floats, Parameters, State, Vector
from spinlab.dynamics.step_size import Motion


@formula
def _increment(
    spin: Vector, m: Vector, noise: Vector, parameters: Parameters, gamma: float, B: float
) -> Vector:
    torque = cross(spin, shifted(noise, parameters.dt, field(spin, m, B, parameters.n, parameters.D)))
    return shifted(torque, -gamma, cross(spin, torque))


@formula
def _step(state: State, run: int, parameters: Parameters, middle: Floats, noise: Floats) -> None:
    spins, N, only = state.spins, noise.shape[2], plain(0)
    T, gamma, B = ramped(parameters, time_at(parameters, state.clock[0] + 0.5))
    seed = pass_seed(state.keys, run, state.clock[0])
    spread = math.sqrt(2 * gamma * T * parameters.dt / (1 + gamma * gamma))
    for i in range(N):
        noise[0, 0, i], noise[1, 0, i], noise[2, 0, i] = scaled(spread, gaussian_vector(seed, i))
    m = mean_spin(spins, run)
    for i in range(0, N, WIDTH):
        spin = get_spins(spins, run, i, N)
        increment = _increment(spin, m, get_spins(noise, only, i, N), parameters, gamma, B)
        set_spins(middle, only, i, N, shifted(spin, 0.5, increment))
    m = mean_spin(middle, only)
    for i in range(0, N, WIDTH):
        increment = _increment(
            get_spins(middle, only, i, N), m, get_spins(noise, only, i, N), parameters, gamma, B
        )
        set_spins(spins, run, i, N, normalised(shifted(get_spins(spins, run, i, N), 1.0, increment)))


@kernel
def advance(state: State, parameters: Parameters, counts: Counts, rows: Floats, pair: Pair) -> None:
    _, runs, N = state.spins.shape
    middle, noise = np.empty((3, 1, N)), np.empty((3, 1, N))
    for k in range(len(rows)):
        for _ in range(counts[k]):
            for run in range(runs):
                _step(state, run, parameters, middle, noise)
            state.clock[0] += 1
        write_observables(state.spins, parameters, state.clock[0], rows[k], pair)


def _accurate_step(motion: Motion) -> float:
    return min(motion.precession_step(), motion.bath_step()) / 50


SCHEME = Scheme(advance, _accurate_step, 0.001, lambda dt: 20.0)
