"""What setting each param does to the run."""

import gc
import threading
import time
import weakref

import numpy as np
import pytest
import xarray as xr
from seeds import shifted

import spinlab as sl
from spinlab.live.lab import Lab
from spinlab.live.labels import legend
from spinlab.live.workers.host import Host
from spinlab.live.workers.quota import Limits

SEED = shifted(1)


def labels(lab):
    return legend(
        [*((pin.spec, pin.gestures) for pin in lab.pins), (lab.run.spec, lab.snapshot.whole_path.gestures)]
    )


@pytest.mark.slow
def test_a_lab_in_a_script_runs_by_itself_and_is_freed_when_dropped():
    host = Host(Limits())
    lab = Lab(host=host, n=2, D=15.0, N=np.int64(300), energy=0.0111, seed=SEED, speed=50)
    heard = threading.Event()
    lab.param.watch(lambda event: event.new > 3 and heard.set(), "time")
    assert heard.wait(60)
    traces = lab.traces()
    assert traces.m.equals(sl.run(lab.spec, float(traces.t[-1])).m)
    with pytest.raises(TypeError, match="read-only"):
        lab.m = 1.0
    reference = weakref.ref(lab)
    del lab
    deadline = time.monotonic() + 30
    while reference() is not None:
        assert time.monotonic() < deadline
        gc.collect()
    assert host.quota.total == 0


def test_the_page_opens_running_on_the_unstable_state(visit):
    lab = visit("").reach(0.1)
    assert (lab.n, lab.D, lab.energy, lab.regime.title) == (1, 5, 0.0212, "Unstable")
    assert lab.regime.growth_rate == pytest.approx(1.91606, abs=1e-5)
    assert f"seed={lab.run.spec.seed}" in lab.link


def test_a_run_on_the_page_is_the_librarys_run_however_it_is_paced(visit):
    lab = visit(f"?N=500&seed={SEED}&speed=2&dynamics=hamiltonian").reach(0.3).pause()
    lab.step = True
    lab.param.update(speed=np.inf, running=True)
    lab.reach(50).pause()
    sim = sl.Simulation(sl.RunSpec(N=500, seed=SEED))
    sim.advance(lab.time)
    frame = lab.run.frame
    assert lab.m == sim.observe().m
    xr.testing.assert_identical(lab.traces(), sim.traces())
    assert frame.spins[500:] / 32767 == pytest.approx(sim.spins[:, 2], abs=1e-4)
    edges = frame.path.edges
    counts = np.histogram(sim.spins[:, 2], edges)[0]
    assert frame.density * np.diff(edges) * 500 == pytest.approx(counts, abs=0.01)


def test_a_bath_acts_on_the_running_spins_and_the_link_replays_it(visit):
    lab = visit().reach(5)
    run = lab.run
    lab.enter("dynamics", "LLG")
    lab.until(lambda: run.frame.changes).reach(run.time + 2)
    lab.enter("T", "0,3")
    lab.until(lambda: len(run.frame.changes) == 2).reach(run.time + 2).pause()
    assert lab.run is run
    assert [change.settings for change in run.changes] == [{"dynamics": "llg"}, {"T": 0.3}]
    assert lab.regime.equilibrium.m == sl.equilibrium(sl.Model(), T=0.3).m

    replay = visit(lab.link)
    replay.run.until = lab.time
    replay.reach(lab.time).settle()
    assert (replay.m, replay.dynamics, replay.T) == (lab.m, "llg", 0.3)


def test_another_setting_restarts_with_what_the_controls_show_and_nothing_old(visit):
    lab = visit().reach(5)
    lab.dynamics = "llg"
    lab.T = 0.2
    lab.param.update(running=False, N=300)
    assert (lab.reach(0).time, lab.run.changes, len(lab.snapshot.rows)) == (0, (), 1)
    assert lab.run.spec == sl.RunSpec(N=300, seed=SEED, dynamics="llg", T=0.2, energy=0.0212)


def test_without_a_bath_the_temperature_sets_the_start(visit):
    lab = visit().reach(1)
    lab.T = 0.441188
    assert lab.energy == pytest.approx(0.1473, abs=1e-5)
    lab.energy = 0.3863
    assert (lab.T, lab.run.spec.energy) == (pytest.approx(0.776142, abs=1e-6), 0.3863)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"energy": 2}, "1.6"),
        ({"D": np.nan}, "0 to 100"),
        ({"n": 2, "N": 1e7}, "2 to 1000000"),
        ({"T": 0.1, "log_m": True}, "T above"),
        ({"D": 6, "view": "x"}, "lab, theory"),
        ({"lesson": "x"}, "transition-n1"),
        ({"d": 3}, "'d' is not one of"),
    ],
)
def test_an_impossible_setting_is_refused_and_nothing_changes(visit, values, reason):
    lab = visit().reach(1)
    run, link, seen = lab.run, lab.link, []
    lab.param.watch(lambda *events: seen.extend(events), ["n", "D", "N", "T", "energy", "log_m", "lesson"])
    with pytest.raises(ValueError, match=reason):
        lab.param.update(values)
    lab.reach(run.time + 1)
    assert (lab.run, lab.link, seen) == (run, link, [])


@pytest.mark.parametrize("D", ["0.01", "0", "49"])
def test_a_typed_value_is_refused_with_the_least_change_that_would_do(visit, D):
    lab = visit()
    lab.enter("D", D)
    assert lab.D == 5
    lab.param.update(lab.messages[-1].alternative)
    assert (lab.reach(1).D, lab.energy) == (float(D), {"0.01": 0.0033, "0": -0.001, "49": 0.025}[D])


@pytest.mark.parametrize("dynamics", ["hamiltonian", "llg"])
def test_every_initial_state_can_be_reached_and_left(visit, dynamics):
    lab = visit(f"?N=100&dynamics={dynamics}")
    for initial in ("aligned", "waterbag", "isotropic", "aligned", "equilibrium", "fermi_dirac"):
        lab.initial = initial
        assert lab.reach(0).run.spec.initial == initial
    assert not lab.said


def test_a_note_on_the_start_is_not_repeated_as_the_model_changes(visit):
    lab = visit("?N=100&dynamics=llg&T=0.3")
    for name, value in (("D", 6.0), ("D", 7.0), ("n", 2)):
        lab.drag(name, value)
        assert lab.reach(0).run.spec.notes
    assert lab.said.count("default energy") == 1


def test_only_controls_that_apply_are_shown(visit):
    def shown(query):
        return set(visit(query).applicable) & {"energy", "T", "gamma", "beta_fd", "reverse"}

    assert shown("") == {"energy", "beta_fd", "reverse"}
    assert shown("?T=0.44&initial=waterbag") == {"T", "reverse"}
    assert shown("?dynamics=llg") == {"energy", "T", "gamma", "beta_fd"}
    assert shown("?dynamics=monte_carlo&initial=aligned") == {"T"}


def test_a_bath_switched_off_leaves_the_energy_that_it_reached(visit):
    start = f"?N=4000&seed={SEED}&dynamics=llg&gamma=1&T=0.1&energy=0.1"
    lab = visit(f"{start}&speed=inf&changes=30:dynamics:hamiltonian").reach(31).pause()
    assert lab.regime.title == "Isolated again"
    assert pytest.approx(0.1, abs=0.01) == lab.regime.equilibrium.T
    lab.restart = True
    assert lab.reach(0).run.spec.dynamics == "hamiltonian"


@pytest.mark.filterwarnings("ignore::spinlab.SpinlabWarning")
def test_too_long_a_step_gets_a_note(visit):
    assert "Try dt = " in visit("?N=100&dt=2&speed=50").reach(2).said


def test_a_repeat_is_laid_over_the_pinned_run_and_the_legend_names_what_differs(visit):
    lab = visit().reach(2)
    lab.repeat_larger = True
    assert labels(lab) == ["N = 500", "N = 2000"]
    lab.reach(2).param.trigger("repeat_in_bath")
    assert labels(lab) == ["N = 500, Isolated", "N = 2000, Isolated", "N = 2000, LLG bath, γ = 0.05"]
    lab.unpin(0)
    assert labels(lab) == ["Isolated", "LLG bath, γ = 0.05"]


@pytest.mark.parametrize(("start", "switch"), [("hamiltonian", "llg"), ("llg", "hamiltonian")])
def test_the_repeat_in_a_bath_is_the_opposite_of_what_is_running_now(visit, start, switch):
    lab = visit(f"?N=100&speed=50&dynamics={start}").reach(1)
    lab.dynamics = switch
    lab.repeat_in_bath = True
    assert (lab.run.spec.dynamics, lab.run.changes) == (start, ())


@pytest.mark.parametrize("then", [{"restart": True}, {"N": 200}, {"T": 0.8}])
def test_an_old_baths_temperature_does_not_linger_unseen(visit, then):
    lab = visit().reach(1)
    for values in ({"dynamics": "llg"}, {"T": 0.8}, {"dynamics": "hamiltonian"}):
        lab.param.update(values)
    run = lab.run
    lab.param.update(then)
    spec = lab.run.spec
    assert lab.run is not run
    assert pytest.approx(spec.T, rel=1e-5) == lab.T
    assert sl.equilibrium(spec.model, T=spec.T).energy == pytest.approx(spec.energy)


def test_the_energy_survives_a_visit_to_a_state_with_its_own(visit):
    lab = visit("?N=100&energy=0.3")
    for initial in ("isotropic", "aligned", "fermi_dirac"):
        lab.initial = initial
    assert lab.energy == 0.3


def test_a_run_from_ones_own_spins_has_their_energy_and_no_link(visit):
    lab = visit()
    lab.open_run(sl.Simulation(sl.RunSpec(N=200), spins=np.tile([1.0, 0, 0], (200, 1))))
    assert (lab.reach(0).energy, lab.link) == (-0.5, None)
    assert "spins of your own" in lab.link_problem
    assert lab.regime.title != "Unstable"


def test_params_can_be_set_from_several_threads_while_the_lab_ticks(visit):
    lab, seen = visit(), []
    lab.param.watch(lambda event: seen.append(event.new), "log_m")

    def meddle(name, values):
        for value in values * 15:
            lab.param.update({name: value})
            lab.tick()

    threads = [threading.Thread(target=meddle, args=each) for each in (("D", [6, 7]), ("N", [100, 200]))]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    lab.log_m = True
    assert (lab.run.spec.D, lab.run.spec.N, seen) == (7, 200, [True])
