"""Which plots stand in the stack of traces, how tall, and with what axes."""

import math
from typing import NamedTuple

from spinlab.dynamics.observables import OBSERVABLES
from spinlab.plots.marks import LANE
from spinlab.plots.scene import Axis, padded
from spinlab.simulation.regime import Regime
from spinlab.simulation.spec import RunSpec

LEFT, RIGHT, TOP, TIME_AXIS = 68, 14, 19, 42  # pixels round a plot
USUAL_OBSERVABLE = "cos2n"
_FIRST_TIME = 0.1  # on a logarithmic axis
_SHORTEST_AXIS = 10.5  # up to two decades, Bokeh crowds a logarithmic axis with linear ticks
_LARGE, _SMALL, _SQUEEZE = 84, 52, 8  # heights within the axes that read well, and what they can spare


class Strip(NamedTuple):
    """One plot of the stack. `height` is within its axes, in pixels."""

    name: str  # m, slow, chosen, energy or close-up
    column: str
    height: float
    has_time_axis: bool = False

    @property
    def outer_height(self) -> float:
        return self.height + TOP + (TIME_AXIS if self.has_time_axis else 4)


def slow_column(spec: RunSpec, regime: Regime) -> str | None:
    """The moment that shows a relaxation which m does not. The start decides, so plots stay put in a drag."""
    is_at_rest = spec.initial_traits.is_thermal and not spec.has_bath
    if not regime.disordered or is_at_rest:
        return None
    powers = {name: entry.power(spec.n) for name, entry in OBSERVABLES.items() if entry.power}
    return next(name for name, power in powers.items() if power == spec.model.slow_power)


def arranged(
    height: float, chosen: str, slow: str | None, close_up: str | None, has_marks: bool, is_plain: bool
) -> list[Strip]:
    """Where room is short a plot is left out, or the stack scrolls. None gets too low to read."""
    strips = [
        Strip("m", "m", _LARGE + LANE * has_marks),
        Strip("slow", slow or "", _LARGE),
        Strip("chosen", chosen, _LARGE if is_plain else _SMALL, has_time_axis=is_plain),
        Strip("energy", "" if is_plain else "energy", _SMALL, has_time_axis=True),
        Strip("close-up", close_up or "", _LARGE + 16, has_time_axis=True),
    ]
    strips = [strip for strip in strips if strip.column]
    for name in ("chosen", "slow") if chosen == USUAL_OBSERVABLE else ("slow",):
        if len(strips) > 3 and sum(strip.outer_height for strip in strips) > height:
            strips = [strip for strip in strips if strip.name != name]
    if close_up and len(strips) > 2 and sum(strip.outer_height - _SQUEEZE for strip in strips) > height:
        *above, _energy, ringing = strips
        strips = [*above[:-1], above[-1]._replace(has_time_axis=True), ringing]
    spare = max(height - sum(strip.outer_height for strip in strips), -_SQUEEZE * len(strips))
    largest = "close-up" if close_up else "slow" if slow and not has_marks else "m"
    shares = [(2.0 if is_plain else 4.0) if strip.name == largest and spare > 0 else 1.0 for strip in strips]
    return [
        strip._replace(height=strip.height + spare * share / sum(shares))
        for strip, share in zip(strips, shares, strict=True)
    ]


def time_axis(last: float, is_log: bool) -> Axis:
    return Axis(
        _FIRST_TIME if is_log else 0.0, max(_SHORTEST_AXIS, last * (1.15 if is_log else 1.03)), is_log
    )


def value_axis(column: str, low: float, high: float, is_log: bool = False, lane: float = 0.0) -> Axis:
    """It holds values from `low` to `high`, and leaves the share `lane` at the top free for labels."""
    if math.isnan(low):
        axis = Axis(1e-3, 1.0, True) if is_log else Axis(0.0, 1.0)
    elif is_log:
        axis = Axis(max(1e-6, min(low / 1.5, 0.008)), 1.2 if lane else 2.0, True)
    elif column == "m":
        axis = Axis(-0.02 * high, max((1.05 if lane else 1.2) * high, 0.01))
    else:  # an isolated run keeps its energy to many digits, and the last of them must not fill the plot
        axis = padded(low, high, 0.3 * max(abs(low), abs(high)), 0.22)
    return axis._replace(high=axis.at(1 / (1 - lane)))
