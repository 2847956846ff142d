"""Compiling once, and a cache that can be broken, full or shared."""

import os
import subprocess
import sys
import threading
import time

import numba
import numpy as np
import pytest

import spinlab as sl
from spinlab.dynamics import precession, warm_up
from spinlab.dynamics.compiler import kernel
from spinlab.dynamics.kernel_cache import source_digest
from spinlab.dynamics.state import State
from spinlab.simulation.stepper import Stepper


def double(x):
    return 2 * x


def launch(x=21):
    """What a new process would get from the cache: the result, and whether it was loaded."""
    compiled = kernel(double)
    return compiled(x), bool(compiled.dispatcher.stats.cache_hits)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path


def test_kernels_are_cached_between_launches(cache):
    assert [launch(), launch()] == [(42, False), (42, True)]


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:200] + bytes(300) + data[500:],
    ],
    ids=["emptied", "cut short", "zeroed within"],
)
def test_a_damaged_cache_is_compiled_again_and_mended(cache, suffix, damage):
    launch()
    (path,) = cache.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [launch(), launch()] == [(42, False), (42, True)]


def test_kernels_work_when_the_disk_is_full(cache):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, before[1]))
    try:
        results = [launch(), launch()]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert [*results, launch(), launch()] == [(42, False)] * 3 + [(42, True)]


def test_kernels_work_when_no_cache_folder_is_writable(cache, monkeypatch):
    (cache / "file").touch()  # not even root can make a folder inside a file
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache / "file" / "cache"))
    assert [launch(), launch()] == [(42, False)] * 2


def test_writers_of_different_code_never_share_a_folder(cache, monkeypatch):
    launch()
    launch(0.5)
    monkeypatch.setattr("llvmlite.binding.get_host_cpu_name", lambda: "another node's")
    launch()
    assert len({path.parent for path in cache.rglob("*.nbc")}) == 3


def test_a_change_to_any_source_file_starts_a_fresh_cache(tmp_path):
    digests = set()
    for source in ("a = 1", "a = 2", "a = 1"):
        (tmp_path / "formula.py").write_text(source)
        digests.add(source_digest.__wrapped__(tmp_path))
    assert len(digests) == 2


def test_importing_leaves_the_disk_alone_and_compiling_leaves_numba_as_it_was(cache):
    subprocess.run([sys.executable, "-c", "import spinlab.dynamics.llg"], env=os.environ, check=True)
    assert not list(cache.iterdir())
    before = numba.config.CACHE_DIR
    launch()
    assert numba.config.CACHE_DIR in (before, str(cache))  # numba itself may have read the variable again


def test_warming_up_compiles_all_that_any_model_needs():
    warm_up(1, "hamiltonian")
    sl.run(sl.RunSpec(n=5, D=3, N=7, initial="isotropic", field=1), 1.01)
    assert len(precession.advance.dispatcher.signatures) == 1


def test_kernels_release_the_gil():
    stepper = Stepper(
        sl.RunSpec(N=30_000), State.start([np.tile(np.eye(3), 10_000)], np.zeros((1, 2), np.uint64)), 0.1
    )
    thread = threading.Thread(target=stepper.take, args=(np.array([1000]), stepper.blank_rows(1)))
    thread.start()
    seen = set()
    while thread.is_alive():
        seen.add(stepper.steps)
        time.sleep(0.001)
    assert seen - {0, 1000}
