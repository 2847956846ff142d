"""The pass that turns spins into a row of OBSERVABLES, put together from that table."""

from collections import namedtuple
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from spinlab.dynamics.compiler import formula, kernel
from spinlab.dynamics.formulas import added, get_spins, ramped, scaled, time_at, totals
from spinlab.dynamics.lanes import WIDTH, load, store, total, zeros
from spinlab.dynamics.observables import OBSERVABLES, column
from spinlab.dynamics.pair import ALONE, Pair, bounds, parts, pool
from spinlab.dynamics.state import Floats, Parameters, Vector

_OF_SPIN = {name: entry.of_spin for name, entry in OBSERVABLES.items() if entry.of_spin}
_OF_MEANS = {name: entry.of_means for name, entry in OBSERVABLES.items() if entry.of_means}
_COLUMNS = tuple(map(column, [*_OF_SPIN, *_OF_MEANS]))
_COUNT = len(_OF_SPIN)
Means = namedtuple("Means", list(_OF_SPIN))  # type: ignore[misc]
Constants = namedtuple("Constants", ["n", "D", "field"])


def _all_of(functions: Sequence[Callable[..., float]]) -> Callable[[Any], tuple[float, ...]]:
    """One formula for the values of all of these, since numba cannot loop over functions."""
    first = formula(functions[0])
    if len(functions) == 1:
        return formula(lambda arguments: (first(*arguments),))
    others = _all_of(functions[1:])
    return formula(lambda arguments: (first(*arguments),) + others(arguments))  # noqa: RUF005


_of_spin, _of_means = _all_of(list(_OF_SPIN.values())), _all_of(list(_OF_MEANS.values()))


@formula
def mean_spin(spins: Floats, run: int) -> Vector:
    N = spins.shape[2]
    sums = zeros(), zeros(), zeros()
    for i in range(0, N, WIDTH):
        sums = added(sums, get_spins(spins, run, i, N))
    return scaled(1.0 / N, totals(sums))


@kernel
def write_observables(spins: Floats, parameters: Parameters, steps: int, out: Floats, pair: Pair) -> None:
    """Fill out[run] with OBSERVABLES, in the field that there is after so many steps."""
    _, runs, N = spins.shape
    constants = Constants(parameters.n, parameters.D, ramped(parameters, time_at(parameters, steps))[2])
    sums = np.empty(_COUNT * WIDTH)
    for run in range(runs):
        for k in range(_COUNT):
            out[run, k] = 0.0
        for part in parts(pair, N):
            first, stop = bounds(part, N)
            for k in range(len(sums)):
                sums[k] = 0.0
            for i in range(first, stop, WIDTH):
                x, y, u = get_spins(spins, run, i, stop)
                terms = _of_spin((x, y, u, parameters.n))
                for k in range(_COUNT):
                    store(sums, k * WIDTH, stop - i, load(sums, k * WIDTH, WIDTH) + terms[k])
            for k in range(_COUNT):
                out[run, k] += total(load(sums, k * WIDTH, WIDTH)) / N
        pool(pair, out, _COUNT)
        means = to_fixed_tuple(out[run], _COUNT)
        values = means + _of_means((Means(*means), constants))
        for k in range(len(values)):
            out[run, _COLUMNS[k]] = values[k]


def observe(spins: Floats, n: int, D: float, out: Floats, field: float = 0.0) -> None:
    """Fill out[run] with the OBSERVABLES of spins with shape (3, runs, N). The GIL is released."""
    write_observables(spins, Parameters(n, float(D), 0.0, 0.0, 0.0, float(field)), 0, out, ALONE)
