"""The levels at which N spins end, against long simulations."""

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.studies.levels import end_levels, final_value, infinite_ends, infinite_starts
from spinlab.theory.finite_size import canonical_levels, microcanonical_levels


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
        ({"T": 0.6, "field": -0.05, "dynamics": "monte_carlo"}, 1000),
        ({"energy": 0.1473, "field": 0.03}, 3000),
    ],
)
def test_runs_end_at_the_finite_size_level_and_not_at_the_infinite_one(settings, t_max):
    spec = sl.RunSpec(N=48, seed=shifted(1), **settings)
    means, energies = late_means(spec, "m", t_max, 48)
    misses = means - end_levels(spec, "m", energies)
    error = misses.std(ddof=1) / np.sqrt(len(misses))
    assert abs(misses.mean()) < 3.5 * error
    infinite = final_value(spec, "m") ** 2
    assert abs(means.mean() - infinite) > 3.5 * error


def test_each_isolated_run_ends_at_the_level_of_its_own_energy():
    # At the paper's D, rare spins that linger near the poles carry the mean, and few runs would miss them.
    spec = sl.RunSpec(N=32, D=2, energy=0.2, seed=shifted(1))
    means, energies = late_means(spec, "cos4", 40_000, 96)
    misses = means - end_levels(spec, "cos4", energies)
    assert abs(misses.mean()) < 3.5 * misses.std(ddof=1) / np.sqrt(len(misses))
    assert misses.std() < means.std() / 2


@pytest.mark.parametrize(("observable", "energy"), [("cos4", 0.3863), ("m", 0.1473)])
def test_infinite_levels_are_on_average_the_same_at_every_size(observable, energy):
    spec = sl.RunSpec(N=32, energy=energy, seed=shifted(1))
    first = sl.ensemble(spec, 0, 3000, workers=1).isel(t=0)
    starts = infinite_starts(spec, observable, first[observable].values)
    ends = infinite_ends(spec, observable, first.energy.values)
    state = sl.equilibrium(spec.model, energy=energy)
    start, end = (0, state.m**2) if observable == "m" else (spec.initial_state.moment(4), state.moment(4))
    assert abs(starts.mean() - start) <= 4 * starts.std() / np.sqrt(3000)
    error = ends.std() / np.sqrt(3000)
    assert abs(ends.mean() - end) < 4 * error < end_levels(spec, observable, first.energy.values).mean() - end


@pytest.mark.parametrize(("energy", "field"), [(0.0212, 0), (0.1473, 0), (0.3863, 0), (0.1473, 0.1)])
def test_levels_approach_the_infinite_ones_as_one_over_n(energy, field):
    model = sl.Model(1, 5.0)
    state = sl.equilibrium(model, energy=energy, field=field)
    for levels in (
        lambda N: canonical_levels(model, N, state.T, field),
        lambda N: microcanonical_levels(model, N, energy, field),
    ):
        small, large = (N * (levels(N)["m"] - state.m**2) for N in (10**5, 10**6))
        assert large == pytest.approx(small, rel=0.02)
