"""Limits and ticks for logarithmic axes."""

import math

import numpy as np

from spinlab.model import Array
from spinlab.studies.summary import value_text

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def log_ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Round numbers for a logarithmic axis of a few decades, where Bokeh would crowd evenly spaced ones."""
    decades = np.log10(high / low)
    if decades > 3:
        return []
    leading = (1, 3) if decades > 1.6 else (1, 2, 5) if decades > 0.9 else (1, 1.5, 2, 3, 5, 7)
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    return [
        (tick, value_text(tick)) for tick in np.outer(powers, leading).ravel().tolist() if low <= tick <= high
    ]


def decade_ticks(low: float, high: float, room: float) -> list[tuple[float, str]]:
    """Evenly spaced powers of ten from the top down, for an axis with room for so many labels."""
    stride = math.ceil(math.log10(high / low) / room)
    powers = range(math.floor(math.log10(high)), math.ceil(math.log10(low)) - 1, -stride)
    return [
        (10.0**k, value_text(10.0**k) if abs(k) < 4 else "10" + str(k).translate(_RAISED))
        for k in reversed(powers)  # Bokeh takes labels in falling order to overlap
    ]


def log_span(numbers: Array, margin: float = 1.0) -> tuple[float, float]:
    """Limits for a logarithmic axis."""
    positive = numbers[numbers > 0]
    return (positive.min() / margin, positive.max() * margin * 1.0001) if positive.size else (1.0, 10.0)
