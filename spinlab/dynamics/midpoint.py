"""The paper's scheme for the bath: the explicit stochastic midpoint rule of its Appendix C.

With F(S, b) = S x b - gamma S x (S x b) and one Gaussian increment dW a step,

    S' = S + F(S, h(S) dt + dW) / 2,    S(t + dt) = S + F(S', h(S') dt + dW).

Three things differ from the printed version: dW has variance 2 gamma T dt / (1 + gamma^2), the
half step takes half of it, and spins are normalised, since their length would drift without bound.
"""

import math

import numpy as np

from spinlab.dynamics.compiler import formula, kernel, loop
from spinlab.dynamics.formulas import cross, field, get_spin, normalised, scaled, set_spin, shifted
from spinlab.dynamics.noise import Word, gaussian_vector, pass_seed
from spinlab.dynamics.observables import mean_spin, write_observables
from spinlab.dynamics.state import Counts, Floats, Parameters, State, Vector


@formula
def _increment(spin: Vector, m: Vector, noise: Vector, parameters: Parameters) -> Vector:
    n, D, _, gamma, dt = parameters
    torque = cross(spin, shifted(noise, dt, field(spin, m, n, D)))
    return shifted(torque, -gamma, cross(spin, torque))


@loop
def _step(spins: Floats, run: int, parameters: Parameters, seed: Word, middle: Floats, noise: Floats) -> None:
    _, _, T, gamma, dt = parameters
    N = spins.shape[2]
    spread = math.sqrt(2 * gamma * T * dt / (1 + gamma * gamma))
    for i in range(N):
        set_spin(noise, 0, i, scaled(spread, gaussian_vector(seed, i)))
    m = mean_spin(spins, run)
    for i in range(N):
        spin = get_spin(spins, run, i)
        increment = _increment(spin, m, get_spin(noise, 0, i), parameters)
        set_spin(middle, 0, i, shifted(spin, 0.5, increment))
    m = mean_spin(middle, 0)
    for i in range(N):
        increment = _increment(get_spin(middle, 0, i), m, get_spin(noise, 0, i), parameters)
        set_spin(spins, run, i, normalised(shifted(get_spin(spins, run, i), 1.0, increment)))


@kernel
def advance(state: State, parameters: Parameters, counts: Counts, rows: Floats) -> None:
    """For each k, take counts[k] steps and write the observables to rows[k]."""
    _, runs, N = state.spins.shape
    middle, noise = np.empty((3, 1, N)), np.empty((3, 1, N))
    for k in range(len(rows)):
        for _ in range(counts[k]):
            for run in range(runs):
                seed = pass_seed(state.keys, run, state.clock[0])
                _step(state.spins, run, parameters, seed, middle, noise)
            state.clock[0] += 1
        write_observables(state.spins, parameters.n, parameters.D, rows[k])
