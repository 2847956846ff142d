"""The picture of the spins, against NumPy."""

import numpy as np
from seeds import shifted

from spinlab.live.run.frames import SHOWN_SPINS, picture


def test_a_picture_has_the_angles_of_the_first_spins_and_the_density_of_all():
    spins = np.random.default_rng(shifted(1)).normal(size=(3, 5000))
    spins[:, :6] = np.hstack([np.eye(3), -np.eye(3) + 0.0])  # the poles have no azimuth
    spins /= np.linalg.norm(spins, axis=0)
    edges = np.linspace(-1.01, 1.01, 42)
    packed, density = picture(spins, edges)
    (azimuths, cosines), (x, y, z) = packed.reshape(2, -1) / 32767, spins[:, :SHOWN_SPINS]
    assert np.abs(np.pi * azimuths - np.arctan2(y, x)).max() < 1.1e-4
    assert np.abs(cosines - z).max() < 1 / 32767
    assert np.allclose(density, np.histogram(spins[2], edges, density=True)[0])
