"""Checks on numbers, and the words in which they are refused."""

import math
import numbers
from decimal import Decimal
from typing import Any

from spinlab.errors import Refusal


def check_number(name: str, value: Any, low: float, high: float, *, integer: bool = False) -> Any:
    """`value` as an int or a float from `low` to `high` inclusive, or a Refusal.

    It may come from NumPy or xarray, and a whole number may be off by rounding, as from `np.logspace`.
    """
    value = plain(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = _whole(value) if integer else _real(value)
        if number is not None and low <= number <= high:
            return number
    raise Refusal(f"{name} = {quoted(value)} is not allowed: use {describe_range(low, high, integer)}.")


def plain(value: Any) -> Any:
    """The Python object in a NumPy scalar, or in an array or DataArray without dimensions."""
    if isinstance(value, Decimal):
        return float(value)
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value


def describe_range(low: float, high: float, integer: bool = False) -> str:
    """For instance "a whole number from 1 to 8", or "a number of at least 0"."""
    kind = "a whole number" if integer else "a number"
    style = ".0f" if integer else ".10g"
    first, last = (format(end, style) if isinstance(end, float) else end for end in (low, high))
    if low == -math.inf:
        return kind if high == math.inf else f"{kind} of at most {last}"
    return f"{kind} of at least {first}" if high == math.inf else f"{kind} from {first} to {last}"


def quoted(value: Any) -> str:
    """A value for a message: text in quotes, anything long cut short."""
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    if shape := getattr(value, "shape", None):
        return f"an array of shape {shape}"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:59] + "…"


def rounded(value: float, digits: int = 3) -> str:
    """A computed number for a sentence: 4000 rather than 4e+03, and with a real minus sign."""
    text = f"{float(f'{value:.{digits}g}') + 0.0:.9g}"
    return "−" + text[1:] if text.startswith("-") else text


def _real(value: Any) -> float:
    try:
        return float(value) + 0.0  # which turns −0.0 into 0.0
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def _whole(value: Any) -> int | None:
    if isinstance(value, numbers.Integral):
        return int(value)
    if not math.isfinite(real := _real(value)):
        return None
    nearest = round(real)
    return nearest if abs(real - nearest) <= min(1e-6, 1e-11 * max(1, abs(nearest))) else None
