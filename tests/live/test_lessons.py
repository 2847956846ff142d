"""Lessons are data, and each built-in one shows what it says. benchmarks/lessons.py tries twenty seeds."""

import shutil
from pathlib import Path

import pytest
from lesson_points import all_lessons, checks
from seeds import shifted

import spinlab as sl
from spinlab.live.teaching.lessons import read_lessons

SAMPLES = Path(__file__).parents[1] / "samples"
SAMPLE = (SAMPLES / "lesson-v1.toml").read_text("utf-8")
LESSONS = all_lessons()


@pytest.fixture
def own_lessons(host, tmp_path, monkeypatch):
    (tmp_path / "10-melting.toml").write_text(SAMPLE, "utf-8-sig")
    shutil.copy(SAMPLES / "lesson-v2.toml", tmp_path / "slowly.toml")
    monkeypatch.setattr(host, "lessons", read_lessons(tmp_path))
    return host.lessons


def test_a_lesson_waits_for_the_prediction_then_plays_and_pins_its_runs(visit, own_lessons):
    lab = visit("?lesson=melting").reach(0)
    assert not lab.running
    assert not visit(lab.link).running
    assert own_lessons["melting"].texts["title"] == "Melting <b>order</b>"
    lab.run_lesson = True
    lab.reach(1).restart = True
    lab.until(lambda: not lab.running)
    assert (lab.time, lab.gamma, [pin.spec.gamma for pin in lab.pins]) == (20, 0.4, [0.1])
    assert "lesson=melting" in lab.link
    assert visit(lab.link).reach(1).run.spec == lab.run.spec
    lab.running = True
    lab.reach(21)


def test_a_lesson_can_change_a_run_on_its_way_and_pin_a_mean(visit, own_lessons):
    assert own_lessons["slowly"].choices == ("Yes", "<i>No</i>")
    lab = visit("?lesson=slowly")
    assert not visit(lab.link).running
    lab.run_lesson = True
    ramped, mean = lab.until(lambda: not lab.running).pins
    assert ramped.changes == ((2, {"T": 0.8, "over": 10}),)
    assert (mean.runs, mean.rows[-1, 0]) == (5, pytest.approx(10))
    assert mean.rows[-1, 1] == pytest.approx(float(sl.ensemble(mean.spec, 10, runs=5, samples=2).m_mean[-1]))


@pytest.mark.parametrize(("version", "right"), [(1, ""), (2, ""), (3, "Sooner")])
def test_the_sample_of_each_format_opens(version, right):
    lesson = read_lessons(SAMPLES / f"lesson-v{version}.toml")[f"lesson-v{version}"]
    assert (lesson.right, len(lesson.stages)) == (right, 2)


def test_a_links_settings_hold_for_the_whole_experiment_but_for_what_it_varies(visit):
    lab = visit("?lesson=instability-n1&seed=77&D=6&N=50")
    assert lab.N == 50
    lab.run_lesson = True
    assert (lab.seed, lab.D, lab.N) == (77, 6, 300)
    lab.seed = 5
    lab.run_lesson = True
    assert lab.seed == 5
    lab.lesson = "plateau-n1"
    assert (lab.seed, lab.D) == (1, 5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 4", "format 4"),
        ("answer", "anwser", "'anwser' is unknown"),
        ("T = 0.8", "T = -1", "T = -1"),
        ("log_t", "lag_t", "'lag_t'"),
        ("format = 1", 'scenario = "nope"', "growth"),
        ("format = 1", 'choices = "Yes"', "2 to 6 texts"),
        ("until = 20 }]", "average = 3 }]", "needs an until"),
        ("until = 20 }]", 'changes = "5:N:9" }]', "time:setting:value"),
        ("title =", "title", "line 2"),
    ],
)
def test_a_faulty_lesson_is_named_with_its_cause(tmp_path, old, new, cause):
    (tmp_path / "mine.toml").write_text(SAMPLE.replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=f"mine.toml.*{cause}"):
        read_lessons(tmp_path)


@pytest.mark.parametrize("key", LESSONS)
@pytest.mark.slow
def test_each_lesson_shows_its_point(key):
    assert [check for check in checks(LESSONS[key], shifted(1)) if not check.holds] == []
