import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from seeds import shifted

import spinlab as sl
from spinlab.simulation.recording import COLUMNS, MAX_ROWS, History, recorded_steps


@pytest.mark.slow
def test_a_long_run_is_well_sampled_on_linear_and_logarithmic_axes():
    sim = sl.Simulation(sl.RunSpec(N=2, D=0.1, initial="isotropic", dt=0.25, seed=shifted(1)))
    sim.advance(100)
    early = sim.history.rows.copy()
    sim.advance(1e6 - 100)
    t = sim.traces().t.values
    assert np.array_equal(sim.history.rows[: len(early)], early)
    assert len(t) < 4000
    assert t[1] <= 0.1 and t[-1] == 1e6
    assert np.histogram(t, 10.0 ** np.arange(-1, 7))[0].min() >= 18
    assert np.diff(t).max() <= 1e6 / 200


@pytest.mark.parametrize("N", [100, 300_000])
def test_the_first_sample_comes_by_a_tenth_even_with_a_longer_step(N):
    sim = sl.Simulation(sl.RunSpec(N=N, seed=shifted(1)))
    sim.step()
    assert sim.history.rows[1, 0] <= 0.1 < sim.dt


@given(st.lists(st.integers(0, 10**9), min_size=3, max_size=3).map(sorted))
def test_recorded_steps_do_not_depend_on_the_cut(marks):
    first, cut, last = marks
    assert recorded_steps(first, cut) + recorded_steps(cut, last) == recorded_steps(first, last)


def filled(rows, pieces):
    history = History()
    for piece in np.array_split(rows, pieces):
        history.extend(piece)
        assert len(history) <= MAX_ROWS
    return history


def test_a_full_history_is_thinned_but_keeps_its_early_times():
    rows = np.tile(np.arange(5 * MAX_ROWS)[:, np.newaxis] / 10, len(COLUMNS))
    history = filled(rows, 37)
    assert history.revision > 0
    assert np.array_equal(history.rows[:100], rows[:100])
    assert np.array_equal(history.rows[-1], rows[-1])
    assert np.diff(history.rows[:, 0]).max() < rows[-1, 0] / 1000
    assert np.array_equal(history.rows, filled(rows, 1).rows)


def test_rows_are_a_snapshot_that_later_steps_leave_alone():
    sim = sl.Simulation(sl.RunSpec(N=10, seed=shifted(1)))
    sim.step(10)
    rows, copy = sim.history.rows, sim.history.rows.copy()
    sim.step(1000)
    assert np.array_equal(rows, copy)
    assert not rows.flags.writeable
