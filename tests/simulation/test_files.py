import csv
import os

import numpy as np
import pytest

import spinlab as sl
from spinlab.simulation import files


def test_csv_is_plain_and_reads_back_exactly(tmp_path):
    traces = sl.run(sl.RunSpec(N=20, seed=1), 3)
    files.write_csv(traces, tmp_path / "run.csv")
    header, *rows = csv.reader((tmp_path / "run.csv").read_text().splitlines())
    assert header == ["t", "m", "mx", "my", "mz", "energy", "cos2", "cos4", "cos2n"]
    assert np.array_equal(np.array(rows, float).T, [traces[name] for name in header])


@pytest.mark.parametrize("failure", [OSError("No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch, failure):
    def fail(_):
        raise failure

    target = tmp_path / "run.nc"
    target.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        sl.Simulation(sl.RunSpec(N=20)).save(target)
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


def test_a_write_shows_only_when_complete_and_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    with files.atomic_write(link) as temporary:
        temporary.write_text("new")
        assert target.read_text() == "old"
    assert link.is_symlink() and target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(("name", "cause"), [("missing/run.nc", "does not exist"), (".", "is a folder")])
def test_an_unwritable_place_is_named(tmp_path, name, cause):
    with pytest.raises(OSError, match=cause):
        sl.Simulation(sl.RunSpec(N=20)).save(tmp_path / name)
