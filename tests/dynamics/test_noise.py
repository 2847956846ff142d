import numba
import numpy as np
import pytest
from scipy import stats
from seeds import shifted
from twins import luck, splitmix64

from spinlab.dynamics import noise
from spinlab.dynamics.formulas import odd_power, tangent_ratio

COUNT = 200_000
SEED = np.uint64(shifted(1))
UNLIKELY = 1e-4


@numba.njit
def _draw(seed, words, kicks, shaped):
    noise.fill_three_point(words, words.view(np.int16), seed, 0, kicks.size)
    for k in range(len(kicks)):
        kicks[k] = words.view(np.int16)[k]
    noise.fill_words(words, seed, 0, len(words))
    draws = words.view(np.int32)
    draws[0], draws[1], draws[2], draws[3] = 0, -1, 2**31 - 1, -(2**31)
    for k in range(len(shaped)):
        shaped[k, 0], shaped[k, 1] = noise.centred(float(draws[k])), noise.exponential(draws[k])
        shaped[k, 2], shaped[k, 3] = noise.circle(draws[k])
        shaped[k, 4], shaped[k, 5], shaped[k, 6] = noise.gaussian_vector(seed, k)
        shaped[k, 7] = noise.below(draws[k], 7)


@pytest.fixture(scope="module")
def drawn():
    """Words, three-point draws, and all that is shaped from the words' halves. The first four are extreme."""
    arrays = np.empty(COUNT, np.uint64), np.empty(3 * COUNT, int), np.empty((COUNT, 8))
    _draw(SEED, *arrays)
    return arrays


@pytest.mark.slow
def test_words_are_splitmix64(drawn):
    assert splitmix64(1234567, [0, 1]).tolist() == [6457827717110365317, 3203168211198807973]
    assert (drawn[0] == splitmix64(SEED, np.arange(COUNT)))[2:].all()


def test_heights_and_sites_are_uniform(drawn):
    heights, sites = drawn[2][:, 0], drawn[2][:, 7].astype(int)
    assert abs(heights).max() < 1
    assert stats.kstest(heights, "uniform", (-1, 2)).pvalue > UNLIKELY
    assert sites.max() == 6
    assert stats.chisquare(np.bincount(sites)).pvalue > UNLIKELY


def test_the_logarithm_and_the_circle_match_numpy(drawn):
    draws, (exponential, cos, sin) = drawn[0].view(np.int32)[:COUNT], drawn[2][:, 1:4].T
    assert exponential.min() >= 0
    np.testing.assert_allclose(exponential, -np.log(luck(draws)), rtol=2e-7, atol=2e-7)
    np.testing.assert_allclose(cos + 1j * sin, np.exp(1j * np.pi * draws / 2**31), rtol=0, atol=1e-6)


def test_three_point_components_are_independent_with_odds_one_four_one(drawn):
    counts = np.bincount((drawn[1].reshape(-1, 3) + 1) @ [9, 3, 1])
    odds = np.array([1, 4, 1]) / 6
    assert stats.chisquare(counts, COUNT * np.einsum("i,j,k", odds, odds, odds).ravel()).pvalue > UNLIKELY


def test_gaussian_components_are_normal_and_uncorrelated(drawn):
    normal = drawn[2][:, 4:7]
    assert stats.kstest(normal.ravel(), "norm").pvalue > UNLIKELY
    with_next = np.hstack([normal[:-1], normal[1:]])
    np.testing.assert_allclose(np.corrcoef(with_next.T), np.eye(6), rtol=0, atol=4.5 / np.sqrt(COUNT))


def test_odd_powers():
    powers = [odd_power.py_func(-0.7, n) for n in range(1, 9)]
    np.testing.assert_allclose(powers, (-0.7) ** np.arange(1, 16, 2), rtol=1e-14)


@pytest.mark.parametrize(("half_angle", "error"), [(0.1, 1e-15), (0.5, 2e-10), (1.0, 2e-7)])
def test_the_rational_tangent(half_angle, error):
    p, q = tangent_ratio.py_func(half_angle / 0.8, 0.8**2)
    assert 2 * np.arctan2(0.8 * p, q) == pytest.approx(2 * half_angle, abs=error)
