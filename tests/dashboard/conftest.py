import pytest
from labs import driven_host, open_lab


@pytest.fixture(scope="module")
def host():
    return driven_host()


@pytest.fixture
def visit(host, request):
    """Without a query, it opens the test module's USUAL one."""
    return lambda query=None: open_lab(host, request.module.USUAL if query is None else query)
