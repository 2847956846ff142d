"""Precession dS/dt = S x h as a composition of two exact flows.

The mean field and B turn all spins rigidly. The anisotropy twists each spin about z at the rate
2nD u^(2n-1), which leaves u fixed. Any composition of the two is symplectic and keeps the spins' length
to rounding, and without a field m_z too. A symmetric one is undone by S -> -S.
"""

import numpy as np

from spinlab.dynamics.compiler import formula, plain, routine
from spinlab.dynamics.formulas import get_spins, odd_power, ramped, set_spins, tangent_ratio, time_at
from spinlab.dynamics.lanes import WIDTH, fma, load, store, total, zeros
from spinlab.dynamics.pair import Pair, bounds, parts, pool
from spinlab.dynamics.state import Floats, Parameters, State
from spinlab.dynamics.turns import Tilt, blank_turns, get_tilt, owe_nothing, owed, prepare_turns, tilted

_TILE = 256  # spins go through two short loops in turn, which a processor overlaps better than one long one
_FIRST, _MIDDLE, _LAST, _LAST_AND_FIRST = range(4)  # kinds of pass
Two = tuple[float, float]


def stages(turns: Floats, twists: Floats, start: float = 0.0) -> Floats:
    """A row for each pass, in fractions of a step: its turn, its twist, and when that turn falls."""
    return np.column_stack([turns, twists, start + np.cumsum(twists) - twists])


@formula
def scratch_for(runs: int) -> tuple[Floats, Floats]:
    return blank_turns(runs), np.empty(2 * _TILE)


@formula
def _tilt_tile(
    spins: Floats,
    run: int,
    first: int,
    stop: int,
    kind: int,
    tilt: Tilt,
    n: int,
    half_twist: float,
    tangents: Floats,
) -> None:
    """Tilt the spins, and note for each the tangent p/q of half its twist."""
    for i in range(first, stop, WIDTH):
        spin = get_spins(spins, run, i, stop)
        if kind != _FIRST:
            spin = set_spins(spins, run, i, stop, tilted(spin, tilt))
        power = odd_power(spin[2], n)
        p, q = tangent_ratio(half_twist, power * power)
        store(tangents, 2 * (i - first), WIDTH, p * power)
        store(tangents, 2 * (i - first) + WIDTH, WIDTH, q)


@formula
def _twist_tile(
    spins: Floats, run: int, first: int, stop: int, kind: int, debt: Two, tangents: Floats
) -> Two:
    """Twist the spins, and sum their x and y. Sums that outlived the tile would not stay in registers."""
    (_, runs, N), (versine, sine), sums = spins.shape, debt, (zeros(), zeros())
    for i in range(first, stop, WIDTH):
        p, q = load(tangents, 2 * (i - first), WIDTH), load(tangents, 2 * (i - first) + WIDTH, WIDTH)
        f = (p + p) / fma(p, p, q * q)  # sin = f q and 1 - cos = f p
        at_x, at_y, count = run * N + i, (runs + run) * N + i, stop - i
        x, y = load(spins, at_x, count), load(spins, at_y, count)
        if kind >= _LAST:
            x, y = fma(-sine, y, fma(-versine, x, x)), fma(sine, x, fma(-versine, y, y))
        x, y = fma(-f, fma(p, x, q * y), x), fma(f, fma(-p, y, q * x), y)
        if kind == _LAST_AND_FIRST:
            x, y = fma(-f, fma(p, x, q * y), x), fma(f, fma(-p, y, q * x), y)
        sums = sums[0] + store(spins, at_x, count, x), sums[1] + store(spins, at_y, count, y)
    return sums


@routine
def _pass(
    spins: Floats,
    m: Floats,
    shares: range,
    kind: int,
    n: int,
    half_twist: float,
    turns: Floats,
    tangents: Floats,
) -> None:
    """Turn, twist and sum these parts of every run. m_z needs no sum, since only the field changes it."""
    _, runs, N = spins.shape
    for run in range(runs):
        tilt, debt = get_tilt(turns, run), owed(turns, run) if kind >= _LAST else (0.0, 0.0)
        mx = my = 0.0
        for part in shares:
            (first, stop), sums = bounds(part, N), (zeros(), zeros())
            for tile in range(first, stop, _TILE):
                end = min(tile + _TILE, stop)
                # Given constants for the usual cases, LLVM makes loops that have no choices in them.
                if kind != _FIRST and n == 1:
                    _tilt_tile(spins, run, tile, end, kind, tilt, plain(1), half_twist, tangents)
                elif kind != _FIRST and n == 2:
                    _tilt_tile(spins, run, tile, end, kind, tilt, plain(2), half_twist, tangents)
                else:
                    _tilt_tile(spins, run, tile, end, kind, tilt, n, half_twist, tangents)
                if kind < _LAST:
                    x, y = _twist_tile(spins, run, tile, end, plain(_MIDDLE), debt, tangents)
                else:
                    x, y = _twist_tile(spins, run, tile, end, kind, debt, tangents)
                sums = sums[0] + x, sums[1] + y
            mx, my = mx + total(sums[0]) * (1.0 / N), my + total(sums[1]) * (1.0 / N)
        m[run, 0], m[run, 1] = mx, my


@formula
def precess(
    state: State,
    parameters: Parameters,
    pair: Pair,
    scratch: tuple[Floats, Floats],
    stages: Floats,
    begun: bool,
    go_on: bool,
) -> None:
    """One composition, with a pass over the spins for each stage.

    Its last twist is also the first of the next. With `go_on` the last pass does that one too, at little
    cost and with the same bits, and the next call must say that it has `begun`.
    """
    spins, m, n, dt, (turns, tangents) = state.spins, state.m, parameters.n, parameters.dt, scratch
    owe_nothing(turns)
    for stage in range(begun, len(stages)):
        kind = _FIRST if stage == 0 else _MIDDLE if stage + 1 < len(stages) else _LAST + go_on
        if kind != _FIRST:
            B = ramped(parameters, time_at(parameters, state.clock[0] + stages[stage, 2]))[2]
            prepare_turns(turns, m, B, dt * stages[stage, 0])
        half_twist = n * parameters.D * dt * stages[stage, 1]
        _pass(spins, m, parts(pair, spins.shape[2]), kind, n, half_twist, turns, tangents)
        pool(pair, m, 2)
