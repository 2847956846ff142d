"""The rigid turn of all spins about m and B, as a tilt followed by a rotation about z.

A tilt is a turn about an axis in the xy-plane, and takes six operations a spin where a matrix takes nine.
The rotation about z commutes with the twists, so it is owed, and paid once at the end of a composition.
"""

import numpy as np

from spinlab.dynamics.compiler import formula
from spinlab.dynamics.formulas import dot, get_vector, scaled, tangent_ratio
from spinlab.dynamics.lanes import fma
from spinlab.dynamics.state import Floats, Vector

Quaternion = tuple[float, float, float, float]  # of any length
Tilt = tuple[float, float, float, float, float]
_OWED_COS, _OWED_SIN = 5, 6  # in proportion to those of half the angle


@formula
def blank_turns(runs: int) -> Floats:
    """A column for each run: its tilt, and the rotation that it owes."""
    return np.zeros((7, runs))


@formula
def _turn_about(axis: Vector, duration: float) -> Quaternion:
    p, q = tangent_ratio(-0.5 * duration, dot(axis, axis))
    x, y, z = scaled(p, axis)
    return q, x, y, z


@formula
def _note(turns: Floats, run: int, turn: Quaternion) -> None:
    q, x, y, z = turn
    a, b = fma(q, x, z * y), fma(q, y, -z * x)
    about_z, across = fma(q, q, z * z), fma(x, x, y * y)
    f, g = 2.0 / (about_z + across), 1.0 / about_z
    turns[0, run], turns[1, run], turns[2, run] = -f * b, f * a, -f * across
    turns[3, run], turns[4, run] = g * b, -g * a
    cos, sin = turns[_OWED_COS, run], turns[_OWED_SIN, run]
    turns[_OWED_COS, run], turns[_OWED_SIN, run] = fma(cos, q, -sin * z), fma(cos, z, sin * q)


@formula
def owe_nothing(turns: Floats) -> None:
    for run in range(turns.shape[1]):
        turns[_OWED_COS, run], turns[_OWED_SIN, run] = 1.0, 0.0


@formula
def owed(turns: Floats, run: int) -> tuple[float, float]:
    """1 - cos and sin of the rotation about z that the spins still lack."""
    q, p = turns[_OWED_COS, run], turns[_OWED_SIN, run]
    f = (p + p) / fma(p, p, q * q)
    return f * p, f * q


@formula
def get_tilt(turns: Floats, run: int) -> Tilt:
    return turns[0, run], turns[1, run], turns[2, run], turns[3, run], turns[4, run]


@formula
def tilted(a: Vector, tilt: Tilt) -> Vector:
    """Only the change is multiplied out, so that rounding does not stretch spins the same way each time."""
    z = fma(tilt[1], a[1], tilt[0] * a[0]) + fma(tilt[2], a[2], a[2])
    return fma(tilt[3], z + a[2], a[0]), fma(tilt[4], z + a[2], a[1]), z


@formula
def prepare_turns(turns: Floats, m: Floats, B: float, duration: float) -> None:
    """For all runs at once: in small systems, waiting for each in turn would take as long as its pass."""
    if B == 0:
        for run in range(len(m)):
            _note(turns, run, _turn_about(get_vector(m, run), duration))
        return
    for run in range(len(m)):
        # The turn about B commutes with that about m, so the two make one exact turn.
        q, x, y, z = _turn_about(get_vector(m, run), duration)
        versine, sine = owed(turns, run)
        r, a, b, _ = _turn_about((B - B * versine, -B * sine, 0.0), duration)
        both = r * q - a * x - b * y, r * x + a * q + b * z, r * y + b * q - a * z, r * z + a * y - b * x
        _note(turns, run, both)
        m[run, 2] = tilted(get_vector(m, run), get_tilt(turns, run))[2]
