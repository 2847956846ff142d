"""The diagrams, their point, and plots of one's own."""

import json

import holoviews as hv
import numpy as np
import pytest

import spinlab as sl
from spinlab.dashboard.diagrams.phase_diagram import PhaseDiagram
from spinlab.dashboard.plot import Plot
from spinlab.live.diagrams import DIAGRAMS
from spinlab.live.options import Options
from spinlab.plots import theory

MODEL = sl.Model(1, 5.0)


def says(screen, words):
    return json.dumps(words)[1:-1] in json.dumps([screen["figure"], screen["backdrop"]], default=str)


def curves(scene):
    return {line["label"]: (line["x"], line["y"]) for line in scene["lines"] if "x" in line}


def test_every_choice_of_diagram_exists():
    assert set(Options.param.diagram.objects) <= set(DIAGRAMS)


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
