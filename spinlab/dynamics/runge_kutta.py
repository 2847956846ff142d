"""The paper's scheme for precession: classical fourth-order Runge-Kutta on dS/dt = S x h.

It keeps neither the spins' length nor the energy exactly, and both drift in long runs.
"""

import numpy as np

from spinlab.dynamics.compiler import kernel, loop
from spinlab.dynamics.formulas import cross, field, get_spin, set_spin, shifted
from spinlab.dynamics.observables import mean_spin, write_observables
from spinlab.dynamics.state import Counts, Floats, Parameters, State

_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
_NEXT_NODES = (0.5, 0.5, 1.0, 0.0)


@loop
def _step(spins: Floats, run: int, parameters: Parameters, trial: Floats, change: Floats) -> None:
    n, D, _, _, dt = parameters
    N = spins.shape[2]
    for i in range(N):
        set_spin(trial, 0, i, get_spin(spins, run, i))
        set_spin(change, 0, i, (0.0, 0.0, 0.0))
    for stage in range(4):
        m = mean_spin(trial, 0)
        weight, node = dt * _WEIGHTS[stage], dt * _NEXT_NODES[stage]
        for i in range(N):
            spin = get_spin(trial, 0, i)
            slope = cross(spin, field(spin, m, n, D))
            set_spin(change, 0, i, shifted(get_spin(change, 0, i), weight, slope))
            set_spin(trial, 0, i, shifted(get_spin(spins, run, i), node, slope))
    for i in range(N):
        set_spin(spins, run, i, shifted(get_spin(spins, run, i), 1.0, get_spin(change, 0, i)))


@kernel
def advance(state: State, parameters: Parameters, counts: Counts, rows: Floats) -> None:
    """For each k, take counts[k] steps and write the observables to rows[k]."""
    _, runs, N = state.spins.shape
    trial, change = np.empty((3, 1, N)), np.empty((3, 1, N))
    for k in range(len(rows)):
        for run in range(runs):
            for _ in range(counts[k]):
                _step(state.spins, run, parameters, trial, change)
        state.clock[0] += counts[k]
        write_observables(state.spins, parameters.n, parameters.D, rows[k])
