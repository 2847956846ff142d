import json
import time

import pytest

from spinlab.dashboard.classroom import Classroom
from spinlab.dashboard.connection import Connection
from spinlab.dashboard.host import Host
from spinlab.dashboard.limits import Ledger, Limits
from spinlab.dashboard.outbox import unpack


class Visitor:
    """A tab that speaks the page's protocol straight to a Connection, with no browser or socket."""

    def __init__(self, classroom, query, resume=""):
        self.classroom, self.connection = classroom, Connection(classroom)
        self.latest, self.messages, self.downloaded = {}, [], b""
        self.ask(hello={"query": query, "resume": resume})

    def ask(self, **request):
        sections = unpack(self.connection.reply(json.dumps(request)))
        self.latest |= sections
        self.messages += sections.get("messages", [])
        if "fresh" in sections and "frame" not in sections:
            self.latest.pop("frame", None)
        if "download" in sections:
            self.downloaded += sections["download"]["piece"].tobytes()
        return sections

    def do(self, *command):
        return self.ask(commands=[command])

    def set(self, **texts):
        return self.do("set", texts)

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, (self.said, self.latest.get("status"))
            time.sleep(0.005)
            self.ask()
        return self

    def reach(self, t):
        return self.until(lambda: self.time >= t)

    def pause(self):
        self.do("pause")
        self.until(lambda: self.lab.run.is_settled and not self.classroom.host.runs.jobs)
        self.ask()

    def save(self, what):
        self.downloaded = b""
        self.latest.pop("download", None)
        self.do("save", what)
        return self.until(lambda: self.latest.get("download", {}).get("last")).downloaded

    @property
    def lab(self):
        return self.classroom.tabs[self.latest["key"]].lab

    @property
    def time(self):
        return self.latest["frame"]["now"]["t"] if "frame" in self.latest else -1

    @property
    def values(self):
        return self.latest["controls"]["values"]

    @property
    def link(self):
        return self.latest["controls"]["link"]

    @property
    def said(self):
        return " ".join(message["text"] for message in self.messages)


@pytest.fixture(scope="session")
def shared_host():
    return Host(Limits())


@pytest.fixture
def classroom(shared_host):
    shared_host.limits = Limits()
    shared_host.ledger = Ledger(shared_host.limits.max_spins)
    classroom = Classroom(shared_host)
    yield classroom
    for tab in list(classroom.tabs.values()):
        classroom.dismiss(tab)


@pytest.fixture
def visit(classroom):
    return lambda query="?N=500&seed=1&speed=50", **options: Visitor(classroom, query, **options)
