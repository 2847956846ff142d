"""Terminals that close, and those that have no Greek."""

import errno
import io
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.cli import checkpoints, main
from spinlab.cli.terminal import readable, stopping_on_signals

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and terminals")

SPEC = sl.RunSpec(N=100, dynamics="llg", seed=shifted(1))
RUN = ["run", "-N", "100", "--dynamics", "llg", "--seed", str(SPEC.seed)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def heeded():
    """A test run in the background, or under nohup, would pass on its deafness."""
    usual = {number: signal.signal(number, signal.SIG_DFL) for number in (signal.SIGINT, signal.SIGHUP)}
    yield
    for number, handler in usual.items():
        signal.signal(number, handler)


def assert_unbroken(path):
    saved, unbroken = sl.load(path), sl.Simulation(SPEC)
    unbroken.advance(saved.time)
    assert saved.time > 0
    assert np.array_equal(saved.spins, unbroken.spins)


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_stopped_run_is_saved_even_if_the_signal_comes_again(folder, heeded, monkeypatch, capsys, name):
    def send(*_):
        signal.raise_signal(getattr(signal, name))

    (folder / "my run.interrupted.nc").write_text("an earlier one")
    monkeypatch.setattr(checkpoints.Checkpoints, "save_if_due", send)
    monkeypatch.setattr(os, "fsync", send)
    with pytest.raises(SystemExit, match="130"):
        main([*RUN, "--t-max", "1e9", "--out", "my run.csv"])
    assert "--resume 'my run.interrupted-2.nc'" in capsys.readouterr().err
    assert (folder / "my run.interrupted.nc").read_text() == "an earlier one"
    assert len(list(folder.iterdir())) == 2
    assert_unbroken("my run.interrupted-2.nc")


@posix
def test_under_nohup_a_closed_terminal_stops_nothing(heeded):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with stopping_on_signals():
        assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN


@posix
@pytest.mark.parametrize(("name", "status"), [("SIGHUP", 130), ("SIGKILL", -9)])
def test_a_run_outlives_its_terminal(folder, heeded, capsys, name, status):
    code = "from spinlab.cli import checkpoints, main; checkpoints.SHORTEST_WAIT = 0; main()"
    command = [sys.executable, "-c", code, *RUN, "--t-max", "1e9", "--out", "run.csv"]
    window, terminal = os.openpty()
    with subprocess.Popen(command, stdout=terminal, stderr=terminal) as process:
        try:
            while not (folder / "run.interrupted.nc").exists():
                assert process.poll() is None
                time.sleep(0.02)
            os.close(window)
            os.close(terminal)
            process.send_signal(getattr(signal, name))
            assert process.wait(60) == status
        finally:
            process.kill()
    assert_unbroken("run.interrupted.nc")
    main([*RUN, "--t-max", "1", "--out", "run.csv"])
    assert "add --resume run.interrupted.nc" in capsys.readouterr().err


def test_a_stopped_solution_for_infinite_n_keeps_its_traces(folder, monkeypatch):
    def stop(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints.Checkpoints, "save_if_due", stop)
    with pytest.raises(SystemExit, match="130"):
        main(["run", "--infinite", "--out", "run.csv"])
    assert np.loadtxt("run.interrupted.csv", delimiter=",", skiprows=1)[-1, 0] > 0


def test_a_finished_run_leaves_no_checkpoint(folder, monkeypatch, capsys):
    monkeypatch.setattr(checkpoints, "SHORTEST_WAIT", 0)
    main([*RUN, "--t-max", "3e4", "--out", "run.nc"])
    assert "run.interrupted.nc" in capsys.readouterr().err
    assert [path.name for path in folder.iterdir()] == ["run.nc"]


@posix
def test_a_run_goes_on_when_no_one_reads_its_output(folder, monkeypatch, request):
    for name in ("stdout", "stderr"):
        reader, writer = os.pipe()
        os.close(reader)
        monkeypatch.setattr(sys, name, stream := os.fdopen(writer, "w", encoding="utf-8"))
        request.addfinalizer(stream.close)
    main(["run", "-N", "100", "--t-max", "1", "--out", "run.nc"])
    assert sl.load("run.nc").time == pytest.approx(1, abs=0.5)


def test_a_result_that_a_full_disk_cannot_take_is_an_error(monkeypatch, capsys):
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys, "stdout", Full())
    with pytest.raises(SystemExit, match="2"):
        main(["theory"])
    assert capsys.readouterr().err == "Error: No space left on device.\n"


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
@pytest.mark.parametrize(
    "flags",
    [
        "theory --energy 0.1",
        "run --help",
        "study --help",
        "study --sizes 16,32,64 --runs 8 --t-max 5 --seed 1 --out study.nc",
    ],
)
def test_output_is_readable_without_utf_8(monkeypatch, encoding, flags):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    main(flags.split())
    stream.seek(0)
    assert len(text := stream.read()) > 100
    assert "\\" not in text and "?" not in text


def test_symbols_are_spelled_out_and_columns_stay_in_line():
    table = "energy ε_c         −0.1 ± 2\n⟨cos²ⁿθ⟩           1/2Ω\n"
    assert readable(table, "ascii") == "energy epsilon_c   -0.1 +/- 2\n<cos^2n theta>     1/2 Omega\n"
    assert readable(table, "utf-8") == table


@pytest.mark.parametrize("bug", [ValueError, ZeroDivisionError, EOFError])
def test_a_bug_is_not_passed_off_as_advice(monkeypatch, bug):
    def fail(*_):
        raise bug

    monkeypatch.setattr(sl, "Simulation", fail)
    with pytest.raises(bug, match="fault in spinlab"):
        main([*RUN, "--out", "run.nc"])
