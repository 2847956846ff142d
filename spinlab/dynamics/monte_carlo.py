"""Metropolis Monte Carlo: a random spin tries a direction that is uniform on the sphere.

The try is accepted with probability min(1, exp(-dE/T)), that is if dE < T E with E an
exponential variate. Everything that does not depend on the spins is prepared in vectorised
batches, ahead of the loop that has to take the tries in turn.
"""

import math

import numpy as np

from spinlab.dynamics.compiler import formula, kernel, prefetch
from spinlab.dynamics.formulas import (
    dot,
    get_spin,
    get_vector,
    odd_power,
    scaled,
    set_spin,
    set_vector,
    shifted,
)
from spinlab.dynamics.noise import Word, exponential, pass_seed, random_word, uniform, unit_circle
from spinlab.dynamics.observables import write_observables
from spinlab.dynamics.state import Counts, Floats, Parameters, State

BATCH = 512
_FORESIGHT = 24  # a million spins do not fit the cache, so each is fetched this many tries ahead
_SITE, _X, _Y, _Z, _ALLOWANCE = range(0, 5 * BATCH, BATCH)  # the parts of a batch


@formula
def tries_after(steps: int, dt: float, N: int) -> int:
    """Tries are counted from the start, so a unit of time is N of them whatever the step."""
    return int(steps * dt * N + 0.5)


@formula
def _prepare(batch: Floats, seed: Word, N: int, parameters: Parameters) -> None:
    n, D, T, _, _ = parameters
    for j in range(BATCH):
        u = 2.0 * uniform(random_word(seed, j)) - 1.0
        cos, sin = unit_circle(random_word(seed, BATCH + j))
        radius = math.sqrt(1.0 - u * u)
        batch[_X + j], batch[_Y + j], batch[_Z + j] = radius * cos, radius * sin, u
    for j in range(BATCH):
        u = batch[_Z + j]
        heat = T * exponential(random_word(seed, 2 * BATCH + j))
        batch[_ALLOWANCE + j] = heat - D * u * odd_power(u, n)
        batch[_SITE + j] = N * uniform(random_word(seed, 3 * BATCH + j))


@formula
def _try_in_turn(
    state: State, run: int, parameters: Parameters, batch: Floats, first: int, last: int
) -> None:
    spins = state.spins
    n, D, _, _, _ = parameters
    _, runs, N = spins.shape
    share = 1.0 / N
    m = get_vector(state.m, run)
    for j in range(max(first, 0), min(last, BATCH)):
        soon = int(batch[_SITE + (j + _FORESIGHT) % BATCH])
        for axis in range(3):
            prefetch(spins, (axis * runs + run) * N + soon)
        i = int(batch[_SITE + j])
        old = get_spin(spins, run, i)
        new = (batch[_X + j], batch[_Y + j], batch[_Z + j])
        move = shifted(new, -1.0, old)
        # dE = -(m - S/N).move + D (u'^2n - u^2n): a spin does not feel its own share of m.
        cost = share * dot(old, move) - D * old[2] * odd_power(old[2], n) - batch[_ALLOWANCE + j]
        # Arithmetic in place of a branch, which the processor would often guess wrongly.
        accepted = 1.0 if cost < dot(m, move) else 0.0
        set_spin(spins, run, i, shifted(old, accepted, move))
        m = shifted(m, accepted, scaled(share, move))
    set_vector(state.m, run, m)


@kernel
def advance(state: State, parameters: Parameters, counts: Counts, rows: Floats) -> None:
    """For each k, take counts[k] steps of dt sweeps and write the observables to rows[k]."""
    _, runs, N = state.spins.shape
    batch = np.empty(5 * BATCH)
    for k in range(len(rows)):
        start = tries_after(state.clock[0], parameters.dt, N)
        state.clock[0] += counts[k]
        stop = tries_after(state.clock[0], parameters.dt, N)
        for run in range(runs):
            # Batches are numbered from the start too, so a try is the same however calls are cut.
            for number in range(start // BATCH, (stop + BATCH - 1) // BATCH):
                _prepare(batch, pass_seed(state.keys, run, number), N, parameters)
                _try_in_turn(state, run, parameters, batch, start - number * BATCH, stop - number * BATCH)
        write_observables(state.spins, parameters.n, parameters.D, rows[k])
