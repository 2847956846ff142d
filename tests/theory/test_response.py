import math

import numpy as np
import pytest
import xarray as xr
from response import QUARTIC, after_a_step, first_passages, susceptibility_of
from scipy.integrate import quad
from scipy.special import dawsn
from seeds import shifted

import spinlab as sl
from spinlab.errors import Refusal
from spinlab.simulation import predictions

WATERBAG = sl.RunSpec(energy=0.1473, initial="waterbag")
SOFT = sl.RunSpec(energy=0.1473, beta_fd=60)
THERMAL = sl.RunSpec(energy=0.3863, initial="equilibrium")


@pytest.mark.parametrize(
    ("spec", "static", "at_one"),
    [
        (WATERBAG, 1.06500, 1.3897),
        (sl.RunSpec(energy=0.1473), 1.06602, 1.3916),
        (sl.RunSpec(energy=0.3863), 0.19866, 0.2095),
        (THERMAL, 1.46573, 0.5666 - 0.8590j),
    ],
)
def test_reference_values(spec, static, at_one):
    assert sl.susceptibility(spec) == pytest.approx(static, abs=1e-5)
    assert sl.susceptibility(spec, [1, -1]) == pytest.approx([at_one, np.conj(at_one)], abs=1e-4)


@pytest.mark.parametrize("n", [1, 2, 8])
def test_a_sharp_edge_gives_the_waterbags_single_mode(n):
    D, a = 20, 0.85
    K, edge = n * D * a ** (2 * n - 2) * (1 - a * a), 2 * n * D * a ** (2 * n - 1)
    mode, t = math.sqrt(edge**2 - K), np.linspace(0, 2, 50)
    omega = mode * np.array([0.1, 0.9, 1.5])
    for beta_fd in (math.inf, 1e6):
        spec = sl.RunSpec(n=n, D=D, energy=D * a ** (2 * n) / (2 * n + 1), beta_fd=beta_fd)
        assert sl.susceptibility(spec, omega) == pytest.approx(K / (mode**2 - omega**2), rel=1e-6)
        assert predictions.ringing_frequency(spec) == pytest.approx(mode, rel=1e-5)
        ringing = np.cos(mode * np.maximum(t - 0.5, 0)) - np.cos(mode * t)
        assert predictions.pulse_response(spec, 1, 0.5, t) * mode**2 / K == pytest.approx(ringing, abs=1e-4)


def test_a_narrow_equilibrium_gives_the_plasma_dispersion_function():
    spec = sl.RunSpec(D=100, T=0.6, initial="equilibrium")
    omega = np.linspace(-60, 60, 41)
    z, variance = omega / math.sqrt(4 * 100 * 0.6), 0.6 / 200
    gaussian = 1 - 2 * z * dawsn(z) - 1j * math.sqrt(math.pi) * z * np.exp(-z * z)
    bare = (gaussian * (1 - 2 * variance * z * z) - variance) / (2 * 0.6)
    assert sl.susceptibility(spec, omega) == pytest.approx(bare / (1 - bare), abs=1e-10)


@pytest.mark.parametrize(("n", "D"), [(1, 5), (2, 15), (8, 100)])
def test_equilibrium_above_the_transition_agrees_with_thermodynamics(n, D):
    """The static χ is the isothermal one, and the fluctuations settle at Tχ in each direction."""
    spec = sl.RunSpec(n=n, D=D, T=0.7, initial="equilibrium")
    chi = sl.equilibrium(spec.model, T=0.7, field=1e-7).m / 1e-7
    assert sl.susceptibility(spec) == pytest.approx(chi, rel=1e-9)
    settled = 2 * 0.7 * chi + spec.initial_state.moment(2)
    if n == 1:  # for n ≥ 2 the spins at the equator take for ever
        assert sl.fluctuations(spec, [20, 1e9]) == pytest.approx(settled, rel=1e-5)


def test_the_two_parts_of_chi_obey_kramers_and_kronig_at_n_2():
    spec = sl.RunSpec(**QUARTIC | {"beta_fd": 40, "energy": 0.3})
    absorbed = quad(
        lambda w: -sl.susceptibility(spec, w).imag * w / (w + 2), 0, 60, weight="cauchy", wvar=2, limit=200
    )
    assert sl.susceptibility(spec, 2).real == pytest.approx(2 / math.pi * absorbed[0], rel=1e-5)


@pytest.mark.parametrize("spec", [SOFT, THERMAL, sl.RunSpec(energy=0.0487, **QUARTIC)])
@pytest.mark.slow
def test_spins_answer_a_weak_field_as_predicted(spec):
    t = np.arange(401) * 0.05
    measured = after_a_step(spec, 1e-5, t, rings=8000)
    assert measured == pytest.approx(predictions.pulse_response(spec, 1, math.inf, t), abs=0.02)
    t = np.linspace(0, 150, 30_001)
    transform = susceptibility_of(predictions.pulse_response(spec, 1, math.inf, t), t, 1)
    assert transform == pytest.approx(sl.susceptibility(spec, 1), abs=1e-3)


@pytest.mark.parametrize(
    ("spec", "t", "value"),
    [
        (sl.RunSpec(), 0, 1),
        (sl.RunSpec(), 1.5, 123.7),
        (sl.RunSpec(energy=0.0111, **QUARTIC), 3, 153.4),
        (sl.RunSpec(energy=0.1925, **QUARTIC), 30, 1.283),
        (sl.RunSpec(energy=0.1473), 10, 26.15),
        (sl.RunSpec(initial="isotropic"), 7, 1),
        (sl.RunSpec(D=0, initial="isotropic"), 7, 1),
    ],
)
def test_reference_fluctuations(spec, t, value):
    assert sl.fluctuations(spec, t) == pytest.approx(value, rel=5e-4)


def test_a_waterbags_fluctuations_in_closed_form_also_beyond_the_horizon():
    a, t = math.sqrt(0.1473 * 3 / 5), np.array([[0.7], [9.0], [5000.0]])
    K, u = 5 * (1 - a * a), (np.arange(-50_000, 50_000) + 0.5) / 50_000 * a
    mode, v = math.sqrt(100 * a * a - K), 10 * u
    minus, plus = (np.expm1(1j * (w - v) * t) / (w - v) for w in (-mode, mode))
    exact = np.mean(u * u + (1 - u * u) * abs(1 + K / (2 * mode) * (minus - plus)) ** 2, axis=1)
    assert sl.fluctuations(WATERBAG, t[:2, 0]) == pytest.approx(exact[:2], rel=1e-5)
    assert sl.fluctuations(WATERBAG, t[2, 0]) == pytest.approx(exact[2], rel=1e-3)


@pytest.mark.parametrize(
    "spec", [sl.RunSpec(), sl.RunSpec(initial="waterbag"), sl.RunSpec(energy=0.0111, **QUARTIC)]
)
def test_fluctuations_grow_into_the_exponential_with_its_prefactor(spec):
    e_folds = np.array([15, 200])
    t = e_folds / sl.growth_rate(spec.model, spec.energy, spec.edge)
    line = predictions.growth_prefactor(spec) * np.exp(2 * e_folds)
    assert sl.fluctuations(spec, t) == pytest.approx(line, rel=1e-4)
    assert sl.fluctuations(spec, 1e6) == math.inf


def agrees(values, predicted, bias=0.0):
    return abs(np.mean(values) - predicted) < 4 * np.std(values) / math.sqrt(len(values)) + bias


@pytest.mark.slow
def test_runs_fluctuate_as_predicted():
    spec = sl.RunSpec(N=1000, energy=0.1925, seed=shifted(1), **QUARTIC)
    runs = sl.ensemble(spec, 10, runs=600, samples=21)
    excess = spec.N * runs.m**2 / sl.fluctuations(spec, runs.t)
    assert agrees(excess.mean("t").values, 1)
    assert not agrees((spec.N * runs.m**2).mean("t").values, 1)  # which free spins would give


@pytest.mark.slow
def test_runs_escape_when_predicted():
    spec = sl.RunSpec(N=5000, seed=shifted(2))
    times = first_passages(sl.ensemble(spec, 7, runs=400, samples=36), 0.15)
    assert agrees(times, predictions.escape_time(spec, 0.15), bias=0.02)  # which falls with N
    assert not agrees(times, predictions.escape_time(spec, 0.15, "rms"))


def test_in_a_large_system_the_escape_time_is_that_of_the_exponential():
    spec = sl.RunSpec(N=1_000_000)
    logarithm = math.log(spec.N * 0.1**2 / predictions.growth_prefactor(spec))
    for average, shift in (("rms", 0), ("log", np.euler_gamma), ("median", -math.log(math.log(2)))):
        assert predictions.escape_time(spec, 0.1, average) == pytest.approx(
            (logarithm + shift) / (2 * 1.91606), rel=1e-3
        )


def test_results_have_the_shape_of_what_was_given():
    assert type(sl.susceptibility(SOFT, np.float32(1))) is complex
    assert type(sl.fluctuations(SOFT, xr.DataArray(1))) is float
    assert (
        sl.susceptibility(SOFT, np.ones((2, 3))).shape
        == sl.fluctuations(SOFT, np.ones((2, 3))).shape
        == (2, 3)
    )
    assert sl.susceptibility(SOFT, []).shape == sl.fluctuations(SOFT, []).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sl.susceptibility(sl.RunSpec()), "unstable.*Ω = 1.92"),
        (lambda: sl.susceptibility(SOFT.replace(dynamics="llg")), "in a bath"),
        (lambda: sl.susceptibility(SOFT.replace(field=0.1)), "B = 0.1"),
        (lambda: sl.susceptibility(THERMAL.replace(energy=0.1473)), "m = 0.374"),
        (
            lambda: sl.susceptibility(WATERBAG, [1, predictions.ringing_frequency(WATERBAG)]),
            "infinite at omega = 2.06879",
        ),
        (
            lambda: sl.susceptibility(THERMAL.replace(energy=sl.critical_point(sl.Model()).energy)),
            "infinite at omega = 0",
        ),
        (lambda: sl.susceptibility(sl.RunSpec(D=1e-200)), "too small"),
        (lambda: sl.susceptibility(SOFT, 1j), "real number"),
        (lambda: sl.susceptibility(SOFT, [0, math.nan]), "omega = nan"),
        (lambda: sl.susceptibility(sl.Model()), "use a RunSpec"),
        (lambda: sl.fluctuations(sl.RunSpec(initial="aligned"), 1), "unmagnetised"),
        (lambda: sl.fluctuations(SOFT, [1, -1]), "t = -1"),
        (lambda: sl.fluctuations(SOFT, "soon"), "real number"),
        (lambda: predictions.escape_time(SOFT, 0.1), "stable"),
        (lambda: predictions.escape_time(sl.RunSpec(N=10), 0.1), "more spins"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(Refusal, match=message):
        call()
