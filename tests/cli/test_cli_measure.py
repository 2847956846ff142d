import json

import pytest
import xarray as xr
from seeds import shifted

import spinlab as sl
from spinlab.cli import main
from spinlab.studies.measuring.averages import with_error

SPEC = sl.RunSpec(dynamics="monte_carlo", N=50, T=0.44, seed=shifted(1))
COMMAND = ["measure", f"--seed={SPEC.seed}", "--runs=4"]
BATH = [*COMMAND, "--dynamics=monte_carlo"]


def test_one_point_prints_each_quantity_beside_the_exact_one(capsys):
    main([*BATH, "-N", "50", "-T", "0,44"])
    result = sl.measure(SPEC, runs=4)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert f"magnetisation √⟨m²⟩ {with_error(result.m.item(), result.m_error.item())} 0.45584" in lines
    assert lines[-2].startswith("Binder cumulant") and lines[-1] == result.summary


def test_lists_and_ranges_give_the_librarys_scan_and_the_file_is_not_run_again(tmp_path, capsys):
    flags = [*BATH, "-N", "8,16", "-T", "0.4:0.6:3", "--out", str(tmp_path / "scan.nc")]
    main([*flags, "--json"])
    points = json.loads(capsys.readouterr().out)["points"]
    expected = sl.measure(SPEC, N=[8, 16], T=[0.4, 0.5, 0.6], runs=4)
    assert [row["m"] for row in points] == [expected.m.sel(N=row["N"], T=row["T"]) for row in points]
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "scan.nc").m.transpose("N", "T"), expected.m)
    main(flags)
    printed = capsys.readouterr()
    assert "24 of 24 runs" in printed.err and printed.out.count("±") == len(points) == 6


@pytest.mark.parametrize(("flags", "warns"), [([], True), (["--t-max=5"], False)])
def test_the_estimate_has_a_worst_case_while_the_duration_is_open(capsys, flags, warns):
    main([*BATH, "-N", "50", "-T", "0.44", *flags])
    said = capsys.readouterr().err
    assert "Expect about" in said and ("if the runs do not settle" in said) == warns


def test_isolated_json_has_null_for_what_needs_a_bath(capsys):
    main([*COMMAND, "-N", "8", "--initial=isotropic", "--t-max=5", "--json"])
    (point,) = json.loads(capsys.readouterr().out)["points"]
    assert point["heat_capacity"] is None and point["m"] > 0


def test_a_list_of_gamma_implies_the_bath_and_a_csv_says_so(tmp_path):
    main([*COMMAND, "-N", "8", "--gamma", "0;0,5", "--t-max=5", "--out", str(tmp_path / "scan.csv")])
    header, *rows = (tmp_path / "scan.csv").read_text().splitlines()
    assert header.startswith("gamma,m,m_error,m_theory")
    assert [row.split(",")[0] for row in rows if ",llg," in row] == ["0.0", "0.5"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-T", "0.4:0.5"], "first:last:count"),
        (["-T", "0.4:0.5:1000000000"], "the count in -T"),
        (["--energy", "5;0.1"], "The point energy = 5"),
        (["--energy", "0.1,5"], "The point energy = 5"),
        (["-N", "8:9:5"], "given twice"),
        (["--out", "scan.txt"], ".nc or .csv"),
        (["--out", "missing/scan.nc"], "does not exist"),
    ],
)
def test_a_refusal_is_one_line_and_status_2(flags, cause, capsys):
    with pytest.raises(SystemExit) as ending:
        main([*BATH, *flags])
    error = capsys.readouterr().err
    assert ending.value.code == 2 and cause in error and error.count("\n") == 1
