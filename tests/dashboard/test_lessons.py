"""Lessons are data, and each built-in one shows what it says. benchmarks/lessons.py times them."""

import math
from pathlib import Path

import numpy as np
import pytest

import spinlab as sl
from spinlab.dashboard.lessons import read_lessons
from spinlab.simulation.regime import regime_of

SAMPLE = (Path(__file__).parents[1] / "samples/lesson-v1.toml").read_text("utf-8")
LESSONS = read_lessons()
both_models = pytest.mark.parametrize("n", [1, 2])


def runs_of(key):
    return [(sl.run(spec, until), regime_of(spec).equilibrium) for spec, until in LESSONS[key].stages]


def mean(values, start, end=math.inf):
    return float(values.sel(t=slice(start, end)).mean())


def rise_time(traces, final):
    return float(traces.t[np.flatnonzero(traces.m > 0.75 * final.m)[0]])


def test_a_lesson_waits_for_the_prediction_then_plays_and_pins_its_runs(
    visit, classroom, tmp_path, monkeypatch
):
    (tmp_path / "10-melting.toml").write_text(SAMPLE, "utf-8-sig")
    monkeypatch.setattr(classroom.host, "lessons", read_lessons(tmp_path))
    tab = visit("?lesson=melting").reach(0)
    assert not tab.latest["controls"]["running"]
    assert not visit(tab.link).latest["controls"]["running"]
    assert tab.latest["lesson"]["title"] == "Melting <b>order</b>"
    tab.do("run_lesson")
    tab.reach(1).do("restart")
    tab.until(lambda: not tab.latest["controls"]["running"])
    assert (tab.time, tab.latest["legend"]) == (20, ["γ = 0.1", "γ = 0.4"])
    assert "lesson=melting" in tab.link
    assert visit(tab.link).reach(1).lab.run.spec == tab.lab.run.spec
    tab.do("play")
    tab.reach(21)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 2", "format 2"),
        ("answer", "anwser", "'anwser' is unknown"),
        ("T = 0.8", "T = -1", "T = -1"),
        ("log_t", "logt", "'logt'"),
        ("format = 1", 'scenario = "nope"', "growth"),
        ("title =", "title", "line 2"),
    ],
)
def test_a_faulty_lesson_is_named_with_its_cause(tmp_path, old, new, cause):
    (tmp_path / "mine.toml").write_text(SAMPLE.replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=f"mine.toml.*{cause}"):
        read_lessons(tmp_path)


@both_models
def test_the_transition_runs_lie_on_the_curve_on_both_sides(n):
    runs = runs_of(f"transition-n{n}")
    assert [mean(traces.m, 0) for traces, _ in runs] == pytest.approx(
        [final.m for _, final in runs], abs=0.03
    )
    assert runs[0][1].m > 0.9 > runs[-1][1].m == 0


@both_models
def test_each_factor_of_ten_delays_the_escape_alike(n):
    delays = np.diff([rise_time(*run) for run in runs_of(f"instability-n{n}")])
    rate = regime_of(LESSONS[f"instability-n{n}"].stages[0].spec).growth_rate
    assert delays == pytest.approx(math.log(10) / (2 * rate), rel=0.3)


@both_models
@pytest.mark.parametrize("lesson", ["two-steps", "infinite"])
def test_m_stalls_below_equilibrium_and_then_gets_there(lesson, n):
    [(traces, final)] = runs_of(f"{lesson}-n{n}")
    gap = final.m - mean(traces.m, 30, 150)
    assert gap > 0.02
    assert abs(final.m - mean(traces.m, traces.t[-1] / 2)) < gap / 3


@both_models
def test_the_plateau_is_longer_for_more_spins(n):
    times = [rise_time(*run) for run in runs_of(f"plateau-n{n}")]
    assert min(np.diff(np.log(times))) > math.log(2)


@both_models
def test_the_hidden_moment_relaxes(n):
    [(traces, final)] = runs_of(f"hidden-n{n}")
    power = final.model.slow_power
    early, late = (
        mean(traces[f"cos{power}"], *span) - final.moment(power) for span in ((0, 50), (traces.t[-1] / 2,))
    )
    assert abs(late) < abs(early) / 3


@both_models
def test_a_four_times_weaker_bath_takes_about_four_times_longer(n):
    (isolated, _), *baths = runs_of(f"bath-n{n}")
    times = np.array([rise_time(*run) for run in baths])
    assert isolated.m.max() < 0.75 * baths[0][1].m
    assert all((times[1:] / times[:-1] > 2.8) & (times[1:] / times[:-1] < 5.6))


def test_only_a_strong_enough_bath_shortens_the_plateau():
    alone, weakest, middling, strongest = (rise_time(*run) for run in runs_of("crossover-n1"))
    assert weakest == pytest.approx(alone, rel=0.4)
    assert strongest < middling / 2 < alone / 4


@both_models
def test_monte_carlo_and_the_bath_end_alike(n):
    for traces, final in runs_of(f"monte-carlo-n{n}"):
        assert mean(traces.m, traces.t[-1] / 2) == pytest.approx(final.m, abs=0.02)
