import csv
import io
import tracemalloc
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from seeds import shifted

import spinlab as sl
from spinlab.simulation.formats import files
from spinlab.studies import storage

SAMPLE = Path(__file__).parents[1] / "samples" / "study-v1.nc"
SPEC = sl.RunSpec(energy=0.1473, seed=2**62 + 1)
STUDY = {"N": [32, 64, 128], "runs": 40, "t_max": 300}


def interrupt(_fraction):
    raise KeyboardInterrupt


class StopsAfterThreeTasks:
    submitted = 0

    def submit(self, function, task):
        future, self.submitted = Future(), self.submitted + 1
        if self.submitted <= 3:
            future.set_result(function(task))
        return future


def sample():
    return files.read_netcdf(SAMPLE.with_name("study-v2.nc"), storage.KIND, storage.VERSION)


def resealed(dataset, version=storage.VERSION):
    """With a good checksum, so that only the checks of its contents can refuse it."""
    return files.netcdf_bytes(dataset, storage.KIND, version)


@pytest.mark.parametrize(
    ("version", "field", "made_by"), [(1, 0, "0.1.0"), (2, 0.01, "0.2.0"), (3, 0, "0.2.0")]
)
def test_each_sample_opens_with_the_numbers_that_it_holds(version, field, made_by):
    path = SAMPLE.with_name(f"study-v{version}.nc")
    opened, plain = storage.open_study(path), xr.load_dataset(path)
    assert opened.is_complete
    assert (plain.format_version, opened.plan.values) == (version, (1000, 2000, 4000))
    assert (opened.plan.spec.field, opened.versions) == (field, [made_by])
    xr.testing.assert_equal(opened.dataset().m, plain.m)
    np.testing.assert_allclose(opened.dataset().lifetime, plain.lifetime)
    assert plain.lifetime.notnull().all()


@pytest.mark.parametrize(
    ("settings", "arguments"),
    [
        ({}, STUDY),
        ({"N": 32, "dynamics": "llg"}, {"gamma": [0, 0.1], "runs": [8, 9], "t_max": [20, 10]}),
        ({"N": 32, "dynamics": "monte_carlo", "beta_fd": np.inf}, {"energy": [0.1, 0.4], "runs": 8}),
        ({"initial": "aligned", "energy": None, "T": 1, "dynamics": "llg"}, {"N": [16], "runs": 8}),
    ],
)
def test_a_saved_study_opens_as_it_was(tmp_path, settings, arguments):
    path, spec = tmp_path / "study.nc", SPEC.replace(**settings)
    result = sl.study(spec, **arguments, path=path)
    xr.testing.assert_identical(result, storage.described(storage.open_study(path.read_bytes())))
    xr.testing.assert_identical(result, sl.study(spec, **arguments, path=path, progress=interrupt))


def test_an_interrupted_study_continues_with_its_own_seed_to_the_same_result(tmp_path):
    path, unseeded = tmp_path / "study.nc", SPEC.replace(seed=None)
    with pytest.raises(KeyboardInterrupt):
        sl.study(unseeded, **STUDY, path=path, progress=interrupt, executor=StopsAfterThreeTasks())
    partial = storage.open_study(path)
    assert partial.runs_finished == sum(len(task.runs) for task in partial.plan.tasks()[:3])
    calls = []
    continued = sl.study(unseeded, **STUDY, path=path, progress=calls.append)
    assert len(calls) == len(partial.remaining())
    xr.testing.assert_identical(continued, sl.study(SPEC.replace(seed=partial.plan.spec.seed), **STUDY))


@pytest.mark.parametrize(
    ("settings", "arguments", "cause"),
    [
        ({"seed": shifted(3)}, {}, "seed = "),
        ({"D": 6}, {}, "D = 5.0, not 6.0"),
        ({"dt": 0.1}, {}, "dt = None, not 0.1"),
        ({"field": 0.01}, {}, "field = 0.0, not 0.01"),
        ({"energy": 0.1474}, {}, "energy = 0.1473, not 0.1474"),
        ({"N": 32}, {"N": None, "energy": [0.1473]}, "sweep = 'N'"),
        ({}, {"t_max": 301}, "t_max = 300.0, not 301.0"),
        ({}, {"N": range(200, 232)}, "the limit is 32"),
        ({}, {"t_max": None}, "t_max = 300.0, not 'automatic'"),
        ({}, {"stage": "escape"}, "stage = 'relaxation'"),
    ],
)
@pytest.mark.slow
def test_a_file_made_with_other_settings_is_left_alone(tmp_path, settings, arguments, cause):
    path = tmp_path / "study.nc"
    with pytest.raises(KeyboardInterrupt):
        sl.study(SPEC, **STUDY, path=path, progress=interrupt)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=cause):
        sl.study(SPEC.replace(**settings), **STUDY | arguments, path=path)
    assert path.read_bytes() == before


def test_a_file_that_is_no_study_is_left_alone(tmp_path):
    path = tmp_path / "thesis.nc"
    path.write_text("Chapter 1")
    with pytest.raises(ValueError, match=r"left alone.*not a spinlab study"):
        sl.study(SPEC, **STUDY, path=path)
    assert path.read_text() == "Chapter 1"


def test_csv_has_a_row_for_each_size_and_time():
    dataset = storage.open_study(SAMPLE).dataset()
    rows = list(csv.DictReader(io.StringIO(storage.curves_csv(dataset))))
    assert [float(row["m_mean"]) for row in rows] == dataset.m_mean.values.ravel().tolist()
    assert (rows[-1]["N"], float(rows[-1]["t"])) == ("4000", dataset.t.values[-1, -1])


def test_newer_and_oversized_files_are_refused():
    with pytest.raises(ValueError, match="newer spinlab"):
        storage.open_study(resealed(sample(), version=storage.VERSION + 1))
    with pytest.raises(ValueError, match="too large"):
        storage.open_study(SAMPLE, max_bytes=1000)
    with pytest.raises(ValueError, match="too large"):
        storage.open_study(resealed(xr.Dataset({"m": ("run", np.zeros(10**4 + 1))})))


def test_a_small_file_that_claims_many_runs_is_refused_before_they_are_allocated():
    dataset = sample()
    data = resealed(dataset.assign(runs_planned=dataset.runs_planned * 0 + 10**4))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="damaged"):
            storage.open_study(data)
        assert tracemalloc.get_traced_memory()[1] < 20 * len(data)
    finally:
        tracemalloc.stop()


@given(st.data())
def test_damage_to_the_bytes_is_always_refused(data):
    good = SAMPLE.read_bytes()
    place = data.draw(st.integers(0, 4000) | st.integers(0, len(good) - 1))
    flipped = good[:place] + bytes([good[place] ^ data.draw(st.integers(1, 255))]) + good[place + 1 :]
    with pytest.raises(ValueError, match="The file "):
        storage.open_study(data.draw(st.sampled_from([good[:place], flipped])))


ODD_NUMBERS = st.sampled_from([np.nan, np.inf, -1.0, 0.0, 1e-300, 0.5, 7.0, 1e9, 1e300])


@pytest.mark.slow
@given(st.data())
def test_odd_contents_give_a_consistent_study_or_a_clear_refusal(data):
    dataset = sample()
    name = data.draw(
        st.sampled_from([*sl.RunSpec().as_dict(), "sweep", "observable", "stage", "duration", "run_versions"])
    )
    variable = data.draw(st.sampled_from(["m", "energy", "t", "N", "t_max", "runs_planned", "run_version"]))
    damage = data.draw(st.sampled_from(["setting", "no setting", "value", "no variable"]))
    if damage == "setting":
        dataset.attrs[name] = data.draw(ODD_NUMBERS | st.sampled_from(["", "llg", "energy", np.arange(2.0)]))
    elif damage == "no setting":
        dataset.attrs.pop(name, None)
    elif damage == "value":
        values = dataset[variable].values.astype(float)
        values.flat[data.draw(st.sampled_from([0, 1, -1]))] = data.draw(ODD_NUMBERS)
        dataset[variable] = dataset[variable].dims, values
    else:
        dataset = dataset.drop_vars(variable)

    try:
        collector = storage.open_study(resealed(dataset))
    except ValueError as error:
        assert str(error).startswith("The file is damaged: ")
        return
    opened = storage.described(collector)
    assert (np.isfinite(opened.lifetime) == (opened.status == "measured")).all()
    assert np.isfinite(opened.m_mean).all()
    assert "nan" not in opened.summary


def test_a_file_that_another_study_has_taken_meanwhile_is_left_alone(tmp_path):
    path, design = tmp_path / "shared.nc", {"N": [8], "runs": 2, "t_max": 1}

    def intrude(fraction):
        path.unlink()
        sl.study(sl.RunSpec(seed=shifted(2)), path=path, **design)

    with pytest.warns(sl.SpinlabWarning, match="seed = .*Saved as .*shared.copy.nc"):
        sl.study(sl.RunSpec(seed=shifted(1)), path=path, progress=intrude, **design)
    assert xr.load_dataset(path).attrs["seed"] == shifted(2)
    assert storage.open_study(tmp_path / "shared.copy.nc").is_complete
