"""Whether some spins could be a random sample of an initial state.

A sample's ranks in u and in φ are uniform and independent, whatever the state. So the same tests serve for
all: no wave in those ranks may stand out, and the far tail of u may not be crowded. Ranks say little of the
width of a state with steep sides, so ⟨u²⟩ is tested too.
"""

import math

import numpy as np

from spinlab.lazy import scipy
from spinlab.model import Array
from spinlab.theory.initial import InitialState

_FALSE_ALARM = 1e-8  # the most that each of the tests refuses of true samples
_WAVES_IN_U, _WAVES_IN_PHI = 7, 3
_ROUNDED = 0.01  # spins may come with two decimals
_SPINS_AT_ONCE = 2**14


def could_be_drawn(spins: Array, state: InitialState) -> bool:
    """`spins` has shape (3, N)."""
    if math.isinf(state.alignment):
        return bool(np.abs(spins - [[state.mx], [0], [0]]).max() <= _ROUNDED)
    u = spins[2]
    return not (_has_crowded_tail(u, state) or _has_other_width(u, state) or _has_wave(spins, state))


def _allowance(variances: Array | float, N: int, tests: int) -> Array:
    """How far a mean of N terms within ±1 may stray, by Bernstein's inequality. It holds for a few too."""
    surprise = math.log(2 * tests / _FALSE_ALARM) / N
    return np.asarray(surprise / 3 + np.sqrt(surprise**2 / 9 + 2 * variances * surprise))


def _has_other_width(u: Array, state: InitialState) -> bool:
    variance = max(state.moment(4) - state.moment(2) ** 2, 0.0)
    return bool(abs(np.mean(u**2) - state.moment(2)) > _allowance(variance, len(u), 1) + _ROUNDED**2)


def _has_crowded_tail(u: Array, state: InitialState) -> bool:
    """The k-th farthest of N spins leaves a share beyond it that has a beta distribution."""
    farthest = np.sort(np.abs(u))[::-1]
    k = np.unique(np.geomspace(1, len(u), 30).astype(int))
    beyond = np.minimum(2 * state.cdf(-farthest[k - 1] / (1 + _ROUNDED)), 1)
    return bool(scipy.special.betainc(k, len(u) + 1 - k, beyond).min() < _FALSE_ALARM / len(k))


def _has_wave(spins: Array, state: InitialState) -> bool:
    N = spins.shape[1]
    means = np.zeros((_WAVES_IN_U, _WAVES_IN_PHI), complex)
    for first in range(0, N, _SPINS_AT_ONCE):
        x, y, u = spins[:, first : first + _SPINS_AT_ONCE]
        along_u = np.polynomial.chebyshev.chebvander(np.cos(math.pi * state.cdf(u)), _WAVES_IN_U - 1)
        means += along_u.T @ np.vander(_even_phases(x, y, u, state), _WAVES_IN_PHI, increasing=True) / N
    variances = np.full(means.shape, 0.25)
    variances[0] = variances[:, 0] = 0.5
    excess = np.maximum(np.abs(means.real), np.abs(means.imag)) > _allowance(variances, N, 2 * means.size)
    return bool(excess.ravel()[1:].any())  # the first is the constant


def _even_phases(x: Array, y: Array, u: Array, state: InitialState) -> np.ndarray:
    """e^(iφ), with φ stretched so that the state makes it uniform."""
    if not state.alignment:
        return np.exp(1j * np.arctan2(y, x))
    phi = np.arctan2(y, math.copysign(1, state.alignment) * x)
    return np.asarray(np.exp(2j * math.pi * scipy.stats.vonmises.cdf(phi, np.abs(state.concentration(u)))))
