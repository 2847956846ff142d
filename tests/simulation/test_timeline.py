"""Pulses, and a run's changes given as a timeline."""

import json

import numpy as np
import pytest
import xarray as xr
from seeds import shifted

import spinlab as sl
from spinlab.simulation.formats.change_text import read_changes, write_changes
from spinlab.simulation.formats.script import python_script
from spinlab.simulation.replay import NEAREST, Replay
from spinlab.simulation.timeline import Timeline

pytestmark = pytest.mark.filterwarnings("ignore::spinlab.SpinlabWarning")

BAND = sl.RunSpec(N=200, energy=0.1473, seed=shifted(1))


def played(changes, t, spec=BAND):
    return Replay(sl.Simulation(spec)).play(Timeline.of(spec, changes), t, NEAREST).sim


def test_a_pulse_turns_free_spins_by_its_area():
    spec = sl.RunSpec(D=0, N=50, initial="isotropic", seed=shifted(1), dt=0.01)
    before = sl.Simulation(spec).observe()
    after = played("1:pulse:0.5:over:0.4", 3, spec).observe()
    turned = complex(after.my, after.mz) / complex(before.my, before.mz)  # at D = 0 only B moves m
    assert np.angle(turned) == pytest.approx(-0.2, abs=1e-6)


@pytest.mark.parametrize("dynamics", ["hamiltonian", "llg", "monte_carlo"])
@pytest.mark.parametrize(
    ("meanwhile", "field"),
    [("1.1:pulse:0.3:over:0.4", 0), ("1.1:reverse:1", 0), ("1.1:gamma:1", 0), ("1.1:field:0.1", 0.1)],
)
def test_every_pulse_ends_whatever_interrupts_it_even_a_file(dynamics, meanwhile, field):
    changes = f"1:pulse:0.3:over:0.4/{meanwhile}"
    spec = BAND.replace(dynamics=dynamics)
    sim = sl.load(played(changes, 1.2, spec).to_bytes())
    assert abs(sim.current.field) >= 0.3
    sim.advance(3 - sim.time)
    assert sim.current.field == field
    assert np.array_equal(sim.spins, played(changes, 3, spec).spins)


def test_a_ramp_goes_on_under_a_pulse():
    traces = sl.run(BAND.replace(dt=0.05), 4, changes="0:field:0.4:over:4/1:pulse:0.25:over:0.5", samples=17)
    pulse = 0.25 * ((traces.t > 1) & (traces.t <= 1.5))
    np.testing.assert_allclose(traces.field, 0.1 * traces.t + pulse, atol=1e-12)


def test_changes_as_text_or_as_a_list_give_the_steered_run():
    sim = sl.Simulation(BAND)
    for settings in ({"field": 0.05}, {"dynamics": "llg", "T": 0.3}, {"T": 0.6, "over": 2}):
        sim.advance(2)
        sim.change(**settings)
    sim.advance(3)
    for changes in (sim.changes, write_changes(sim.changes)):
        xr.testing.assert_identical(sl.run(BAND, sim.time, changes=changes), sim.traces())


def test_a_sample_at_a_change_shows_the_run_just_before_it():
    spec = BAND.replace(dt=0.05)
    plain, changed = (sl.run(spec, 2, changes=each, samples=3) for each in (None, "1:field:2"))
    assert plain.energy[1] == changed.energy[1]
    assert plain.m[2] != changed.m[2]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (5, "10:field:0.05"),
        ({"T": 1}, "10:field:0.05"),
        ([(1, "T")], "sim.changes"),
        ([(2, {"T": 1}), (1, {"T": 2})], "a time in changes"),
        ([(1, {"N": 5})], "takes a new run"),
        ("1:pulse:0.2", "duration"),
        ("1:pulse:0.2:over:1:T:1", "of its own"),
    ],
)
def test_bad_changes_are_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        sl.run(BAND, 1, changes=changes)


def test_a_change_after_the_end_is_named():
    with pytest.warns(sl.SpinlabWarning, match="from t = 9 on"):
        assert "changes" not in sl.run(BAND, 1, changes="9:field:1").attrs


def test_a_script_keeps_all_of_two_changes_at_one_time():
    sim = played("1:reverse:1:T:0.3/2:pulse:0.2:over:0.2", 3, BAND.replace(dynamics="llg"))
    names = {}
    exec(python_script(sim), names)
    assert names["sim"].changes == sim.changes
    assert np.array_equal(names["sim"].spins, sim.spins)


def test_the_timeline_says_what_the_settings_are_at_any_time():
    timeline = Timeline.of(BAND, "1:field:0.4:over:2/2:pulse:1:over:5/4:reverse:1")
    assert [timeline.settings_at(t)["field"] for t in (0.5, 2.5, 4)] == pytest.approx([0, 0.3, -0.4])
    assert timeline.felt("field", [2.5, 5, 8]) == pytest.approx([1.3, -1.4, -0.4])


def test_the_energy_now_is_the_spins_own_and_the_settings_still_start_a_run():
    sim = played("1:dynamics:llg:T:0.1:gamma:1", 20)
    assert sim.current.energy == sim.observe().energy < 0
    assert sl.Simulation(sim.current).spec.energy == BAND.energy


def test_what_we_wrote_is_taken_back(tmp_path):
    sim = sl.Simulation(BAND.replace(seed=20261222225500))
    sim.save(tmp_path / "run.nc")
    assert sl.RunSpec(seed=xr.load_dataset(tmp_path / "run.nc").seed).seed == sim.seed
    assert read_changes("3000000000.5:T:0.3")[0].time == 3e9 + 0.5


def test_a_files_name_decides_its_format(tmp_path):
    sim = played("1:pulse:0.2:over:0.2", 2)
    sim.save(tmp_path / "run.CSV")
    table = np.genfromtxt(tmp_path / "run.CSV", delimiter=",", names=True)
    assert np.array_equal(table["m"], sim.traces().m)
    with pytest.warns(sl.SpinlabWarning, match="written as NetCDF"):
        sim.save(tmp_path / "run.json")
    assert json.loads(sl.load(tmp_path / "run.json").traces().changes)[0]["pulse"] == 0.2
