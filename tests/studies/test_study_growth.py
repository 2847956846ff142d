"""A study's file takes more runs and values, also on another processor or from another version."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from seeds import shifted

import spinlab as sl
from spinlab.cli import main
from spinlab.errors import Refusal
from spinlab.simulation.formats import files
from spinlab.studies import execution, plan, storage

SAMPLES = Path(__file__).parents[1] / "samples"
SPEC = sl.RunSpec(energy=0.1473, seed=shifted(1))
# spinlab 0.1.0 wrote this sample with durations from its pilot, and was stopped after 5 runs.
UNFINISHED = SAMPLES / "study-v1-unfinished.nc"
ITS_SPEC = sl.RunSpec(n=1, D=10, energy=0.16, dynamics="llg", gamma=0.1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.nc"


@pytest.fixture
def done(monkeypatch):
    """The (N, run) of every run that is simulated."""
    runs, run_task = [], execution.run_task

    def counted(task, *rest):
        runs.extend((task.spec.N, run) for run in task.runs)
        return run_task(task, *rest)

    monkeypatch.setattr(execution, "run_task", counted)
    return runs


def edit(path, change):
    dataset = files.read_netcdf(path, storage.KIND, storage.VERSION)
    path.write_bytes(files.netcdf_bytes(change(dataset)))


def test_more_runs_and_one_more_size_do_only_what_is_missing(path, done):
    sl.study(SPEC, N=[32, 64], runs=8, t_max=100, path=path)
    done.clear()
    grown = sl.study(SPEC, N=[64, 16, 32], runs=[8, 2, 11], t_max=100, path=path)
    assert sorted(done) == [(16, 0), (16, 1), (32, 8), (32, 9), (32, 10)]
    xr.testing.assert_identical(grown, sl.study(SPEC, N=[16, 32, 64], runs=[2, 11, 8], t_max=100))
    xr.testing.assert_identical(grown, storage.described(storage.open_study(path)))


def test_fewer_runs_or_sizes_lose_nothing(path, done):
    whole = sl.study(SPEC, N=[16, 32], runs=12, t_max=100, path=path)
    before = path.read_bytes()
    done.clear()
    part = sl.study(SPEC, N=[32], runs=9, t_max=100, observable="cos4", path=path)
    assert not done and path.read_bytes() == before
    xr.testing.assert_identical(part, sl.study(SPEC, N=[32], runs=9, t_max=100, observable="cos4"))
    sl.study(SPEC, N=[32, 64], runs=3, t_max=100, path=path)
    saved = xr.load_dataset(path)
    assert saved.runs_finished.values.tolist() == [12, 12, 3]
    np.testing.assert_array_equal(saved.m.sel(N=[16, 32]), whole.m)


def test_two_commands_on_one_file_keep_each_other_s_runs(path):
    def meanwhile(_fraction):
        sl.study(SPEC, N=[32], runs=3, t_max=100, path=path)

    sl.study(SPEC, N=[16], runs=2, t_max=100, path=path, progress=meanwhile)
    assert xr.load_dataset(path).runs_finished.values.tolist() == [2, 3]


def test_a_second_energy_gets_its_own_temperature(path):
    spec, design = SPEC.replace(N=16, dynamics="monte_carlo"), {"runs": 2, "t_max": 5}
    sl.study(spec, energy=[0.1], **design, path=path)
    grown = sl.study(spec, energy=[0.1, 0.3], **design, path=path)
    xr.testing.assert_identical(grown, sl.study(spec, energy=[0.1, 0.3], **design))
    with pytest.raises(Refusal, match="T = "):
        sl.study(spec.replace(T=0.3), energy=[0.2], **design, path=path)


def test_a_value_too_brief_for_the_file_s_samples_still_joins(path):
    sl.study(SPEC, N=[16], runs=2, t_max=100, path=path)
    grown = sl.study(SPEC, N=[16, 32], runs=2, t_max=[100, 0.7], path=path)
    assert grown.t[:, -1].values.tolist() == [100, 0.7]
    assert storage.open_study(path).is_complete


def test_numbers_that_differ_by_rounding_are_the_same_study(path, done):
    spec = SPEC.replace(N=16, dynamics="llg")
    first = sl.study(spec, gamma=[0.1, 0.3], runs=2, t_max=0.3, path=path)
    edit(path, lambda study: study.assign_attrs(T=np.nextafter(study.attrs["T"], 1)))
    done.clear()
    again = sl.study(spec, gamma=[0.1, 3 * 0.1], runs=2, t_max=3 * 0.1, path=path)
    assert not done
    xr.testing.assert_equal(again.m, first.m)


def test_the_times_are_labelled_as_those_of_a_run():
    t = sl.study(SPEC.replace(dt=0.1), N=[16], runs=1, t_max=1).t
    assert t.values.tolist() == [sl.run(SPEC.replace(N=16), 1, samples=11).t.values.tolist()]


@pytest.mark.parametrize("change_of_step", [0.37, 2.9])
@pytest.mark.parametrize("way", ["library", "command", "page"])
def test_an_unfinished_study_of_the_release_is_completed(path, monkeypatch, way, change_of_step):
    shutil.copy(UNFINISHED, path)
    monkeypatch.setattr(plan, "choose_step", lambda spec: change_of_step / 12)
    if way == "library":
        sl.study(ITS_SPEC, N=[400, 800], runs=8, path=path)
    elif way == "command":
        flags = "study -D 10 --energy 0.16 --dynamics llg --gamma 0.1 --sizes 800,400 --runs 8 --out"
        main([*flags.split(), str(path)])
    else:
        collector = storage.open_study(path.read_bytes())
        for task in collector.remaining():
            list(collector.work_on(task))
        path.write_bytes(storage.study_bytes(collector))

    old, new = xr.load_dataset(UNFINISHED), xr.load_dataset(path)
    xr.testing.assert_equal(new.m[0, :5], old.m[0, :5])
    assert new.run_versions == f"0.1.0, {sl.__version__}" and "two versions" in new.summary
    assert new.run_version.values.tolist() == [[0] * 5 + [1] * 3, [1] * 8]
    assert storage.open_study(path).versions == ["0.1.0", sl.__version__]


@pytest.mark.parametrize("change_of_step", [0.37, 2.9])
def test_new_runs_keep_time_with_those_of_the_release(path, monkeypatch, change_of_step):
    shutil.copy(UNFINISHED, path)
    monkeypatch.setattr(plan, "choose_step", lambda spec: change_of_step / 12)
    task = storage.open_study(path).remaining()[0]
    assert task.spec.dt <= change_of_step / 12
    np.testing.assert_allclose(task.steps * task.spec.dt, xr.load_dataset(path).t[task.index], rtol=1e-12)


def test_a_finished_study_of_the_release_is_not_touched_until_it_grows(path, done):
    shutil.copy(SAMPLES / "study-v1.nc", path)
    old = xr.load_dataset(path)
    design = {"N": old.N.values, "t_max": None if old.duration == "automatic" else 5, "path": path}
    same = sl.study(sl.RunSpec(), runs=8, **design)
    assert not done and path.read_bytes() == (SAMPLES / "study-v1.nc").read_bytes()
    assert same.run_versions == "0.1.0" and "versions" not in same.summary
    grown = sl.study(sl.RunSpec(), runs=24, **design)
    xr.testing.assert_equal(grown.m[:, :8], old.m)
    # The same physics: when m is on its way up, old and new runs agree within their scatter.
    rising = np.log(grown.m.sel(sample=12))
    gap = (rising[:, :8].mean("run") - rising[:, 8:].mean("run")).mean()
    assert abs(gap) < 4 * np.sqrt(rising[:, 8:].var("run", ddof=1).mean() * (1 / 8 + 1 / 16) / 3)


def test_runs_from_before_an_observable_was_added_keep_their_place(path):
    design = {"N": [16], "t_max": 5, "path": path}
    first = sl.study(SPEC, runs=2, **design)
    edit(path, lambda study: study.drop_vars("cos2n"))
    grown = sl.study(SPEC, runs=4, **design)
    xr.testing.assert_equal(grown.m[:, :2], first.m)
    np.testing.assert_allclose(grown.cos2n_mean, grown.cos2n[:, 2:].mean("run"))
    assert storage.open_study(path).is_complete
    with pytest.raises(Refusal, match="before spinlab kept cos2n"):
        sl.study(SPEC, runs=4, observable="cos2n", **design)


def test_a_study_in_a_field_ends_at_the_equilibrium_in_that_field(path):
    flags = "study -D 0 --dynamics monte_carlo --initial isotropic -T 1 --field 2 --sizes 200 --t-max 60"
    main([*flags.split(), "--runs", "32", "--seed", str(SPEC.seed), "--out", str(path)])
    end = xr.load_dataset(path).isel(N=0, sample=-1)
    assert (end.field, end.status) == (2, "measured")
    for level in (end.m_equilibrium, end.end_level):
        assert abs(end.m_mean - level) < 4 * end.m_error + 1 / 200
