"""The paper's scheme for precession: classical fourth-order Runge-Kutta on dS/dt = S x h.

It keeps neither the spins' length nor the energy exactly, and both drift in long runs.
"""

import numpy as np

from spinlab.dynamics.compiler import formula, kernel, plain
from spinlab.dynamics.formulas import cross, field, get_spins, ramped, set_spins, shifted, time_at
from spinlab.dynamics.lanes import WIDTH
from spinlab.dynamics.measuring import mean_spin, write_observables
from spinlab.dynamics.pair import Pair
from spinlab.dynamics.schemes import Scheme
from spinlab.dynamics.state import Counts, Floats, Parameters, State

_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
_NODES = (0.0, 0.5, 0.5, 1.0)
_TRIAL, _RESULT = range(2)  # the rows of the scratch space


@formula
def _step(state: State, run: int, parameters: Parameters, scratch: Floats) -> None:
    spins, dt, N = state.spins, parameters.dt, scratch.shape[2]
    trial, result = plain(_TRIAL), plain(_RESULT)
    for i in range(0, N, WIDTH):
        set_spins(scratch, trial, i, N, get_spins(spins, run, i, N))
        set_spins(scratch, result, i, N, get_spins(spins, run, i, N))
    for stage in range(4):
        m = mean_spin(scratch, trial)
        B = ramped(parameters, time_at(parameters, state.clock[0] + _NODES[stage]))[2]
        for i in range(0, N, WIDTH):
            spin = get_spins(scratch, trial, i, N)
            slope = cross(spin, field(spin, m, B, parameters.n, parameters.D))
            new = shifted(get_spins(scratch, result, i, N), dt * _WEIGHTS[stage], slope)
            if stage == 3:
                set_spins(spins, run, i, N, new)
            else:
                set_spins(scratch, result, i, N, new)
                set_spins(
                    scratch, trial, i, N, shifted(get_spins(spins, run, i, N), dt * _NODES[stage + 1], slope)
                )


@kernel
def advance(state: State, parameters: Parameters, counts: Counts, rows: Floats, pair: Pair) -> None:
    _, runs, N = state.spins.shape
    scratch = np.empty((3, 2, N))
    for k in range(len(rows)):
        for _ in range(counts[k]):
            for run in range(runs):
                _step(state, run, parameters, scratch)
            state.clock[0] += 1
        write_observables(state.spins, parameters, state.clock[0], rows[k], pair)


SCHEME = Scheme(advance, lambda motion: motion.precession_step() / 10, 0.01, lambda dt: 10.0)
