"""Scans and maps: their files, adding to them, and doing them in slices."""

import csv
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from seeds import shifted

import spinlab as sl
from spinlab.simulation.formats import files
from spinlab.studies import execution
from spinlab.studies.measuring.maps import Map, map_bytes, open_map
from spinlab.studies.measuring.pilot import PilotTask
from spinlab.studies.measuring.results import labelled
from spinlab.studies.measuring.scan import Scan
from spinlab.studies.measuring.storage import open_scan

SAMPLES = Path(__file__).parents[1] / "samples"
SPEC = sl.RunSpec(dynamics="monte_carlo", N=8, T=0.6, seed=2**62 + shifted(1))
ASK = {"T": [0.6, 0.9], "runs": 10}


@pytest.fixture
def tasks(monkeypatch):
    """Every task that is run."""
    seen = []
    run_task = execution.run_task
    monkeypatch.setattr(execution, "run_task", lambda task, stop: seen.append(task) or run_task(task, stop))
    return seen


def runs_in(tasks):
    return sum(len(task.runs) for task in tasks if not isinstance(task, PilotTask))


@pytest.mark.parametrize("finished", [2, 3])
def test_an_interrupted_scan_goes_on_to_the_same_result_with_its_pilots_kept(tmp_path, tasks, finished):
    fractions = []

    def interrupt(fraction):
        fractions.append(fraction)
        if len(fractions) == finished:
            raise KeyboardInterrupt

    path = tmp_path / "scan.nc"
    with pytest.raises(KeyboardInterrupt):
        sl.measure(SPEC, **ASK, path=path, workers=1, progress=interrupt)
    saved = open_scan(path).runs_finished
    assert (saved > 0) == (finished > 2)
    tasks.clear()
    result = sl.measure(SPEC, **ASK, path=path)
    assert runs_in(tasks) == 20 - saved and not any(isinstance(task, PilotTask) for task in tasks)
    xr.testing.assert_identical(result, sl.measure(SPEC, **ASK))


def test_points_and_runs_are_added_later_and_none_is_done_twice_or_lost(tmp_path, tasks):
    path = tmp_path / "scan.nc"
    sl.measure(SPEC, runs=4, path=path)
    grown = sl.measure(SPEC.replace(seed=None), **ASK, N=[8, 12], path=path)  # the file's seed serves
    fewer = sl.measure(SPEC, T=[0.9], runs=3, path=path)
    assert runs_in(tasks) == 40
    xr.testing.assert_identical(grown, sl.measure(SPEC, **ASK, N=[8, 12]))
    xr.testing.assert_identical(fewer, sl.measure(SPEC, T=[0.9], runs=3))
    xr.testing.assert_equal(xr.load_dataset(path).m.transpose("T", "N"), grown.m)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"D": 6}, "D = 5.0, not 6"),
        ({"t_max": 9}, "t_max = automatic"),
        ({"D": [5], "N": [8]}, "At most two"),
    ],
)
def test_a_file_of_another_scan_is_left_alone(tmp_path, arguments, cause):
    path = tmp_path / "scan.nc"
    sl.measure(SPEC, T=[0.6], runs=2, path=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=cause):
        sl.measure(SPEC, runs=2, path=path, **arguments)
    assert path.read_bytes() == before


@pytest.mark.parametrize("lists", [{}, {"T": [0.6, 0.9]}, {"energy": [0.1, 0.2], "N": [4, 8]}])
def test_a_csv_has_every_digit_and_the_settings(tmp_path, lists):
    for _ in range(2):  # it replaces its own kind
        result = sl.measure(SPEC, **lists, runs=2, t_max=5, path=tmp_path / "scan.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["scan.csv"]
    rows = list(csv.DictReader((tmp_path / "scan.csv").read_text().splitlines()))
    for name in ("m", "m_error", "binder_theory", "status", "time_step"):
        assert [row[name] for row in rows] == list(map(str, result[name].values.ravel().tolist()))
    assert [rows[0][name] for name in ("seed", "dynamics", "T")] == [str(SPEC.seed), "monte_carlo", "0.6"]


def test_the_sample_scan_opens_with_the_numbers_that_it_holds_and_can_be_added_to(tmp_path):
    path = tmp_path / "scan.nc"
    path.write_bytes((SAMPLES / "scan-v1.nc").read_bytes())
    plain = xr.load_dataset(path)
    assert (plain.kind, plain.format_version) == ("scan", 1)
    opened = labelled(open_scan(path))
    xr.testing.assert_allclose(opened, plain[list(opened)])
    more = sl.measure(sl.RunSpec(dynamics="monte_carlo", N=20), T=[0.4, 0.6], runs=3, path=path)
    assert more.runs_finished.values.tolist() == [3, 3]
    xr.testing.assert_equal(xr.load_dataset(path).blocks.isel(run=[0, 1]), plain.blocks)


@pytest.mark.parametrize(
    ("spoil", "version", "cause"),
    [
        (lambda scan: scan, 2, "newer spinlab"),
        (lambda scan: scan.drop_vars("blocks"), 1, "damaged"),
        (lambda scan: scan.assign(blocks=-scan.blocks), 1, "impossible"),
        (lambda scan: scan.assign(t_max=-scan.t_max), 1, "t_max"),
        (lambda scan: scan.assign_attrs(axes="seed"), 1, "axis"),
    ],
)
def test_a_spoilt_scan_is_refused(spoil, version, cause):
    dataset = spoil(files.read_netcdf(SAMPLES / "scan-v1.nc", "scan", 1)).assign_attrs(format_version=version)
    with pytest.raises(ValueError, match=cause):
        open_scan(files.netcdf_bytes(dataset, "scan", version))


def test_a_scan_keeps_within_its_share_of_work():
    lists = {"T": [0.4, 0.45]}
    scan = Scan.create(SPEC.replace(N=100), lists, most_work=1e6)
    list(scan.slices())
    assert scan.is_complete and scan.work <= 1e6
    with pytest.raises(ValueError, match="shortest runs would pass the limit"):
        Scan.create(SPEC.replace(N=10_000), lists, most_work=1e6)


def test_a_map_comes_coarse_first_survives_a_file_and_each_cell_is_a_run():
    spec = sl.RunSpec(N=16, seed=shifted(1))
    diagram = Map.create(spec, "energy", np.linspace(1, 9, 9), np.linspace(0.02, 0.5, 9), t_max=2.03)
    for _ in diagram.slices():
        if diagram.runs_finished == 9:
            break
    assert diagram.is_done[::4, ::4].all()
    assert diagram.picture()[3, 5] == diagram.m[4, 4] > 0
    opened = open_map(map_bytes(diagram))
    assert opened.runs_finished == 9 and list(opened.slices())[-1] == 1
    assert opened.m[5, 3] == sl.run(opened.spec_at(D=4.1, height=0.31), 2.03).m[-1]
    assert np.isnan(opened.m[-1, 0])  # no band holds ε = 0.5 at D = 1
    with pytest.raises(ValueError, match="No cell"):
        Map.create(spec, "energy", [1], [0.5])


def test_the_sample_map_opens_with_the_numbers_that_it_holds():
    plain = xr.load_dataset(SAMPLES / "map-v1.nc")
    assert (plain.kind, plain.format_version) == ("map", 1) and plain.m.notnull().all()
    xr.testing.assert_equal(open_map(SAMPLES / "map-v1.nc").dataset(), plain)
