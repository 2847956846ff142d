"""A real scheduler and real workers, each a process of its own on loopback."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
import xarray as xr

import spinlab as sl
from spinlab.cli import main
from spinlab.studies import storage
from spinlab.studies.execution import dask_client

pytest.importorskip("distributed")

SPEC = sl.RunSpec(energy=0.1473, seed=1)
STUDY = {"N": [64, 128, 256], "runs": 48, "t_max": 600}
FLAGS = ["study", "--energy=0.1473", "--seed=1", "--sizes=64,128,256", "--runs=48", "--t-max=600"]
ON_LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        contact = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port=0", f"--scheduler-file={contact}")
        deadline = time.monotonic() + 60
        while not (contact.exists() and contact.read_text().endswith("}")):
            assert self.scheduler.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        self.address = json.loads(contact.read_text())["address"]
        options = [self.address, "--nthreads=1", "--no-nanny", f"--local-directory={folder}"]
        self.workers = [self.start("worker", *options) for _ in range(2)]

    def start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *ON_LOOPBACK]
        process = self.stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        self.stack.callback(process.kill)
        return process


@pytest.fixture(scope="module")
def unbroken():
    return sl.study(SPEC, **STUDY)


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        yield Cluster(tmp_path, stack)


def test_a_worker_killed_part_way_loses_nothing(cluster, unbroken):
    victim, held = cluster.workers[0], []
    with dask_client(cluster.address) as client:
        client.wait_for_workers(2, timeout=60)

        def kill_once(_fraction):
            if not held:
                held.extend(len(tasks) for tasks in client.processing().values())
                victim.kill()

        result = sl.study(SPEC, **STUDY, executor=client, progress=kill_once)
        assert len(client.nthreads()) == 1
        ensemble = sl.ensemble(SPEC.replace(N=64), 5, 20, executor=client)
    assert min(held) > 0  # so the victim had unfinished work
    xr.testing.assert_identical(result, unbroken)
    xr.testing.assert_identical(ensemble, sl.ensemble(SPEC.replace(N=64), 5, 20))


def test_the_command_runs_on_the_cluster_and_outlives_its_scheduler(cluster, unbroken, tmp_path):
    out = tmp_path / "study.nc"
    flags = [*FLAGS, f"--out={out}"]
    command = [sys.executable, "-m", "spinlab", *flags, "--scheduler", cluster.address]
    for worker in cluster.workers:
        worker.kill()  # the study waits for workers, so it is sure to be unfinished
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            while not out.exists():
                assert process.poll() is None
                time.sleep(0.05)
            time.sleep(0.5)
            cluster.scheduler.kill()
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 2
    assert "scheduler" in errors.splitlines()[-1]
    assert "Traceback" not in errors
    with ExitStack() as stack:
        (folder := tmp_path / "second").mkdir()
        main([*flags, "--scheduler", Cluster(folder, stack).address])
    xr.testing.assert_identical(storage.described(storage.open_study(out)), unbroken)


def test_an_unreachable_scheduler_is_reported_within_seconds(tmp_path, capsys):
    with socket.socket() as closed:  # bound so that it stays ours, but not listening
        closed.bind(("127.0.0.1", 0))
        address, began = f"tcp://127.0.0.1:{closed.getsockname()[1]}", time.monotonic()
        with pytest.raises(SystemExit) as refusal:
            main([*FLAGS, f"--out={tmp_path / 'study.nc'}", "--scheduler", address])
    assert time.monotonic() - began < 20  # Dask's own default is 30 s
    assert refusal.value.code == 2
    assert f"No Dask scheduler answered at '{address}'" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())
