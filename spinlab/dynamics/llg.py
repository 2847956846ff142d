"""The stochastic Landau-Lifshitz-Gilbert equation, to weak order two.

    dS/dt = S x (h + eta) - gamma S x (S x (h + eta)),  <eta eta> = 2 gamma T / (1 + gamma^2)

In law this is precession, plus a drift gamma (h - S (S.h)), plus isotropic diffusion on the sphere at the
rate gamma T. A step is half a step of precession, a whole one of the bath, and precession again.
"""

import math

import numpy as np

from spinlab.dynamics import midpoint, precession
from spinlab.dynamics.compiler import formula, kernel
from spinlab.dynamics.formulas import (
    added,
    dot,
    get_spins,
    get_vector,
    normalised,
    odd_power,
    ramped,
    scaled,
    set_spins,
    set_vector,
    shifted,
    time_at,
    totals,
)
from spinlab.dynamics.lanes import WIDTH, fma, load, zeros
from spinlab.dynamics.measuring import write_observables
from spinlab.dynamics.noise import THREE_POINT_VARIANCE, Word, fill_three_point, pass_seed
from spinlab.dynamics.pair import Pair, bounds, parts, pool, shake_hands
from spinlab.dynamics.rotations import precess, scratch_for, stages
from spinlab.dynamics.schemes import Scheme
from spinlab.dynamics.state import Counts, Floats, Keys, Parameters, State, Vector
from spinlab.dynamics.step_size import Motion

# A bath forgets small errors in the energy, so two turns at the Gauss points are enough for half a step.
_EDGE = 0.25 - math.sqrt(3) / 12
HALF_TURNS, HALF_TWISTS = np.array([0.0, 0.25, 0.25]), np.array([_EDGE, 0.5 - 2 * _EDGE, _EDGE])
_HALVES = np.array([stages(HALF_TURNS, HALF_TWISTS, start) for start in (0.0, 0.5)])
_UNDAMPED = precession.STAGES[np.newaxis]
_TILE = 512  # spins whose kicks are drawn at a time


@formula
def _drifted(spin: Vector, at: Vector, pull: Vector, n: int, steepness: float) -> Vector:
    """The spin after an Euler step of the drift that a spin at `at` feels."""
    push = pull[0], pull[1], fma(-steepness, odd_power(at[2], n), pull[2])
    return shifted(added(spin, push), -dot(push, at), at)


@formula
def bathed(spin: Vector, kick: Vector, pull: Vector, n: int, steepness: float, size: float) -> Vector:
    """Drift, kick and drift. `pull` and `steepness` are m + B and 2nD, times gamma dt / 2.

    An explicit drift before the kick and an implicit one after it give a harmonic well its exact
    temperature. Two midpoint steps would leave it slightly cold, which m magnifies near T_c.
    """
    spin = _drifted(spin, spin, pull, n, steepness)
    # To the point whose stereographic image, seen from -spin, is the tangent part of size * kick.
    w = shifted(kick, -dot(spin, kick), spin)
    square = dot(w, w)
    kicked = shifted(spin, (2.0 / size) / (square + 1.0 / (size * size)), shifted(w, -size * square, spin))
    # The implicit drift, by iteration. Only u is stiff, so the first rounds need not move x and y.
    x, y, u = kicked
    slope = steepness * fma(u, u, -1.0)
    for _ in range(3):
        u = fma(slope, odd_power(u, n), kicked[2])
    return _drifted(kicked, _drifted(kicked, (x, y, u), pull, n, steepness), pull, n, steepness)


@formula
def kick_size(heat: float) -> float:
    """With heat = gamma T dt, a variance of heat (1 + heat) / 2 shrinks <S> by exp(-2 heat)."""
    return math.sqrt(heat * (1 + heat) / (2 * THREE_POINT_VARIANCE)) + 1e-100  # it is divided by


@formula
def _bathe(
    spins: Floats,
    run: int,
    part: int,
    seed: Word,
    words: Keys,
    pull: Vector,
    n: int,
    steepness: float,
    size: float,
) -> Vector:
    first, stop = bounds(part, spins.shape[2])
    kicks, sums = words.view(np.int16), (zeros(), zeros(), zeros())
    for tile in range(first, stop, _TILE):
        end = min(tile + _TILE, stop)
        fill_three_point(words, kicks, seed, 3 * tile, 3 * WIDTH * ((end - tile + WIDTH - 1) // WIDTH))
        for i in range(tile, end, WIDTH):
            k = 3 * (i - tile)
            kick = load(kicks, k, WIDTH), load(kicks, k + WIDTH, WIDTH), load(kicks, k + 2 * WIDTH, WIDTH)
            spin = bathed(get_spins(spins, run, i, stop), kick, pull, n, steepness, size)
            sums = added(sums, set_spins(spins, run, i, stop, spin))
    return totals(sums)


@formula
def _correct(spins: Floats, run: int, part: int, pull: Vector) -> Vector:
    first, stop = bounds(part, spins.shape[2])
    sums = zeros(), zeros(), zeros()
    for i in range(first, stop, WIDTH):
        spin = normalised(added(get_spins(spins, run, i, stop), pull))
        sums = added(sums, set_spins(spins, run, i, stop, spin))
    return totals(sums)


@formula
def _bath_step(state: State, parameters: Parameters, pair: Pair, words: Keys, new_m: Floats) -> None:
    """The first pass holds m at its starting value. The second adds the drift due to its change."""
    spins, m, n, dt = state.spins, state.m, parameters.n, parameters.dt
    _, runs, N = spins.shape
    T, gamma, B = ramped(parameters, time_at(parameters, state.clock[0] + 0.5))
    damping, size = gamma * dt / 2, kick_size(gamma * T * dt)
    for run in range(runs):
        # Even counters, which a run from an older file has not used yet either.
        seed, mean = pass_seed(state.keys, run, 2 * state.clock[0]), (0.0, 0.0, 0.0)
        pull = scaled(damping, added(get_vector(m, run), (B, 0.0, 0.0)))
        for part in parts(pair, N):
            sums = _bathe(spins, run, part, seed, words, pull, n, damping * 2 * n * parameters.D, size)
            mean = added(mean, scaled(1.0 / N, sums))
        set_vector(new_m, run, mean)
    pool(pair, new_m, 3)
    for run in range(runs):
        pull, mean = (
            scaled(damping, shifted(get_vector(new_m, run), -1.0, get_vector(m, run))),
            (0.0, 0.0, 0.0),
        )
        for part in parts(pair, N):
            mean = added(mean, scaled(1.0 / N, _correct(spins, run, part, pull)))
        set_vector(m, run, mean)
    pool(pair, m, 3)


@kernel
def advance(state: State, parameters: Parameters, counts: Counts, rows: Floats, pair: Pair) -> None:
    scratch, new_m = scratch_for(len(state.m)), np.empty((len(state.m), 3))
    words = np.empty(_TILE, np.uint64)
    # Without damping nothing is forgotten, so the step is that of an isolated system.
    pieces = _HALVES if parameters.gamma > 0 or parameters.gamma_rate > 0 else _UNDAMPED
    shake_hands(pair)
    for k in range(len(rows)):
        for step in range(counts[k]):
            for piece in range(len(pieces)):
                if piece:
                    _bath_step(state, parameters, pair, words, new_m)
                begun, go_on = step > 0 and piece == 0, step + 1 < counts[k] and piece == len(pieces) - 1
                precess(state, parameters, pair, scratch, pieces[piece], begun, go_on)
            state.clock[0] += 1
        write_observables(state.spins, parameters, state.clock[0], rows[k], pair)


def _accurate_step(motion: Motion) -> float:
    if motion.gamma == 0:
        return motion.precession_step()
    return min(1.3 * motion.precession_step(), motion.bath_step(), motion.critical_step())


SCHEMES = {
    "auto": Scheme(advance, _accurate_step, 0.1, lambda dt: 12.0, can_share=True),
    "paper": midpoint.SCHEME,
}
