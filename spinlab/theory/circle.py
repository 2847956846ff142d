"""An angle ψ with the weight e^(x cos ψ): that of a spin, or of m, about the z axis."""

from typing import NamedTuple

import numpy as np

from spinlab.lazy import scipy
from spinlab.model import Array

_NARROW = 300.0  # beyond this x the variance is lost to rounding, and its series is good to 11 digits


class Circle(NamedTuple):
    weight: Array  # e⁻ˣI₀(x)
    cosine: Array  # ⟨cos ψ⟩
    variance: Array  # of cos ψ
    sine_squared: Array  # ⟨sin²ψ⟩


def circle(x: Array) -> Circle:
    """The means over ψ, for x ≥ 0."""
    x = np.maximum(x, 1e-100)
    weight = scipy.special.i0e(x)
    cosine = scipy.special.i1e(x) / weight
    sine_squared = cosine / x
    variance = 1 - sine_squared - cosine * cosine
    narrow = x > _NARROW
    variance[narrow] = np.polyval([65 / 32, 25 / 32, 3 / 8, 1 / 4, 1 / 2, 0, 0], 1 / x[narrow])
    return Circle(weight, cosine, variance, sine_squared)
