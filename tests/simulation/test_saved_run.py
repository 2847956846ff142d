import json
import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import spinlab as sl
from spinlab.simulation import files
from spinlab.simulation.saved_run import run_bytes
from spinlab.simulation.script import python_script

SAMPLE = Path(__file__).parents[1] / "samples" / "run-v1.nc"


def eventful_run(**settings):
    sim = sl.Simulation(sl.RunSpec(**{"n": 2, "D": 15, "N": 20, "energy": 0.0111, "seed": 7} | settings))
    sim.advance(1.5)
    sim.change(dynamics="llg", gamma=0.3)
    sim.change(T=0.25)
    sim.step(7)
    return sim


@pytest.fixture(scope="module")
def data():
    return run_bytes(eventful_run())


def resealed(data, edit):
    """A file with a valid checksum, after `edit` has changed its dataset."""
    dataset = files.read_netcdf(data, "run", 1)
    return files.netcdf_bytes(edit(dataset))


def assert_same(sim, other):
    assert (sim.spec, sim.current, sim.changes, sim.dt) == (
        other.spec,
        other.current,
        other.changes,
        other.dt,
    )
    assert np.array_equal(sim.spins, other.spins)
    assert sim.traces().identical(other.traces())


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("dynamics", ["hamiltonian", "llg", "monte_carlo"])
@pytest.mark.parametrize("steps", [0, 3, 1003])
def test_a_loaded_run_continues_as_the_unbroken_one(tmp_path, dynamics, method, steps):
    sim = sl.Simulation(sl.RunSpec(N=101, dynamics=dynamics, method=method, seed=2**63 - 1))
    for _ in range(2):
        sim.step(steps)
        sim.save(tmp_path / "run.nc")
        loaded = sl.load(tmp_path / "run.nc")
        for run in (sim, loaded):
            run.step(50)
            run.change(T=run.current.T + 0.1)
            run.step(50)
        assert_same(loaded, sim)


@pytest.mark.parametrize(
    "settings",
    [
        {"beta_fd": float("inf"), "dt": 0.013},
        {"initial": "aligned", "energy": None},
        {"initial": "isotropic", "energy": None, "D": 0},
        {"initial": "equilibrium", "energy": None, "T": 1e-4},
        {"initial": "equilibrium", "energy": None, "T": 1000, "n": 8},
        {"method": "paper", "seed": None},
    ],
    ids=str,
)
def test_files_and_scripts_repeat_a_run_with_changes(settings, capsys):
    sim = eventful_run(**settings)
    sim.change(dynamics="monte_carlo")
    sim.step(431)
    assert_same(sl.load(run_bytes(sim)), sim)
    scope = {}
    exec(python_script(sim), scope)
    assert_same(scope["sim"], sim)
    assert capsys.readouterr().out.strip() == repr(sim.observe())


def test_a_run_from_given_spins_can_be_saved_but_not_scripted():
    sim = sl.load(run_bytes(sl.Simulation(sl.RunSpec(N=3), np.eye(3))))
    assert np.array_equal(sim.spins, np.eye(3))
    with pytest.raises(ValueError, match="spins of your own"):
        python_script(sim)


def test_plain_xarray_opens_it(tmp_path):
    sim = eventful_run()
    sim.save(tmp_path / "run.nc")
    with xr.open_dataset(tmp_path / "run.nc") as dataset:
        assert np.array_equal(dataset.spins, sim.spins)
        assert dataset.m.equals(sim.traces().m)
        assert [dataset.attrs[name] for name in ("format_version", "n", "N", "seed")] == [1, 2, 20, 7]
        assert json.loads(dataset.attrs["changes"])[1] == {"time": 1.5, "T": 0.25}


def test_the_sample_of_version_1_still_opens_and_continues():
    sim = sl.load(SAMPLE)
    assert (sim.spec.n, sim.spec.N, sim.seed, sim.current.dynamics, sim.current.T) == (2, 20, 7, "llg", 0.25)
    assert sim.observe().m == pytest.approx(float(sim.traces().m[-1]), abs=1e-14)
    sim.step(20)
    assert sim.observe().m == pytest.approx(0.423996636972, abs=1e-10)  # pins the noise and the scheme


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: b"", "empty"),
        (lambda data: data[:2], "truncated"),
        (lambda data: data[:100], "truncated"),
        (lambda data: data[:-1], r"truncated: it has [\d,]+ of its [\d,]+ bytes"),
        (lambda data: data + b"\0", "damaged.*checksum"),
        (lambda data: data[:-9] + b"12345678" + data[-1:], "damaged.*checksum"),
        (lambda data: b"t,m\n0,1\n", "not in the NetCDF format"),
        (lambda data: b"\x80\x04N.", "not in the NetCDF format"),
        (lambda data: bytes(xr.Dataset({"a": 1.0}).to_netcdf(engine="scipy")), "another program"),
        (lambda data: b"\x89HDF\r\n\x1a\n", "NetCDF-4"),
        (lambda data: resealed(data, lambda d: d.assign_attrs(kind="study")), "its kind is 'study'"),
        (lambda data: resealed(data, lambda d: d.assign_attrs(format_version=2)), "newer spinlab.*version 2"),
        (lambda data: resealed(data, lambda d: d.drop_vars("spins")), "lacks 'spins'"),
        (lambda data: resealed(data, lambda d: d.assign_attrs(N=21)), "spins should be"),
        (lambda data: resealed(data, lambda d: d.assign_attrs(n=9)), "n = 9"),
        (lambda data: resealed(data, lambda d: d.assign(spins=d.spins * np.nan)), "not finite"),
        (lambda data: resealed(data, lambda d: d.assign(spins=d.spins / 2)), "not unit vectors"),
        (lambda data: resealed(data, lambda d: d.assign_coords(t=d.t * 2)), "its times"),
        (lambda data: resealed(data, lambda d: d.assign_attrs(changes='[{"time":0,"N":5}]')), "can change"),
    ],
)
def test_a_bad_file_gets_a_message_that_names_the_cause(data, spoil, cause):
    with pytest.raises(ValueError, match=cause):
        sl.load(spoil(data))


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"gone\.nc: there is no such file"):
        sl.load(tmp_path / "gone.nc")
    with pytest.raises(OSError, match="folder"):
        sl.load(tmp_path)


def test_sizes_are_checked_before_anything_is_allocated(data, tmp_path):
    huge = tmp_path / "huge.nc"
    huge.write_bytes(data)
    os.truncate(huge, 40 * 2**20)
    boastful = data.replace(b"spin" + (20).to_bytes(4), b"spin" + (2**31 - 1).to_bytes(4), 1)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"too large: it has 41,943,040 bytes"):
            sl.load(huge)
        with pytest.raises(ValueError, match=r"too large: it holds 2147483647 spins"):
            sl.load(boastful)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()
    with pytest.raises(ValueError, match="the limit is 19"):
        sl.load(data, max_spins=19)


def test_the_largest_run_fits_the_limit():
    assert sl.load(run_bytes(sl.Simulation(sl.RunSpec(N=10**6, initial="aligned")))).observe().m == 1


splices = st.tuples(st.integers(0, 2500) | st.integers(0, 6000), st.integers(0, 4), st.binary(max_size=4))


def spliced(data, start, length, patch):
    return data[:start] + patch + data[start + length :]


@settings(max_examples=300)
@given(splice=splices)
def test_any_damage_is_refused(data, splice):
    if (damaged := spliced(data, *splice)) != data:
        with pytest.raises(ValueError, match=r"^The file is"):
            sl.load(damaged)


def assert_refused_or_sound(data):
    try:
        sim = sl.load(data)
    except ValueError as error:
        assert str(error).startswith("The file is")
        return
    sim.step(3)
    assert np.isfinite(sim.traces().to_array()).all()
    assert np.all(np.diff(sim.traces().t) > 0)


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=300)
@given(start=st.integers(200, 2500), patch=st.binary(min_size=1, max_size=2))
def test_damage_behind_a_valid_checksum_is_refused_or_harmless(data, start, patch):
    seal = files.read_header(data).attrs["checksum"].encode()
    blank = spliced(data.replace(seal, files._BLANK_SEAL.encode()), start, len(patch), patch)
    assert_refused_or_sound(blank.replace(files._BLANK_SEAL.encode(), files._seal_of(blank).encode()))


json_values = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["time", "T", "keys", "steps"]), inner)
    ),
    max_leaves=5,
)


@settings(max_examples=200)
@given(
    name=st.sampled_from(
        ["changes", "generator", "step", "recorded_rows", "from_own_spins", "seed", "D", "T", "dt"]
    ),
    value=st.integers() | st.floats() | json_values.map(json.dumps) | st.none() | st.just([1.0, 2.0]),
)
def test_any_value_of_an_attribute_is_refused_or_harmless(data, name, value):
    assert_refused_or_sound(resealed(data, lambda dataset: dataset.assign_attrs({name: value})))
