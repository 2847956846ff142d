"""An isolated system: a step is one composition of the turns and twists in `rotations`."""

import numpy as np

from spinlab.dynamics import runge_kutta
from spinlab.dynamics.compiler import kernel
from spinlab.dynamics.measuring import write_observables
from spinlab.dynamics.pair import Pair, shake_hands
from spinlab.dynamics.rotations import precess, scratch_for, stages
from spinlab.dynamics.schemes import Scheme
from spinlab.dynamics.state import Counts, Floats, Parameters, State

# The composition ABA864 of Blanes, Casas, Farres, Laskar, Makazaga and Murua (2013), in fractions
# of a step. It has order 4, and order 8 in the terms linear in the mean field: the large ones,
# since the twist is the fast motion.
_A = (0.07113342649822312, 0.2411534279566401, 0.5214117617728148, -0.33369861622767805)
_B = (0.18308368747219722, 0.3107828598985749, -0.0265646185119588, 0.06539614228237342)
TWISTS = np.array([*_A, *_A[::-1]])
TURNS = np.array([0.0, *_B, *_B[-2::-1]])
STAGES = stages(TURNS, TWISTS)


@kernel
def advance(state: State, parameters: Parameters, counts: Counts, rows: Floats, pair: Pair) -> None:
    scratch = scratch_for(len(state.m))
    shake_hands(pair)
    for k in range(len(rows)):
        for step in range(counts[k]):
            precess(state, parameters, pair, scratch, STAGES, step > 0, step + 1 < counts[k])
            state.clock[0] += 1
        write_observables(state.spins, parameters, state.clock[0], rows[k], pair)


SCHEMES = {
    "auto": Scheme(advance, lambda motion: motion.precession_step(), 0.25, lambda dt: 8.0, can_share=True),
    "paper": runge_kutta.SCHEME,
}
