"""The exact equilibrium of N spins, against sums over the spins themselves and against its limits."""

import math

import numpy as np
import pytest

import spinlab as sl
from spinlab.errors import Refusal

MODEL = sl.Model(1, 5)
T_C = sl.critical_point(MODEL).T
NAMES = ("m", "mx", "energy", "heat_capacity", "susceptibility", "binder")


@pytest.mark.parametrize(
    ("n", "D", "T", "N", "field", "expected"),
    [
        (1, 5, 0.44, 50, 0, (0.455838, 0.111886, 0.043156, 1.338861, 1.53082)),
        (1, 5, 0.44, 1000, 0, (0.380817, 0.144198, 0.043342, 1.066124, 2.46163)),
        (1, 5, T_C, 10**4, 0, (0.103714, 0.232429, 0.047561, 1.564922, 1.29377)),
        (1, 5, 0.7, 200, 0, (0.117750, 0.341926, 0.069772, 1.908729, 0.51145)),
        (2, 15, 0.42, 200, 0, (0.443516, 0.003815, 0.055647, 1.145982, 1.94981)),
        (1, 5, 0.5, 100, 0.05, (0.384401, 0.156605, 0.049201, 1.308757, 1.46873)),
    ],
)
def test_values_from_another_quadrature(n, D, T, N, field, expected):
    state = sl.equilibrium(sl.Model(n, D), T=T, field=field, N=N)
    assert (state.m, state.energy, state.moment(2), 3 - 3 * state.binder) == pytest.approx(
        expected[:4], abs=1e-6
    )
    assert state.heat_capacity == pytest.approx(expected[4], rel=5e-5)  # theirs is a finite difference


@pytest.mark.parametrize(("n", "D", "T", "field"), [(1, 0, 0.2, 0), (2, 3, 0.5, -0.4), (1, 0.5, 1000, 1)])
def test_two_spins_against_a_sum_over_both_spheres(n, D, T, field):
    nodes, weights = np.polynomial.legendre.leggauss(32)
    u, angle = (each.ravel() for each in np.meshgrid(nodes, np.arange(24) * math.tau / 24))
    spins = np.stack([np.sqrt(1 - u * u) * np.cos(angle), np.sqrt(1 - u * u) * np.sin(angle), u], axis=1)
    square = (1 + spins @ spins.T) / 2
    mx = np.add.outer(spins[:, 0], spins[:, 0]) / 2
    energy = -square / 2 + D * np.add.outer(u ** (2 * n), u ** (2 * n)) / 2 - field * mx
    shares = np.outer(np.tile(weights, 24), np.tile(weights, 24)) * np.exp(-2 * energy / T)

    def mean(values):
        return (shares * values).sum() / shares.sum()

    state = sl.equilibrium(sl.Model(n, D), T=T, field=field, N=2)
    expected = [
        math.sqrt(mean(square)),
        mean(mx),
        mean(energy),
        2 * mean((energy - mean(energy)) ** 2) / T**2,
        2 * mean((mx - mean(mx)) ** 2) / T,
        1 - mean(square**2) / (3 * mean(square) ** 2),
    ]
    assert [getattr(state, name) for name in NAMES] == pytest.approx(expected, rel=1e-8, abs=1e-15)
    assert [state.moment(k) for k in (3, 10)] == pytest.approx([0, mean(u**10)], rel=1e-7)


@pytest.mark.parametrize(
    ("n", "D", "T", "field"),
    [
        (1, 5, 0.3, 0.05),
        (2, 15, 0.7, 0),
        (1, 0, 0.5, 0),
        (8, 100, 1e-3, -10),
        (1, 0.2, 1e-4, 0),
        (3, 1, 1000, 0),
    ],
)
def test_a_million_spins_are_close_to_infinitely_many(n, D, T, field):
    many, limit = (sl.equilibrium(sl.Model(n, D), T=T, field=field, N=N) for N in (10**6, None))
    for name in ("energy", "heat_capacity", "binder"):
        assert getattr(many, name) == pytest.approx(getattr(limit, name), rel=1e-4, abs=1e-5)
    if math.isinf(limit.susceptibility):
        assert many.susceptibility == pytest.approx(10**6 * limit.m**2 / (2 * T), rel=1e-4)
    else:
        assert many.susceptibility == pytest.approx(limit.susceptibility, rel=1e-3)


@pytest.mark.parametrize("N", [None, 7, 10**6])
@pytest.mark.parametrize(("D", "T", "field"), [(0, 0.1, 0.01), (5, 0.44, 0.02), (100, 0.01, 3)])
def test_fluctuations_are_responses(D, T, field, N):
    def at(T, field):
        return sl.equilibrium(sl.Model(2, D), T=T, field=field, N=N)

    h = 1e-4
    heating = (at(T * (1 + h), field).energy - at(T * (1 - h), field).energy) / (2 * h * T)
    pulling = (at(T, field * (1 + h)).mx - at(T, field * (1 - h)).mx) / (2 * h * field)
    assert (at(T, field).heat_capacity, at(T, field).susceptibility) == pytest.approx(
        (heating, pulling), rel=1e-6
    )


@pytest.mark.parametrize(("D", "ratio"), [(5, math.pi / 2), (0, 1.3708)])
def test_the_binder_cumulant_at_the_transition(D, ratio):
    critical = sl.critical_point(sl.Model(1, D))
    assert 3 - 3 * critical.binder == pytest.approx(ratio, abs=1e-4)
    assert sl.equilibrium(critical.model, T=critical.T, N=10**6).binder == pytest.approx(
        critical.binder, abs=5e-4
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"T": 0.4, "N": 1}, "N = 1"), ({"T": 0.4, "N": 2.5}, "whole"), ({"energy": 0.1, "N": 50}, "give T")],
)
def test_refusals(arguments, cause):
    with pytest.raises(Refusal, match=cause):
        sl.equilibrium(MODEL, **arguments)
