"""Root finders in plain Python. SciPy's are compiled, and may round otherwise on another processor."""

import math
from collections.abc import Callable


def root(function: Callable[[float], float], low: float, high: float, *, tolerance: float = 1e-14) -> float:
    """The zero of a function between `low` and `high`, by Brent's method.

    If the sign does not change, as when the zero is within rounding of an end, it is the end nearer to zero.
    """
    last, best = float(low), float(high)
    f_last, f_best = float(function(last)), float(function(best))
    if (f_last > 0) == (f_best > 0):
        return last if abs(f_last) < abs(f_best) else best
    for _ in range(300):
        if (f_last > 0) != (f_best > 0):
            far, f_far = last, f_last  # the other end of the bracket
            step = earlier_step = best - last
        if abs(f_far) < abs(f_best):
            last, f_last, best, f_best, far, f_far = best, f_best, far, f_far, best, f_best
        least, halfway = (tolerance + 1e-14 * abs(best)) / 2, (far - best) / 2
        if f_best == 0 or abs(halfway) < least:
            break
        trial = math.inf
        if abs(earlier_step) > least and abs(f_best) < abs(f_last):
            trial = (last - best) * (f_best / (f_best - f_last))
            if f_last != f_far:  # inverse quadratic interpolation
                other = (far - best) * (f_best / (f_best - f_far))
                trial += (trial - other) * (f_last / (f_far - f_last))
        trusted = trial * halfway >= 0 and 2 * abs(trial) < min(abs(earlier_step), 3 * abs(halfway) - least)
        earlier_step, step = (step, trial) if trusted else (halfway, halfway)
        last, f_last = best, f_best
        best += step if abs(step) > least else math.copysign(least, halfway)
        f_best = float(function(best))
    return best


def root_of_pair(
    function: Callable[[float, float], tuple[float, float]], x: float, y: float
) -> tuple[float, float] | None:
    """The common zero of two functions of order 1, by Broyden's method from a guess; None if that fails."""
    f, g = function(x, y)
    nudge = 1e-6
    f_x, g_x = ((new - old) / nudge for new, old in zip(function(x + nudge, y), (f, g), strict=True))
    f_y, g_y = ((new - old) / nudge for new, old in zip(function(x, y + nudge), (f, g), strict=True))
    for _ in range(20):
        determinant = f_x * g_y - f_y * g_x
        if not abs(determinant) > 1e-100:
            break
        dx, dy = (f_y * g - g_y * f) / determinant, (g_x * f - f_x * g) / determinant
        x, y, square = x + dx, y + dy, dx * dx + dy * dy
        if square < 1e-26:
            return x, y
        f, g = function(x, y)
        f_x, f_y = f_x + f * dx / square, f_y + f * dy / square
        g_x, g_y = g_x + g * dx / square, g_y + g * dy / square
    return None
