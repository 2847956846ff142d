from urllib.parse import quote

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from seeds import shifted

import spinlab as sl
from spinlab.live.links import KEYS, LONGEST_OFFERED, read_link, write_link
from spinlab.simulation.changes import Change
from spinlab.simulation.timeline import Timeline


def test_a_bad_key_costs_only_itself():
    link = read_link(
        "?n=2&N=1,000&D=15&d=3&gamma=0,1&speed=-1&dynamics=Monte+Carlo?seed=1e+3&n=3&changes=5:D:1"
    )
    assert link.settings == {"n": 2, "D": 15, "gamma": 0.1, "dynamics": "monte_carlo", "seed": 1000}
    for problem, start in zip(
        link.problems, ("N = '1,000' is ambig", "'d'", "speed", "n twice", "changes"), strict=True
    ):
        assert start in problem
    assert "Did you mean D?" in link.problems[1]


def test_a_written_link_reads_back_exactly():
    spec = sl.RunSpec(
        n=2, D=1 / 3, energy=0.1 / 7, beta_fd=float("inf"), seed=2**63 - 1, method="paper", dt=1e-5
    )
    changes = (Change(0.1 + 0.2, {"dynamics": "llg", "T": 1e-4}), Change(1e6, {"gamma": 2.0}))
    link = read_link(
        write_link(Timeline(spec, changes), {"lesson": "bath-n1", "log_t": False, "speed": float("inf")})
    )
    assert (sl.RunSpec(**link.settings), link.changes, link.lesson) == (spec, changes, "bath-n1")
    assert (link.options, link.problems) == ({"log_t": False, "speed": float("inf")}, [])


def test_a_huge_link_is_cut_short():
    link = read_link("?n=2&" + "gama=1&" * 100_000)
    assert link.settings == {"n": 2}
    assert "too long" in link.problems[0]
    assert len(link.problems) <= 81


@pytest.mark.parametrize(
    ("query", "named"), [("energy=3", "energy = 3"), ("T=0.1", "T = 0.1"), ("lesson=x", "lesson = 'x'")]
)
def test_a_value_that_clashes_is_named_and_the_rest_apply(visit, query, named):
    tab = visit(f"?N=123&{query}").reach(0)
    assert named in tab.said
    assert tab.N == 123


TEXTS = st.text(max_size=8) | st.sampled_from(
    [
        "0",
        "1",
        "2",
        "8",
        "-0.3",
        "0.0212",
        "0.4",
        "100",
        "1e-300",
        "1e300",
        "inf",
        "nan",
        "llg",
        "monte_carlo",
        "aligned",
        "isotropic",
        "equilibrium",
        "waterbag",
        "paper",
        "study",
        "theory",
        "bath-n1",
        "0:T:0.3",
        "1:dynamics:llg/1:gamma:10",
        "1:T:auto",
        "<b>",
    ]
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.dictionaries(st.sampled_from([key for key in KEYS if key not in ("N", "plateau")]), TEXTS, max_size=6)
)
@pytest.mark.slow
def test_any_link_opens_a_finite_run_and_names_what_it_left_out(visit, values):
    query = "?N=50&" + "&".join(f"{key}={quote(text)}" for key, text in values.items())
    tab = visit(query).reach(0)
    assert "went wrong" not in tab.said
    assert 0 <= tab.snapshot.frame.m <= 1 + 1e-12
    assert all(problem in tab.said for problem in read_link(query).problems)
    assert not read_link(tab.link).problems


@pytest.mark.parametrize("more", ["", "&T=0.2", "&energy=0.1&initial=waterbag", "&lesson=plateau-n1"])
def test_a_link_with_no_anisotropy_runs_and_says_what_had_to_give(visit, more):
    lab = visit(f"?D=0&N=100{more}")
    lab.running = True
    assert (lab.reach(0.1).D, lab.N, lab.initial) == (0, 100, "equilibrium")
    assert "D = 0" in lab.said


def test_keys_that_a_course_site_adds_are_ignored_and_misspelt_ones_are_named():
    added = "utm_source=moodle&utm_medium=lms&fbclid=x&gclid=y&id=4&lang=de&ref=mail&_ga=2&module_item_id=7"
    assert read_link(f"?n=2&{added}&{added}").problems == []
    for typed, meant in {
        "gama": "gamma",
        "Seed": "seed",
        "enrgy": "energy",
        "B": "field",
        "log-m": "log_m",
    }.items():
        assert f"Did you mean {meant}?" in read_link(f"?{typed}=1").problems[0]


def many_changes(count):
    values = np.random.default_rng(shifted(1)).uniform(0.1, 1, count).tolist()
    return tuple(Change(0.1 * (k + 1), {"T": value, "dragged": True}) for k, value in enumerate(values))


def test_many_changes_are_packed_exactly_and_a_cut_link_says_so():
    link = write_link(Timeline(sl.RunSpec(), changes := many_changes(100)), {})
    assert read_link(link).changes == changes
    assert "cut short" in read_link(link[:-20]).problems[0]


def test_no_link_is_offered_that_would_not_open(visit):
    link = write_link(Timeline(sl.RunSpec(N=50, seed=1), many_changes(1000)), {})
    lab = visit(link)
    assert len(link) > LONGEST_OFFERED
    assert (lab.link, len(lab.run.changes)) == (None, 1000)
    assert "Save it" in lab.link_problem


def test_a_link_holds_the_fields_of_a_study(visit):
    lab = visit()
    lab.choose_study("bath-n2")
    lab.param.update(study_runs="3", study_t_max="", study_observable="cos2")
    assert visit(lab.link).options == lab.options
    assert lab.study_sweep == "gamma"
