"""A study as a paper quotes it: each value timed by what suits it, with all that is needed to repeat it."""

import csv
import json

import numpy as np
from seeds import shifted

import spinlab as sl
from spinlab.cli import main

ENERGIES = ["study", "-N", "32", "--energies", "0.1473,0.3863", "--runs", "24", "--t-max", "800"]


def test_each_energy_is_timed_as_if_it_were_alone(tmp_path, capsys):
    spec, path = sl.RunSpec(N=32, seed=shifted(6)), tmp_path / "study.nc"
    main([*ENERGIES, "--seed", str(spec.seed), "--out", str(path)])
    table = [line.split()[:2] for line in capsys.readouterr().out.splitlines()[1:3]]
    assert table == [["0.1473", "m"], ["0.3863", "cos4"]]
    both = sl.study(spec, energy=[0.1473, 0.3863], runs=24, t_max=800, path=path)
    alone = [sl.study(spec, energy=[each], runs=24, t_max=800).lifetime.item() for each in (0.1473, 0.3863)]
    np.testing.assert_array_equal(both.lifetime, alone)


def test_json_and_csv_hold_enough_to_repeat_the_study(tmp_path, capsys):
    main([*ENERGIES, "-D", "5.5", "--out", str(tmp_path / "table.csv"), "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert [path.name for path in tmp_path.iterdir()] == ["table.csv"]
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    again = sl.study(sl.RunSpec(**printed["settings"]), energy=[0.1473, 0.3863], runs=24, t_max=800)
    for name in ("start_level", "time_step"):
        assert [float(row[name]) for row in rows] == again[name].values.tolist()
        assert [row[name] for row in printed["lifetimes"]] == again[name].values.tolist()
    assert (rows[0]["D"], rows[0]["seed"]) == ("5.5", str(printed["seed"]))
    assert max(len(variable.long_name) for variable in again.data_vars.values()) < 25
