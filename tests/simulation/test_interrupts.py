"""Ctrl-C may come between any two bytecodes, so it is tried at each one of the code that keeps a run."""

import itertools
import sys

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl

KEEPING_CODE = ("simulation.py", "trajectory.py", "leg.py", "recording.py", "stepper.py", "state.py")


def is_interrupted(action, at):
    """Call `action`, with Ctrl-C at its bytecode number `at` if it has that many."""
    counter = itertools.count()

    def trace(frame, event, argument):
        if not frame.f_code.co_filename.endswith(KEEPING_CODE):
            return None
        frame.f_trace_opcodes = True
        if event == "opcode" and next(counter) == at:
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys._getframe().f_trace_opcodes = True  # without which Python 3.12 traces no bytecodes at all
    sys.settrace(trace)
    try:
        action()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    return False


def outcomes(start, action):
    """The run as each interruption leaves it."""
    action(start.copy())  # so that nothing is compiled or cached on the way
    for at in itertools.count():
        sim = start.copy()
        if not is_interrupted(lambda sim=sim: action(sim), at):
            assert at > 300
            return
        yield sim


def ending(sim):
    sim.advance(0.75 - sim.time)
    return sim.changes, sim.history.rows.tobytes(), sim.spins.tobytes()


@pytest.fixture
def start():
    sim = sl.Simulation(sl.RunSpec(N=4, D=0.5, dt=0.25, initial="isotropic", seed=shifted(1)))
    sim.change(field=0.1, over=0.25)
    return sim


@pytest.mark.slow
def test_an_interrupted_advance_goes_on_as_an_unbroken_one(start):
    expected, times = ending(start.copy()), set()
    assert len(np.frombuffer(expected[1])) > 100  # it has rows between steps, and passes the end of a ramp
    for sim in outcomes(start, lambda sim: sim.advance(0.25)):
        times.add(sim.time)
        assert ending(sim) == expected
    assert times == {0, 0.25}


@pytest.mark.slow
def test_an_interrupted_change_is_made_wholly_or_not_at_all(start):
    start.advance(0.25)
    changed = start.copy()
    changed.apply({"reverse": True, "nudge": 0.1})
    endings = [ending(start.copy()), ending(changed)]
    interrupted = outcomes(start, lambda sim: sim.apply({"reverse": True, "nudge": 0.1}))
    assert {endings.index(ending(sim)) for sim in interrupted} == {0, 1}
