"""What a scheme declares. Each dynamics keeps its own in a table, method -> Scheme, that its traits name."""

import pkgutil
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from spinlab.dynamics.measuring import observe
from spinlab.dynamics.observables import OBSERVABLES
from spinlab.dynamics.pair import ALONE, Pair
from spinlab.dynamics.state import Counts, Floats, Parameters, State
from spinlab.dynamics.step_size import Motion
from spinlab.settings import DYNAMICS


class Scheme(NamedTuple):
    # For each k, it takes counts[k] steps and writes the observables to rows[k].
    advance: Callable[[State, Parameters, Counts, Floats, Pair], None]
    accurate_step: Callable[[Motion], float]  # the longest that meets the accuracy in docs/numerics.md
    longest_step: float  # the ceiling of automatic steps
    nanoseconds: Callable[[float], float]  # dt -> rough cost of a step for one spin, to keep calls short
    can_share: bool = False  # it can give half of its work to a second thread


@cache
def scheme_for(dynamics: str, method: str) -> Scheme:
    schemes: dict[str, Scheme] = pkgutil.resolve_name(DYNAMICS[dynamics].schemes)
    return schemes.get(method, schemes["auto"])


def warm_up(n: int, dynamics: str, method: str = "auto") -> None:
    """Compile, or load from the cache, just the kernels that such a run needs.

    One compilation serves every n, so later calls for the same scheme return at once.
    """
    state = State.start([np.eye(3)], np.zeros((1, 2), np.uint64))
    rows = np.empty((1, 1, len(OBSERVABLES)))
    observe(state.spins, n, 1.0, rows[0])
    parameters = Parameters(n, D=1.0, T=1.0, gamma=0.0, dt=0.1)
    scheme_for(dynamics, method).advance(state, parameters, np.zeros(1, np.int64), rows, ALONE)
