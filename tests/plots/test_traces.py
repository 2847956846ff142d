"""What the traces are sent. The reference values are those of docs/response.md."""

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.dashboard.spins import Spins
from spinlab.dashboard.traces.component import Traces
from spinlab.dynamics.observables import OBSERVABLES
from spinlab.live.actions import repeat
from spinlab.plots import guides


def plots(screen):
    return {plot["name"]: plot["scene"] for plot in screen["stack"]["plots"]}


def moving(screen, name):
    return screen["frame"]["plots"][list(plots(screen)).index(name)]


def lines(screen, name="m"):
    return screen.lines(plots(screen)[name])


def test_the_rows_are_the_runs_and_any_observable_can_be_chosen(show):
    screen = show(Traces, "N=300").watch(10).settle()
    traces = screen.lab.traces()
    assert {name for name, *_ in screen["choices"]} >= set(OBSERVABLES) - {"m", "energy", "cos2"}
    screen.feed.choose("my")
    screen.look()
    assert np.interp(traces.t, *lines(screen, "chosen")["this run"]) == pytest.approx(traces.my, abs=1e-5)
    assert moving(screen, "m")["readout"] == f"m = {float(traces.m[-1]):#.4g}"


def test_the_guide_and_its_band_are_where_runs_escape():
    spec, runs = sl.RunSpec(N=2000), 200
    growth = guides.growth(spec)
    traces = [sl.run(spec.replace(seed=shifted(k)), 1.0, samples=2) for k in range(runs)]
    m = np.array([float(each.m[-1]) for each in traces])
    t, outline = np.array(growth.band).reshape(2, 2, -1)
    low, high = np.interp(1, t[0], outline[0]), np.interp(1, t[0], outline[1, ::-1])
    for level, share in ((low, 0.1), (np.interp(1, *growth.line), 0.5), (high, 0.9)):
        assert np.mean(m < level) == pytest.approx(share, abs=0.02 + 4 * np.sqrt(share * (1 - share) / runs))
    assert np.interp(growth.escape, *growth.line) == pytest.approx(guides.ESCAPE_LEVEL, rel=0.03)


def test_theory_lines_follow_a_drag_that_has_yet_to_restart_the_run(show):
    screen = show(Traces, "N=300").watch(3)
    lab, run = screen.lab, screen.lab.run
    lab.dragging, lab.D = True, 12.0
    screen.settle()
    model = sl.Model(1, 12.0)
    assert lab.run is run
    assert lines(screen)["equilibrium"][1] == pytest.approx([sl.equilibrium(model, energy=0.0212).m])
    t, guide = lines(screen)["exp(Ωt)"]
    assert np.polyfit(t, np.log(guide), 1)[0] == pytest.approx(sl.growth_rate(model, 0.0212), rel=1e-4)


@pytest.mark.slow
def test_the_browsers_equilibrium_line_keeps_up_with_changes(show):
    screen = (
        show(Traces, "N=200&dynamics=monte_carlo&T=0.2&changes=10:T:0.4:over:40/60:T:1").watch(70).settle()
    )
    expected = [sl.equilibrium(sl.Model(1, 5.0), T=T, N=200).m for T in (0.2, 0.3, 0.4, 1)]
    assert np.interp([5, 30, 55, 65], *lines(screen)["equilibrium"]) == pytest.approx(expected, abs=1e-5)
    assert {text["label"] for text in moving(screen, "m")["scene"]["texts"]} >= {"T → 0.4", "T = 1"}
    assert list(plots(screen)) == ["m", "chosen", "energy"]


@pytest.mark.slow
def test_the_predicted_ringing_lies_over_the_measured_one(show):
    screen = show(Traces, "N=100000&energy=0.3863&speed=10").watch(1)
    screen.lab.kick = True
    screen.watch(screen.lab.run.time + 5).settle()
    drawn = lines(screen, "close-up")
    (t, measured), (times, predicted) = drawn["this run"], drawn["predicted ringing"]
    measured, predicted = measured[(t > 0) & (t < 3)], np.interp(t[(t > 0) & (t < 3)], times, predicted)
    # The kick is eight times 1/√N, and the noise that rings along with it is about one.
    assert measured @ predicted / (predicted @ predicted) == pytest.approx(1, abs=0.6)
    assert not plots(screen)["close-up"]["logX"]
    screen.feed.dismiss()
    screen.look()
    assert "close-up" not in plots(screen)


def test_a_kick_that_theory_cannot_follow_says_why(show):
    screen = show(Traces, "N=300&changes=3:pulse:0.1:over:0.4").watch(5).settle()
    assert "predicted ringing" not in lines(screen, "close-up")
    assert "unstable" in screen["notes"]


def test_two_runs_given_a_field_are_compared_along_it_from_when_it_came_on(show):
    screen = show(Traces, "N=300&energy=0.3863&changes=2:field:0.5").watch(6).settle()
    assert "close-up" not in plots(screen)
    with screen.lab.acting(None) as workspace:
        repeat(workspace, {"initial": "equilibrium"})
    screen.lab.running = True
    screen.watch(6).settle()
    drawn, traces = lines(screen, "close-up"), screen.lab.traces()
    assert len(drawn.keys() - {"field on"}) == 2
    t, mx = drawn["this run"]
    assert np.interp(traces.t, t + screen.lab.run.changes[0][0], mx) == pytest.approx(traces.mx, abs=1e-5)


def test_a_reversed_run_follows_its_mirror_image_to_the_echo(show):
    screen = show(Traces, "N=500&changes=10:reverse:1").watch(21).settle()
    drawn = lines(screen)
    assert drawn["echo"][0] == pytest.approx(2 * drawn["reversed"][0])
    t, mirrored = drawn["mirror image"]
    assert np.interp(t, *drawn["this run"]) == pytest.approx(mirrored, abs=0.03)
    assert "mirror image" in lines(screen, "close-up")


def test_the_slow_relaxation_is_drawn_above_the_critical_energy(show):
    screen = show(Traces, "N=128&energy=0.3863").watch(5).settle()
    t, cos4 = lines(screen, "slow")["1/N² theory"]
    assert 1000 * (np.interp(0.125 * 128**2, t, cos4) - cos4[0]) == pytest.approx(3.48, abs=0.05)
    assert moving(screen, "slow")["readout"].endswith(f"t/N² = {screen.lab.run.time / 128**2:#.3g}")


@pytest.mark.parametrize(
    ("query", "reason"), [("energy=0.1473", "above ε_c"), ("n=2&D=15&energy=0.5", "n = 1")]
)
def test_where_it_does_not_hold_a_sentence_says_so(show, query, reason):
    screen = show(Traces, f"N=100&{query}").watch(1).settle()
    assert reason in screen["notes"]
    assert "1/N² theory" not in [entry["label"] for entry in screen["stack"]["key"]]


def test_three_plateaus_stand_side_by_side(show):
    screen = show(Traces, "N=5000&initial=waterbag&plateau=1").watch(55).settle()
    drawn = lines(screen)
    assert drawn["Lynden-Bell"][1][0] == pytest.approx(0.5634, abs=1e-3)
    assert drawn["N = ∞ plateau"][1][0] == pytest.approx(0.551, abs=0.006)
    measured = float(screen.lab.traces().m.interp(t=np.linspace(12, 48, 500)).mean())
    assert float(screen["notes"].split()[2].rstrip(",")) == pytest.approx(measured, abs=0.006)


def test_a_zoom_fits_the_axes_to_its_times_and_ends_with_the_run(show):
    screen = show(Traces, "N=2000&energy=0.1473&log_t=0").watch(10).settle()
    screen.feed.zoom(6, 2)
    screen.look()
    assert moving(screen, "energy")["scene"]["x"] == [2, 6]
    screen.lab.restart = True
    assert not screen.watch(1)["frame"]["isZoomed"]


def test_on_a_crowded_server_moving_spins_go_as_bytes(show, host, monkeypatch):
    screen = show(Spins, "N=300").watch(1).settle()
    fine = screen["frame"]["spins"]
    monkeypatch.setattr(host.pacer, "interval", 0.2)
    screen.lab.running = True
    screen.look()
    assert np.abs(screen["frame"]["spins"].astype(np.int8) * 256.0 - fine).max() < 256
