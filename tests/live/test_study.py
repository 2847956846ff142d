"""Lifetimes, scans and maps on the page, with no browser."""

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.dashboard.toolbar.uploads import read_upload
from spinlab.live.options import Options
from spinlab.live.workers.quota import Limits

HOT = f"?view=study&energy=0.3863&seed={shifted(1)}&study_values=16,32&study_runs=6&study_t_max=200"


def finished(lab):
    lab.study.start = True
    lab.until(lambda: not lab.study.running and lab.study.findings).settle()
    return lab.study.findings


@pytest.mark.slow
def test_a_study_is_the_librarys_and_is_drawn_beside_the_kinetic_equation(visit):
    lab = visit(HOT).settle()
    assert lab.study.status.startswith("12 runs, up to t = 200: about")
    findings = finished(lab)
    study = sl.study(lab.spec, N=[16, 32], runs=6, t_max=200)
    assert findings.study.cos4_mean.equals(study.cos4_mean)
    lines = {line["label"]: line for line in findings.curves("kinetic", 0)["lines"]}
    assert lines["N = 32"]["x"][-1] == pytest.approx(200 / 32**2)
    theory = sl.slow_relaxation(lab.spec.replace(N=32), 200).cos4[-1]
    predicted = lines["1/N² equation"]
    assert np.interp(200 / 32**2, predicted["x"], predicted["y"]) == pytest.approx(float(theory), rel=1e-3)


def test_where_the_kinetic_equation_does_not_hold_a_sentence_says_so(visit):
    findings = finished(visit(f"{HOT}&n=2&D=15"))
    assert findings.predicted is None
    assert "only for n = 1" in findings.summary


def test_a_cancelled_study_keeps_its_runs_across_a_reload_and_can_be_continued(visit):
    old = visit(HOT.replace("16,32", "16,4000").replace("200", "600"))
    old.study.start = True
    old.until(lambda: old.study.collector and old.study.collector.runs_finished).study.cancel = True
    lab = visit()
    lab.adopt(old.workspace)
    assert lab.settle().study.can_resume
    assert 0 < lab.study.collector.runs_finished < 12
    lab.study.resume = True
    lab.until(lambda: not lab.study.running).settle()
    assert lab.study.findings.table["Runs"] == ["6 of 6", "6 of 6"]


@pytest.mark.parametrize(
    ("values", "cause"), [({"study_runs": "x"}, "Runs = 'x'"), ({"study_runs": "9000"}, "spin-steps")]
)
def test_a_study_that_cannot_be_run_says_why_and_does_not_start(visit, host, values, cause):
    host.limits = Limits(max_study=1e7)
    lab = visit(HOT)
    lab.param.update(values)
    lab.study.start = True
    assert cause in lab.settle().study.problem
    assert (lab.study.running, lab.study.collector) == (False, None)


# What all kinds share.

VIEW = f"?view=study&N=100&seed={shifted(1)}"
SCAN = f"{VIEW}&study_kind=scan&scan_from=0.36&scan_to=0.6&scan_points=3&scan_sizes=10,40&scan_t_max=600"
MAP = f"{VIEW}&study_kind=map&map_N=400&map_cells=8&map_t_max=20"
KINDS = {"lifetime": HOT, "scan": SCAN.replace("600", "100"), "map": MAP.replace("cells=8", "cells=3")}
every_kind = pytest.mark.parametrize("query", KINDS.values(), ids=KINDS)


def started(lab):
    """It has some runs, and lacks others."""
    lab.settle().study.start = True
    lab.tick()
    lab.study.cancel = True
    study = lab.workspace.study
    next(None for _ in study.slices() if study.results.runs_finished)
    assert lab.settle().study.can_resume
    return study


def reopened(visit, study):
    lab = visit("?n=3&D=20&N=100&dynamics=llg&initial=isotropic&T=2")
    lab.open_study(read_upload(study.netcdf(), 10**6, 10**8))
    return lab.settle()


@every_kind
@pytest.mark.slow
def test_stopped_saved_opened_and_continued_it_is_the_study_that_was_never_stopped(visit, query):
    whole = visit(query)
    finished(whole)
    lab = reopened(visit, started(visit(query)))
    assert (lab.view, lab.study_kind, lab.n, lab.study.is_outdated) == ("study", whole.study_kind, 1, False)
    lab.study.resume = True
    lab.until(lambda: not lab.study.running)
    assert lab.workspace.study.csv() == whole.workspace.study.csv()
    opened = lab.workspace.study
    finished(lab)  # Start repeats what was opened
    assert lab.workspace.study is not opened
    assert lab.workspace.study.csv() == opened.csv()


@every_kind
@pytest.mark.slow
def test_undo_brings_back_what_start_or_open_replaced(visit, query):
    lab = visit(query)
    findings = finished(lab)
    first = lab.workspace.study
    lab.D = 4
    second = started(lab)
    lab.undo()
    assert lab.settle().study.findings is findings
    lab.open_study(read_upload(second.netcdf(), 10**6, 10**8))
    lab.undo()
    assert lab.workspace.study is first


@every_kind
def test_a_study_says_when_the_settings_are_no_longer_its_own_and_continue_brings_them_back(visit, query):
    lab = visit(query)
    study = started(lab)
    lab.seed = 5
    assert not lab.study.is_outdated
    duration = next(name for name in study.fields if name.endswith("t_max"))
    setattr(lab, duration, "7")
    assert lab.study.is_outdated
    lab.study.recall = True
    assert (getattr(lab, duration), lab.study.is_outdated) == (study.fields[duration], False)
    lab.n = 2
    assert lab.study.is_outdated
    lab.study.resume = True
    assert (lab.n, lab.study.running, lab.study.is_outdated) == (1, True, False)


@every_kind
def test_a_follower_sees_it_and_keeps_it_on_leaving_without_stopping_the_lecturers(visit, query):
    lecturer = visit(query)
    study = started(lecturer)
    follower = visit()
    follower.follow(lecturer)
    assert follower.study.findings is study.findings
    lecturer.study.resume = True
    follower.study.cancel = True
    assert (follower.following, follower.study.can_resume, lecturer.study.running) == (False, True, True)
    assert follower.settle().workspace.study.csv() == study.csv()


@every_kind
def test_it_claims_spins_while_it_runs_and_is_refused_without_room(visit, host, query):
    lab = visit(query)
    before = host.quota.total
    study = started(lab)
    stopped = host.quota.total
    lab.study.resume = True
    assert before <= stopped == host.quota.total - study.largest_N
    lab.study.cancel = True
    host.quota.limit = stopped
    lab.study.resume = True
    assert (lab.study.running, "room" in lab.said) == (False, True)
    lab.close()
    assert host.quota.total == 0


@every_kind
def test_nothing_of_it_shows_while_a_question_is_open(visit, query):
    lab = visit(query)
    findings = finished(lab)
    options = lab.options
    lab.lesson = "plateau-n1"
    lab.param.update(options)
    assert (lab.settle().is_blind, lab.study.findings, lab.study.shown) == (True, None, None)
    lab.lesson = ""
    assert lab.study.findings is findings


def test_each_kind_keeps_its_own_results(visit):
    lab = visit(KINDS["map"] + "&" + KINDS["scan"].partition("scan&")[2])
    cells = finished(lab)
    lab.study_kind = "scan"
    assert not lab.study.has_runs
    finished(lab)
    lab.study_kind = "map"
    assert lab.study.findings is cells


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (HOT.replace("200", "200,300,400"), "Duration has 3 numbers, and there are 2 values"),
        (SCAN.replace("points=3", "points=1e9"), "Points = "),
        (SCAN.replace("0.36", "-1"), "From = -1"),
        (SCAN.replace("10,40", "10,many"), "Sizes N = 'many'"),
        (SCAN.replace("10,40", "1000000").replace("600", "1e5"), "this server allows"),
        (SCAN.replace("0.6", "50") + "&scan_setting=energy", "The point "),
        (MAP.replace("cells=8", "cells=1000"), "Cells a side = 1000"),
        (MAP.replace("N=400", "N=1e6").replace("t_max=20", "t_max=1e4"), "This map has"),
    ],
)
def test_a_field_that_cannot_be_used_is_named_as_on_the_page(visit, query, words):
    lab = visit(query)
    lab.study.start = True
    assert words in lab.settle().study.problem
    assert not lab.workspace.studies


def test_a_value_can_be_added_to_an_opened_study_whose_durations_were_automatic(visit):
    lab = visit(HOT.replace("&study_t_max=200", "").replace("0.3863", "0.1473"))
    finished(lab)
    lab = reopened(visit, lab.workspace.study)
    lab.study_values += ", 48"
    assert finished(lab).table["Runs"] == ["6 of 6"] * 3


@pytest.mark.parametrize(
    ("query", "said", "unsaid"),
    [
        (
            f"{VIEW}&study_sweep=gamma&study_values=0.1,0.2&study_t_max=5&dynamics=llg&T=0.35&field=0.05",
            ["T = 0.35", "B = 0.05"],
            ["γ"],
        ),
        (f"{VIEW}&study_kind=scan&scan_setting=D&dynamics=llg", ["T = 0.386", "γ = 0.05"], [" D = ", "N = "]),
        (SCAN, ["Monte Carlo", "D = 5"], ["T = "]),
        (f"{MAP}&dynamics=llg&T=0.9", ["N = 400", "LLG bath"], [" D = ", "T = ", "ε = "]),
    ],
)
def test_a_caption_names_all_that_acts_and_nothing_that_varies(visit, query, said, unsaid):
    lab = visit(query)
    caption = lab.until(lambda: lab.workspace.planner.planned).workspace.planner.planned.caption
    assert [words for words in said + unsaid if words in caption] == said


# Scans.


def test_a_scan_is_the_librarys_and_its_dots_arrive_on_the_exact_curves(visit):
    lab = visit(SCAN).settle()
    before = lab.study.findings.scene("m")
    assert (before["points"], lab.study.has_runs) == ([], False)
    findings = finished(lab)
    result = sl.measure(lab.spec.replace(dynamics="monte_carlo"), T=[0.36, 0.48, 0.6], N=[10, 40], t_max=600)
    for quantity in ("m", "binder", "heat_capacity"):
        scene = findings.scene(quantity)
        dots = np.array(
            [[dot["y"], dot["high"] - dot["y"]] for dot in scene["points"] if dot["label"] == "N = 40"]
        )
        assert (
            pytest.approx(result[[quantity, f"{quantity}_error"]].sel(N=40).to_dataarray().values) == dots.T
        )
        curve = next(line for line in scene["lines"] if line["label"] == "exact, N = 40")
        assert (abs(np.interp(result["T"], curve["x"], curve["y"]) - dots[:, 0]) < 6 * dots[:, 1]).all()
    low, high = findings.crossing()
    assert low < sl.critical_point(lab.spec.model).T < high
    assert "0.476" in findings.summary()
    assert "0.476" not in findings.summary(False) + str(findings.scene("binder", False)["key"])


@pytest.mark.slow
def test_an_exact_curve_is_right_to_a_pixel_even_where_it_is_steep(visit):
    lab = visit(SCAN.replace("10,40", "20000")).settle()
    for quantity in ("m", "binder", "heat_capacity"):
        curve = lab.study.findings.scene(quantity)["lines"][0]
        for T in (0.401, 0.4687, 0.4733, 0.4771, 0.4842):
            exact = getattr(sl.equilibrium(lab.spec.model, T=T, N=20000), quantity)
            assert np.interp(T, curve["x"], curve["y"]) == pytest.approx(
                exact, abs=0.005 * np.ptp(curve["y"])
            )


def test_a_scan_of_isolated_bands_marks_those_that_are_stuck(visit):
    lab = visit(
        f"{VIEW}&study_kind=scan&scan_setting=energy&scan_from=0.17&scan_to=0.17&scan_sizes=2000&scan_t_max=40&scan_runs=8"
    )
    findings = finished(lab)
    scene = findings.scene("m")
    assert [dot["marker"] for dot in scene["points"]] == ["square"]
    assert "only in a bath" in findings.scene("heat_capacity")["key"][0]["label"]


@pytest.mark.parametrize("setting", Options.param.scan_setting.objects)
@pytest.mark.parametrize("run", ["", "&dynamics=llg&initial=isotropic&T=0.3", "&n=2&D=15&energy=0.0111"])
def test_every_setting_has_a_usual_range_that_can_be_run(visit, setting, run):
    lab = visit(f"{VIEW}&study_kind=scan&scan_setting={setting}{run}")
    lab.until(lambda: lab.workspace.planner.planned or lab.study.problem)
    assert lab.study.problem == ""
    assert lab.workspace.planner.planned.is_of(lab.spec)


@pytest.mark.parametrize("settings", [{}, {"N": [10, 20]}, {"n": [1, 2], "T": [0.3, 0.35, 0.5]}])
def test_any_scan_of_the_library_opens_and_is_drawn(visit, tmp_path, settings):
    spec = sl.RunSpec(N=10, T=0.4, dynamics="monte_carlo", seed=1)
    result = sl.measure(spec, runs=2, t_max=64, path=tmp_path / "scan.nc", **settings)
    lab = visit()
    lab.open_study(read_upload((tmp_path / "scan.nc").read_bytes(), 10**6, 10**8))
    dots = lab.settle().study.findings.scene("m")["points"]
    assert sorted(dot["y"] for dot in dots) == sorted(result.m.values.ravel())
    assert not lab.study.is_outdated


def test_a_dot_opens_its_run_and_undo_goes_back_to_the_scan(visit):
    lab = visit(KINDS["scan"])
    dot = finished(lab).scene("m")["points"][-1]
    run = lab.run
    lab.study.open_run("scan", dot["pick"])
    assert (lab.view, lab.N, lab.T, lab.dynamics, lab.running) == ("lab", 40, 0.6, "monte_carlo", True)
    assert not lab.study.is_outdated
    lab.undo()
    assert (lab.view, lab.run) == ("study", run)
