import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from seeds import shifted

import spinlab as sl
from spinlab.errors import Refusal


def test_reference_values():
    heights = [sl.lynden_bell(sl.Model(), energy).m for energy in (0.005, 0.0212, 0.05, 0.07, 0.079)]
    assert heights == pytest.approx([0.5909, 0.5634, 0.5080, 0.4574, 0.4291], abs=6e-5)


@given(st.integers(1, 8), st.floats(-2, 2), st.floats(0.01, 0.99))
def test_the_state_keeps_number_and_energy_and_makes_its_own_field(n, log_D, fraction):
    model = sl.Model(n, 10**log_D)
    energy = fraction * sl.stability_threshold(model, math.inf)
    state, a = sl.lynden_bell(model, energy), (energy / model.max_energy) ** (0.5 / n)
    u, phi = (np.arange(1500)[:, None] + 0.5) / 1500, (np.arange(100) + 0.5) * math.pi / 100
    x, anisotropy = np.sqrt(1 - u * u) * np.cos(phi), model.D * u ** (2 * n)
    f = expit((state.mu + state.m * x - anisotropy) / state.T) / a
    assert state.m > 0.01
    found = f.mean(), (f * x).mean(), (f * anisotropy).mean()
    assert found == pytest.approx((1, state.m, energy + state.m**2 / 2), rel=1e-3)


def test_a_thin_band_mixes_into_boltzmanns_equilibrium():
    state, boltzmann = sl.lynden_bell(sl.Model(), 1e-14), sl.equilibrium(sl.Model(), energy=0)
    assert (state.m, state.T) == pytest.approx((boltzmann.m, boltzmann.T), abs=1e-6)


def test_a_run_stalls_nearer_to_it_than_to_equilibrium():
    spec = sl.RunSpec(initial="waterbag", energy=0.07, N=20_000, seed=shifted(1))
    plateau = float(sl.run(spec, 120, samples=241).m.sel(t=slice(60, None)).mean())
    predicted = sl.lynden_bell(spec.model, 0.07).m
    assert abs(plateau - predicted) < 0.4 * (sl.equilibrium(spec.model, energy=0.07).m - predicted)


def test_a_stable_waterbag_stays_unmagnetised_and_an_impossible_one_is_refused():
    assert sl.lynden_bell(sl.Model(), 0.08).m == 0
    with pytest.raises(Refusal, match="holds energies between 0 and"):
        sl.lynden_bell(sl.Model(), -0.1)
