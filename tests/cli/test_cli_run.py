import re
import signal
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import spinlab as sl
from spinlab.cli import main
from spinlab.simulation.files import csv_text

SPEC = sl.RunSpec(N=100, dynamics="llg", seed=1)
FLAGS = "-N 100 --dynamics llg --seed 1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(flags):
    main(["run", *flags.split()])


def test_csv_holds_the_traces_of_the_library(folder, capsys):
    run("-n 2 -D 15 -N 1e2 --dynamics LLG --gamma 0,1 --energy 0.0111 --t-max 5 --seed 1 --out run.csv")
    traces = sl.run(SPEC.replace(n=2, D=15, gamma=0.1, energy=0.0111), 5)
    assert (folder / "run.csv").read_text() == csv_text(traces)
    output = capsys.readouterr()
    assert f"At t = 5: m = {float(traces.m[-1]):.6g}" in output.out
    assert "100%" in output.err


def test_a_drawn_seed_is_reported(folder, capsys):
    run("-N 100 --t-max 1 --out first.csv")
    run(f"-N 100 --t-max 1 --out again.csv {re.search(r'--seed [0-9]+', capsys.readouterr().out)[0]}")
    assert (folder / "first.csv").read_text() == (folder / "again.csv").read_text()


@pytest.mark.parametrize("suffix", ["nc", "csv"])
def test_a_resumed_run_gives_the_same_file_as_an_unbroken_one(folder, suffix):
    run(f"{FLAGS} --t-max 90 --out whole.{suffix}")
    run(f"{FLAGS} --t-max 45.17 --out part.nc")
    run(f"{FLAGS} --resume part.nc --t-max 90 --out part.{suffix}")
    assert (folder / f"part.{suffix}").read_bytes() == (folder / f"whole.{suffix}").read_bytes()


def test_resuming_can_change_the_bath():
    run(f"{FLAGS} --t-max 2 --out run.nc")
    run("--resume run.nc -T 0.2 --dynamics monte_carlo --t-max 5 --out run.nc")
    sim = sl.load("run.nc")
    assert (sim.time, sim.changes) == (5, [(2, {"T": 0.2, "dynamics": "monte_carlo"})])


def test_too_long_a_step_gets_a_note(capsys):
    run("-N 100 --dt 1 --t-max 2 --out run.csv")
    assert "Note: dt = 1 is too large" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-N 1 --out new.csv", "N = 1 is not allowed"),
        ("-N 1,000 --out new.csv", "ambiguous"),
        ("--energy 50 --out new.csv", "energy = 50"),
        ("--t-max -1 --out new.csv", "t.max = -1"),
        ("--dynamics glauber --out new.csv", "not one of"),
        ("-N 100", "--out"),
        ("--out new.txt", r"\.csv or \.nc"),
        ("--t-max 1e9 --out missing/new.csv", "does not exist"),
        ("--resume gone.nc --out new.nc", "no such file"),
        ("--resume cut.nc --out saved.nc", "truncated"),
        ("--resume saved.nc -N 50 --out saved.nc", "-N = 50 differs"),
        ("--resume saved.nc --t-max 1 --out saved.nc", "already at t = 2"),
        ("--m0 0.1 --out new.csv", "only applies with --infinite"),
        ("--infinite --resume saved.nc --out new.csv", "cannot continue"),
    ],
)
def test_a_refusal_is_one_message_and_status_2_and_touches_no_file(folder, capsys, flags, cause):
    sim = sl.Simulation(SPEC)
    sim.advance(2)
    sim.save("saved.nc")
    (folder / "cut.nc").write_bytes((folder / "saved.nc").read_bytes()[:-100])
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(SystemExit, match=r"^2$"):
        run(flags)
    assert re.fullmatch(f"Error: .*{cause}.*\n", capsys.readouterr().err)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_is_saved_and_continues_exactly(folder, stop):
    (folder / "run.interrupted.nc").write_text("an earlier one")
    # The timer stands in for the user, and starts only once the run is under way.
    code = f"""
import os, threading, signal, spinlab.cli.run as command
from spinlab.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
run_to = command.run_to
def interrupted(sim, *arguments):
    sim.step()
    threading.Timer(0.2, os.kill, (os.getpid(), {stop:d})).start()
    return run_to(sim, *arguments)
command.run_to = interrupted
main("run {FLAGS} --t-max 1e9 --out run.csv".split())
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert result.returncode == 130
    assert "--resume run.interrupted-2.nc" in result.stderr
    assert (folder / "run.interrupted.nc").read_text() == "an earlier one"
    assert not (folder / "run.csv").exists()
    saved, unbroken = sl.load("run.interrupted-2.nc"), sl.Simulation(SPEC)
    unbroken.advance(saved.time)
    assert np.array_equal(saved.spins, unbroken.spins)


def test_the_infinite_limit_goes_to_either_kind_of_file(folder):
    expected = sl.infinite_limit(sl.RunSpec(), 2, 0.02)
    run("--infinite --m0 0.02 --t-max 2 --out limit.csv")
    run("--infinite --m0 0.02 --t-max 2 --out limit.nc")
    assert (folder / "limit.csv").read_text() == csv_text(expected)
    assert xr.load_dataset("limit.nc").equals(expected)
    with pytest.raises(ValueError, match="its kind is 'infinite limit'"):
        sl.load("limit.nc")


def test_a_run_does_not_replace_a_study(folder, capsys):
    sl.study(sl.RunSpec(seed=1), N=[8], runs=2, t_max=1, path="study.nc")
    before = (folder / "study.nc").read_bytes()
    with pytest.raises(SystemExit, match="2"):
        run("-N 10 --t-max 1 --out study.nc")
    assert "holds a study" in capsys.readouterr().err
    assert (folder / "study.nc").read_bytes() == before
