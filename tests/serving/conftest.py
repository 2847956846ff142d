import pytest
from driver import browse, chromium  # noqa: F401 (fixtures)
from labs import driven_host
from served import Server

from spinlab.live.tabs import Tabs


@pytest.fixture(scope="session")
def server():
    with Server() as running:
        yield running
    assert "Traceback" not in running.output


@pytest.fixture
def host():
    return driven_host(max_spins=250_000)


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
