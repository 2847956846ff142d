import math

import numpy as np
import pytest
from scipy import stats
from seeds import shifted

import spinlab as sl
from spinlab.theory.initial import initial_state

QUARTIC = sl.Model(2, 15)


@pytest.mark.parametrize(
    ("initial", "energy", "B", "mx"),
    [
        ("fermi_dirac", 0.0111, 0, 0),
        ("waterbag", 0.5, 1, 0),
        ("equilibrium", 0.0111, 0, 0.428502),
        ("equilibrium", 0.0111, -0.3, sl.equilibrium(QUARTIC, energy=0.0111, field=-0.3).mx),
        ("isotropic", 3, 0, 0),
    ],
)
def test_samples_have_the_states_energy_and_magnetisation(initial, energy, B, mx):
    N = 200_000
    x, y, u = spins = initial_state(QUARTIC, initial, energy, 100, B).sample(
        np.random.default_rng(shifted(3)), N
    )
    assert np.allclose((spins**2).sum(axis=0), 1, atol=1e-14, rtol=0)
    for values, mean in ((x, mx), (y, 0), (u, 0), (15 * u**4 - B * x, energy + mx * mx / 2)):
        assert abs(values.mean() - mean) < 4.5 * values.std() / math.sqrt(N)


@pytest.mark.parametrize("T", [1e-9, 0.01, 0.3, 0.47])
def test_equilibrium_angles_follow_von_mises(T):
    state = initial_state(QUARTIC, "equilibrium", sl.equilibrium(QUARTIC, T=T).energy, 100)
    x, y, u = state.sample(np.random.default_rng(shifted(4)), 40_000)
    ranks = stats.vonmises.cdf(np.arctan2(y, x), state.concentration(u))
    assert stats.kstest(ranks, "uniform").pvalue > 1e-5
