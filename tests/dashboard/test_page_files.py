"""Saving, opening and studies through the page's protocol."""

import base64
import io
from pathlib import Path

import numpy as np
import pytest

import spinlab as sl

SAMPLES = Path(__file__).parents[1] / "samples"


def upload(tab, data, name="run.nc"):
    count, wanted = len(tab.messages), tab.do("upload", name, len(data)).get("upload")
    while wanted:
        wanted = tab.do("upload_piece", base64.b64encode(data[wanted["start"] : wanted["end"]]).decode()).get(
            "upload"
        )
    return tab.until(lambda: len(tab.messages) > count).messages[count]["text"]


def small_study(tab, runs="8"):
    for name, text in {"values": "100, 200, 400", "runs": runs}.items():
        tab.do("study_enter", name, text)
    return tab.until(lambda: tab.latest["study"]["estimate"]).latest["study"]["estimate"]


def test_a_run_of_several_pieces_opens_and_continues_exactly(visit):
    tab = visit("?N=50000&seed=2&dynamics=llg&speed=20").reach(1)
    tab.pause()
    data, other = tab.save("run.nc"), visit()
    assert upload(other, data) == "Opened 'run.nc'."
    assert other.reach(0).latest["frame"]["now"] == tab.latest["frame"]["now"]
    assert np.array_equal(other.latest["shades"], tab.latest["shades"])
    other.do("play")
    other.reach(tab.time + 1).pause()
    unbroken = sl.Simulation(tab.lab.run.spec)
    unbroken.advance(other.time)
    assert np.array_equal(sl.load(other.save("run.nc")).spins, unbroken.spins)


def test_the_csv_ends_on_what_the_page_shows(visit):
    tab = visit().reach(3)
    tab.pause()
    table = np.genfromtxt(io.BytesIO(tab.save("run.csv")), delimiter=",", names=True)
    assert (table["t"][-1], table["m"][-1]) == (tab.time, tab.latest["frame"]["now"]["m"])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ((SAMPLES / "run-v1.nc").read_bytes()[:-50], "truncated"),
        (b"t,m\n0,1\n", "not a spinlab run"),
        (b"", "empty"),
    ],
    ids=["truncated", "foreign", "empty"],
)
def test_a_bad_file_is_named_with_its_cause_and_the_run_is_left_alone(visit, data, cause):
    tab = visit().reach(1)
    run, message = tab.lab.run, upload(tab, data, "mine.nc")
    assert message.startswith("'mine.nc' was not opened")
    assert cause in message
    assert tab.reach(tab.time + 1).lab.run is run


def test_an_oversized_file_is_refused_before_it_is_sent_or_as_soon_as_it_shows(visit, classroom):
    tab = visit()
    assert "upload" not in tab.do("upload", "big.nc", 65_000_000)
    assert "this server opens 64 MB" in tab.said
    tab.do("upload", "modest.nc", 10)
    tab.do("upload_piece", "A" * 100)
    assert "larger than it was said to be" in tab.said
    assert classroom.host.ledger.total == 500


def test_a_study_on_the_page_is_the_librarys_and_opens_again(visit):
    tab = visit("?seed=5&view=study")
    assert small_study(tab)["runs"] == 24
    tab.do("study_start")
    tab.until(
        lambda: (
            tab.latest["findings"] and all(c["runs"] == "8 of 8" for c in tab.latest["findings"]["curves"])
        )
    )
    study = sl.study(sl.RunSpec(seed=5), N=[100, 200, 400], runs=8)
    assert tab.latest["findings"]["summary"] == study.attrs["summary"]
    assert tab.latest["findings"]["curves"][1]["mean"] == pytest.approx(study.m_mean[1].values, rel=1e-6)
    other = visit()
    upload(other, tab.save("study.nc"))
    assert (
        other.until(lambda: other.latest.get("findings")).latest["findings"]["summary"]
        == study.attrs["summary"]
    )


def test_a_cancelled_study_keeps_its_runs_and_can_go_on(visit):
    tab = visit("?seed=5&view=study&energy=0.1473")
    tab.do("study_enter", "t_max", "300")
    small_study(tab, runs="2000")
    tab.do("study_start")
    tab.until(lambda: tab.latest["study"]["finished"])
    state = tab.do("study_cancel")["study"]
    assert not state["running"]
    assert 0 < state["finished"] < state["planned"]
    tab.do("study_resume")
    tab.until(lambda: tab.latest["study"]["finished"] > state["finished"])


def test_a_study_past_the_limit_is_refused_with_the_limit(visit, classroom):
    classroom.host.limits.max_study = 1000
    tab = visit("?view=study")
    assert "this server allows 1000" in small_study(tab)["error"]
    tab.do("study_start")
    assert not tab.latest["study"]["running"]
