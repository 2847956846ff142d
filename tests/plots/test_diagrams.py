"""The diagrams, their point, and plots of one's own."""

import json

import holoviews as hv
import numpy as np
import pytest

import spinlab as sl
from spinlab.dashboard.diagrams.phase_diagram import PhaseDiagram
from spinlab.dashboard.plot import Plot
from spinlab.live.diagrams import DIAGRAMS
from spinlab.plots import theory

MODEL = sl.Model(1, 5.0)


def says(screen, words):
    return json.dumps(words)[1:-1] in json.dumps([screen["figure"], screen["backdrop"]], default=str)


def curves(scene):
    return {line["label"]: (line["x"], line["y"]) for line in scene["lines"] if "x" in line}


@pytest.mark.parametrize("kind", DIAGRAMS)
def test_every_diagram_can_be_chosen(show, kind):
    screen = show(PhaseDiagram, "N=100&energy=0.1473")
    screen.lab.diagram = kind
    assert screen.settle()["label"] == DIAGRAMS[kind].title
    assert screen["backdrop"]["lines"]


def test_the_point_leaves_the_unstable_region_with_the_run(show):
    screen = show(PhaseDiagram, "N=100").watch(1).settle()
    assert screen["scene"]["handle"] == pytest.approx([5, 0.0212])
    assert says(screen, "unstable")
    screen.lab.param.update(dynamics="monte_carlo", T=1.01)
    screen.settle()
    assert screen["scene"]["handle"] == pytest.approx([5, sl.equilibrium(MODEL, T=1.01).energy])
    assert screen["scene"]["points"][0]["y"] == pytest.approx(0.0212)
    assert not says(screen, "unstable")
    assert "Monte Carlo" in screen["scene"]["caption"]


def test_a_drag_moves_the_point_at_once_and_restarts_on_release(show):
    screen = show(PhaseDiagram, "N=100").watch(1).settle()
    lab, run = screen.lab, screen.lab.run
    screen.feed.drag(10.02, 0.15, True)
    screen.look()
    assert screen["scene"]["handle"] == pytest.approx([10, 0.15])
    assert (lab.run, lab.regime.title) == (run, "Quasistationary")
    screen.feed.drag(0.4, 0.4, False)  # which no band can hold
    assert (lab.run.spec.D, lab.dragging, lab.said) == (lab.D, False, "")
    assert lab.run is not run


@pytest.mark.parametrize("kind", ["energy", "temperature"])
def test_in_a_bath_an_upright_drag_warms_the_running_spins(show, kind):
    screen = show(PhaseDiagram, "N=100&dynamics=llg", kind=kind).watch(1)
    run, height = screen.lab.run, 0.5 if kind == "temperature" else sl.equilibrium(MODEL, T=0.5).energy
    screen.feed.drag(5.2, 0.9 * height, True)
    screen.feed.drag(4.8, height, False)
    assert (screen.lab.run, screen.lab.T, screen.lab.D) == (run, 0.5, 5)


def test_a_tab_that_goes_in_mid_drag_lets_go(show):
    screen = show(PhaseDiagram, "N=100").watch(1)
    screen.feed.drag(10, 0.15, True)
    screen.feed.close()
    assert not screen.lab.dragging


def test_a_slow_ramp_traces_the_exact_curve(show):
    query = "N=2000&dynamics=monte_carlo&initial=equilibrium&T=0.1&diagram=ramp&changes=0:T:0.35:over:500"
    screen = show(PhaseDiagram, query + "&speed=1000").watch(500).settle()
    T, m = screen.lines(screen["scene"])["this run"]
    assert (T.min(), T.max()) == pytest.approx((0.1, 0.35))
    exact = np.array([sl.equilibrium(MODEL, T=float(each)).m for each in T[::10]])
    assert np.sqrt(np.mean((m[::10] - exact) ** 2)) < 0.04
    screen.lab.pin = True
    screen.look()
    assert screen.tables["pin0"]["T"] == pytest.approx(T, abs=1e-6)


def test_in_a_field_curves_follow_it_and_the_regions_are_gone(show):
    screen = show(PhaseDiagram, "N=100&field=0.1").watch(1).settle()
    assert says(screen, "In a field there is no transition")
    assert not says(screen, "unstable")
    T, m = curves(theory.transition_curve(MODEL, 0.1))["equilibrium"]
    assert np.interp(0.6, T, m) == pytest.approx(sl.equilibrium(MODEL, T=0.6, field=0.1).m, abs=1e-3)


def test_the_response_is_drawn_beside_equilibriums_or_refused_in_a_sentence(show):
    band = curves(theory.response_curve(sl.RunSpec(energy=0.3863)))
    assert band["Re χ"][1][0] == pytest.approx(0.19866, abs=1e-4)
    assert band["Re χ, equilibrium"][1][0] == pytest.approx(1.4657, abs=1e-3)
    thermal = curves(theory.response_curve(sl.RunSpec(energy=0.3863, initial="equilibrium")))
    assert np.interp(1, *thermal["−Im χ"]) == pytest.approx(0.859, abs=0.005)
    assert "unstable" in show(PhaseDiagram, "N=100&diagram=response").watch(1).settle()["status"]


def test_a_plot_of_ones_own_follows_its_params_and_is_made_once_for_all_tabs(show):
    calls = []

    def own(D):
        calls.append(D)
        return hv.Curve([(0, 0), (1, D)], vdims=f"up to {D}") if D < 9 else hv.Curve([]) + hv.Curve([])

    first, second = (show(lambda lab: Plot(lab, own, lab.param.D), "N=100").settle() for _ in range(2))
    second.lab.D = 7
    assert says(first, "up to 5")
    assert says(second.settle(), "up to 7")
    assert calls == [5, 7]
    second.lab.D = 10
    assert "one HoloViews element" in second.settle()["status"]


@pytest.mark.parametrize("kind", DIAGRAMS)
def test_in_a_field_no_words_stand_where_a_curve_could_cross_them(show, kind):
    screen = show(PhaseDiagram, "N=100&field=0.3&energy=0.3863", kind=kind).watch(1).settle()
    if not screen["status"]:
        backdrop = screen["backdrop"]
        assert backdrop["key"]
        assert not backdrop.get("texts")


@pytest.mark.parametrize("change", [{"field": 0.3}, {"dynamics": "monte_carlo", "T": 0.9}])
@pytest.mark.parametrize(
    ("kind", "caveats"), [("response", ["about the start"]), ("growth", ["only at B = 0", "spins are not"])]
)
def test_a_curve_of_the_start_says_so_after_a_change_and_not_when_rewound(show, change, kind, caveats):
    screen = show(PhaseDiagram, "N=100&energy=0.1473", kind=kind).watch(2)
    lab = screen.lab
    lab.param.update(change)
    screen.watch(lab.snapshot.time + 8).settle()
    assert any(says(screen, words) for words in caveats)
    assert "handle" not in screen["scene"]
    lab.seek(1)
    assert not any(says(screen.settle(), words) for words in caveats)


def test_a_weak_kick_leaves_the_response_as_it_is(show):
    screen = show(PhaseDiagram, "N=100&energy=0.1473", kind="response").watch(2)
    screen.lab.kick = True
    assert not says(screen.watch(screen.lab.snapshot.time + 8).settle(), "about the start")


def test_the_caloric_curve_is_that_of_the_time_on_show(show):
    screen = show(PhaseDiagram, "N=100&energy=0.1473&changes=5:field:0.3", kind="caloric").watch(9).settle()
    energy, T = screen["scene"]["handle"]
    assert sl.equilibrium(MODEL, T=T, field=0.3).energy == pytest.approx(energy)
    assert np.interp(energy, *curves(screen["backdrop"])["equilibrium"]) == pytest.approx(T, abs=0.002)
    screen.lab.seek(4)
    assert screen.settle()["scene"]["handle"] == pytest.approx(
        [0.1473, sl.equilibrium(MODEL, energy=0.1473).T]
    )
    assert says(screen, "ε_c")


def buttons(screen):
    return [name for name, _, _ in screen["buttons"]]


def simulated(screen):
    screen.feed.press("start")
    screen.lab.until(lambda: (screen.look(), buttons(screen) == ["hide"])[1])
    return screen.settle()["map"]["cells"]


def test_the_map_shows_the_gap_between_theory_and_simulation_and_a_cell_opens_its_run(show):
    screen = show(PhaseDiagram, "N=100&map_N=2000&map_cells=8&map_t_max=15").settle()
    lab = screen.lab
    assert buttons(screen) == ["start"]
    cells = simulated(screen)
    m = cells["values"].reshape(8, 8)
    D, unstable, stuck = cells["x"][3].item(), cells["y"][0].item(), cells["y"][3].item()
    model = sl.Model(1, D)
    assert unstable < sl.stability_threshold(model, 1000) < stuck < sl.critical_point(model).energy
    assert m[0, 3] > 0.3 > 0.15 > m[3, 3]
    assert sl.equilibrium(model, energy=stuck).m > 0.2
    assert np.isnan(m[-1, 0])  # no band is that hot

    screen.feed.pick([D, unstable])
    assert (lab.N, lab.D, lab.energy) == pytest.approx((2000, D, unstable))
    lab.reach(15).seek(15)
    assert sl.run(lab.run.spec, 15).m[-1] == pytest.approx(m[0, 3], abs=1e-6)
    assert "cells" in screen.settle()["map"]
    assert "Map: n = 1, N = 2000" in screen["scene"]["caption"]


def test_a_map_lies_only_on_the_diagram_of_its_own_plane_and_physics(show):
    screen = show(PhaseDiagram, "N=100&map_N=50&map_cells=3&map_t_max=2&diagram=temperature").settle()
    lab = screen.lab
    assert simulated(screen)["y"][1] == pytest.approx(0.43)
    for name, value, offered in [
        ("diagram", "energy", "start"),
        ("n", 2, "start"),
        ("field", 0.1, "start"),
        ("map_shown", False, "show"),
    ]:
        with lab.param.update({name: value}):
            assert (screen.settle()["map"], buttons(screen)) == ({}, [offered])
        assert "cells" in screen.settle()["map"]
    lab.lesson = "plateau-n1"
    lab.diagram = "temperature"
    assert (screen.settle()["map"], buttons(screen)) == ({}, [])


@pytest.mark.slow
def test_a_map_is_coarse_first_and_can_be_stopped_and_continued(show):
    screen = show(PhaseDiagram, "N=100&map_N=2000&map_cells=16&map_t_max=5").settle()
    screen.feed.press("start")
    screen.lab.until(lambda: (screen.look(), screen.sections.get("map"))[1])
    screen.feed.press("cancel")
    cells = screen.settle()["map"]["cells"]
    assert buttons(screen) == ["resume", "hide"]
    assert np.isfinite(cells["values"]).mean() < 0.5 < np.isfinite(cells["shades"]).mean()
    screen.feed.press("resume")
    assert np.isfinite(screen.settle()["map"]["cells"]["values"]).mean() > 0.9


def test_a_map_that_cannot_be_run_says_why_on_the_lab_page(show):
    screen = show(PhaseDiagram, "N=100&map_cells=x").settle()
    screen.feed.press("start")
    assert "Cells a side" in screen.settle().lab.said
    assert buttons(screen) == ["start"]


def test_a_map_starts_during_a_ramp_and_can_be_stopped_when_the_settings_have_moved_on(show):
    screen = show(PhaseDiagram, "N=100&speed=1&changes=0:field:0.5:over:1000&map_t_max=2000").watch(0.5)
    lab = screen.lab
    screen.feed.press("start")
    lab.until(lambda: lab.workspace.studies or lab.time > 20)
    assert 0 < lab.workspace.study.spec.field < 0.01
    assert buttons(screen.watch(lab.snapshot.time + 0.2)) == ["cancel"]
    screen.feed.press("cancel")
    assert not lab.study.running
