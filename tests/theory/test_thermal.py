import math

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import dblquad
from scipy.optimize import brentq
from scipy.special import gamma, gammainc

import spinlab as sl

models = st.builds(sl.Model, st.integers(1, 8), st.floats(0.01, 100))


def sphere_average(model, state, function):
    """Adaptive quadrature over both angles: no Bessel functions, no fixed rule."""
    h = state.mx + state.field

    def integral(f):
        def integrand(phi, u):
            x = math.sqrt(1 - u * u) * math.cos(phi)
            return f(x, u) * math.exp((h * x - abs(h) - model.D * u ** (2 * model.n)) / state.T)

        return dblquad(integrand, 0, 1, 0, math.pi, epsabs=1e-15, epsrel=1e-10)[0]

    return integral(function) / integral(lambda x, u: 1)


@pytest.mark.parametrize(
    ("n", "D", "T"),
    [(1, 5, 0.44), (2, 15, 0.1), (8, 100, 0.4), (8, 100, 0.001), (1, 100, 0.001), (3, 0, 0.2)],
)
def test_equilibrium_is_self_consistent_on_the_sphere(n, D, T):
    model = sl.Model(n, D)
    state = sl.equilibrium(model, T=T)
    assert state.m > 0.1
    assert sphere_average(model, state, lambda x, u: x) == pytest.approx(state.m, abs=1e-9)
    assert sphere_average(model, state, lambda x, u: u**4) == pytest.approx(state.moment(4), abs=1e-9)
    anisotropy = D * sphere_average(model, state, lambda x, u: u ** (2 * n))
    assert state.energy == pytest.approx(anisotropy - state.m**2 / 2, abs=1e-9)


@pytest.mark.parametrize(
    ("n", "D", "T", "B"),
    [(1, 5, 0.5, 0.05), (1, 5, 0.3, -0.05), (2, 15, 3, -10), (3, 0, 0.01, 2), (1, 5, 0.3, 1e-25)],
)
def test_equilibrium_in_a_field_is_self_consistent_and_points_along_it(n, D, T, B):
    model = sl.Model(n, D)
    state = sl.equilibrium(model, T=T, field=B)
    assert state.mx == math.copysign(state.m, B)
    assert state.m > 0.1
    assert sphere_average(model, state, lambda x, u: x) == pytest.approx(state.mx, abs=1e-9)
    one_spin = sphere_average(model, state, lambda x, u: D * u ** (2 * n) - B * x)
    assert state.energy == pytest.approx(one_spin - state.m**2 / 2, abs=1e-9)


@pytest.mark.parametrize("B", [1e-6, 1e-12, -1e-20])
def test_a_weak_field_gives_the_curie_weiss_law(B):
    assert sl.equilibrium(sl.Model(1, 0), T=1, field=B).mx / B == pytest.approx(1 / (3 * 1 - 1), rel=1e-10)


def test_numbers_from_numpy_and_xarray_are_taken():
    model, energies = sl.Model(), xr.DataArray([0.1, 0.2], dims="t")
    assert sl.equilibrium(model, energy=energies[-1], field=np.float32(0.5)) == sl.equilibrium(
        model, energy=0.2, field=0.5
    )
    assert sl.growth_rate(model, energies[0] / 4, np.array(100)) == sl.growth_rate(model, 0.025, 100)


@given(models)
def test_critical_point_matches_the_incomplete_gamma_functions(model):
    critical = sl.critical_point(model)
    x, p = model.D / critical.T, 2 * model.n

    def moment(k):
        lower = [gammainc(a, x) * gamma(a) for a in ((k + 1) / p, 1 / p)]
        return lower[0] / lower[1] / x ** (k / p)

    assert 1 - moment(2) == pytest.approx(2 * critical.T, abs=1e-10)
    assert critical.energy == pytest.approx(model.D * moment(p), abs=1e-10)


@pytest.mark.parametrize(
    ("n", "D", "energy", "T", "m"),
    [(1, 5, 0.0212, 0.386169, 0.575109), (1, 5, 0.3863, 0.776142, 0), (2, 15, 0.0487, 0.440092, 0.344977)],
)
def test_the_papers_points(n, D, energy, T, m):
    state = sl.equilibrium(sl.Model(n, D), energy=energy)
    assert (state.T, state.m) == pytest.approx((T, m), abs=1e-6)


@given(models, st.floats(-3, 2), st.just(0) | st.floats(-10, 10))
def test_energy_and_temperature_invert_each_other(model, log_T, B):
    state = sl.equilibrium(model, T=10**log_T, field=B)
    back = sl.equilibrium(model, energy=state.energy, field=B)
    assert (back.T, back.m) == pytest.approx((state.T, state.m), rel=1e-7)


def test_without_anisotropy_m_follows_the_langevin_function():
    model = sl.Model(1, 0)
    assert pytest.approx(1 / 3, abs=1e-13) == sl.critical_point(model).T
    for T in (0.001, 0.2, 0.33):
        m = brentq(lambda m, T: 1 / math.tanh(m / T) - T / m - m, 1e-3, 1, args=(T,))
        assert sl.equilibrium(model, T=T).m == pytest.approx(m, abs=1e-9)


@pytest.mark.parametrize("distance", [1e-6, 1e-9, 1e-12, 1e-15])
def test_m_vanishes_as_a_square_root_right_beside_the_transition(distance):
    model = sl.Model(1, 0)
    assert sl.equilibrium(model, T=1 / 3 - distance).m == pytest.approx(math.sqrt(5 * distance), abs=1e-7)
    assert sl.equilibrium(model, T=1 / 3 + distance).m < 1e-7


def test_density_is_normalised_and_odd_moments_vanish():
    state = sl.equilibrium(sl.Model(2, 15), T=0.3)
    u = np.linspace(-1, 1, 2001)
    assert np.trapezoid(state.density(u), u) == pytest.approx(1, abs=1e-9)
    assert state.moment(3) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either T or energy"),
        ({"T": 1, "energy": 0}, "either T or energy"),
        ({"T": -1}, "T = -1"),
        ({"T": math.nan}, "T = nan"),
        ({"energy": 2}, "between -0.5 and 1.66667"),
        ({"energy": -0.5}, "energy = -0.5"),
        ({"energy": -0.8, "field": -0.25}, "field = -0.25: use a number between -0.75 and"),
        ({"T": 1, "field": math.inf}, "field = inf"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        sl.equilibrium(sl.Model(), **arguments)
