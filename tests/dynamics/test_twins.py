"""Every kernel does what its twin in NumPy does, in a field and on a ramp too."""

import numpy as np
import pytest
from seeds import shifted
from twins import Twin, unit

import spinlab as sl
from spinlab.dynamics.observables import OBSERVABLES, column, row_from_moments
from spinlab.dynamics.state import State
from spinlab.simulation.stepper import Stepper, random_source

RAMP = {"T": 0.3, "gamma": -0.02, "field": -0.7}


def scattered(N):
    return unit(np.random.default_rng(shifted(5)).normal([0.5, 0, 0.2], 0.6, (N, 3)))


def stepper_for(spins, rates, **settings):
    spec = sl.RunSpec(N=len(spins), D=2, T=0.4, gamma=0.7, initial="isotropic", **settings)
    return Stepper(spec, State.start([spins.T], random_source(shifted(4))[0][np.newaxis]), spec.dt, rates)


@pytest.mark.parametrize(("field", "rates"), [(0, {}), (0.6, {}), (0, RAMP)], ids=["plain", "field", "ramp"])
@pytest.mark.parametrize(
    ("dynamics", "method", "scheme", "dt", "tolerance"),
    [
        ("hamiltonian", "auto", Twin.splitting, 0.02, 1e-12),
        ("hamiltonian", "paper", Twin.runge_kutta, 0.02, 1e-12),
        ("llg", "auto", Twin.bath, 0.02, 1e-12),
        # These two shape their random numbers in single precision.
        ("llg", "paper", Twin.midpoint, 0.001, 2e-6),
        ("monte_carlo", "auto", Twin.metropolis, 1.0, 1e-6),
    ],
)
def test_a_kernel_matches_its_twin(dynamics, method, scheme, dt, tolerance, field, rates):
    for n, N in ((1, 531), (2, 5), (3, 53), (8, 16)):  # whole and partial lanes, tiles and batches
        spins = scattered(N)
        stepper = stepper_for(spins, rates, n=n, dynamics=dynamics, method=method, dt=dt, field=field)
        twin, rows = Twin(stepper.spec, stepper.state.keys[0], rates), stepper.blank_rows(2)
        for step in range(3):
            spins = scheme(twin, spins, step)
        stepper.take(np.array([1, 2]), rows)
        np.testing.assert_allclose(stepper.state.spins[:, 0].T, spins, rtol=0, atol=tolerance)
        assert rows[1, 0, column("energy")] == pytest.approx(twin.energy(spins, 3), abs=10 * tolerance)
        assert stepper.observe().tobytes() == rows[1].tobytes()


@pytest.mark.parametrize("n", range(1, 9))
def test_observables_are_what_their_names_say(n):
    spins = scattered(53)
    m, u = spins.mean(axis=0), spins[:, 2]
    expected = dict(zip(("mx", "my", "mz"), m, strict=True)) | {
        "m": np.linalg.norm(m),
        "energy": 2 * np.mean(u ** (2 * n)) - m @ m / 2 - 0.3 * m[0],
        "cos2": np.mean(u**2),
        "cos4": np.mean(u**4),
        "cos2n": np.mean(u ** (2 * n)),
    }
    measured = stepper_for(spins, {}, n=n, dt=0.1, field=0.3).observe()[0]
    for row in (measured, row_from_moments(m, lambda k: np.mean(u**k), n, 2, 0.3)):
        assert {name: row[column(name)] for name in expected} == pytest.approx(expected, abs=1e-14)
    assert OBSERVABLES["cos2n"].symbol_for(6) == "⟨cos¹²θ⟩"
