import pytest
from labs import driven_host, open_lab
from seeds import shifted


@pytest.fixture
def host():
    return driven_host()


@pytest.fixture
def visit(host):
    usual = f"?N=500&seed={shifted(1)}&speed=50"
    return lambda query=usual: open_lab(host, query)
