import pytest
from driver import browse, chromium  # noqa: F401 (fixtures)
from served import Server


@pytest.fixture(scope="session")
def server():
    with Server() as running:
        yield running
    assert "Traceback" not in running.output
    assert "already known" not in running.output


@pytest.fixture
def open_page(server, browse):  # noqa: F811
    return lambda query="?N=2000&seed=1&speed=5&full=1", **options: browse(server.url + query, **options)
