"""What each edit does to the run, seen through the page's protocol."""

import numpy as np
import pytest

import spinlab as sl


def test_the_page_opens_running_on_the_unstable_state(visit):
    tab = visit("").reach(0.1)
    assert [tab.values[name] for name in ("n", "D", "energy")] == ["1", "5", "0.0212"]
    assert tab.latest["outlook"]["title"] == "Unstable"
    assert tab.latest["outlook"]["numbers"]["Ω"] == pytest.approx(1.91606, abs=1e-5)
    assert f"seed={tab.lab.run.spec.seed}" in tab.link


def test_a_run_on_the_page_is_the_librarys_run_however_it_is_paced(visit):
    tab = visit("?N=500&seed=1&speed=2&dynamics=hamiltonian").reach(0.3)
    tab.pause()
    tab.do("step")
    tab.set(speed="inf")
    tab.do("play")
    tab.reach(50).pause()
    sim = sl.Simulation(sl.RunSpec(N=500, seed=1))
    sim.advance(tab.time)
    frame = tab.latest["frame"]
    assert frame["now"]["m"] == sim.observe().m
    assert frame["spins"][500:] / 32767 == pytest.approx(sim.spins[:, 2], abs=1e-4)
    edges = tab.latest["outlook"]["edges"]
    assert frame["density"] * np.diff(edges) * 500 == pytest.approx(
        np.histogram(sim.spins[:, 2], edges)[0], abs=0.01
    )


def test_a_bath_acts_on_the_running_spins_and_the_link_replays_it(visit):
    tab = visit().reach(5)
    run = tab.lab.run
    tab.set(dynamics="LLG")
    tab.until(lambda: tab.latest["outlook"]["in_bath"]).reach(tab.time + 2)
    tab.set(T="0,3")
    tab.until(lambda: len(tab.latest["outlook"]["marks"]) == 2).reach(tab.time + 2).pause()
    assert tab.lab.run is run
    assert [mark["label"] for mark in tab.latest["outlook"]["marks"]] == ["LLG bath", "T = 0.3"]
    assert tab.latest["outlook"]["equilibrium"]["m"] == sl.equilibrium(sl.Model(), T=0.3).m

    replay = visit(tab.link)
    replay.lab.run.until = tab.time
    replay.reach(tab.time)
    assert replay.latest["frame"]["now"] == tab.latest["frame"]["now"]
    assert (replay.values["dynamics"], replay.values["T"]) == ("llg", "0.3")


def test_another_setting_restarts_with_what_the_controls_show_and_nothing_old(visit):
    tab = visit().reach(5)
    tab.set(dynamics="llg")
    tab.set(T="0.2")
    tab.do("pause")
    assert "fresh" in tab.set(N="300")
    tab.reach(0)
    assert (tab.time, tab.latest["frame"]["kept"], tab.latest["outlook"]["marks"]) == (0, 0, [])
    assert tab.lab.run.spec == sl.RunSpec(N=300, seed=1, dynamics="llg", T=0.2, energy=0.0212)


def test_without_a_bath_the_temperature_sets_the_start(visit):
    tab = visit().reach(1)
    tab.set(control="T", T="0.441188")
    assert float(tab.values["energy"]) == pytest.approx(0.1473, abs=1e-5)
    assert tab.latest["controls"]["other"].startswith("ε = 0.147")
    tab.set(energy="0.3863")
    assert tab.values["T"] == "0.776142"


@pytest.mark.parametrize(
    ("texts", "reason"),
    [
        ({"energy": "2"}, "1.66667"),
        ({"D": "NaN"}, "0 to 100"),
        ({"N": "1e7"}, "2 to 1000000"),
        ({"T": "0.1"}, "T above"),
    ],
)
def test_an_impossible_setting_is_refused_and_the_run_goes_on(visit, texts, reason):
    tab = visit().reach(1)
    run, link = tab.lab.run, tab.link
    assert "controls" in tab.set(**texts)
    assert reason in tab.said
    assert (tab.lab.run, tab.link) == (run, link)
    tab.reach(tab.time + 1)


@pytest.mark.parametrize("D", ["0.01", "0"])
def test_a_model_that_cannot_hold_the_start_offers_one_that_it_can(visit, D):
    tab = visit()
    tab.set(D=D)
    assert tab.values["D"] == "5"
    tab.set(**tab.messages[-1]["offer"]["values"])
    assert tab.reach(1).values["D"] == D


@pytest.mark.parametrize("dynamics", ["hamiltonian", "llg"])
def test_every_initial_state_can_be_reached_and_left(visit, dynamics):
    tab = visit(f"?N=100&dynamics={dynamics}")
    for initial in ("aligned", "waterbag", "isotropic", "aligned", "equilibrium", "fermi_dirac"):
        tab.set(initial=initial)
        assert tab.reach(0).lab.run.spec.initial == initial
    assert not tab.said


def test_only_controls_that_apply_are_shown(visit):
    def shown(query):
        return set(visit(query).latest["controls"]["applicable"]) & {"energy", "T", "gamma", "beta_fd"}

    assert shown("") == {"energy", "beta_fd"}
    assert shown("?T=0.44&initial=waterbag") == {"T"}
    assert shown("?dynamics=llg") == {"energy", "T", "gamma", "beta_fd"}
    assert shown("?dynamics=monte_carlo&initial=aligned") == {"T"}


def test_a_bath_switched_off_leaves_the_energy_that_it_reached(visit):
    tab = visit(
        "?N=2000&seed=1&dynamics=llg&gamma=1&T=0.1&energy=0.1&speed=inf&changes=30:dynamics:hamiltonian"
    )
    outlook = tab.reach(31).latest["outlook"]
    assert outlook["title"] == "Isolated again"
    assert outlook["equilibrium"]["T"] == pytest.approx(0.1, abs=0.01)
    tab.do("restart")
    assert tab.reach(0).lab.run.spec.dynamics == "hamiltonian"


@pytest.mark.filterwarnings("ignore::spinlab.SpinlabWarning")
def test_too_long_a_step_gets_a_note(visit):
    assert "Try dt = " in visit("?N=100&dt=2&speed=50").reach(2).said


def test_a_repeat_is_laid_over_the_pinned_run_and_the_legend_names_what_differs(visit):
    tab = visit().reach(2)
    tab.do("repeat_larger")
    assert tab.latest["legend"] == ["N = 500", "N = 2000"]
    tab.reach(2).do("repeat_in_bath")
    assert tab.latest["legend"] == ["N = 500, Isolated", "N = 2000, Isolated", "N = 2000, LLG bath, γ = 0.05"]
    tab.do("unpin", 0)
    assert tab.latest["legend"] == ["Isolated", "LLG bath, γ = 0.05"]
    assert len(tab.latest["pins"]) == 1


def test_the_infinite_limit_starts_from_the_runs_own_m_and_is_dropped_with_it(visit):
    tab = visit("?N=500&seed=1&infinite=1&speed=0.01")
    tab.until(lambda: tab.latest["limit"] and len(tab.latest["limit"]["rows"]))
    start = sl.Simulation(sl.RunSpec(N=500, seed=1)).observe().m
    assert tab.latest["limit"]["rows"][:2] == pytest.approx([0, start], rel=1e-3)
    assert tab.set(N="600")["limit"] is None
    tab.set(infinite="0")
    assert tab.classroom.host.ledger.total == 600


@pytest.mark.parametrize(("start", "switch"), [("hamiltonian", "llg"), ("llg", "hamiltonian")])
def test_the_repeat_in_a_bath_is_the_opposite_of_what_is_running_now(visit, start, switch):
    tab = visit(f"?N=100&speed=50&dynamics={start}").reach(1)
    tab.set(dynamics=switch)
    tab.do("repeat_in_bath")
    assert (tab.lab.run.spec.dynamics, tab.lab.run.changes) == (start, ())


@pytest.mark.parametrize("then", [("restart",), ("set", {"N": "200"}), ("set", {"T": "0.8"})])
def test_an_old_baths_temperature_does_not_linger_unseen(visit, then):
    tab = visit().reach(1)
    for texts in ({"dynamics": "llg"}, {"T": "0.8"}, {"dynamics": "hamiltonian"}):
        tab.set(**texts)
    run = tab.lab.run
    tab.do(*then)
    spec = tab.lab.run.spec
    assert tab.lab.run is not run
    assert float(tab.values["T"]) == pytest.approx(spec.T, rel=1e-5)
    assert sl.equilibrium(spec.model, T=spec.T).energy == pytest.approx(spec.energy)


def test_the_energy_survives_a_visit_to_a_state_with_its_own(visit):
    tab = visit("?N=100&energy=0.3")
    for initial in ("isotropic", "aligned", "fermi_dirac"):
        tab.set(initial=initial)
    assert tab.values["energy"] == "0.3"


@pytest.mark.parametrize("more", ["", "&T=0.2", "&energy=0.1&initial=waterbag", "&lesson=plateau-n1"])
def test_a_link_with_no_anisotropy_runs_and_says_what_had_to_give(visit, more):
    tab = visit(f"?D=0&N=100{more}").reach(0.1)
    assert [tab.values[name] for name in ("D", "N", "initial")] == ["0", "100", "equilibrium"]
    assert "D = 0" in tab.said
