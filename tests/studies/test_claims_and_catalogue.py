import math

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.plots.report import figures as paper
from spinlab.studies.paper import claims, comparisons, reproduction, verdicts
from spinlab.studies.paper.scenarios import PAPER_RUNS, SCENARIOS, Design
from spinlab.studies.plan import Plan
from spinlab.studies.sweeps import complete, prepare

WITH_STUDIES = [key for key, scenario in SCENARIOS.items() if scenario.study]


@pytest.mark.parametrize("key", WITH_STUDIES)
def test_every_design_makes_a_plan_and_the_scales_rise(key):
    scenario = SCENARIOS[key]
    spec = sl.RunSpec(**scenario.settings, seed=shifted(1))
    page, report, full = (
        Plan.from_design(spec, d) for d in (scenario.study, scenario.report, scenario.paper)
    )
    assert page.work <= report.work < full.work
    assert page.work < 3e9
    assert min(page.runs + report.runs) >= 8
    assert set(full.runs) == {PAPER_RUNS}


def test_the_figures_are_the_papers_sixteen_and_three_more_and_use_every_scenario():
    figures = [figure for section in paper.sections().values() for figure in section]
    assert [figure.number for figure in figures] == list(range(1, 20))
    assert {panel.key for figure in figures for panel in figure.panels} == set(SCENARIOS)


def test_scenarios_are_chosen_by_name_for_one_model_or_both():
    assert reproduction.choose([]) == list(SCENARIOS)
    assert reproduction.choose(["Monte Carlo", "bath-n2"]) == ["monte-carlo-n1", "bath-n2", "monte-carlo-n2"]


@pytest.mark.parametrize(
    ("ours", "error", "expected"),
    [
        (1.55, 0.001, verdicts.AGREES),
        (1.55, 0.08, verdicts.CONSISTENT),
        (1.75, 0.1, verdicts.CONSISTENT),
        (1.75, 0.06, verdicts.INCONCLUSIVE),
        (1.75, 0.04, verdicts.DIFFERS),
        (1.5, 0.5, verdicts.INCONCLUSIVE),
        (1.0, math.nan, verdicts.INCONCLUSIVE),
        (math.nan, math.nan, verdicts.INCONCLUSIVE),
    ],
)
def test_verdicts_follow_the_stated_rules(ours, error, expected):
    assert verdicts.verdict(1.5, ours, error, tolerance=0.1) == expected


@pytest.mark.parametrize(
    ("ours", "other", "expected"),
    [(1.45, 1.55, "agrees"), (1.5, 1.2, "consistent"), (1.9, 1.2, "consistent"), (1.3, 1.2, "differs")],
)
def test_two_definitions_must_concur_before_a_claim_is_confirmed_or_rejected(ours, other, expected):
    assert verdicts.verdict(1.5, ours, 0.02, 0.1, (other, 0.02)) == expected


@pytest.mark.slow
def test_only_the_levels_of_infinitely_many_spins_show_the_n_squared_law():
    spec = comparisons.spec_of("hidden-relaxation-n1").replace(seed=shifted(1))
    design = Design("N", (16, 32, 64), (640, 128, 160), (500, 1000, 2200))
    collector = prepare(spec, design, None)
    complete(collector, workers=1)
    study = reproduction.result_of(collector)
    assert study.exponent > study.finite_exponent + 0.4
    last = comparisons.comparisons("hidden-relaxation-n1", study)[-1]
    assert last.measured == pytest.approx(last.predicted, rel=0.5)
    assert study.finite_lifetime[-1] > 1.6 * last.predicted * 64**2


@pytest.mark.slow
def test_runs_escape_when_the_theory_of_fluctuations_says():
    spec = comparisons.spec_of("growth-n1").replace(seed=shifted(1))
    for row in comparisons.comparisons("growth-n1", sl.study(spec, N=[2000, 8000], runs=128, workers=1)):
        assert abs(row.measured - row.predicted) < 4 * row.error < 0.2


def test_a_bath_raises_the_energy_in_a_time_that_goes_as_one_over_gamma():
    spec = comparisons.spec_of("bath-energy-n1").replace(N=2000, seed=shifted(1))
    study = sl.study(spec, gamma=[0.01, 0.03, 0.1], runs=12, t_max=60, observable="energy", stage="escape")
    assert [claim.verdict for claim in claims.claims("bath-energy-n1", study)] == ["agrees", "differs"]
    assert study.exponent > -0.7  # halfway to each curve's own peak


def test_theory_differs_from_the_paper_only_in_the_expanded_growth_rate():
    found = [[claim.verdict for claim in claims.claims(f"equilibrium-n{n}", None)] for n in (1, 2)]
    assert found == [["agrees"] * 3, ["agrees", "agrees", "differs"]]


def test_runs_give_the_exact_growth_rate_and_not_the_expanded_one():
    study = sl.study(
        sl.RunSpec(**SCENARIOS["growth-n2"].settings, seed=shifted(2)), N=[50_000], runs=32, t_max=5
    )
    rate, error = claims.measured_growth_rate(study)
    assert abs(rate - 0.90480) < 3.5 * error < abs(rate - 0.859)


@pytest.mark.slow
def test_the_magnetisation_of_monte_carlo_waits_for_log_n():
    spec = sl.RunSpec(**SCENARIOS["monte-carlo-unstable-n1"].settings, seed=shifted(1))
    study = sl.study(spec, N=[500, 2000, 8000], runs=32, t_max=250)
    lifetime, final_m = claims.claims("monte-carlo-unstable-n1", study)
    assert (lifetime.verdict, final_m.verdict) == (verdicts.ONLY_LOG, verdicts.AGREES)


def test_a_study_that_ends_too_soon_settles_nothing():
    scenario = SCENARIOS["unmagnetised-plateau-n1"]
    study = sl.study(
        sl.RunSpec(**scenario.settings, seed=shifted(1)), N=scenario.study.values, runs=8, t_max=12
    )
    (claim,) = claims.claims("unmagnetised-plateau-n1", study)
    assert (claim.ours_text, claim.verdict) == ("not measured", verdicts.INCONCLUSIVE)


def test_the_profile_is_normalised_and_half_its_height_at_mu():
    table = reproduction.profile_table()
    for density in table.data_vars.values():
        assert np.trapezoid(density * np.sin(table.theta), table.theta) == pytest.approx(1, abs=1e-6)
        assert density.sel(theta=np.pi / 4, method="nearest") == pytest.approx(density.max() / 2)
