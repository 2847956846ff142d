"""Checksums of a few runs, which must be the same on every processor.

After a change that is meant to alter runs, renew them:

    python tests/dynamics/fingerprints.py > tests/dynamics/fingerprints.json
"""

import hashlib
import json
import sys

import numpy as np

import spinlab as sl
from spinlab.settings import DYNAMICS, INITIAL_STATES
from spinlab.simulation.batch import RunBlock

SPEC = sl.RunSpec(n=2, D=15, beta_fd=100, N=301, seed=1)  # never shifted: these are the bits of seed 1
COLUMNS = 9  # the time and the first observables, so that a new one changes no checksum


def checksum(*arrays):
    return hashlib.sha256(b"".join(np.ascontiguousarray(each).tobytes() for each in arrays)).hexdigest()[:16]


def after(sim, steps=60):
    sim.step(steps)
    return checksum(sim.spins, sim.history.rows[:, :COLUMNS], [sim.dt, sim.spec.T, sim.spec.energy])


def changed_on_the_way():
    sim = sl.Simulation(sl.RunSpec(N=203, seed=2))
    for change in (
        {"field": 0.3},
        {"reverse": True, "nudge": 1e-3},
        {"field": -0.1, "over": 1.7},
        {"dynamics": "llg", "T": 0.3, "gamma": 0.5},
        {"T": 0.7, "gamma": 0.1, "over": 2.0},
        {"dynamics": "monte_carlo"},
        {"T": 0.2, "field": 0.5, "over": 2.0},
        {"dynamics": "hamiltonian"},
    ):
        sim.advance(3)
        sim.apply(change)
    return after(sim)


def fingerprints(methods=("auto", "paper")):
    found = {}
    for dynamics in DYNAMICS:
        spec = SPEC.replace(dynamics=dynamics)
        for initial in INITIAL_STATES:
            found[f"{dynamics} from {initial}"] = after(sl.Simulation(spec.replace(initial=initial)))
        for method in methods:
            in_field = spec.replace(n=3, initial="equilibrium", T=0.35, field=0.2, method=method)
            found[f"{dynamics} in a field, {method}"] = after(sl.Simulation(in_field))
        found[f"{dynamics}, large"] = after(sl.Simulation(spec.replace(N=50_003, n=1, dt=0.05)), 3)
        block = RunBlock(spec.replace(N=21), range(3))
        block.step(50)
        found[f"{dynamics}, a block of runs"] = checksum(block.observe()[:, : COLUMNS - 1])
    tilted = sl.Simulation(SPEC).spins[:, ::-1]
    found["given spins"] = after(sl.Simulation(SPEC.replace(dynamics="llg"), tilted))
    return found | {"changed on the way": changed_on_the_way()}


if __name__ == "__main__":
    print(json.dumps(fingerprints(sys.argv[1:] or ("auto", "paper")), indent=1))
