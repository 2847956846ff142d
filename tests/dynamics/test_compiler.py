import os
import subprocess
import sys
import threading
import time

import numpy as np

import spinlab as sl
from spinlab.dynamics import precession, warm_up
from spinlab.dynamics.compiler import cache_folder
from spinlab.dynamics.state import Parameters, State

OBSERVE = """
import spinlab as sl
from spinlab.dynamics.observables import observe
print(sl.Simulation(sl.RunSpec(N=10, initial="aligned")).observe().m, sum(observe.stats.cache_hits.values()))
"""
FINGERPRINTS = """
import hashlib, sys, spinlab as sl
for dynamics in sys.argv[1:]:
    sim = sl.Simulation(sl.RunSpec(N=333, dynamics=dynamics, seed=1))
    sim.advance(20)
    data = sim.spins.tobytes() + sim.traces().to_array().values.tobytes()
    print(dynamics, hashlib.sha256(data).hexdigest())
"""


def m_and_cache_hits(cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return subprocess.check_output([sys.executable, "-c", OBSERVE], env=environment, text=True).split()


def test_kernels_are_cached_between_launches(tmp_path):
    assert [m_and_cache_hits(tmp_path) for _ in range(2)] == [["1.0", "0"], ["1.0", "1"]]


def test_fresh_and_cached_kernels_give_the_same_bits_in_any_order(tmp_path):
    def fingerprints(*order):
        command = [sys.executable, "-c", FINGERPRINTS, *order]
        return set(
            subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}).split()
        )

    assert fingerprints("hamiltonian", "llg") == fingerprints("llg", "hamiltonian")


def test_kernels_work_when_no_cache_folder_is_writable(tmp_path):
    (tmp_path / "file").touch()  # not even root can make a folder inside a file
    assert m_and_cache_hits(tmp_path / "file" / "cache") == ["1.0", "0"]


def test_a_change_to_any_source_file_starts_a_fresh_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    folders = set()
    for source in ("a = 1", "a = 2", "a = 1"):
        (tmp_path / "formula.py").write_text(source)
        folders.add(cache_folder.__wrapped__(tmp_path))
    assert len(folders) == 2


def test_warming_up_compiles_all_that_any_model_needs():
    warm_up(1, "hamiltonian")
    sl.run(sl.RunSpec(n=5, D=3, N=7, initial="isotropic"), 1.01)
    assert len(precession.advance.signatures) == 1


def test_kernels_release_the_gil():
    warm_up(1, "hamiltonian")
    state = State.start([np.tile(np.eye(3), 10_000)], np.zeros((1, 2), np.uint64))
    arguments = state, Parameters(1, 1.0, 1.0, 0.0, 0.1), np.array([1000]), np.empty((1, 1, 8))
    thread = threading.Thread(target=precession.advance, args=arguments)
    thread.start()
    seen = set()
    while thread.is_alive():
        seen.add(int(state.clock[0]))
        time.sleep(0.001)
    assert seen - {0, 1000}
