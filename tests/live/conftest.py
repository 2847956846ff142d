import pytest
from labs import open_lab
from seeds import shifted

from spinlab.live.run.archive import RecordingStore
from spinlab.live.workers.host import Host
from spinlab.live.workers.quota import Limits, MemoryQuota


@pytest.fixture(scope="session")
def shared_host():
    return Host(Limits())


@pytest.fixture
def host(shared_host):
    shared_host.limits = limits = Limits()
    shared_host.quota = MemoryQuota(limits.max_spins)
    shared_host.recordings = RecordingStore(limits.shared_bytes)
    return shared_host


@pytest.fixture
def visit(host):
    usual = f"?N=500&seed={shifted(1)}&speed=50"
    return lambda query=usual: open_lab(host, query)
