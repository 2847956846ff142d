"""The equilibrium that a run is heading for, now and in each earlier stretch."""

import bisect
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinlab.live.gestures import Gesture
from spinlab.model import Array
from spinlab.simulation.changes import Change
from spinlab.simulation.equilibrium_path import Course
from spinlab.simulation.regime import Regime, regime_of
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec
from spinlab.theory import Equilibrium

_MOST_NEW_LEVELS = 300  # for a file with thousands of changes, since each takes a millisecond or more
_TAIL = 5e-4  # of the spins, that may lie beyond each end of the histogram
_SAMPLE = 2000


class Density(NamedTuple):
    """Of cos θ."""

    u: NDArray[np.float32]
    values: NDArray[np.float32]

    @classmethod
    def of(cls, state: Equilibrium) -> "Density":
        u = np.linspace(-1, 1, 161) * state.reach
        return cls(u.astype(np.float32), np.nan_to_num(state.density(u)).astype(np.float32))


@dataclass(frozen=True, eq=False)
class Prediction:
    """It is replaced at each change and along a ramp. Nothing in it changes, so tabs can share it."""

    changes: tuple[Change, ...]
    regime: Regime
    first_regime: Regime
    edges: Array  # of the histogram of cos θ
    boltzmann: Density
    course: Course

    @property
    def spec(self) -> RunSpec:
        """The settings now."""
        return self.course.spec

    @property
    def gestures(self) -> tuple[Gesture, ...]:
        return self.course.gestures

    @property
    def levels(self) -> tuple[Array, ...]:
        """The corners of the equilibrium line, as rows of LEVEL_COLUMNS."""
        return self.course.levels

    @property
    def visited(self) -> tuple[Equilibrium, ...]:
        """The equilibrium before each of the latest gestures, and the present one."""
        return (*self.course.visited, self.course.state)

    def temperature_at(self, time: float) -> float:
        """The bath's, or that of isolated spins in equilibrium, at a time since the last change."""
        return float(self.course.schedule.at(time)["T"] if self.spec.has_bath else self.course.state.T)

    def temperatures(self, times: Array) -> Array:
        """The same for any ascending times."""
        if not len(times):
            return times
        first = max(bisect.bisect_left(self.levels, times[0], key=lambda row: row[0]) - 1, 0)
        corners = [(row[0], row[-1]) for row in self.levels[first:]]
        corners += [(times[-1], self.temperature_at(times[-1]))] if times[-1] > corners[-1][0] else []
        return np.asarray(np.interp(np.nextafter(times, 0), *np.transpose(corners)))

    @classmethod
    def of(cls, sim: Simulation, earlier: "Prediction | None") -> "Prediction":
        """It depends on the run alone, and is `earlier` itself if nothing is new."""
        changes = sim.changes
        if earlier and len(changes) == len(earlier.changes) and sim.time < earlier.course.next_ramp_level:
            return earlier
        course = earlier.course if earlier else Course.start(sim.spec)
        news = changes[len(earlier.changes) if earlier else 0 :]
        rows = np.vstack([sim.history.rows, sim.row_at(sim.time)]) if changes else sim.history.rows
        stride = 1 + len(news) // _MOST_NEW_LEVELS
        for left, change in zip(range(len(news) - 1, -1, -1), news, strict=True):
            course = course.until(change.time, rows).after(change, rows, is_drawn=left % stride == 0)
        course = course.until(sim.time, rows)

        regime = regime_of(course.spec, course.energy if course.is_disturbed else None)
        boltzmann = Density.of(course.state)
        edges = _edges(sim, boltzmann, earlier.edges if earlier else None)
        regime = replace(regime, equilibrium=course.state)  # a weak kick leaves the regime, but adds energy
        first = earlier.first_regime if earlier else regime_of(sim.spec)
        return cls(tuple(changes), regime, first, edges, boltzmann, course)


def _edges(sim: Simulation, boltzmann: Density, earlier: Array | None) -> Array:
    """Wide enough for the start, the present and equilibrium. They never shrink."""
    below = np.cumsum(boltzmann.values)
    reaches = [
        float(np.interp((1 - _TAIL) * below[-1], below, boltzmann.u)),
        float(np.quantile(np.abs(sim.components[2, :_SAMPLE]), 1 - 2 * _TAIL)),
        0.01,
    ]
    if earlier is None and not sim.from_own_spins:
        reaches.append(float(sim.spec.initial_state.quantile(np.array(1 - _TAIL))))
    reach = min(1.0, 1.1 * max(reaches))
    if earlier is not None and reach <= earlier[-1]:
        return earlier
    return np.linspace(-reach, reach, 62 if sim.spec.N >= 2000 else 26)
