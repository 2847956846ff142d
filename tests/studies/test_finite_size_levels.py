"""The levels at which N spins end, against long simulations."""

import numpy as np
import pytest

import spinlab as sl
from spinlab.studies import protocol
from spinlab.studies.finite_size import canonical_levels, microcanonical_levels


def late_means(spec, observable, t_max, runs):
    """Each run's mean over the second half (of m², for m), and its starting energy."""
    result = sl.ensemble(spec, t_max, runs, samples=201, workers=1)
    curves = result[observable].values ** (2 if observable == "m" else 1)
    return curves[:, 100:].mean(axis=1), result.energy.values[:, 0]


@pytest.mark.parametrize(
    ("settings", "t_max"),
    [
        ({"energy": 0.1473, "dynamics": "monte_carlo"}, 1000),
        ({"n": 2, "D": 15, "energy": 0.1925, "dynamics": "monte_carlo"}, 500),
        ({"energy": 0.1473}, 2000),
    ],
)
def test_runs_end_at_the_finite_size_level_and_not_at_the_infinite_one(settings, t_max):
    spec = sl.RunSpec(N=48, seed=1, **settings)
    means, energies = late_means(spec, "m", t_max, 48)
    misses = means - protocol.end_levels(spec, "m", energies)
    error = misses.std(ddof=1) / np.sqrt(len(misses))
    assert abs(misses.mean()) < 3.5 * error
    infinite = protocol.final_value(spec, "m") ** 2
    assert abs(means.mean() - infinite) > 3.5 * error


def test_each_isolated_run_ends_at_the_level_of_its_own_energy():
    spec = sl.RunSpec(N=32, energy=0.3863, seed=1)
    # The relaxation has a long tail: at t = 2·10⁴ the mean is still 3% short.
    means, energies = late_means(spec, "cos4", 120_000, 32)
    misses = means - protocol.end_levels(spec, "cos4", energies)
    assert abs(misses.mean()) < 3.5 * misses.std(ddof=1) / np.sqrt(len(misses))
    assert misses.std() < means.std() / 2


@pytest.mark.parametrize("energy", [0.0212, 0.1473, 0.3863])
def test_levels_approach_the_infinite_ones_as_one_over_n(energy):
    model = sl.Model(1, 5.0)
    state = sl.equilibrium(model, energy=energy)
    for levels in (
        lambda N: canonical_levels(model, N, state.T),
        lambda N: microcanonical_levels(model, N, energy),
    ):
        small, large = (N * (levels(N)["m"] - state.m**2) for N in (10**5, 10**6))
        assert large == pytest.approx(small, rel=0.02)
