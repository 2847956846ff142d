import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from seeds import shifted

import spinlab as sl
from spinlab.simulation.infinite import InfiniteSystem, warm_up_infinite

DYNAMICS = ["hamiltonian", "llg", "monte_carlo"]
INITIAL = ["fermi_dirac", "waterbag", "equilibrium", "isotropic", "aligned"]
EDGES = np.linspace(-1, 1, 41)


def advance(system, time):
    while system.time < time and not system.note:
        system.step(time)
    return system.observe()


def settle(system):
    while not system.settled:
        system.step()
        assert not system.note
    return system


def test_the_dataset_is_laid_out_like_a_run():
    spec, fractions = sl.RunSpec(N=10, seed=shifted(1)), []
    limit, run = sl.infinite_limit(spec, 2.5, m0=0.02, progress=fractions.append), sl.run(spec, 2.5)
    assert list(limit.data_vars) == list(run.data_vars) and limit.m.dims == run.m.dims
    assert limit.t[0] == 0 and limit.t[-1] == 2.5 and np.all(np.diff(limit.t) > 0)
    assert limit.m[0] == pytest.approx(0.02, abs=1e-8)
    assert limit.attrs["N"] == math.inf and "seed" not in limit.attrs and "note" not in limit.attrs
    assert fractions == sorted(fractions) and fractions[-1] == 1
    assert limit.identical(sl.infinite_limit(spec.replace(N=500, seed=shifted(2)), 2.5, m0=0.02))
    assert sl.infinite_limit(spec, 0).sizes["t"] == 1


@pytest.mark.parametrize("dynamics", DYNAMICS)
@pytest.mark.parametrize("initial", INITIAL)
def test_every_state_starts_with_its_own_moments_and_histogram(dynamics, initial):
    spec = sl.RunSpec(n=3, dynamics=dynamics, initial=initial, T=0.6 if initial in INITIAL[:2] else 0.3)
    state, system = spec.initial_state, InfiniteSystem(spec, m0=1e-4)
    m = state.m or 1e-4
    expected = [m, m, 0, 0, spec.energy, state.moment(2), state.moment(4), state.moment(6)]
    assert system.observe() == pytest.approx(expected, abs=1e-7)
    edges = np.linspace(-1, 1, 22)
    # Harmonics cannot show all spins at one point, but they spread it within a step.
    tolerance = 0.3 if (dynamics, initial) == ("llg", "aligned") else 3e-3
    assert system.histogram(edges) == pytest.approx(np.diff(state.cdf(edges)), abs=tolerance)


@settings(max_examples=25)
@given(
    n=st.integers(1, 8),
    D=st.sampled_from([0, 0.01, 1, 15, 100]),
    dynamics=st.sampled_from(DYNAMICS),
    initial=st.sampled_from(INITIAL),
    T=st.sampled_from([1e-4, 0.05, 0.45, 3, 1000]),
    gamma=st.sampled_from([0, 1e-6, 0.05, 10]),
    m0=st.sampled_from([0, 1e-9, 0.01, 0.7, 1]),
    then=st.sampled_from(DYNAMICS),
)
def test_any_settings_give_sane_values_or_a_note(m0, then, **chosen):
    try:
        spec = sl.RunSpec.quietly(chosen)
    except ValueError:
        assume(False)
    system = InfiniteSystem(spec, m0, resolution=0.25)
    for dynamics in (spec.dynamics, then):
        system.change(dynamics=dynamics)
        for _ in range(3):
            system.step()
        m, *_, cos2, _, _ = system.observe()
        assert 0 <= m <= 1.001 and -1e-3 <= cos2 <= 1
        histogram = system.histogram(EDGES)
        assert histogram.min() >= 0 and histogram.sum() == pytest.approx(1)
    assert system.time > 0 or system.note


def test_a_curve_that_outruns_its_resolution_ends_while_it_is_right():
    spec = sl.RunSpec(energy=0.0212)
    rough, good = InfiniteSystem(spec, resolution=0.25), InfiniteSystem(spec)
    last = advance(rough, 3000)
    assert f"ends at t = {rough.time:.4g}" in rough.note
    assert rough.precise_until < rough.time < 3000
    end = rough.time
    rough.step()
    rough.change(dynamics="llg")
    assert rough.time == end and np.array_equal(rough.observe(), last)

    again = InfiniteSystem(spec, resolution=0.25)
    assert advance(again, rough.precise_until) == pytest.approx(advance(good, rough.precise_until), abs=0.005)


def test_the_dataset_of_such_a_curve_carries_the_note():
    spec = sl.RunSpec(initial="isotropic", dynamics="llg", D=100, T=1e-4, gamma=1)
    with pytest.warns(sl.SpinlabWarning, match="curve ends"):
        limit = sl.infinite_limit(spec, 1e4)
    assert limit.t[-1] < 1e4 and "resolve" in limit.attrs["note"]


@pytest.mark.parametrize("dynamics", DYNAMICS)
def test_without_a_tilt_m_stays_zero(dynamics):
    limit = sl.infinite_limit(sl.RunSpec(dynamics=dynamics, energy=0.0212), 1e9, m0=0)
    assert limit.t[-1] == 1e9 and limit.m.max() < 1e-15


def test_a_tiny_m_below_the_transition_is_not_taken_for_equilibrium():
    system = settle(InfiniteSystem(sl.RunSpec(dynamics="llg", initial="isotropic", T=0.45, gamma=1), 1e-9))
    assert system.observe()[0] == pytest.approx(sl.equilibrium(sl.Model(), T=0.45).m, abs=1e-4)


def test_a_settled_system_wakes_when_the_temperature_changes():
    system = InfiniteSystem(sl.RunSpec(initial="equilibrium", T=0.3))
    assert system.settled
    advance(system, 1e6)
    for dynamics, T in (("llg", 0.4), ("monte_carlo", 0.35)):
        system.change(dynamics=dynamics, T=T)
        assert not system.settled
        assert settle(system).observe()[0] == pytest.approx(sl.equilibrium(sl.Model(), T=T).m, abs=1e-4)
    system.change(dynamics="hamiltonian")
    assert system.settled and system.time > 1e6


def test_a_thermal_state_that_a_bath_has_disturbed_precesses():
    system = InfiniteSystem(sl.RunSpec(initial="equilibrium", energy=-0.3, T=2, dynamics="llg"))
    before = advance(system, 1)
    system.change(gamma=0)
    after = advance(system, 2)
    assert not system.settled and abs(after[0] - before[0]) > 1e-3
    assert after[4] == pytest.approx(before[4], abs=2e-6)


def test_cooling_ends_the_curve_once_m_has_died_away():
    system = settle(InfiniteSystem(sl.RunSpec(dynamics="llg", energy=0.3863)))
    system.change(T=0.3)
    assert "died away" in system.note


def test_a_change_that_leaves_the_equation_alone_changes_nothing():
    changed, plain = (InfiniteSystem(sl.RunSpec(), resolution=0.25) for _ in range(2))
    advance(changed, 1), advance(plain, 1)
    changed.change(T=3, gamma=1)
    assert np.array_equal(advance(changed, 2), advance(plain, 2))


def test_a_negligible_bath_continues_the_precession():
    bathed, isolated = (InfiniteSystem(sl.RunSpec(beta_fd=50, energy=0.06), 0.1) for _ in range(2))
    advance(bathed, 1.5)
    bathed.change(dynamics="llg", gamma=1e-9)
    assert advance(bathed, 2.5) == pytest.approx(advance(isolated, 2.5), abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ({"m0": -0.1}, "m0"),
        ({"m0": math.nan}, "m0"),
        ({"m0": 1e-12}, "m0"),
        ({"t_max": math.inf}, "t_max"),
        ({"spec": {"n": 1}}, "spec"),
    ],
)
def test_bad_input_is_named(arguments, name):
    with pytest.raises(ValueError, match=name):
        sl.infinite_limit(**{"spec": sl.RunSpec(), "t_max": 1} | arguments)


def test_warming_up_compiles_all_that_is_needed():
    from spinlab.kinetic import fokker_planck, harmonics, imex, markers, master, transforms

    def compiled():
        modules = (fokker_planck, harmonics, imex, markers, master, transforms)
        kernels = [getattr(value, "dispatcher", None) for each in modules for value in vars(each).values()]
        return sum(len(kernel.signatures) for kernel in kernels if kernel is not None)

    for dynamics in DYNAMICS:
        warm_up_infinite(4, dynamics)
    before, system = compiled(), InfiniteSystem(sl.RunSpec(n=4, energy=0.01), resolution=0.25)
    for dynamics in (*DYNAMICS, "hamiltonian"):
        system.change(dynamics=dynamics)
        system.step()
        system.histogram(EDGES)
    assert compiled() == before > 0
