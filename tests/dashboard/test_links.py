from urllib.parse import quote

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import spinlab as sl
from spinlab.dashboard.links import KEYS, read_link, write_link
from spinlab.simulation.simulation import Change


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
    changes = [Change(0.1 + 0.2, {"dynamics": "llg", "T": 1e-4}), Change(1e6, {"gamma": 2.0})]
    link = read_link(write_link(spec, changes, "bath-n1", {"log_t": False, "speed": float("inf")}))
    assert (sl.RunSpec(**link.settings), link.changes, link.lesson) == (spec, changes, "bath-n1")
    assert (link.options, link.problems) == ({"log_t": False, "speed": float("inf")}, [])


def test_a_huge_link_is_cut_short():
    link = read_link("?n=2&" + "x=1&" * 100_000)
    assert link.settings == {"n": 2}
    assert "too long" in link.problems[0]
    assert len(link.problems) <= 51


@pytest.mark.parametrize(
    ("query", "named"), [("energy=3", "energy = 3"), ("T=0.1", "T = 0.1"), ("lesson=x", "lesson = 'x'")]
)
def test_a_value_that_clashes_is_named_and_the_rest_apply(visit, query, named):
    tab = visit(f"?N=123&{query}").reach(0)
    assert named in tab.said
    assert tab.values["N"] == "123"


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
def test_any_link_opens_a_finite_run_and_names_what_it_left_out(visit, classroom, values):
    query = "?N=50&" + "&".join(f"{key}={quote(text)}" for key, text in values.items())
    tab = visit(query).reach(0)
    assert "went wrong" not in tab.said
    assert 0 <= tab.latest["frame"]["now"]["m"] <= 1 + 1e-12
    assert all(problem in tab.said for problem in read_link(query).problems)
    assert not read_link(tab.link).problems
    tab.ask(bye=True)
