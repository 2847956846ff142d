import csv
import os
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.errors import Refusal
from spinlab.simulation.formats import disk, files

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def sim():
    return sl.Simulation(sl.RunSpec(N=20, seed=shifted(1)))


def study(path):
    return sl.study(sl.RunSpec(seed=shifted(1)), N=[8], runs=2, t_max=1, path=path)


def test_csv_is_plain_and_reads_back_exactly(tmp_path):
    traces = sl.run(sl.RunSpec(N=20, seed=shifted(1)), 3)
    files.write_csv(traces, tmp_path / "run.csv")
    header, *rows = csv.reader((tmp_path / "run.csv").read_text().splitlines())
    assert header == ["t", "m", "mx", "my", "mz", "energy", "cos2", "cos4", "cos2n"]
    assert np.array_equal(np.array(rows, float).T, [traces[name] for name in header])


@pytest.mark.parametrize("failure", [OSError("No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch, failure):
    def fail(_):
        raise failure

    target = tmp_path / "run.nc"
    old = sl.Simulation(sl.RunSpec(N=10))
    old.save(target)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        sl.Simulation(sl.RunSpec(N=20)).save(target)
    assert list(tmp_path.iterdir()) == [target]
    assert sl.load(target).seed == old.seed


def test_a_write_shows_only_when_complete_and_keeps_links_and_permissions(tmp_path, monkeypatch):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    seen = []
    monkeypatch.setattr(os, "fsync", lambda _: seen.append(target.read_text()))
    disk.write_file(b"new", link)
    assert seen == ["old"]
    assert link.is_symlink() and target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "cause"), [("missing/run.nc", "does not exist"), (".", "is a folder"), ("x" * 300, "too long")]
)
def test_an_unwritable_place_is_named(tmp_path, name, cause):
    with pytest.raises(OSError, match=cause):
        sl.Simulation(sl.RunSpec(N=20)).save(tmp_path / name)


def test_a_run_replaces_only_a_run_or_an_empty_file(tmp_path, sim):
    shutil.copy(SAMPLES / "study-v1.nc", tmp_path / "study.nc")
    sim.traces().to_netcdf(tmp_path / "other.nc")
    (tmp_path / "thesis.nc").write_text("Chapter 1")
    for path, cause in zip(
        sorted(tmp_path.iterdir()), ["not a spinlab run", "a study", "is not"], strict=True
    ):
        before = path.read_bytes()
        with pytest.raises(Refusal, match=f"{cause}.*left alone"):
            sim.save(path)
        assert path.read_bytes() == before
    (tmp_path / "empty.nc").touch()
    for path in (tmp_path / "empty.nc", shutil.copy(SAMPLES / "run-v1.nc", tmp_path)):
        sim.save(path)
        assert sl.load(path).seed == sim.seed


def test_a_read_only_file_is_left_alone(tmp_path, sim):
    sim.save(tmp_path / "run.nc")
    (tmp_path / "run.nc").chmod(0o444)
    with pytest.raises(OSError, match="read-only"):
        sim.save(tmp_path / "run.nc")


def test_a_foreign_file_is_judged_by_its_header(tmp_path, sim):
    with (path := tmp_path / "film.nc").open("wb") as file:
        file.truncate(30 * 10**6)
    sim.save(tmp_path / "loads the libraries.nc")
    tracemalloc.start()
    try:
        for use in (sim.save, sl.load, study):
            with pytest.raises(Refusal, match="not a spinlab"):
                use(path)
        assert tracemalloc.get_traced_memory()[1] < 5 * 10**6
    finally:
        tracemalloc.stop()


def test_a_long_header_does_not_hide_the_kind(tmp_path, sim):
    files.write_netcdf(sim.traces().assign_attrs(changes="x" * 10**6), tmp_path / "run.nc", "run")
    assert files.kind_of(tmp_path / "run.nc") == "run"
    assert len(files.read_netcdf(tmp_path / "run.nc", "run", 1).changes) == 10**6


@pytest.mark.parametrize("typed", ["~/{}", "$HOME/{}", "%USERPROFILE%/{}", '"~/{}"', " ~/{}\n", "URI/{}"])
def test_paths_are_taken_as_people_type_them(tmp_path, monkeypatch, sim, typed):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    typed = typed.replace("URI", tmp_path.as_uri())
    sim.save(typed.format("my run.nc"))
    assert sl.load(typed.format("my run.nc")).seed == sim.seed
    study(typed.format("study.nc"))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["my run.nc", "study.nc"]


@pytest.mark.parametrize("path", ["", None, 3, "a\0b", "https://example.invalid/run.nc"])
def test_what_is_no_path_is_refused(sim, path):
    for use in (sim.save, sl.load):
        with pytest.raises(Refusal, match="file"):
            use(path)


@pytest.fixture
def hold(monkeypatch):
    """Keeps a file open as a program on Windows would, for a number of tries to replace it."""
    replace, tries = os.replace, {}

    def replace_unless_held(source, target):
        if tries.get(Path(target), 0) > 0:
            tries[Path(target)] -= 1
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", replace_unless_held)
    monkeypatch.setattr(disk, "RETRY_SECONDS", (0, 0, 0))
    return tries.__setitem__


def test_a_file_that_is_held_is_tried_again_and_then_kept_under_another_name(tmp_path, sim, hold):
    hold(path := tmp_path / "run.nc", 2)
    sim.save(path)
    assert list(tmp_path.iterdir()) == [path]
    hold(path, 99)
    sim.advance(1)
    for name in ("run.copy.nc", "run.copy-2.nc"):
        with pytest.warns(sl.SpinlabWarning, match=f"another program.*{name}"):
            sim.save(path)
        assert sl.load(tmp_path / name).time == sim.time
    assert sl.load(path).time == 0


def test_checkpoints_share_one_spare_file_until_their_own_is_free(tmp_path, hold):
    output = disk.Output(tmp_path / "study.nc")
    hold(output.path, 99)
    with pytest.warns(sl.SpinlabWarning) as notes:
        output.write(b"1")
        output.write(b"2")
    assert (len(notes), [path.read_bytes() for path in tmp_path.iterdir()]) == (1, [b"2"])
    hold(output.path, 0)
    output.write(b"3")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == {output.path: b"3"}


def test_a_study_outlasts_a_held_file(tmp_path, hold):
    hold(tmp_path / "study.nc", 99)
    with pytest.warns(sl.SpinlabWarning, match="study.copy.nc"):
        result = study(tmp_path / "study.nc")
    assert np.array_equal(files.read_netcdf(tmp_path / "study.copy.nc", "study", 99).m, result.m)
