"""Several studies through one queue, as `spinlab reproduce` runs them."""

import sys

import pytest
import xarray as xr
from seeds import shifted

import spinlab as sl
from spinlab.studies.collector import Collector
from spinlab.studies.paper.running import complete_all
from spinlab.studies.plan import Plan
from spinlab.studies.storage import open_study
from spinlab.studies.sweeps import complete


def studies(folder):
    specs = {name: sl.RunSpec(dynamics=name, seed=shifted(1)) for name in ("hamiltonian", "llg")}
    return {
        folder / f"{name}.nc": Collector(Plan.create(spec, "N", [20, 300], [70, 90], 2))
        for name, spec in specs.items()
    }


def test_an_interrupted_queue_goes_on_to_the_results_of_separate_studies(tmp_path):
    begun = studies(tmp_path)
    first, second = begun.values()
    blocks = len(first.remaining()) + len(second.remaining())
    calls = []

    def stop_in_the_second():
        if second.runs_finished:
            raise KeyboardInterrupt

    usual = sys.getswitchinterval()
    with pytest.raises(KeyboardInterrupt):
        complete_all(begun, 1, None, lambda: calls.append(1), stop_in_the_second)
    assert sys.getswitchinterval() == usual
    saved = {path: open_study(path) for path in begun}
    assert [each.runs_finished for each in saved.values()] == [160, second.runs_finished]

    complete_all(saved, 1, None, lambda: calls.append(1), lambda: None)
    assert len(calls) < blocks  # they were widened
    for path, alone in studies(tmp_path).items():
        complete(alone)
        xr.testing.assert_equal(open_study(path).dataset()[["m", "cos4"]], alone.dataset()[["m", "cos4"]])
