import numba
import numpy as np
import pytest
from scipy import stats

from spinlab.dynamics import noise
from spinlab.dynamics.formulas import odd_power, tangent_ratio

COUNT = 200_000


@numba.njit
def draws(seed, count):
    words, shaped = np.empty(count, np.uint64), np.empty((count, 10))
    for i in range(count):
        word = words[i] = noise.random_word(seed, i)
        scalars = (noise.uniform(word), noise.exponential(word), *noise.unit_circle(word))
        for column, value in enumerate(
            scalars + noise.three_point_vector(word) + noise.gaussian_vector(seed, i)
        ):
            shaped[i, column] = value
    return words, shaped


@pytest.fixture(scope="module")
def shaped():
    return draws(np.uint64(1), COUNT)[1]


def test_words_are_splitmix64():
    state, expected = 1234567, []
    for _ in range(5):
        state = z = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        expected.append(z ^ z >> 31)
    assert draws(np.uint64(1234567), 5)[0].tolist() == expected


def test_uniform_numbers(shaped):
    assert stats.kstest(shaped[:, 0], "uniform").pvalue > 0.001


def test_the_logarithm_and_the_circle_match_numpy(shaped):
    uniform, exponential, cos, sin = shaped[:, :4].T
    np.testing.assert_allclose(exponential, -np.log1p(-uniform), rtol=0, atol=1e-12)
    np.testing.assert_allclose(cos + 1j * sin, np.exp(2j * np.pi * (uniform - 0.5)), rtol=0, atol=1e-8)
    np.testing.assert_allclose(cos**2 + sin**2, 1, rtol=0, atol=4e-15)


def test_three_point_components_are_independent_with_odds_one_four_one(shaped):
    counts = np.bincount((shaped[:, 4:7].astype(int) + 1) @ [9, 3, 1])
    odds = np.array([1, 4, 1]) / 6
    assert stats.chisquare(counts, COUNT * np.einsum("i,j,k", odds, odds, odds).ravel()).pvalue > 0.001


def test_gaussian_components_are_normal_and_uncorrelated(shaped):
    normal = shaped[:, 7:]
    assert stats.kstest(normal.ravel(), "norm").pvalue > 0.001
    with_next = np.hstack([normal[:-1], normal[1:]])
    np.testing.assert_allclose(np.corrcoef(with_next.T), np.eye(6), rtol=0, atol=4 / np.sqrt(COUNT))


def test_odd_powers():
    powers = [odd_power.py_func(-0.7, n) for n in range(1, 9)]
    np.testing.assert_allclose(powers, (-0.7) ** np.arange(1, 16, 2), rtol=1e-14)


@pytest.mark.parametrize(("half_angle", "error"), [(0.1, 1e-15), (0.5, 2e-10), (1.0, 2e-7)])
def test_the_rational_tangent(half_angle, error):
    p, q = tangent_ratio.py_func(half_angle / 0.8, 0.8**2)
    assert 2 * np.arctan2(0.8 * p, q) == pytest.approx(2 * half_angle, abs=error)
