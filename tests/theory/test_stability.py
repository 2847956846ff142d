import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import simpson
from scipy.optimize import brentq
from scipy.special import expit

import spinlab as sl
from spinlab.theory import band
from spinlab.theory.expansion import expanded_growth_rate
from spinlab.theory.phase_diagram import temperature_boundaries

QUADRATIC, QUARTIC = sl.Model(1, 5), sl.Model(2, 15)


def brute_force(model, mu, beta):
    """Energy and Ω of a band from Simpson's rule on a very fine uniform grid."""
    u = np.linspace(0, 1, 100_001)
    p = expit(beta * (mu - u * u))
    v = 2 * model.n * model.D * u ** (2 * model.n - 1)
    source, norm = 2 * beta * u * p * (1 - p) * (1 - u * u) * v, simpson(p, x=u)
    rate = brentq(lambda rate: simpson(source / (v * v + rate**2), x=u) - 2 * norm, 1e-7, 100)
    return model.D * simpson(p * u ** (2 * model.n), x=u) / norm, rate


@pytest.mark.parametrize(
    ("n", "D", "mu", "beta"),
    [
        (1, 5, 0.01, 1000),
        (1, 100, 0.001, 1e4),
        (1, 0.3, -0.2, 8),
        (2, 15, 0.1, 100),
        (4, 60, 0.2, 30),
        (8, 100, 0.5, 20),
    ],
)
def test_growth_rate_matches_brute_force(n, D, mu, beta):
    model = sl.Model(n, D)
    energy, rate = brute_force(model, mu, beta)
    assert sl.growth_rate(model, energy, beta) == pytest.approx(rate, abs=1e-7)


def test_the_papers_points():
    assert sl.growth_rate(QUADRATIC, 0.0212, 1000) == pytest.approx(1.91606, abs=1e-5)
    assert sl.growth_rate(QUARTIC, 0.0111, 100) == pytest.approx(0.90480, abs=1e-5)
    assert sl.growth_rate(QUADRATIC, 0.1473, 1000) == sl.growth_rate(QUARTIC, 0.0487, 100) == 0
    assert sl.stability_threshold(QUADRATIC, 1000) == pytest.approx(0.07948, abs=1e-5)
    assert sl.stability_threshold(QUARTIC, 100) == pytest.approx(0.02768, abs=1e-5)


@pytest.mark.parametrize("D", [0.1, 5, 100])
def test_waterbag_thresholds_in_closed_form(D):
    assert sl.stability_threshold(sl.Model(1, D), math.inf) == pytest.approx(D / (3 + 12 * D))
    quartic = sl.stability_threshold(sl.Model(2, D), math.inf)
    assert 40 * quartic + math.sqrt(5 * quartic / D) == pytest.approx(1)


@pytest.mark.parametrize("n", [1, 2, 8])
def test_a_sharp_edge_becomes_the_waterbag(n):
    model = sl.Model(n, 10)
    energy = sl.stability_threshold(model, math.inf) / 2
    assert sl.growth_rate(model, energy, 1e7) == pytest.approx(
        sl.growth_rate(model, energy, math.inf), abs=1e-8
    )


@given(st.integers(1, 8), st.floats(-2, 2), st.floats(-1, 5))
@pytest.mark.slow
def test_threshold_is_the_highest_energy_that_grows_at_a_thousandth(n, log_D, log_beta):
    model, beta = sl.Model(n, 10**log_D), 10**log_beta
    threshold = sl.stability_threshold(model, beta)
    low, high = band.energy_range(model, beta)
    if threshold:
        assert sl.growth_rate(model, threshold, beta) == pytest.approx(1e-3, abs=1e-5)
    for energy in np.geomspace(max(threshold, low), high, 12)[1:-1]:
        assert sl.growth_rate(model, energy, beta) < 1e-3


def test_no_instability_without_anisotropy_or_with_a_very_soft_edge():
    assert sl.stability_threshold(sl.Model(1, 0)) == sl.growth_rate(sl.Model(1, 0), 0) == 0
    assert sl.stability_threshold(QUADRATIC, 1) == 0


def test_a_soft_edge_has_a_lowest_energy():
    # The narrowest band is a Gaussian of variance 1/2β.
    assert band.energy_range(QUADRATIC, 1000)[0] == pytest.approx(5 / 2000)
    with pytest.raises(ValueError, match=r"between 0\.0025 and 1\.666\."):
        sl.growth_rate(QUADRATIC, 0.002, 1000)


def test_the_expansions_error_is_of_fourth_order():
    errors = [
        expanded_growth_rate(QUARTIC, 0.0111, b) - sl.growth_rate(QUARTIC, 0.0111, b) for b in (1600, 3200)
    ]
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.05)
    assert expanded_growth_rate(QUARTIC, 0.5, 2) is None


def test_temperature_boundaries_map_the_energies():
    lines = temperature_boundaries(1, np.array([0.0, 5.0]), math.inf)
    assert lines.critical == pytest.approx([1 / 3, 0.4761927594])
    assert sl.equilibrium(QUADRATIC, T=lines.threshold[1]).energy == pytest.approx(5 / 63)
