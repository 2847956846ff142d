"""Theory to lay over a live run, with nothing fitted. Each is too slow for the event loop."""

import math
from typing import NamedTuple

import numpy as np

from spinlab.errors import Refusal
from spinlab.kinetic.plateau import plateau_height
from spinlab.model import Array, Model
from spinlab.simulation import predictions
from spinlab.simulation.spec import RunSpec
from spinlab.theory import growth_rate
from spinlab.theory.mixing import lynden_bell

ESCAPE_LEVEL = 0.2  # of m: well below any plateau, so the growth is still exponential
_TOP = 0.55  # of m, where the guide ends
_SPREAD = (0.1, 0.9)  # the shares of runs that lie below each edge of the band
_RINGS, _SHORTEST_RINGING, _LONGEST_RINGING = 6, 6.0, 40.0
_PLATEAU_AFTER, _PLATEAU_WINDOW = 12.0, 40.0  # e-folding times after the escape; units of time


class Growth(NamedTuple):
    rate: float  # Ω
    line: tuple[Array, Array]  # t and m of the e^(Ωt) that the median run approaches
    band: tuple[Array, Array]  # the outline of where eight runs in ten lie
    escape: float | None  # when the median run reaches ESCAPE_LEVEL, unless noise alone does

    @property
    def plateau_times(self) -> tuple[float, float]:
        """When the first swings are over, and a finite N has not yet moved m far."""
        first = (self.escape or 0) + _PLATEAU_AFTER / self.rate
        return first, first + _PLATEAU_WINDOW


def growth(spec: RunSpec) -> Growth:
    """Over runs m² is distributed exponentially, about the mean that the fluctuations give."""
    rate = growth_rate(spec.model, spec.energy, spec.edge)
    start = math.sqrt(predictions.TYPICAL_SQUARE["median"] * predictions.growth_prefactor(spec) / spec.N)
    duration, shares = max(math.log(_TOP / start), 0.3) / rate, np.linspace(0.02, 1, 80) ** 1.5
    t = (duration + 1.2 / rate) * shares
    square = predictions.fluctuations(spec, t) / spec.N
    low, high = (np.minimum(np.sqrt(-math.log(1 - share) * square), _TOP) for share in _SPREAD)
    escape = predictions.escape_time(spec, ESCAPE_LEVEL, "median") if spec.N * ESCAPE_LEVEL**2 > 2 else None
    line = duration * shares, start * np.exp(rate * duration * shares)
    return Growth(rate, line, (np.concatenate([t, t[::-1]]), np.concatenate([low, high[::-1]])), escape)


def slow_relaxation(spec: RunSpec) -> dict[str, Array]:
    """Columns over times that suit a logarithmic axis and a linear one, until long after it has settled."""
    t = np.geomspace(0.01, 100.0 * spec.N**2, 400)
    solution = predictions.slow_relaxation(spec, t[-1])
    return {"t": t} | {str(name): np.interp(t, solution.t, values) for name, values in solution.items()}


def ringing(spec: RunSpec, field: float, duration: float) -> tuple[Array, Array]:
    """m_x against the time since a pulse began, for a few periods."""
    frequency = predictions.ringing_frequency(spec)
    periods = _RINGS * 2 * math.pi / frequency if frequency else 0
    t = np.linspace(0, min(max(periods, _SHORTEST_RINGING), _LONGEST_RINGING), 300)
    return t, predictions.pulse_response(spec, field, duration, t)


def plateaus(spec: RunSpec) -> tuple[float, float]:
    """The height from the N = ∞ equation, and Lynden-Bell's for a waterbag of the same energy (or NaN)."""
    return plateau_height(spec.model, spec.energy, spec.edge), mixed_height(spec.model, spec.energy)


def mixed_height(model: Model, energy: float) -> float:
    """Lynden-Bell's m, or NaN where it cannot be computed."""
    try:
        return lynden_bell(model, energy).m
    except Refusal:
        return math.nan


def measured_plateau(t: Array, m: Array, times: tuple[float, float]) -> float | None:
    """The mean of m between these times, if the run has passed them. Soft ends keep the ripples out."""
    if not len(t) or t[-1] < times[1]:
        return None
    return float(np.average(np.interp(np.linspace(*times, 400), t, m), weights=np.hanning(400)))
