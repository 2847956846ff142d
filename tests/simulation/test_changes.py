"""Ramps, drags and reversals, and that every way of keeping a run replays them."""

import copy
import math
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from seeds import shifted

import spinlab as sl
from spinlab.errors import Refusal
from spinlab.simulation.changes import Change
from spinlab.simulation.equilibrium_path import EquilibriumPath
from spinlab.simulation.formats.script import python_script

SPEC = sl.RunSpec(N=50, energy=0.0212, T=0.4, seed=shifted(3))
BATH = SPEC.replace(dynamics="llg")
pytestmark = pytest.mark.filterwarnings("error")


def assert_same(sim, other):
    assert (sim.spec, sim.current, sim.changes) == (other.spec, other.current, other.changes)
    assert np.array_equal(sim.spins, other.spins)
    assert sim.traces().identical(other.traces())


def scripted(sim):
    scope = {"print": lambda seen: None}
    with warnings.catch_warnings(action="ignore"):
        exec(python_script(sim), scope)
    return scope["sim"]


numbers = {"T": st.floats(0.05, 1), "gamma": st.floats(0, 0.5), "field": st.floats(-0.3, 0.3)}
manners = {"over": st.sampled_from([1e-12, 0.01, 0.5, 1.234]), "dragged": st.booleans()}
any_change = (
    st.sampled_from(list(numbers)).flatmap(
        lambda name: st.fixed_dictionaries({name: numbers[name]}, optional=manners)
    )
    | st.fixed_dictionaries(numbers, optional=manners)
    | st.fixed_dictionaries({"dynamics": st.sampled_from(sl.RunSpec.param.dynamics.objects)})
    | st.fixed_dictionaries({"reverse": st.just(True), "nudge": st.sampled_from([0, 1e-6])})
)
KEEPERS = [
    sl.Simulation.copy,
    copy.copy,
    copy.deepcopy,
    lambda sim: pickle.loads(pickle.dumps(sim)),
    lambda sim: sl.load(sim.to_bytes()),
]
moves = st.tuples(any_change, st.sampled_from([0, 0.03, 0.5, 0.77]), st.sampled_from(KEEPERS))


@settings(max_examples=40)
@given(spec=st.sampled_from([SPEC, BATH]), moves=st.lists(moves, min_size=2, max_size=8))
@pytest.mark.slow
def test_any_run_is_the_same_when_cut_copied_saved_scripted_or_replayed(spec, moves):
    whole, kept, replayed = (sl.Simulation(spec) for _ in range(3))
    for change, duration, keep in moves:
        whole.apply(change)
        whole.advance(duration)
        kept.apply(change)
        for _ in range(3):
            kept.advance(duration / 3)
            kept, left = keep(kept), kept
        left.step(2)  # which must not touch what was kept
    for time, change in whole.changes:
        replayed.step(round((time - replayed.time) / replayed.dt))
        replayed.apply(change)
    replayed.step(round((whole.time - replayed.time) / replayed.dt))
    for other in (kept, replayed, scripted(whole)):
        assert_same(other, whole)


@pytest.mark.parametrize("over", [2.0, 2.0371, 0.001])
def test_a_ramp_is_linear_and_ends_exactly(over):
    sim = sl.Simulation(BATH)
    sim.advance(1)
    sim.change(T=0.7, gamma=0, field=-0.1, over=over)
    assert sim.current == BATH
    sim.advance(1)
    share = min(1, (sim.time - 1) / over)
    assert sim.current.field == pytest.approx(-0.1 * share)
    sim.advance(3)
    assert (sim.current.T, sim.current.gamma, sim.current.field) == (0.7, 0, -0.1)
    traces = sim.traces()
    np.testing.assert_allclose(traces["T"], np.interp(traces.t, [1, 1 + over], [0.4, 0.7]), atol=1e-14)
    # The kernel's field, as its energies show it, is the one that the traces report.
    field = (SPEC.D * traces.cos2n - traces.m**2 / 2 - traces.energy) / traces.mx
    np.testing.assert_allclose(field, traces["field"], atol=1e-9)


def test_a_ramp_of_the_field_does_the_work_that_mechanics_asks():
    sim = sl.Simulation(SPEC.replace(dt=0.01))
    sim.change(field=0.3, over=3)
    sim.advance(3)
    traces = sim.traces()
    work = -np.trapezoid(traces.mx, traces["field"])
    assert abs(work) > 1e-3
    assert float(traces.energy[-1] - traces.energy[0]) == pytest.approx(work, abs=1e-5)


def test_a_slow_ramp_of_the_bath_follows_the_equilibrium_curve():
    spec = sl.RunSpec(N=4000, dynamics="monte_carlo", initial="equilibrium", T=0.15, seed=shifted(1))
    sim = sl.Simulation(spec)
    sim.change(T=0.3, over=600)
    sim.advance(600)
    parts = sim.traces().m.groupby_bins("T", [0.19, 0.21, 0.27, 0.29]).mean()
    for index, T in ((0, 0.2), (2, 0.28)):
        assert float(parts[index]) == pytest.approx(sl.equilibrium(spec.model, T=T).m, abs=0.015)


def test_a_change_takes_over_from_its_own_ramp_and_leaves_the_others():
    sim = sl.Simulation(BATH.replace(dt=0.05))
    sim.change(T=0.8, field=0.4, over=4)
    sim.advance(1)
    sim.change(T=0.1, over=1)
    sim.advance(0.5)
    sim.change(T=sim.current.T)  # holds it there
    sim.change(dynamics="monte_carlo")
    sim.advance(5)
    times = [0, 1, 1.25, 1.5, 3, 6]
    assert sim.timeline.felt("T", times) == pytest.approx([0.4, 0.5, 0.4, 0.3, 0.3, 0.3])
    assert sim.timeline.felt("field", times) == pytest.approx([0, 0.1, 0.125, 0.15, 0.3, 0.4])
    assert (sim.current.T, sim.current.field) == pytest.approx((0.3, 0.4))


def echo(spec, duration, nudge=0.0):
    """How far the spins are from their start, after going out and back."""
    sim = sl.Simulation(spec)
    start = sim.spins
    sim.advance(duration)
    sim.reverse(nudge=nudge)
    sim.advance(duration)
    return np.abs(sim.spins + start).max(axis=1)


@pytest.mark.parametrize("duration", [10, 3.4, 3.31])
def test_a_reversed_run_returns_to_its_start(duration):
    misses = echo(sl.RunSpec(seed=shifted(1)), duration)
    # The worst of 10⁴ spins is one that lingered on a separatrix, and varies thirtyfold with the seed.
    assert np.sqrt(np.mean(misses**2)) < 2e-10 and misses.max() < 2e-8


def test_one_nudge_spoils_the_echo_of_all_spins():
    spec = SPEC.replace(N=500)
    assert echo(spec, 0, nudge=0.01)[1:].max() == 0
    assert np.median(echo(spec, 30, nudge=0.1)) > 1000 * np.median(echo(spec, 30))


@pytest.mark.parametrize("spin", [[0, 0, 1], [0.6, 0, -0.8]])
def test_a_nudge_is_an_angle(spin):
    sim = sl.Simulation(SPEC.replace(N=2), [spin, spin])
    sim.reverse(nudge=0.3)
    assert sim.spins @ spin == pytest.approx([-math.cos(0.3), -1])
    assert np.linalg.norm(sim.spins[0]) == pytest.approx(1, abs=1e-15)


def test_a_reversal_says_what_a_field_or_a_bath_means_for_it():
    with pytest.warns(sl.SpinlabWarning, match="field is reversed too, to B = −0.2"):
        assert echo(SPEC.replace(field=0.2), 5).max() < 1e-9
    with pytest.warns(sl.SpinlabWarning, match="will not retrace"):
        echo(BATH, 1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"over": 3}, "needs a value to ramp to"),
        ({"dynamics": "llg", "over": 3}, "needs a value to ramp to"),
        ({"T": 1, "over": -1}, "over = -1"),
        ({"N": 3}, "N takes a new run"),
        ({"gama": 3}, "'gama' is not a setting"),
        ({"nudge": 1}, "only goes with a reversal"),
        ({"reverse": True, "nudge": math.nan}, "nudge = nan"),
    ],
)
def test_an_impossible_change_is_refused(change, cause):
    sim = sl.Simulation(SPEC)
    with pytest.raises(Refusal, match=cause):
        sim.change(**change)
    assert not sim.changes


def test_a_ramp_that_can_do_nothing_says_so():
    with pytest.warns(sl.SpinlabWarning, match="ramp of T has no effect"):
        sl.Simulation(SPEC).change(T=1, over=5)


def test_a_drag_keeps_its_rows_thin_and_its_script_short():
    sim = sl.Simulation(BATH.replace(N=4))
    for k in range(300):
        sim.change(T=0.3 + k / 1000, dragged=k > 0)
        sim.advance(10)
    assert len(sim.history) < 2500  # as against a row for each of the steps
    assert python_script(sim).count("sim.change") == 2
    assert_same(scripted(sim), sim)
    assert [each.values for each in EquilibriumPath.of(sim).gestures] == [{"T": 0.599}]


def test_each_part_of_a_run_is_told_as_it_was():
    changes = [
        Change(1, {"reverse": True}),
        Change(2, {"dynamics": "llg"}),
        Change(2, {"T": 0.6, "over": 4}),
        Change(4, {"dynamics": "hamiltonian"}),
    ]
    sim, parts = sl.Simulation(SPEC), []
    for start in (0, 1, 2, 4, 6):
        sim.advance(start - sim.time)
        was_disturbed = EquilibriumPath.of(sim).is_disturbed
        for change in (change for change in changes if change.time == start):
            sim.apply(change.settings)
        course = EquilibriumPath.of(sim)
        ramp = {name: ramp.last for name, ramp in course.schedule.ramps_at(start).items()}
        parts.append((sim.time, course.spec.dynamics, course.spec.T, ramp, was_disturbed))
    assert parts == [
        (0, "hamiltonian", 0.4, {}, False),
        (1, "hamiltonian", 0.4, {}, False),
        (2, "llg", 0.4, {"T": 0.6}, False),
        (4, "hamiltonian", 0.5, {"T": 0.6}, True),
        (6, "hamiltonian", 0.6, {}, True),
    ]


def test_the_regime_follows_the_run():
    sim = sl.Simulation(SPEC)
    assert EquilibriumPath.of(sim).regime.title == "Unstable"
    sim.change(field=0.2)
    sim.advance(2)
    regime = EquilibriumPath.of(sim).regime
    assert (regime.critical, regime.threshold, regime.growth_rate) == (None, None, None)
    sim.change(field=0)
    regime = EquilibriumPath.of(sim).regime
    assert (regime.title, regime.growth_rate) == ("Isolated again", None)
    assert regime.equilibrium.energy == pytest.approx(SPEC.model.energy(sim.spins))
