import io
import pickle

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.errors import Refusal
from spinlab.simulation.formats.script import python_script
from spinlab.simulation.regime import regime_of

SPEC = sl.RunSpec(N=101, energy=0.0212, seed=shifted(3))
pytestmark = pytest.mark.filterwarnings("error")


def test_given_spins_are_kept_and_never_shared():
    spins = sl.Simulation(SPEC).spins
    sim = sl.Simulation(SPEC.replace(seed=shifted(9)), spins)
    sim.spins[:] = 0
    assert np.array_equal(sim.spins, spins)
    sim.step()
    assert np.array_equal(spins, sl.Simulation(SPEC).spins)
    with pytest.raises(ValueError, match="read-only"):
        sim.components[0] = 0


@pytest.mark.parametrize("dynamics", ["llg", "monte_carlo"])
def test_restarting_from_the_last_spins_brings_new_noise_and_can_be_repeated(dynamics):
    spec = sl.RunSpec(N=1000, dynamics=dynamics, T=0.6, gamma=0.1, initial="equilibrium", seed=shifted(1))
    sim = sl.Simulation(spec)
    for _ in range(100):
        before = sim.spins
        sim = sl.Simulation(spec, spins=before)
        sim.advance(1)
    state = sl.equilibrium(spec.model, T=0.6)
    error = np.sqrt((state.moment(4) - state.moment(2) ** 2) / spec.N)
    assert sim.observe().moment(2) == pytest.approx(state.moment(2), abs=4 * error)
    assert np.any(sim.spins != before, axis=1).mean() > 0.2
    again = sl.Simulation(spec, spins=before)
    again.advance(1)
    assert np.array_equal(again.spins, sim.spins)


@pytest.mark.parametrize(("spin", "energy", "m"), [([1.0, 0, 0], -0.5, 1), ([0, 0, 1.0], 4.5, 0)])
def test_the_run_is_described_by_its_spins_and_not_by_the_unused_start(spin, energy, m):
    fresh = sl.Simulation(SPEC.replace(initial="waterbag"), np.tile(spin, (SPEC.N, 1)))
    for sim in (fresh, sl.load(fresh.to_bytes()), pickle.loads(pickle.dumps(fresh))):
        attrs, regime = sim.traces().attrs, regime_of(sim.spec)
        assert sim.from_own_spins and sim.spec == fresh.spec
        assert (attrs["initial"], attrs["energy"], attrs["T"]) == ("own_spins", energy, 1e-4 if m else 1000)
        assert (regime.title, regime.growth_rate) == ("Your own spins", None)
        assert regime.equilibrium.m == pytest.approx(m)
        assert not sl.Simulation(sim.spec.replace(N=5)).from_own_spins
        with pytest.raises(Refusal, match="spins of your own"):
            python_script(sim)
        with pytest.raises(Refusal, match="give the spins again"):
            sl.run(sim.spec, 1)


def test_a_bath_keeps_the_temperature_that_its_spec_had():
    spec = SPEC.replace(dynamics="llg", field=0.1)
    sim = sl.Simulation(spec, np.tile([1, 0, 0], (SPEC.N, 1)))
    assert (sim.spec.T, sim.spec.energy) == (spec.T, pytest.approx(-0.6))


@pytest.mark.parametrize(("decimals", "names"), [(5, None), (2, None), (5, True)])
def test_rounded_spins_are_normalised_with_a_warning(decimals, names):
    spins, text = sl.Simulation(SPEC).spins, io.StringIO()
    np.savetxt(text, spins, f"%.{decimals}f", ",", header="x,y,z")
    stored = np.genfromtxt(text.getvalue().splitlines(), delimiter=",", names=names)
    with pytest.warns(sl.SpinlabWarning, match="normalised"):
        sim = sl.Simulation(SPEC, stored)
    assert np.linalg.norm(sim.spins, axis=1) == pytest.approx(1, abs=1e-12)
    assert sim.spins == pytest.approx(spins, abs=2 * 10.0**-decimals)
    sl.Simulation(SPEC, spins.astype(np.float32))


@pytest.mark.parametrize(
    ("spins", "cause"),
    [
        (np.eye(3), r"shape \(3, 3\), but N = 2"),
        (np.eye(3)[:, :2], r"Pass spins\.T"),
        ([[1, 0, 0], [0, 2, 0]], r"spins\[1\] has length 2"),
        ([[1, 0, 0], [0, np.nan, 0]], r"spins\[1\] has length nan"),
        ([[1, 0, 0], [0, 1]], "real numbers"),
        ([[1j, 0, 0], [0, 1, 0]], "real numbers"),
    ],
)
def test_bad_spins_are_refused(spins, cause):
    with pytest.raises(Refusal, match=cause):
        sl.Simulation(SPEC.replace(N=2), spins)
