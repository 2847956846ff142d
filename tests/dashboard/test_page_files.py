"""Saving and opening through the components' feeds, with no browser."""

import base64
import io
from pathlib import Path

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.dashboard.toolbar.downloads import Download, SaveMenu
from spinlab.dashboard.toolbar.uploads import OpenButton
from spinlab.live.streaming.updates import Outbox

SAMPLES = Path(__file__).parents[1] / "samples"
PIECE = 100_000
USUAL = f"?N=500&seed={shifted(1)}&speed=50"


def save(lab, what, component=None):
    feed, outbox, pieces = (component or SaveMenu(lab)).feed(), Outbox(), []

    def is_whole():
        feed.refresh(outbox)
        pieces.extend(filter(None, [outbox.take().get("download")]))
        return pieces and pieces[-1]["sent"] == pieces[-1]["size"]

    feed.save(what)
    lab.until(is_whole)
    return b"".join(each["piece"].tobytes() for each in pieces)


def send(feed, number, data):
    for start in range(0, len(data), PIECE):
        feed.receive(number, base64.b64encode(data[start : start + PIECE]).decode())


def outcome(lab, feed):
    count = len(lab.messages)
    return lab.until(lambda: feed.refresh(Outbox()) or len(lab.messages) > count).messages[-1].text


def upload(lab, data, name="run.nc"):
    feed = OpenButton(lab).feed()
    feed.begin(1, name, len(data))
    send(feed, 1, data)
    return outcome(lab, feed)


def test_a_run_of_several_pieces_opens_and_continues_exactly(visit):
    lab = visit(f"?N=20000&seed={shifted(2)}&dynamics=llg&speed=20").reach(1).pause()
    other = visit()
    assert upload(other, save(lab, "nc")) == "Opened 'run.nc'."
    assert np.array_equal(other.settle().run.frame.row, lab.run.frame.row)
    assert np.array_equal(other.run.archive.shades, lab.run.archive.shades)
    other.running = True
    other.reach(lab.time + 1).pause()
    unbroken = sl.Simulation(lab.run.spec)
    unbroken.advance(other.time)
    assert np.array_equal(sl.load(save(other, "nc")).spins, unbroken.spins)


def test_the_csv_ends_on_what_the_page_shows(visit):
    lab = visit().reach(3).pause()
    table = np.genfromtxt(io.BytesIO(save(lab, "csv")), delimiter=",", names=True)
    assert (table["t"][-1], table["m"][-1]) == pytest.approx((lab.time, lab.m), rel=1e-12)


def test_any_file_can_be_offered_even_an_empty_one(visit):
    lab = visit()
    for content in (b"", bytes(range(256)) * 1000):
        assert save(lab, "", Download(lab, "Mine", lambda: ("mine.bin", lambda: content))) == content  # noqa: B023


def test_a_saved_study_opens_in_its_view(visit):
    lab = visit()
    assert upload(lab, (SAMPLES / "study-v1.nc").read_bytes(), "study.nc") == "Opened 'study.nc'."
    assert lab.view == "study"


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
    lab = visit().reach(1)
    run, message = lab.run, upload(lab, data, "mine.nc")
    assert message.startswith("'mine.nc' was not opened")
    assert cause in message
    assert lab.reach(lab.time + 1).run is run


def test_late_pieces_of_one_file_do_not_land_in_the_next(visit):
    lab, second = visit(), (SAMPLES / "run-v1.nc").read_bytes()
    feed = OpenButton(lab).feed()
    feed.begin(1, "first.nc", 10**6)
    feed.begin(2, "second.nc", len(second))
    send(feed, 1, bytes(PIECE))
    send(feed, 2, second)
    assert outcome(lab, feed) == "Opened 'second.nc'."


def test_an_oversized_file_is_refused_before_it_is_sent_or_as_soon_as_it_shows(visit, host):
    feed = OpenButton(visit()).feed()
    with pytest.raises(ValueError, match=f"this server opens {host.limits.upload_bytes / 1e6:g} MB"):
        feed.begin(1, "big.nc", host.limits.upload_bytes + 1)
    claimed = host.quota.total
    feed.begin(2, "modest.nc", 1000)
    with pytest.raises(ValueError, match="larger than it was said to be"):
        send(feed, 2, bytes(2000))
    assert host.quota.total <= claimed
