"""A seed means one run: on any processor, however it is cut into calls, and on one core or two."""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import fingerprints
import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.dynamics.state import State
from spinlab.settings import DYNAMICS
from spinlab.simulation.stepper import Stepper, random_source

KEPT = json.loads(Path(fingerprints.__file__).with_suffix(".json").read_text())
ANOTHER_PROCESSOR = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_LOOP_VECTORIZE": "0"}
if platform.machine() in ("x86_64", "AMD64"):  # SSE2 alone, without even a fused multiply-add
    ANOTHER_PROCESSOR |= {
        "NPY_DISABLE_CPU_FEATURES": " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", [])),
        "OPENBLAS_CORETYPE": "Nehalem",
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX512F,-AVX2,-AVX",
    }


def test_runs_have_their_kept_fingerprints():
    assert fingerprints.fingerprints() == KEPT


@pytest.mark.slow
def test_so_they_do_as_another_processor():
    printed = subprocess.check_output(
        [sys.executable, fingerprints.__file__, "auto"], env=os.environ | ANOTHER_PROCESSOR
    )
    assert json.loads(printed) == {name: bits for name, bits in KEPT.items() if "paper" not in name}


def stepper(dynamics, runs=(0,), rates=None):
    spec = sl.RunSpec(N=53, dynamics=dynamics, initial="equilibrium", T=0.4, field=0.1)
    keys, generators = zip(*(random_source(shifted(1), run) for run in runs), strict=True)
    state = State.start([spec.initial_state.sample(each, spec.N) for each in generators], np.array(keys))
    return Stepper(spec, state, 0.1, rates)


def bits_after(stepper, *calls, run=0):
    for counts in calls:
        rows = stepper.blank_rows(len(counts))
        stepper.take(np.array(counts), rows)
    return stepper.state.spins[:, run].tobytes(), rows[-1, run].tobytes()


@pytest.mark.parametrize("dynamics", DYNAMICS)
def test_neither_cuts_nor_company_change_a_ramped_run(dynamics):
    rates = {"T": 0.01, "gamma": 0.01, "field": -0.02}
    whole = bits_after(stepper(dynamics, rates=rates), [300])
    assert bits_after(stepper(dynamics, rates=rates), [1, 0, 2], [194], [1] * 103) == whole
    assert bits_after(stepper(dynamics, (5, 0, 7), rates), [300], run=1) == whole
