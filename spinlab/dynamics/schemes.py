"""Which kernel serves which dynamics and method."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spinlab.dynamics import llg, midpoint, monte_carlo, precession, runge_kutta
from spinlab.dynamics.observables import OBSERVABLES, observe
from spinlab.dynamics.state import Counts, Floats, Parameters, State


class Scheme(NamedTuple):
    """A kernel, and roughly what it costs, so that calls can be kept short."""

    advance: Callable[[State, Parameters, Counts, Floats], None]
    nanoseconds: float  # for one spin and one step; for Monte Carlo, one try


_METROPOLIS = Scheme(monte_carlo.advance, 10.0)
SCHEMES = {
    ("hamiltonian", "auto"): Scheme(precession.advance, 6.0),
    ("hamiltonian", "paper"): Scheme(runge_kutta.advance, 10.0),
    ("llg", "auto"): Scheme(llg.advance, 10.0),
    ("llg", "paper"): Scheme(midpoint.advance, 10.0),
    ("monte_carlo", "auto"): _METROPOLIS,
    ("monte_carlo", "paper"): _METROPOLIS,
}


def warm_up(n: int, dynamics: str, method: str = "auto") -> None:
    """Compile, or load from the cache, just the kernels that such a run needs.

    One compilation serves every n, so later calls for the same scheme return at once.
    """
    state = State.start([np.eye(3)], np.zeros((1, 2), np.uint64))
    rows = np.empty((1, 1, len(OBSERVABLES)))
    observe(state.spins, n, 1.0, rows[0])
    parameters = Parameters(n, D=1.0, T=1.0, gamma=0.0, dt=0.1)
    SCHEMES[dynamics, method].advance(state, parameters, np.zeros(1, np.int64), rows)
