import math

import numpy as np
import pytest

import spinlab as sl
from spinlab.plots import paper
from spinlab.studies import claims, reproduction
from spinlab.studies.plan import Plan
from spinlab.studies.scenarios import PAPER_RUNS, SCENARIOS

WITH_STUDIES = [key for key, scenario in SCENARIOS.items() if scenario.study]


@pytest.mark.parametrize("key", WITH_STUDIES)
def test_every_design_makes_a_plan_and_the_scales_rise(key):
    scenario = SCENARIOS[key]
    spec = sl.RunSpec(**scenario.settings, seed=1)
    page, report, full = (
        Plan.from_design(spec, d) for d in (scenario.study, scenario.report, scenario.paper)
    )
    assert page.work <= report.work < full.work
    assert page.work < 3e9
    assert min(page.runs + report.runs) >= 8
    assert set(full.runs) == {PAPER_RUNS}


def test_the_figures_are_the_papers_sixteen_and_use_every_scenario():
    figures = [figure for section in paper.sections().values() for figure in section]
    assert [figure.number for figure in figures] == list(range(1, 17))
    assert {panel.key for figure in figures for panel in figure.panels} == set(SCENARIOS)


def test_scenarios_are_chosen_by_name_for_one_model_or_both():
    assert reproduction.choose([]) == list(SCENARIOS)
    assert reproduction.choose(["Monte Carlo", "bath-n2"]) == ["monte-carlo-n1", "bath-n2", "monte-carlo-n2"]


@pytest.mark.parametrize(
    ("ours", "error", "expected"),
    [
        (1.55, 0.001, claims.AGREES),
        (1.75, 0.15, claims.AGREES),
        (1.75, 0.1, claims.INCONCLUSIVE),
        (1.75, 0.05, claims.DIFFERS),
        (1.5, 0.5, claims.INCONCLUSIVE),
        (1.0, math.nan, claims.INCONCLUSIVE),
        (math.nan, math.nan, claims.INCONCLUSIVE),
    ],
)
def test_verdicts_follow_the_stated_rules(ours, error, expected):
    assert claims.verdict(1.5, ours, error, tolerance=0.1) == expected


def test_theory_differs_from_the_paper_only_in_the_expanded_growth_rate():
    verdicts = [[claim.verdict for claim in claims.claims(f"equilibrium-n{n}", None)] for n in (1, 2)]
    assert verdicts == [["agrees"] * 3, ["agrees", "agrees", "differs"]]


def test_runs_give_the_exact_growth_rate_and_not_the_expanded_one():
    study = sl.study(sl.RunSpec(**SCENARIOS["growth-n2"].settings, seed=2), N=[50_000], runs=32, t_max=5)
    rate, error = claims.measured_growth_rate(study)
    assert abs(rate - 0.90480) < 3.5 * error < abs(rate - 0.859)


def test_the_magnetisation_of_monte_carlo_waits_for_log_n():
    spec = sl.RunSpec(**SCENARIOS["monte-carlo-unstable-n1"].settings, seed=1)
    study = sl.study(spec, N=[500, 2000, 8000], runs=32, t_max=250)
    lifetime, final_m = claims.claims("monte-carlo-unstable-n1", study)
    assert (lifetime.verdict, final_m.verdict) == (claims.ONLY_LOG, claims.AGREES)


def test_a_study_that_ends_too_soon_settles_nothing():
    scenario = SCENARIOS["unmagnetised-plateau-n1"]
    study = sl.study(sl.RunSpec(**scenario.settings, seed=1), N=scenario.study.values, runs=8, t_max=12)
    (claim,) = claims.claims("unmagnetised-plateau-n1", study)
    assert (claim.ours_text, claim.verdict) == ("not measured", claims.INCONCLUSIVE)


def test_the_profile_is_normalised_and_half_its_height_at_mu():
    table = reproduction.profile_table()
    for density in table.data_vars.values():
        assert np.trapezoid(density * np.sin(table.theta), table.theta) == pytest.approx(1, abs=1e-6)
        assert density.sel(theta=np.pi / 4, method="nearest") == pytest.approx(density.max() / 2)
