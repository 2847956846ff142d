import pytest
from driver import browse, chromium  # noqa: F401 (fixtures)
from served import Server

from spinlab.live.streaming.pacing import Pacer
from spinlab.live.tabs import Tabs
from spinlab.live.workers.host import Host
from spinlab.live.workers.quota import Limits, MemoryQuota


@pytest.fixture(scope="session")
def server():
    with Server() as running:
        yield running
    assert "Traceback" not in running.output


@pytest.fixture(scope="session")
def shared_host():
    return Host(Limits())


@pytest.fixture
def host(shared_host):
    shared_host.limits, shared_host.quota, shared_host.pacer = Limits(), MemoryQuota(250_000), Pacer()
    return shared_host


@pytest.fixture
def tabs(host):
    return Tabs(host)


@pytest.fixture
def visit(tabs):
    def open_tab(query="?N=500&speed=50", *earlier):
        tab = tabs.admit(query)
        tab.has_resumed = tabs.greet(tab, *earlier)
        return tab

    return open_tab
