"""Spins that come from the user."""

import hashlib
import math
import warnings

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.typing import ArrayLike

from spinlab.dynamics.state import Floats
from spinlab.errors import Refusal, SpinlabWarning
from spinlab.theory.portable import cos_sin

_EXACT = 1e-12  # spins that are right to rounding are kept bit for bit
_UNNOTICED = 1e-6  # admits single precision
_ROUNDED = 1e-2  # admits two decimals


def checked_components(spins: ArrayLike, N: int) -> Floats:
    """Spins of shape (N, 3) as unit vectors in a (3, N) array."""
    try:
        array = np.asarray(spins)
        if array.dtype.names:  # a table with named columns
            array = structured_to_unstructured(array)
    except (ValueError, TypeError):  # rows of different lengths, or columns of different kinds
        array = np.empty(0, object)
    if array.dtype.kind not in "fiu":
        raise Refusal(f"spins must be an array of real numbers with shape ({N}, 3).")
    if array.shape != (N, 3):
        advice = " Pass spins.T instead." if array.shape == (3, N) else ""
        raise Refusal(f"spins has shape {array.shape}, but N = {N} needs ({N}, 3).{advice}")
    x, y, u = components = np.array(array.T, np.float64, order="C")
    with np.errstate(over="ignore"):
        lengths = np.sqrt(x * x + y * y + u * u)
    errors = np.abs(lengths - 1)
    if len(wrong := np.flatnonzero(~(errors <= _ROUNDED))):
        raise Refusal(
            f"spins[{wrong[0]}] has length {lengths[wrong[0]]:.4g}: every spin must be a finite unit vector."
        )
    if errors.max() > _UNNOTICED:
        note = f"The spins were normalised, as their lengths missed 1 by up to {errors.max():.1g}."
        warnings.warn(note, SpinlabWarning, stacklevel=3)
    return np.asarray(components / np.where(errors > _EXACT, lengths, 1.0))


def fingerprint(components: Floats) -> list[int]:
    """Words that go into the noise's keys, so that a run restarted from its own spins gets new noise."""
    digest = hashlib.sha256((components + 0.0).astype("<f8").tobytes()).digest()  # −0 is 0
    return [int(word) for word in np.frombuffer(digest, "<u4", 4)]


def tilted(spin: Floats, angle: float) -> Floats:
    """The spin moved along its meridian. That changes how fast it precesses, as a turn about z would not."""
    x, y, u = spin.tolist()
    s = math.sqrt(x * x + y * y)
    south = np.array([x * u / s, y * u / s, -s] if s else [u, 0.0, 0.0])
    cos, sin = cos_sin(angle / math.tau)
    return np.asarray(cos * spin + sin * south)
