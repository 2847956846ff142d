"""One file with several writers, writers that are killed, and what writing costs."""

import io
import subprocess
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spinlab as sl
from spinlab.simulation.formats import disk, files, locking
from spinlab.studies import storage

SPEC = sl.RunSpec(energy=0.1473, seed=1)
STUDY = {"runs": 4, "t_max": 5}
DIE_WRITING = """
import os, sys
from spinlab.simulation.formats import disk
def pieces():
    yield b"half"
    os._exit(9)
disk.Output(sys.argv[1]).write(pieces())
"""


@pytest.mark.slow
def test_two_studies_that_save_at_the_same_moment_keep_all_their_runs(tmp_path, monkeypatch):
    write = disk.Output.write

    def slowly(self, data):
        time.sleep(0.2)  # between reading the other's runs and replacing the file
        write(self, data)

    monkeypatch.setattr(disk.Output, "write", slowly)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda N: sl.study(SPEC, N=N, path=tmp_path / "s.nc", **STUDY), ([20, 30], [21, 31])))
    kept = storage.open_study(tmp_path / "s.nc")
    assert (kept.plan.values, kept.runs_finished) == ((20, 21, 30, 31), 16)
    assert [path.name for path in tmp_path.iterdir()] == ["s.nc"]


def test_a_writer_that_never_lets_go_costs_no_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(locking, "LONGEST_WAIT", 0.05)
    holding, done = threading.Event(), threading.Event()

    def hold():
        with locking.turn_at(tmp_path / "s.nc"):
            holding.set()
            done.wait(60)

    threading.Thread(target=hold).start()
    holding.wait(60)
    try:
        with pytest.warns(sl.SpinlabWarning, match="another spinlab is writing it.*s.copy.nc"):
            sl.study(SPEC, N=[20], path=tmp_path / "s.nc", **STUDY)
    finally:
        done.set()
    assert storage.open_study(tmp_path / "s.copy.nc").runs_finished == 4


@pytest.mark.parametrize("runs", [4, 5])
@pytest.mark.slow
def test_the_next_run_clears_up_after_a_kill(tmp_path, runs):
    sl.study(SPEC, N=[20], path=tmp_path / "s.nc", **STUDY)
    subprocess.run([sys.executable, "-c", DIE_WRITING, tmp_path / "s.nc"], check=False)
    assert len(list(tmp_path.glob(".*.part"))) == 1
    sl.study(SPEC, N=[20], path=tmp_path / "s.nc", runs=runs, t_max=5)
    assert [path.name for path in tmp_path.iterdir()] == ["s.nc"]


def test_writing_holds_no_copy_of_the_data(tmp_path):
    dataset = xr.Dataset({"x": (("a", "b", "c"), np.random.default_rng(0).random((2, 5000, 200)))})
    tracemalloc.start()
    files.write_netcdf(dataset, tmp_path / "x.nc", "test")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < dataset.nbytes / 5
    xr.testing.assert_equal(files.read_netcdf(tmp_path / "x.nc", "test", 1), dataset)


def test_files_read_back_as_those_of_xarrays_own_writer_do():
    variables = {
        "words": ("a", ["ε", "", "three"]),
        "word": ((), "alone"),
        "flags": ("a", [True, False, True]),
        "counts": (("a", "b"), np.arange(6).reshape(2, 3).T, {"long_name": "⟨n⟩"}),
        "small": ("a", np.float32([1, np.nan, 3])),
        "number": ((), np.inf),
    }
    attrs = {"text": "γ", "blank": "", "whole": 3, "share": 0.1, "list": [1.0, 2.0]}
    dataset = xr.Dataset(variables, {"a": [1, 2, 3], "t": ("b", [0.5, 1.5])}, attrs)
    ours, theirs = (
        xr.load_dataset(io.BytesIO(data), engine="scipy")
        for data in (files.netcdf_bytes(dataset), bytes(dataset.to_netcdf(engine="scipy")))
    )
    del ours.attrs["checksum"]
    xr.testing.assert_identical(ours, theirs)
    assert ours.dtypes == theirs.dtypes


def test_a_table_with_decimal_commas_has_the_same_numbers_and_replaces_one_with_points(tmp_path):
    traces = sl.run(SPEC.replace(N=20), 1)
    files.write_csv(traces, tmp_path / "run.csv")
    files.write_table(files.csv_text(traces, decimal_comma=True), tmp_path / "run.csv")
    table = pd.read_csv(tmp_path / "run.csv", sep=";", decimal=",")
    assert "." not in (tmp_path / "run.csv").read_text()
    assert np.allclose(table.m, traces.m, rtol=1e-12)
