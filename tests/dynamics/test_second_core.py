"""Two threads give the bits of one, whether the helper keeps up, lags, comes late or never comes."""

import multiprocessing
import threading

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.dynamics import pair, second_core
from spinlab.dynamics.observables import OBSERVABLES
from spinlab.dynamics.pair import ALONE, LEAST_SPLIT, Pair
from spinlab.dynamics.schemes import scheme_for
from spinlab.dynamics.state import Parameters, State
from spinlab.settings import DYNAMICS

PARAMETERS = Parameters(2, 3.0, 0.4, 0.1, 0.1, 0.2, T_rate=0.1, field_rate=0.1)
COUNTS = np.array([3, 0, 1, 4])
SHARING = [name for name in DYNAMICS if scheme_for(name, "auto").can_share]


class Run:
    def __init__(self, dynamics):
        spins = np.random.default_rng(shifted(1)).normal(0.3, 1, (3, LEAST_SPLIT + 5))
        self.scheme = scheme_for(dynamics, "auto")
        self.state = State.start([spins / np.linalg.norm(spins, axis=0)], np.ones((1, 2), np.uint64))
        self.rows = np.empty((len(COUNTS), 1, len(OBSERVABLES)))
        self.shadow = self.state.copy()._replace(spins=self.state.spins)

    def lead(self, view):
        self.scheme.advance(self.state, PARAMETERS, COUNTS, self.rows, view)
        return self

    def help(self, view):
        self.scheme.advance(self.shadow, PARAMETERS, COUNTS, self.rows.copy(), view)

    def through(self, core):
        core.advance(self.scheme, self.state, PARAMETERS, COUNTS, self.rows)
        return self

    def bits(self):
        return [each.tobytes() for each in (*self.state, self.rows)]


@pytest.mark.parametrize("dynamics", SHARING)
@pytest.mark.parametrize("patience", [10**9, -1], ids=["together", "parting"])
def test_two_threads_give_the_bits_of_one(dynamics, patience):
    expected, run = Run(dynamics).lead(ALONE).bits(), Run(dynamics)
    first, second = Pair.both(patience)
    first.own[pair._NAPS] = second.own[pair._NAPS] = -(10**9)  # they do shake hands, however busy the machine
    helper = threading.Thread(target=run.help, args=(second,))
    helper.start()
    run.lead(first)
    helper.join()
    assert first.own[pair._MEETINGS] > 0
    assert first.stayed_together == (patience > 0)
    assert run.bits() == expected


@pytest.mark.parametrize("dynamics", SHARING)
def test_a_helper_that_comes_late_touches_nothing(dynamics):
    first, second = Pair.both()
    run = Run(dynamics).lead(first)
    run.help(second)
    assert not first.stayed_together
    assert run.bits() == Run(dynamics).lead(ALONE).bits()


@pytest.mark.parametrize("dynamics", SHARING)
def test_a_helper_leaves_if_ctrl_c_keeps_the_first_thread_away(dynamics):
    run = Run(dynamics)
    before = run.state.spins.copy()
    run.help(Pair.both()[1])
    assert (run.state.spins == before).all()


@pytest.fixture
def helpers(monkeypatch):
    """The helpers that were asked for, on two cores. None can be started."""
    asked = []

    def refuse(thread):
        asked.append(thread)
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(second_core, "available_cores", lambda: 2)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    return asked


def test_tries_grow_rare_while_no_core_is_free(helpers, monkeypatch):
    core, expected = second_core.SecondCore(), Run("hamiltonian").lead(ALONE).bits()
    for now in np.arange(30) * 0.005:
        monkeypatch.setattr(second_core, "monotonic", lambda now=now: now)
        assert Run("hamiltonian").through(core).bits() == expected
    assert len(helpers) == 5


def test_no_helper_is_asked_for_on_one_core_or_beside_other_runs(helpers, monkeypatch):
    core, run = second_core.SecondCore(), Run("hamiltonian")
    monkeypatch.setattr(second_core, "available_cores", lambda: 1)
    run.through(core)
    monkeypatch.setattr(second_core, "available_cores", lambda: 2)
    core._working.add(type("Busy", (), {"is_alive": lambda self: True})())
    run.through(core)
    assert not helpers


def large_run():
    sim = sl.Simulation(sl.RunSpec(N=LEAST_SPLIT, dynamics="llg", seed=shifted(1)))
    sim.step(10)
    return sim.spins.tobytes()


@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_a_forked_process_runs_too():
    expected = large_run()
    with multiprocessing.get_context("fork").Pool(1) as processes:
        assert processes.apply_async(large_run).get(120) == expected
