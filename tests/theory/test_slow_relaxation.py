import math

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.errors import Refusal
from spinlab.theory import collisions

SPEC = sl.RunSpec(energy=0.3863, N=1000)


@pytest.mark.slow
def test_reference_values_and_the_end_in_equilibrium():
    cos4 = sl.slow_relaxation(SPEC, 1e9).cos4
    rise = cos4.interp(t=1e6 * np.array([0.01, 0.025, 0.05, 0.125, 0.25, 0.475])) - cos4[0]
    assert 1000 * rise.values == pytest.approx([1.32, 2.04, 2.64, 3.48, 4.13, 4.70], rel=0.005)
    assert cos4[-1] == pytest.approx(sl.equilibrium(SPEC.model, energy=0.3863).moment(4), rel=5e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {"energy": 0.24, "initial": "waterbag"},
        {"D": 100, "energy": 0.3},
        {"D": 0.1, "energy": 0.033, "beta_fd": 5},
    ],
)
def test_number_and_energy_are_kept_and_entropy_rises_to_equilibrium(settings):
    spec = sl.RunSpec(**settings)
    solution = collisions.relax(spec.model, spec.initial_state, pace=0.01)
    assert solution.density.min() > 0
    assert solution.moment(0) == pytest.approx(1, rel=1e-11)
    assert solution.moment(2) == pytest.approx(solution.moment(2)[0], rel=1e-11)
    assert np.diff(solution.entropy).min() > 0
    final = sl.equilibrium(spec.model, energy=spec.energy).density(solution.u)
    assert solution.density[-1] == pytest.approx(final, abs=0.003 * final[0])


def test_other_sizes_and_times_reuse_the_solution():
    first = sl.slow_relaxation(SPEC, 1e5)
    solved = collisions.relax.cache_info().misses
    second = sl.slow_relaxation(SPEC.replace(N=100), 1e3)
    assert collisions.relax.cache_info().misses == solved
    assert (second.t[0], second.t[-1]) == (0, 1e3)
    assert second.cos4[-1] == pytest.approx(first.cos4[-1].item(), rel=1e-12)
    assert second.cos2n.values == pytest.approx(0.3863 / 5, rel=1e-11)


def test_equilibrium_stays_as_it_is():
    assert np.ptp(sl.slow_relaxation(SPEC.replace(initial="equilibrium"), 1e9).cos4.values) < 1e-7


@pytest.mark.slow
def test_runs_relax_as_predicted():
    """The 5% is for terms of higher order in 1/N, which `benchmarks/response.py` measures."""
    spec = SPEC.replace(N=64, seed=shifted(1))
    runs = sl.ensemble(spec, 1200, runs=400, samples=31).cos4
    theory = sl.slow_relaxation(spec, 1200).cos4.interp(t=runs.t)
    measured, predicted = (x.sel(t=slice(800, None)).mean("t") - x.isel(t=0) for x in (runs, theory))
    assert abs(measured.mean() - predicted) < 4 * measured.std() / math.sqrt(400) + 0.05 * predicted


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n": 2}, "only for n = 1"),
        ({"energy": 0.1473}, "only above ε_c = 0.2381"),
        ({"dynamics": "monte_carlo"}, "in a bath"),
        ({"field": 0.01}, "without a field"),
        ({"D": 0, "energy": None, "initial": "isotropic"}, "D above 0"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(Refusal, match=message):
        sl.slow_relaxation(SPEC.replace(**settings), 100)
