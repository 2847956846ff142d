import json
import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from seeds import shifted

import spinlab as sl
from spinlab.simulation.formats import files
from spinlab.simulation.formats.saved_run import run_bytes
from spinlab.simulation.formats.script import python_script

SAMPLES = Path(__file__).parents[1] / "samples"


def eventful_run(**settings):
    sim = sl.Simulation(
        sl.RunSpec(**{"n": 2, "D": 15, "N": 20, "energy": 0.0111, "seed": shifted(7)} | settings)
    )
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
    dataset = files.read_netcdf(data, "run", 2)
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


def test_plain_xarray_opens_it(tmp_path):
    sim = eventful_run()
    sim.save(tmp_path / "run.nc")
    with xr.open_dataset(tmp_path / "run.nc") as dataset:
        assert np.array_equal(dataset.spins, sim.spins)
        assert dataset.m.equals(sim.traces().m)
        assert [dataset.attrs[name] for name in ("format_version", "n", "N", "seed")] == [
            2,
            2,
            20,
            shifted(7),
        ]
        assert json.loads(dataset.attrs["changes"])[1] == {"time": 1.5, "T": 0.25}


@pytest.mark.parametrize(("version", "T", "field"), [(1, 0.25, 0), (2, 0.5, -0.1), (3, 0.5, -0.1)])
def test_the_sample_of_each_version_opens_whole_and_continues(version, T, field):
    sim, stored = sl.load(SAMPLES / f"run-v{version}.nc"), xr.load_dataset(SAMPLES / f"run-v{version}.nc")
    assert (sim.spec.n, sim.spec.N, sim.seed, sim.current.dynamics) == (2, 20, 7, "llg")
    assert [{"time": time, **change} for time, change in sim.changes] == json.loads(stored.attrs["changes"])
    assert np.array_equal(sim.spins, stored.spins)
    for name in ("t", *sim.traces()):
        np.testing.assert_allclose(sim.traces()[name], stored[name], atol=1e-12, rtol=0)
    sim.advance(2000)
    assert (sim.current.T, sim.current.field) == (T, field)
    # Twenty spins are too few for the theory of N = ∞, so a chain of another dynamics is the reference.
    chain = sl.Simulation(sim.current.replace(dynamics="monte_carlo", dt=None, seed=shifted(1)), sim.spins)
    chain.advance(4000)
    (mean, error), (expected, other_error) = (late_mean(run, "cos2") for run in (sim, chain))
    assert mean == pytest.approx(expected, abs=4.5 * np.hypot(error, other_error))
    assert_same(sl.load(run_bytes(sim)), sim)


def late_mean(sim, name):
    """The mean and its standard error, from rows that are far enough apart to be independent."""
    values = sim.traces()[name].sel(t=slice(sim.time / 2, None)).values
    return values.mean(), values.std() / np.sqrt(len(values))


def test_a_file_from_before_a_setting_or_an_observable_existed_opens(data):
    sim = sl.load(resealed(data, lambda d: d.drop_vars("cos4").assign_attrs(field=None, method=None)))
    assert (sim.spec.field, sim.spec.method) == (0, "auto")
    past = sim.time
    sim.advance(1)
    traces = sl.load(run_bytes(sim)).traces()
    assert np.array_equal(np.isnan(traces.cos4), traces.t <= past)


def test_derived_numbers_that_another_processor_rounded_otherwise_are_taken_as_they_are():
    for start in ({"initial": "equilibrium", "T": 1e-4}, {"initial": "isotropic"}, {"initial": "aligned"}):
        sim = sl.Simulation(sl.RunSpec(N=5, dynamics="llg", **start))
        for towards in (-1, 1):
            energy = float(np.nextafter(sim.spec.energy, towards))
            loaded = sl.load(resealed(run_bytes(sim), lambda d, energy=energy: d.assign_attrs(energy=energy)))
            assert loaded.spec.energy == energy
            loaded.advance(1)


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
        (lambda data: resealed(data, lambda d: d.assign_attrs(format_version=4)), "newer spinlab.*version 4"),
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
    assert np.isfinite(sim.traces().to_dataarray()).all()
    assert np.all(np.diff(sim.traces().t) > 0)


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=300)
@given(start=st.integers(200, 2500), patch=st.binary(min_size=1, max_size=2))
@pytest.mark.slow
def test_damage_behind_a_valid_checksum_is_refused_or_harmless(data, start, patch):
    seal = files.read_header(data).attrs["checksum"].encode()
    blank = spliced(data.replace(seal, files._BLANK_SEAL.encode()), start, len(patch), patch)
    assert_refused_or_sound(blank.replace(files._BLANK_SEAL.encode(), files._seal_of([blank]).encode()))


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
@pytest.mark.slow
def test_any_value_of_an_attribute_is_refused_or_harmless(data, name, value):
    assert_refused_or_sound(resealed(data, lambda dataset: dataset.assign_attrs({name: value})))
