"""A study on the page, with no browser."""

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.live.workers.quota import Limits

HOT = f"?view=study&energy=0.3863&seed={shifted(1)}&study_values=16,32&study_runs=6&study_t_max=200"


def finished(lab):
    lab.study.start = True
    lab.until(lambda: not lab.study.running and lab.study.findings).settle()
    return lab.study.findings


def test_a_study_is_the_librarys_and_is_drawn_beside_the_kinetic_equation(visit):
    lab = visit(HOT).settle()
    assert lab.study.status.startswith("12 runs, up to t = 200: about")
    findings = finished(lab)
    study = sl.study(lab.spec, N=[16, 32], runs=6, t_max=200)
    assert findings.study.cos4_mean.equals(study.cos4_mean)
    lines = {line["label"]: line for line in findings.curves("t / N²", 0)["lines"]}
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
