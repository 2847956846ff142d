"""Everything that theory hands to a run has the same bits on every processor."""

import ast
import hashlib
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spinlab as sl
from spinlab import theory
from spinlab.theory.initial import energy_range, initial_state

FINGERPRINT = "10fa60ab25b46b6e"

# Switches that make NumPy, glibc's libm and OpenBLAS take the paths of an x86 processor without AVX or FMA.
OLD_PROCESSOR = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX512F,-AVX2,-FMA,-FMA4,-AVX",
    "OPENBLAS_CORETYPE": "Nehalem",
}


def fingerprint():
    numbers = []
    for model in (sl.Model(1, 5), sl.Model(2, 15), sl.Model(3, 0.3), sl.Model(8, 100)):
        numbers += [sl.critical_point(model).T]
        for beta_fd in (100, math.inf):
            threshold = sl.stability_threshold(model, beta_fd)
            numbers += [threshold, sl.growth_rate(model, 0.9 * threshold, beta_fd)]
        for field in (0, -0.05):
            for T in (1e-3, 0.03, 0.3, 0.7):
                state = sl.equilibrium(model, T=T, field=field)
                numbers += [state.m, state.energy, sl.equilibrium(model, energy=state.energy, field=field).T]
            for name in ("fermi_dirac", "waterbag", "equilibrium", "isotropic", "aligned"):
                low, high = energy_range(model, name, 100, field)
                for share in (0.001, 0.3):
                    state = initial_state(model, name, low + share * (high - low), 100, field)
                    numbers += [state.m, state.moment(2), state.moment(24 * model.n - 12)]
                    numbers += state.sample(np.random.default_rng(1), 300).ravel().tolist()
    return hashlib.sha256(np.array(numbers, "<f8").tobytes()).hexdigest()[:16]


def test_this_processor_gives_the_recorded_bits():
    """A deliberate change to them changes what every seed means."""
    assert fingerprint() == FINGERPRINT


@pytest.mark.slow
def test_so_does_a_stand_in_for_another():
    output = subprocess.check_output([sys.executable, __file__], env=os.environ | OLD_PROCESSOR, text=True)
    assert output.strip() == FINGERPRINT


# Each of these is exact, or is one correctly rounded operation at a time, or only moves numbers about.
PORTABLE = """
    sqrt isqrt fsum frexp ldexp rint copysign factorial isinf inf pi tau add multiply cumsum diff linspace
    maximum minimum clip where argmax searchsorted sort unique concatenate arange array asarray empty
    empty_like full full_like ones zeros int32 int64 random
"""


@pytest.mark.parametrize(
    "name", ["portable", "quadrature", "roots", "thermal", "band", "stability", "initial/*"]
)
def test_the_source_uses_nothing_that_would_round_otherwise_on_arm(name):
    """No switch makes an x86 library fuse a multiply and an add, as one built for ARM does."""
    paths = list(Path(theory.__file__).parent.glob(f"{name}.py"))
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            where = f"{path.name}:{getattr(node, 'lineno', 0)}"
            if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow | ast.MatMult):
                assert ast.unparse(node.left) in ("2", "-1"), where  # whole numbers
            elif isinstance(node, ast.Attribute):
                owner = ast.unparse(node.value)
                assert node.attr not in ("sum", "mean", "dot"), where
                assert owner not in ("np", "math", "rng") or node.attr in PORTABLE.split(), where
            elif isinstance(node, ast.Name):
                assert node.id not in ("sum", "pow"), where
            elif isinstance(node, ast.ImportFrom):
                assert not node.module.startswith("scipy"), where


if __name__ == "__main__":
    print(fingerprint())
