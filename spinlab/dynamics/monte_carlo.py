"""Metropolis Monte Carlo: a random spin tries a direction that is uniform on the sphere.

The try is accepted with probability min(1, exp(-dE/T)), that is if dE < T E with E an exponential
variate. Everything that does not depend on the spins is prepared in vectorised batches, ahead of the
loop that has to take the tries in turn. A second thread takes over the preparing.
"""

import math
from typing import Any

import numpy as np

from spinlab.dynamics.compiler import formula, kernel, plain, prefetch, routine
from spinlab.dynamics.formulas import dot, get_vector, odd_power, ramped, set_vector, shifted, time_at
from spinlab.dynamics.lanes import WIDTH, fma, load, store
from spinlab.dynamics.measuring import write_observables
from spinlab.dynamics.noise import Word, below, centred, circle, exponential, fill_words, pass_seed
from spinlab.dynamics.pair import Pair, pool, shake_hands, takes
from spinlab.dynamics.schemes import Scheme
from spinlab.dynamics.state import Counts, Floats, Keys, Parameters, State

BATCH = 1024
_FORESIGHT = 24  # a million spins do not fit the cache, so each is fetched this many tries ahead
_ROW = BATCH + 40  # not a power of two, so that the rows do not compete for the same cache lines
_SITE, _X, _Y, _Z, _ALLOWANCE, _FIELD, _SIZE = range(0, 7 * _ROW, _ROW)  # the rows of a batch
_TRYING, _PREPARING = range(2)  # the two threads' parts
_MIDDLES = np.arange(_ROW) + 0.5
_UNSIGNED = np.uint64  # such an index needs no check for being negative


@formula
def tries_until(time: float, N: int) -> int:
    """Tries are counted from the start, so a unit of time is N of them whatever the step."""
    return int(time * N + 0.501)  # not a half, where the rounding of the time would decide


@routine
def _prepare(
    batch: Floats,
    work: tuple[Keys, Any],
    seed: Word,
    number: int,
    tries: range,
    N: int,
    parameters: Parameters,
) -> None:
    """A try takes four draws: its site, angle, luck and height. They lie a batch apart in the sequence."""
    (words, singles), first = work, tries.start // 2 * 2
    count, draws, sites = tries.stop - first, words.view(np.int32), batch.view(np.uint64)[_SITE + first :]
    for kind in range(4):
        fill_words(words, seed, (kind * BATCH + first) // 2, (count + 1) // 2)
        if kind == 0:
            for k in range(count):
                sites[k] = below(draws[k], N)
        elif kind == 1:
            for k in range(count):
                singles[k], singles[_ROW + k] = circle(draws[k])
        elif kind == 2:
            for k in range(count):
                singles[2 * _ROW + k] = exponential(draws[k])
    for k in range(0, count, WIDTH):  # the rows have room for a few lanes too many
        j, u = first + k, centred(load(draws, k, WIDTH))
        cos, sin = load(singles, k, WIDTH), load(singles, _ROW + k, WIDTH)
        radius = math.sqrt(fma(-u, u, 1.0) / fma(cos, cos, sin * sin))
        T, _, B = ramped(parameters, (load(_MIDDLES, j, WIDTH) + number * BATCH) * (1.0 / N))
        anisotropy = parameters.D * u * odd_power(u, parameters.n)
        store(batch, _X + j, WIDTH, radius * cos)
        store(batch, _Y + j, WIDTH, radius * sin)
        store(batch, _Z + j, WIDTH, u)
        store(batch, _ALLOWANCE + j, WIDTH, fma(T, load(singles, 2 * _ROW + k, WIDTH), -anisotropy))
        store(batch, _FIELD + j, WIDTH, B)


@routine
def _try_in_turn(state: State, run: int, parameters: Parameters, batch: Floats, tries: range) -> None:
    # Given constants for the usual n, LLVM makes loops that have no choices in them.
    if parameters.n == 1:
        _try_each(state, run, plain(1), parameters.D, batch, tries)
    elif parameters.n == 2:
        _try_each(state, run, plain(2), parameters.D, batch, tries)
    else:
        _try_each(state, run, parameters.n, parameters.D, batch, tries)


@formula
def _try_each(state: State, run: int, n: int, D: float, batch: Floats, tries: range) -> None:
    xs, ys, us = state.spins[0, run], state.spins[1, run], state.spins[2, run]
    share, sites = 1.0 / len(xs), batch.view(np.uint64)
    m = get_vector(state.m, run)
    for j in tries:
        soon = sites[_UNSIGNED(_SITE + j + _FORESIGHT)]
        prefetch(xs, soon)
        prefetch(ys, soon)
        prefetch(us, soon)
        i = sites[_UNSIGNED(_SITE + j)]
        old = xs[i], ys[i], us[i]
        move = (
            batch[_UNSIGNED(_X + j)] - old[0],
            batch[_UNSIGNED(_Y + j)] - old[1],
            batch[_UNSIGNED(_Z + j)] - old[2],
        )
        # dE = -(m + B x - S/N).move + D (u'^2n - u^2n): a spin does not feel its own share of m.
        budget = fma(batch[_UNSIGNED(_FIELD + j)], move[0], batch[_UNSIGNED(_ALLOWANCE + j)])
        budget = fma(-share, dot(old, move), fma(D * old[2], odd_power(old[2], n), budget))
        # Arithmetic in place of a branch, which the processor would often guess wrongly. The two
        # sides are balanced, since each try has to wait for the m that the one before leaves.
        weight = share if fma(m[0], move[0], budget) > fma(-m[1], move[1], -m[2] * move[2]) else 0.0
        xs[i], ys[i], us[i] = shifted(old, weight * len(xs), move)
        m = shifted(m, weight, move)
    set_vector(state.m, run, m)


@formula
def _within(number: int, start: int, stop: int) -> range:
    """The tries of a batch that lie from `start` to `stop`."""
    return range(max(start - number * BATCH, 0), min(stop - number * BATCH, BATCH))


@kernel
def advance(state: State, parameters: Parameters, counts: Counts, rows: Floats, pair: Pair) -> None:
    _, runs, N = state.spins.shape
    scratch = pair.scratch if len(pair.scratch) else np.empty(2 * _SIZE)
    work = np.empty(_ROW // 2, np.uint64), np.ones(3 * _ROW, np.float32)
    shake_hands(pair)
    for k in range(len(rows)):
        start = tries_until(time_at(parameters, state.clock[0]), N)
        state.clock[0] += counts[k]
        stop = tries_until(time_at(parameters, state.clock[0]), N)
        for run in range(runs):
            # Batches are numbered from the start too, so a try is the same however calls are cut.
            for number in range(start // BATCH, (stop - 1) // BATCH + 2):
                if takes(pair, _TRYING) and number > start // BATCH:
                    ready = scratch[(number - 1) % 2 * _SIZE :]
                    _try_in_turn(state, run, parameters, ready, _within(number - 1, start, stop))
                if takes(pair, _PREPARING):
                    batch, seed = scratch[number % 2 * _SIZE :], pass_seed(state.keys, run, number * BATCH)
                    _prepare(batch, work, seed, number, _within(number, start, stop), N, parameters)
                pool(pair, state.m, 0)
        write_observables(state.spins, parameters, state.clock[0], rows[k], pair)


# Its step only says how often the run can be looked at, so any is accurate.
SCHEMES = {"auto": Scheme(advance, lambda motion: math.inf, 0.1, lambda dt: 10.0 * dt, can_share=True)}
