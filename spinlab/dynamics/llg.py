"""The stochastic Landau-Lifshitz-Gilbert equation, to weak order two.

    dS/dt = S x (h + eta) - gamma S x (S x (h + eta)),  <eta eta> = 2 gamma T / (1 + gamma^2)

In law this is precession, plus a drift gamma (h - S (S.h)), plus isotropic diffusion on the
sphere at the rate gamma T. A step is half a step of the bath (drift and diffusion), a whole
step of precession, and the bath again.
"""

import math

import numpy as np

from spinlab.dynamics.compiler import formula, kernel, loop
from spinlab.dynamics.formulas import (
    dot,
    field,
    get_spin,
    get_vector,
    normalised,
    scaled,
    set_spin,
    set_vector,
    shifted,
)
from spinlab.dynamics.noise import pass_seed, random_word, three_point_vector
from spinlab.dynamics.observables import write_observables
from spinlab.dynamics.precession import precess
from spinlab.dynamics.state import Counts, Floats, Parameters, State, Vector


@formula
def _tangent_part(vector: Vector, spin: Vector) -> Vector:
    return shifted(vector, -dot(spin, vector), spin)


@formula
def _euler(spin: Vector, at: Vector, m: Vector, n: int, D: float, damping: float) -> Vector:
    """The spin after a time damping / gamma of the drift that a spin at `at` feels."""
    return shifted(spin, damping, _tangent_part(field(at, m, n, D), at))


@formula
def _backward_euler(spin: Vector, m: Vector, n: int, D: float, damping: float) -> Vector:
    """The implicit Euler step, by three rounds of iteration."""
    first = _euler(spin, spin, m, n, D, damping)
    second = _euler(spin, first, m, n, D, damping)
    return _euler(spin, second, m, n, D, damping)


@formula
def _kicked(spin: Vector, kick: Vector) -> Vector:
    """The point whose stereographic image, seen from -spin, is the tangent part of the kick."""
    w = _tangent_part(kick, spin)
    return shifted(spin, 2.0 / (1.0 + dot(w, w)), shifted(w, -dot(w, w), spin))


@loop
def _bathe(state: State, parameters: Parameters, frozen_m: Floats, counter: int) -> None:
    """Half a step of the bath in a frozen mean field: drift, kick and drift in one pass.

    An explicit drift before the kick and an implicit one after it give a harmonic well its exact
    temperature. Two midpoint steps would leave it slightly cold, which m magnifies near T_c.
    """
    spins = state.spins
    n, D, T, gamma, dt = parameters
    _, runs, N = spins.shape
    damping = gamma * dt / 4
    k = gamma * T * dt / 2
    # A variance of k (1 + k) / 2 a component shrinks <S> by exp(-2k), to second order in k.
    kick_size = math.sqrt(3 * k * (1 + k) / 2)
    for run in range(runs):
        m = get_vector(frozen_m, run)
        seed = pass_seed(state.keys, run, counter)
        x = y = z = 0.0
        for i in range(N):
            kick = scaled(kick_size, three_point_vector(random_word(seed, i)))
            spin = get_spin(spins, run, i)
            spin = _kicked(_euler(spin, spin, m, n, D, damping), kick)
            spin = normalised(_backward_euler(spin, m, n, D, damping))
            set_spin(spins, run, i, spin)
            x += spin[0]
            y += spin[1]
            z += spin[2]
        set_vector(state.m, run, scaled(1.0 / N, (x, y, z)))


@formula
def _combine(m: Floats, factor: float, other: Floats) -> None:
    """other = m + factor other."""
    for run in range(len(m)):
        set_vector(other, run, shifted(get_vector(m, run), factor, get_vector(other, run)))


@kernel
def advance(state: State, parameters: Parameters, counts: Counts, rows: Floats) -> None:
    """For each k, take counts[k] steps and write the observables to rows[k]."""
    n, D, _, _, dt = parameters
    m = state.m
    frozen_m, turns = np.zeros(m.shape), np.empty((3, 3, len(m)))
    for k in range(len(rows)):
        for _ in range(counts[k]):
            # The first half holds m at its starting value. The second holds it at its predicted
            # final value, so the two errors cancel and no extra pass is needed for order two.
            _combine(m, 0.0, frozen_m)
            _bathe(state, parameters, frozen_m, 2 * state.clock[0])
            _combine(m, -1.0, frozen_m)  # the change that the bath made
            precess(state.spins, m, turns, n, D, dt)
            _combine(m, 1.0, frozen_m)
            _bathe(state, parameters, frozen_m, 2 * state.clock[0] + 1)
            state.clock[0] += 1
        write_observables(state.spins, n, D, rows[k])
