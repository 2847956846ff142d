import json
import signal
import subprocess
import sys
import time

import pytest
import xarray as xr
from seeds import shifted

import spinlab as sl
from spinlab.cli import main
from spinlab.studies.storage import open_study

STABLE = ["study", "-n", "1", "-D", "5", "--energy", "0.1473", "--seed", str(shifted(1))]
SMALL = [*STABLE, "--sizes", "32,64,128", "--runs", "24", "--t-max", "800"]


def test_json_has_the_exponent_that_the_library_and_the_file_give(tmp_path, capsys):
    out = tmp_path / "study.nc"
    main([*SMALL, "--out", str(out), "--json"])
    printed = json.loads(capsys.readouterr().out)
    expected = sl.study(sl.RunSpec(energy=0.1473, seed=shifted(1)), N=[32, 64, 128], runs=24, t_max=800)
    assert (printed["exponent"], printed["exponent_error"]) == (expected.exponent, expected.exponent_error)
    assert (printed["fit_from"], printed["fit_to"], printed["paper_value"]) == (32, 128, 1.5)
    assert [row["lifetime"] for row in printed["lifetimes"]] == xr.load_dataset(out).lifetime.values.tolist()


def test_other_levels_are_another_analysis_of_the_same_file(tmp_path, capsys):
    out, lifetimes = tmp_path / "study.nc", []
    for levels in ("finite", "infinite"):
        main([*SMALL, "--out", str(out), "--json", "--levels", levels])
        printed = capsys.readouterr()
        lifetimes.append([row["lifetime"] for row in json.loads(printed.out)["lifetimes"]])
    assert "72 of 72" in printed.err and lifetimes[0] != lifetimes[1]
    design = {"N": [32, 64, 128], "runs": 24, "t_max": 800, "path": out}
    assert sl.study(sl.RunSpec(energy=0.1473), **design, levels="infinite").levels == "infinite"


def test_a_sweep_of_gamma_implies_the_bath_and_takes_decimal_commas(tmp_path, capsys):
    out = tmp_path / "study.nc"
    main([*STABLE, "-N", "32", "--gammas", "0,05; 0,1", "--runs", "2", "--t-max", "1", "--out", str(out)])
    assert "No exponent" in capsys.readouterr().out
    saved = xr.load_dataset(out)
    assert (saved.dynamics, saved.gamma.values.tolist()) == ("llg", [0.05, 0.1])


@pytest.fixture(scope="module")
def long_study(tmp_path_factory):
    """The flags of a study of a few seconds with automatic durations, and its unbroken file."""
    flags = [*STABLE, "--sizes", "64,128,384", "--runs", "48", "--out"]
    out = tmp_path_factory.mktemp("unbroken") / "study.nc"
    main([*flags, str(out)])
    return flags, out.read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGHUP", 130), ("SIGKILL", -9)])
def test_the_same_command_continues_to_the_same_file(tmp_path, capsys, long_study, name, status):
    (flags, unbroken), out = long_study, tmp_path / "study.nc"
    with subprocess.Popen(
        [sys.executable, "-m", "spinlab", *flags, str(out), "--workers", "1"],
        stderr=subprocess.PIPE,
        text=True,
        # A test run under nohup would pass on its deafness.
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        while not (out.exists() and xr.load_dataset(out).runs_finished.any()):
            assert process.poll() is None
            time.sleep(0.1)
        process.send_signal(getattr(signal, name))
        errors = process.stderr.read()
    assert process.returncode == status
    assert "Traceback" not in errors
    kept = open_study(out).runs_finished
    assert 0 < kept < 144

    main([*flags, str(out)])
    assert f"already has {kept} of 144 runs" in capsys.readouterr().err
    assert out.read_bytes() == unbroken


def refusal(arguments, capsys):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    assert stop.value.code == 2
    return capsys.readouterr().err


def test_a_file_with_other_settings_is_left_alone(tmp_path, capsys):
    out = tmp_path / "study.nc"
    main([*SMALL, "--t-max", "1", "--out", str(out)])
    before = out.read_bytes()
    assert "D = 5.0, not 6.0" in refusal([*SMALL, "--t-max", "1", "-D", "6", "--out", str(out)], capsys)
    assert out.read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "exactly one of --sizes"),
        (["--sizes", "32", "--energies", "0.1"], "exactly one of --sizes"),
        (["--sizes", "32", "-N", "64"], "-N cannot go with --sizes"),
        (["--sizes", "1,000,2,000"], "ambiguous"),
        (["--sizes", "32,many"], "'many' is not a number"),
        (["--sizes", ""], "N = '' is not a number"),
        (["--energy", "0.1", "--sizes", "32", "--runs", "0"], "--runs = 0"),
        (["--energies", "0.1,auto"], "values of energy"),
        (["--sizes", "32", "--out", "study.txt"], "ends in .nc or .csv"),
        (["--sizes", "32", "--out", "missing/study.nc"], "does not exist"),
        (["--sizes", "32", "--workers", "2", "--scheduler", " "], "not both"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(tmp_path, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(tmp_path)
    assert cause in refusal(["study", "--out", "study.nc", *flags], capsys)
    assert not any(tmp_path.iterdir())
