import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from seeds import shifted

import spinlab as sl
from spinlab.dynamics.observables import OBSERVABLES
from spinlab.simulation import trajectory
from spinlab.simulation.batch import RunBlock, block_size
from spinlab.simulation.recording import measure

SPEC = sl.RunSpec(N=101, energy=0.0212, seed=shifted(3))
SCHEMES = [
    SPEC.replace(dynamics=dynamics, method=method)
    for dynamics in ("hamiltonian", "llg", "monte_carlo")
    for method in ("auto", "paper")
]
every_scheme = pytest.mark.parametrize("spec", SCHEMES, ids=lambda spec: f"{spec.dynamics}-{spec.method}")


@every_scheme
@settings(max_examples=10)
@given(cuts=st.lists(st.integers(0, 300), min_size=2, max_size=6))
def test_a_run_is_the_same_however_it_is_cut_and_watched(spec, cuts):
    whole, cut = sl.Simulation(spec), sl.Simulation(spec)
    whole.step(sum(cuts))
    for count in cuts:
        cut.step(count)
        cut.observe()
        cut.peek(cut.dt / 3)
    assert cut.time == whole.time
    assert np.array_equal(cut.spins, whole.spins)
    assert np.array_equal(cut.history.rows, whole.history.rows)


@pytest.mark.slow
def test_a_seed_gives_the_same_run_in_another_process():
    spec = SPEC.replace(dynamics="llg")
    code = (
        f"from spinlab import *; sim = Simulation({spec}); sim.advance(20); print(sim.spins.tobytes().hex())"
    )
    sim = sl.Simulation(spec)
    sim.advance(20)
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True).strip() == sim.spins.tobytes().hex()
    )


def test_without_a_seed_a_fresh_one_is_drawn_and_reported():
    first, second = (sl.run(SPEC.replace(seed=None), 1) for _ in range(2))
    assert not first.equals(second)
    assert sl.run(SPEC.replace(seed=first.attrs["seed"]), 1).identical(first)


@pytest.mark.parametrize("dynamics", ["llg", "monte_carlo"])
def test_the_seed_governs_the_noise_too(dynamics):
    aligned = sl.RunSpec(N=50, T=0.3, dynamics=dynamics, initial="aligned")
    assert not sl.run(aligned.replace(seed=shifted(1)), 2).equals(sl.run(aligned.replace(seed=shifted(2)), 2))


def test_advance_takes_the_nearest_whole_number_of_steps():
    sim = sl.Simulation(SPEC.replace(dt=0.1))
    times = []
    for duration in (0.04, 0.06, 0.24, 0):
        sim.advance(duration)
        times.append(sim.time)
    assert times == [0, 0.1, 0.3, 0.3]


@pytest.mark.parametrize("piece", [0.1, 0.01, 1 / 3])
def test_short_advances_add_up_even_across_changes(piece):
    cut, whole, changed = (sl.Simulation(SPEC) for _ in range(3))
    whole.advance(10)
    for k in range(round(10 / piece)):
        cut.advance(piece)
        changed.advance(piece)
        if k % 7 == 0:
            changed.change(dynamics="llg" if k % 2 else "hamiltonian")
    assert cut.time == 10 and cut.traces().identical(whole.traces())
    assert changed.time == pytest.approx(10, abs=whole.dt / 2)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("T", r"sim.change\(T="),
        ("temperature", r"sim.change\(T="),
        ("gama", r"sim.change\(gamma="),
        ("B", r"sim.change\(field="),
        ("N", r"spec.replace\(N="),
        ("spins", "spins="),
        ("time", "advance"),
        ("spec", "sim.change"),
    ],
)
def test_assigning_says_what_to_do_instead(name, advice):
    with pytest.raises(AttributeError, match=advice):
        setattr(sl.Simulation(SPEC), name, 0.2)


@pytest.mark.parametrize("duration", [-1, float("nan"), float("inf"), "1", None])
def test_an_impossible_duration_is_refused(duration):
    with pytest.raises(ValueError, match=r"duration = .* is not allowed"):
        sl.Simulation(SPEC).advance(duration)
    with pytest.raises(ValueError, match=r"t_max = .* is not allowed"):
        sl.run(SPEC, duration)


@pytest.mark.parametrize("n", [1, 3, 8])
def test_observables_match_numpy(n):
    sim = sl.Simulation(sl.RunSpec(n=n, N=101, initial="equilibrium", T=0.3, seed=shifted(1)))
    sim.advance(2)
    m, u = sim.spins.mean(axis=0), sim.spins[:, 2]
    expected = [
        np.linalg.norm(m),
        *m,
        sim.spec.model.energy(sim.spins),
        *(np.mean(u**k) for k in (2, 4, 2 * n)),
    ]
    seen = sim.observe()
    moments = [seen.moment(k) for k in (2, 4, 2 * n)]
    sim.step()  # an observation is a snapshot
    assert [seen.m, seen.mx, seen.my, seen.mz, seen.energy, *moments] == pytest.approx(expected, abs=1e-14)
    assert seen.moment(2) == moments[0]
    assert sim.traces().sel(t=2).to_dataarray().values == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("initial", ["fermi_dirac", "waterbag", "equilibrium", "isotropic", "aligned"])
def test_each_initial_state_starts_at_its_energy(initial):
    spec = sl.RunSpec(N=100_000, initial=initial, seed=shifted(1))
    spins = sl.Simulation(spec).spins
    shares = spec.D * spins[:, 2] ** 2 - spins @ spins.mean(axis=0)
    error = shares.std() / np.sqrt(spec.N) + 1 / spec.N
    assert spec.model.energy(spins) == pytest.approx(spec.energy, abs=4 * error)


def test_peeking_shows_the_spins_between_two_steps():
    sim, fine = sl.Simulation(SPEC.replace(dt=0.1)), sl.Simulation(SPEC.replace(dt=0.01))
    fine.step(4)
    np.testing.assert_allclose(sim.peek(0.04), fine.components, atol=1e-7, rtol=0)
    assert measure(fine.components, SPEC.model)[0] == fine.observe().m


def test_a_change_acts_on_the_running_spins():
    sim = sl.Simulation(SPEC.replace(N=4000))
    sim.advance(10)
    before = sim.spins
    sim.change(dynamics="llg", gamma=1, T=0.1)
    assert np.array_equal(sim.spins, before)
    assert (sim.time, sim.spec.dynamics, sim.current.dynamics) == (10, "hamiltonian", "llg")
    sim.advance(15)
    assert sim.observe().m == pytest.approx(sl.equilibrium(SPEC.model, T=0.1).m, abs=0.005)
    sim.change(dynamics="monte_carlo", T=2)
    sim.advance(50)
    assert sim.observe().m < 0.06
    sim.change(dynamics="hamiltonian")
    sim.advance(50)
    traces = sim.traces()
    assert np.ptp(traces.energy.sel(t=slice(75, None)).values) < 1e-6  # so the step suits the hot spins
    assert np.all(np.diff(traces.t) > 0)
    assert [change["time"] for change in json.loads(traces.attrs["changes"])] == [10, 25, 75]


def test_noise_does_not_repeat_after_a_change():
    sim = sl.Simulation(
        sl.RunSpec(N=1000, D=0, T=1000, dynamics="monte_carlo", initial="aligned", seed=shifted(1))
    )
    sim.advance(1)
    moved = sim.spins
    sim.change(T=999)
    sim.advance(1)
    assert np.all(np.isclose(sim.spins, moved), axis=1).mean() == pytest.approx(np.exp(-1), abs=0.06)


def test_a_refused_or_empty_change_leaves_the_run_alone(monkeypatch):
    sim, untouched = (sl.Simulation(SPEC.replace(dynamics="llg")) for _ in range(2))
    sim.change(T=sim.spec.T, dynamics="llg")
    with pytest.raises(ValueError, match="T = -1"):
        sim.change(gamma=1, T=-1)
    monkeypatch.setattr(trajectory, "MAX_CHANGES", 0)
    with pytest.raises(ValueError, match="at most 0 changes"):
        sim.change(gamma=1)
    sim.step(5)
    untouched.step(5)
    assert sim.traces().identical(untouched.traces())


@every_scheme
@pytest.mark.parametrize("t_max", [0, 0.0004, 2, 2.0371])
def test_run_ends_exactly_at_t_max(spec, t_max):
    done = []
    traces = sl.run(spec, t_max, progress=done.append)
    assert tuple(traces) == tuple(OBSERVABLES)
    assert (traces.t[0], traces.t[-1]) == (0, t_max)
    assert np.all(np.diff(traces.t) > 0)
    assert done == sorted(done) and done[-1] == 1


@every_scheme
def test_even_samples_do_not_alter_the_run(spec):
    sampled = sl.run(spec, 2, samples=8)
    assert np.array_equal(sampled.t, np.linspace(0, 2, 8))
    assert sampled.isel(t=-1).equals(sl.run(spec, 2).isel(t=-1))


def test_asked_times_are_labelled_as_people_write_them():
    traces = sl.run(SPEC, 10, samples=101)
    assert traces.t.values.tolist() == [k / 10 for k in range(101)]
    sim = sl.Simulation(SPEC.replace(dynamics="llg", dt=0.01))
    sim.advance(0.1)
    sim.change(T=0.3, over=0.2)
    sim.advance(0.3)
    assert sim.traces().t.values.tolist() == [k / 100 for k in range(41)]


@pytest.mark.parametrize("steps", [0.2, 1.25])
def test_samples_close_to_a_noisy_step_have_the_right_increments(steps):
    spec = sl.RunSpec(N=200, dynamics="llg", T=0.3, gamma=0.01, initial="equilibrium", seed=shifted(1))
    spacing = steps * sl.Simulation(spec).dt
    moves = sl.run(spec, 4000 * spacing, samples=4001).mz.diff("t")
    # Only the noise moves m_z over so short a time: 2γT⟨sin²θ⟩/N a unit of time.
    variance = 2 * 0.01 * 0.3 * (1 - sl.equilibrium(spec.model, T=0.3).moment(2)) / 200 * spacing
    assert float(moves.var()) == pytest.approx(variance, rel=4 * np.sqrt(2 / 4000))
    with pytest.warns(sl.SpinlabWarning, match="too close for the step"):
        sl.run(spec.replace(dt=0.05), 1, samples=101)


def test_close_samples_of_monte_carlo_lie_on_its_chain():
    spec = SPEC.replace(dynamics="monte_carlo")
    assert sl.run(spec, 2, samples=201).equals(sl.run(spec.replace(dt=0.01), 2, samples=201))


def test_samples_between_steps_are_accurate():
    np.testing.assert_allclose(
        *(sl.run(SPEC.replace(dt=dt), 3, samples=8).m for dt in (0.1, 0.001)), atol=1e-6
    )


@every_scheme
@pytest.mark.parametrize("N", [2, 37, 64])
def test_a_run_does_not_depend_on_its_block(spec, N):
    spec = spec.replace(N=N)
    block = RunBlock(spec, range(block_size(spec) + 3))
    block.step(40)
    assert len(np.unique(block.observe()[:, 0])) == len(block.runs)
    for runs in ([5], [18, 0, 7]):
        other = RunBlock(spec, runs)
        other.step(15)
        other.step(25)
        assert other.time == block.time == pytest.approx(40 * block.dt)
        assert np.array_equal(other.observe(), block.observe()[runs])


@pytest.mark.slow
@settings(max_examples=150)
@given(
    n=st.integers(1, 8),
    D=st.sampled_from([0, 1e-300, 1e-9, 100]) | st.floats(0, 100),
    N=st.integers(2, 40),
    T=st.none() | st.floats(1e-4, 1000),
    gamma=st.floats(0, 10),
    dynamics=st.sampled_from(["hamiltonian", "llg", "monte_carlo"]),
    initial=st.sampled_from(["fermi_dirac", "waterbag", "equilibrium", "isotropic", "aligned"]),
    method=st.sampled_from(["auto", "paper"]),
)
def test_any_accepted_settings_keep_finite_unit_spins(**values):
    try:
        spec = sl.RunSpec.quietly(values | {"seed": shifted(1)})
    except ValueError:
        return
    sim = sl.Simulation(spec)
    sim.step(50)
    sim.change(dynamics="llg" if spec.dynamics == "hamiltonian" else "hamiltonian")
    sim.step(50)
    assert np.isfinite(sim.history.rows).all()
    assert abs(np.linalg.norm(sim.spins, axis=1) - 1).max() < 1e-4
