"""A real scheduler and real workers, each a process of its own on loopback."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from seeds import shifted

import spinlab as sl
from spinlab.cli import main
from spinlab.studies import storage
from spinlab.studies.cluster import dask_client
from spinlab.studies.execution import execute
from spinlab.studies.tasks import split

distributed = pytest.importorskip("distributed")

SPEC = sl.RunSpec(energy=0.1473, seed=shifted(1))
STUDY = {"N": [64, 128, 256], "runs": 48, "t_max": 600}
FLAGS = ["study", "--energy=0.1473", f"--seed={SPEC.seed}", "--sizes=64,128,256", "--runs=48", "--t-max=600"]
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
        # Dask gives a task up at the fourth death of a worker that holds it. Here one is enough.
        impatient = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
        process = self.stack.enter_context(
            subprocess.Popen(command, stderr=subprocess.DEVNULL, env=impatient)
        )
        self.stack.callback(process.kill)
        return process


@pytest.fixture(scope="module")
def unbroken():
    return sl.study(SPEC, **STUDY)


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        yield Cluster(tmp_path, stack)


def test_an_interruption_frees_the_workers(cluster):
    def busy():
        return sum(client.run(lambda dask_worker: len(dask_worker.active_threads)).values())

    def interrupt_once_busy():
        if busy() == 2:
            raise KeyboardInterrupt

    with dask_client(cluster.address) as client:
        client.wait_for_workers(2, timeout=60)
        endless = split(SPEC.replace(N=20_000), range(8), np.array([0, 10**9]))
        with pytest.raises(KeyboardInterrupt):
            execute(endless, print, executor=client, tick=interrupt_once_busy)
        deadline = time.monotonic() + 30
        while busy():
            assert time.monotonic() < deadline
            time.sleep(0.05)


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
        scan = sl.measure(SPEC, N=[8, 16], runs=2, executor=client)
    xr.testing.assert_identical(scan, sl.measure(SPEC, N=[8, 16], runs=2))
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


def test_workers_that_never_finish_a_run_end_the_study_with_the_likely_causes():
    def submit(*_):
        future = Future()
        future.set_exception(distributed.KilledWorker("task", SimpleNamespace(address="somewhere"), 3))
        return future

    client = SimpleNamespace(status="running", submit=submit, get_executor=lambda pure: client)
    with pytest.raises(ConnectionError, match=r"keep dying.*memory"):
        sl.ensemble(SPEC, 1, 2, executor=client)


@pytest.fixture(scope="module")
def web_port():
    """A web server, such as Dask's dashboard, whose port is easily taken for the scheduler's."""
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as server:
        server.RequestHandlerClass = lambda connection, *_: connection.sendall(b"HTTP/1.1 400 Bad\r\n\r\n")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_port
        server.shutdown()


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("tls://127.0.0.1:{}", "needs certificates"),
        ("http://127.0.0.1:{}/status", "is a web page"),
        ("tpc://127.0.0.1:{}", "cannot be used"),
        ("127.0.0.1:{}", "dask scheduler"),
        ("127.0.0.1", "a host and a port"),
        ("tcp://127.0.0.1:87860", "a host and a port"),
    ],
)
def test_a_scheduler_that_cannot_be_used_gets_one_message(tmp_path, capfd, web_port, address, cause):
    with pytest.raises(SystemExit, match="2"):
        main([*FLAGS, f"--out={tmp_path / 'study.nc'}", "--scheduler", address.format(web_port)])
    [message] = capfd.readouterr().err.splitlines()
    assert cause in message
