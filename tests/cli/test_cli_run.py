import re

import pytest
import xarray as xr
from seeds import shifted

import spinlab as sl
from spinlab.cli import main
from spinlab.cli import run as command
from spinlab.simulation.formats.files import csv_text

SPEC = sl.RunSpec(N=100, dynamics="llg", seed=shifted(1))
FLAGS = f"-N 100 --dynamics llg --seed {shifted(1)}"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(flags):
    main(["run", *flags.split()])


def test_csv_holds_the_traces_of_the_library(folder, capsys):
    run(f"{FLAGS} -n 2 -D 15 -N 1e2 --dynamics LLG --gamma 0,1 --energy 0.0111 --t-max 5 --out run.csv")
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
        ("--out marks.csv", "not a table with the columns t,m"),
        ("--infinite --out thesis.nc", "not a spinlab run"),
        ("--m0 0.1 --out new.csv", "only applies with --infinite"),
        ("--infinite --resume saved.nc --out new.csv", "cannot continue"),
    ],
)
def test_a_refusal_is_one_message_and_status_2_and_touches_no_file(folder, capsys, flags, cause):
    sim = sl.Simulation(SPEC)
    sim.advance(2)
    sim.save("saved.nc")
    (folder / "cut.nc").write_bytes((folder / "saved.nc").read_bytes()[:-100])
    (folder / "marks.csv").write_text("name,mark\n")
    (folder / "thesis.nc").write_text("Chapter 1")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(SystemExit, match=r"^2$"):
        run(flags)
    assert re.fullmatch(f"Error: .*{cause}.*\n", capsys.readouterr().err)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_the_field_is_a_flag_and_can_change_on_resuming():
    run(f"{FLAGS} --field 0,1 --t-max 1 --out run.nc")
    run("--resume run.nc --field -0.2 --t-max 2 --out run.nc")
    assert (sl.load("run.nc").spec.field, sl.load("run.nc").current.field) == (0.1, -0.2)


def test_the_home_folder_is_understood_where_a_shell_leaves_it(folder, monkeypatch):
    (folder / "home").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder / "home"))
    run(f"{FLAGS} --t-max 1 --out=~/run.nc")
    run("--resume=~/run.nc --t-max 2 --out=~/run.csv")
    assert (folder / "home/run.csv").exists()


def test_a_run_whose_folder_has_gone_is_kept_elsewhere(folder, monkeypatch, capsys):
    (folder / "stick").mkdir()
    run_to = command.run_to
    monkeypatch.setattr(command, "run_to", lambda *rest: (folder / "stick").rmdir() or run_to(*rest))
    run(f"{FLAGS} --t-max 2 --out stick/run.csv")
    assert "Wrote run.copy.csv" in capsys.readouterr().out
    assert (folder / "run.copy.csv").read_text() == csv_text(sl.run(SPEC, 2))


def test_the_infinite_limit_goes_to_either_kind_of_file(folder):
    expected = sl.infinite_limit(sl.RunSpec(), 2, 0.02)
    run("--infinite --m0 0.02 --t-max 2 --out limit.csv")
    run("--infinite --m0 0.02 --t-max 2 --out limit.nc")
    assert (folder / "limit.csv").read_text() == csv_text(expected)
    assert xr.load_dataset("limit.nc").equals(expected)
    with pytest.raises(ValueError, match="its kind is 'infinite limit'"):
        sl.load("limit.nc")


def test_a_run_does_not_replace_a_study(folder, capsys):
    sl.study(sl.RunSpec(seed=shifted(1)), N=[8], runs=2, t_max=1, path="study.nc")
    before = (folder / "study.nc").read_bytes()
    with pytest.raises(SystemExit, match="2"):
        run("-N 10 --t-max 1 --out study.nc")
    assert "holds a study" in capsys.readouterr().err
    assert (folder / "study.nc").read_bytes() == before
