import math

import numpy as np
import pytest
from scipy import special

from spinlab.theory import portable

ULP = 2.0**-52
WIDE = np.geomspace(1e-300, 1e300, 20_001)
LINE = np.linspace(-700, 700, 200_001)


@pytest.mark.parametrize(
    ("ours", "theirs", "x", "ulps"),
    [
        (portable.exp, np.exp, LINE, 2),
        (portable.logistic, special.expit, LINE, 4),
        (portable.log, np.log, WIDE, 3),
        (portable.log, np.log, np.linspace(0.5, 2, 20_001), 3),
        (lambda x: portable.power(x, 31), lambda x: x**31, LINE, 16),
        (lambda x: portable.power(x, -0.22), lambda x: x**-0.22, np.linspace(0.01, 20, 999), 4),
        (lambda x: portable.scaled_bessel(x)[0], special.i0e, np.r_[0:60:20_001j, WIDE], 12),
        (lambda x: portable.scaled_bessel(x)[1], special.i1e, np.r_[0:60:20_001j, WIDE], 12),
    ],
)
def test_functions_match_the_libraries_and_do_not_depend_on_their_neighbours(ours, theirs, x, ulps):
    values = ours(x)
    np.testing.assert_allclose(values, theirs(x), rtol=ulps * ULP)
    assert [ours(float(one)) for one in x[::97]] == values[::97].tolist()


def test_cosine_and_sine():
    turns = np.linspace(-1, 1, 100_001)
    cos, sin = portable.cos_sin(turns)
    np.testing.assert_allclose(cos + 1j * sin, np.exp(2j * np.pi * turns), atol=5 * ULP, rtol=0)
    assert portable.cos_sin(1e-12 / math.tau) == pytest.approx((1, 1e-12), rel=1e-15, abs=0)


def test_powers_of_zero():
    assert [portable.power(0.0, k) for k in (0, 0.25, 0.5, 3)] == [1, 0, 0, 0]


def test_interpolation_with_repeated_nodes_and_beyond_the_ends():
    nodes, values = np.array([0, 0, 1, 3, 3, 4.0]), np.array([1, 1, 2, 0, 5, 6.0])
    x = np.linspace(-1, 5, 61)
    assert portable.interpolate(x, nodes, values) == pytest.approx(np.interp(x, nodes, values))
