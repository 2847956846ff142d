"""Requests and replies, without a browser."""

import gc
import json
import weakref

import numpy as np
import pytest
from ticking import until

from spinlab.dashboard.base.streaming import Feed, StreamingComponent, command
from spinlab.live.lab import Lab
from spinlab.live.streaming.pacing import Pacer
from spinlab.live.streaming.stream import Stream
from spinlab.live.streaming.updates import unpack


class Probe(StreamingComponent):
    _esm = "export function render() {}"

    def feed(self):
        return ProbeFeed(self.lab)


class ProbeFeed(Feed):
    @command
    def set_D(self, value):
        self.lab.D = value

    def refresh(self, outbox):
        outbox.offer("D", self.lab.D)
        outbox.offer_for(None, "array", lambda: np.arange(3, dtype=np.int16))


def asker(probe):
    reader = Stream.find(probe.channel["stream"]).reader("test")
    views = dict.fromkeys("ab", probe.channel["source"])
    return reader, lambda **more: unpack(reader.reply(json.dumps({"views": views} | more)))


@pytest.fixture
def probe(host):
    return Probe(Lab(host=host, N=500, D=5, speed=float("inf")))


def test_each_view_gets_what_it_lacks(probe):
    _, ask = asker(probe)
    first = ask(hidden=["b"])["views"]
    assert (list(first), first["a"]["array"].tolist()) == (["a"], [0, 1, 2])
    second = ask(commands=[["a", "set_D", 6]])["views"]
    assert (second["a"], list(second["b"])) == ({"D": 6}, ["D", "array"])


def test_a_strained_server_lets_a_feed_lag_but_never_behind_an_edit(probe, host, monkeypatch):
    monkeypatch.setattr(Pacer, "is_strained", True)
    monkeypatch.setattr(ProbeFeed, "may_lag", True)
    monkeypatch.setattr(ProbeFeed, "refresh", lambda feed, outbox: outbox.put("D", feed.lab.D))
    _, ask = asker(probe)
    until(lambda: ask() and not ask()["views"], host=host)
    assert sum(bool(ask()["views"]) for _ in range(12)) == 3
    probe.lab.D = 6
    assert ask()["views"]["a"] == {"D": 6}


def test_a_change_wakes_the_browser_once(probe):
    (reader, ask), wakes = asker(probe), []
    reader.wake = lambda: wakes.append(1)
    ask()
    probe.lab.D, probe.lab.n = 6, 2
    assert len(wakes) == 1


def test_a_tab_stays_ahead_of_the_queue_until_its_change_is_shown(probe, host, monkeypatch):
    monkeypatch.setattr("spinlab.live.streaming.stream._EAGER_SECONDS", 600)
    (reader, ask), plain = asker(probe), json.dumps({"commands": []})
    until(lambda: ask() and probe.lab.run.has_moved and not reader.is_urgent(plain), host=host)
    with monkeypatch.context() as held_up:
        held_up.setattr(host.kernels, "ready", lambda *_: False)
        probe.lab.dynamics = "llg"
        ask(), ask()
        assert reader.is_urgent(plain)
    until(lambda: ask() and not reader.is_urgent(plain), host=host)
    assert probe.lab.run.frame.path.spec.dynamics == "llg"


@pytest.mark.parametrize("garbled", [["fly"], ["close"], ["__init__", 1], ["set_D"], ["set_D", "x"], [7]])
def test_a_garbled_command_gets_a_message_and_the_run_goes_on(probe, garbled):
    _, ask = asker(probe)
    assert ask(commands=[["a", *garbled]])["views"]["a"]["D"] == 5
    assert probe.lab.messages[-1].is_refusal


def test_a_garbled_request_gets_an_answer_and_the_next_starts_afresh(probe):
    reader, ask = asker(probe)
    ask()
    assert "failed" in unpack(reader.reply("[1"))
    assert ask()["views"]["a"]["D"] == 5


def test_a_lab_that_nobody_reads_stops_and_is_freed(host):
    probe = Probe(Lab(host=host, N=500, speed=float("inf")))
    ask = asker(probe)[1]
    watched = [weakref.ref(each) for each in (probe, probe.lab, probe.lab.run)]
    until(lambda: ask() and watched[2]().has_moved, host=host)
    until(lambda: host.jobs == 0, host=host)
    probe = ask = None
    until(lambda: gc.collect() >= 0 and not any(each() for each in watched), host=host)
    assert host.quota.total == 0
