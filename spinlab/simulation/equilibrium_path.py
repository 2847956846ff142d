"""The equilibrium that a run is heading for, now and in each earlier stretch."""

import bisect
import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinlab.dynamics.observables import OBSERVABLES, row_from_moments
from spinlab.model import Array
from spinlab.simulation.changes import Change, Kind, Schedule
from spinlab.simulation.recording import COLUMNS
from spinlab.simulation.regime import Regime, heading_for, regime_of
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.timeline import Gesture
from spinlab.theory import Equilibrium
from spinlab.theory.finite import COLDEST, FiniteEquilibrium, finite_equilibrium

LEVEL_COLUMNS = (*COLUMNS, "field", "T")  # the field is NaN for isolated spins
_RAMP_LEVELS = 64
_MOST_VISITED = 8
_MOST_LEVELS_AT_ONCE = 300  # for a file with thousands of changes, since each takes a millisecond or more
_WEAK_KICK = 0.1  # B × duration
_TAIL = 5e-4  # of the spins, that may lie beyond each end of the histogram

_regime_of = lru_cache(maxsize=256)(regime_of)


class Density(NamedTuple):
    """The density of cos θ at the places `u`."""

    u: NDArray[np.float32]
    values: NDArray[np.float32]

    @classmethod
    def of(cls, state: Equilibrium) -> "Density":
        u = np.linspace(-1, 1, 161) * state.reach
        return cls(u.astype(np.float32), np.nan_to_num(state.density(u)).astype(np.float32))

    @property
    def reach(self) -> float:
        """The cos θ that almost no spin exceeds."""
        below = np.cumsum(self.values)
        return float(np.interp((1 - _TAIL) * below[-1], below, self.u))


@dataclass(frozen=True, eq=False)
class EquilibriumPath:
    """What theory makes of a run's changes up to `time`. It is immutable, so tabs can share it.

    The methods that lead on from it take `rows`, the run's history.
    """

    start: RunSpec
    time: float
    spec: RunSpec  # the settings at that time
    schedule: Schedule
    energy: float  # that isolated spins keep
    state: Equilibrium
    boltzmann: Density
    reach: float  # in cos θ, of the start and of every equilibrium so far
    levels: tuple[Array, ...]  # the corners of the equilibrium line, as rows of LEVEL_COLUMNS
    gestures: tuple[Gesture, ...] = ()
    earlier: tuple[Equilibrium, ...] = ()  # the state before each of the latest gestures
    is_disturbed: bool = False  # whether a bath or a field has taken the spins from their starting state
    drag_interval: float = math.inf

    @staticmethod
    @lru_cache(maxsize=256)
    def at_start(spec: RunSpec) -> "EquilibriumPath":
        state = heading_for(spec, spec.energy)
        boltzmann = Density.of(state)
        own = 1.0 if spec.from_own_spins else float(spec.initial_state.quantile(np.array(1 - _TAIL)))
        reach = max(own, boltzmann.reach)
        levels = (_level(0.0, state, spec.has_bath),)
        return EquilibriumPath(
            spec, 0.0, spec, Schedule.of(spec), spec.energy, state, boltzmann, reach, levels
        )

    @classmethod
    def of(cls, sim: Simulation) -> "EquilibriumPath":
        """The path of a whole run so far."""
        path = cls.at_start(sim.spec)
        changes = sim.changes
        stride = 1 + len(changes) // _MOST_LEVELS_AT_ONCE
        for done, change in enumerate(changes, 1):
            path = path.after(change, sim.history.rows, is_drawn=(len(changes) - done) % stride == 0)
        return path.until(sim.time, sim.history.rows)

    @cached_property
    def regime(self) -> Regime:
        regime = _regime_of(self.spec, self.energy if self.is_disturbed else None)
        return replace(regime, equilibrium=self.state)  # a weak kick leaves the regime, but adds energy

    @property
    def first_regime(self) -> Regime:
        return _regime_of(self.start, None)

    @property
    def visited(self) -> tuple[Equilibrium, ...]:
        return (*self.earlier, self.state)

    @cached_property
    def edges(self) -> Array:
        """The bins of the histogram of cos θ. They never shrink as the run goes on."""
        reach = min(1.0, 1.1 * max(self.reach, 0.01))
        return np.linspace(-reach, reach, 62 if self.spec.N >= 2000 else 26)

    def temperature_at(self, time: float) -> float:
        """The bath's, or that of isolated spins in equilibrium, at a time since the last change."""
        return float(self.schedule.at(time)["T"] if self.spec.has_bath else self.state.T)

    def temperatures(self, times: Array) -> Array:
        """The same for any ascending times."""
        if not len(times):
            return times
        first = max(bisect.bisect_left(self.levels, times[0], key=lambda row: row[0]) - 1, 0)
        corners = [(row[0], row[-1]) for row in self.levels[first:]]
        if times[-1] > corners[-1][0]:
            corners.append((times[-1], self.temperature_at(times[-1])))
        return np.asarray(np.interp(np.nextafter(times, 0), *np.transpose(corners)))

    def until(self, time: float, rows: Array) -> "EquilibriumPath":
        """The path along ramps and past the ends of pulses. It is this very one if none has got further."""
        path = self
        while (corner := path._next_corner) <= time:
            is_pulse_over = any(pulse.end == corner for pulse in path.schedule.pulses)
            path = path._at(corner, path.schedule, rows)
            if is_pulse_over:
                path = replace(path._level_until(corner), energy=_energy_at(corner, path.spec, rows))
            path = path._drawn()
        return path

    def after(self, change: Change, rows: Array, is_drawn: bool = True) -> "EquilibriumPath":
        """The path with one more change. Without `is_drawn` its equilibrium is not worked out."""
        before = self.until(change.time, rows)
        path = before._at(change.time, before.schedule.after(change), rows, change.kind is Kind.REVERSE)
        if before.gestures and (drag := before.gestures[-1].continued_by(change)):
            interval = change.time - before.time
            path = replace(path, gestures=(*before.gestures[:-1], drag), drag_interval=interval)
            # A drag slopes at the pace that it had, so a hand that rested leaves a level part.
            level_until = change.time - 2 * before.drag_interval
        else:
            gesture = Gesture(change.time, change.settings, before.schedule.at(change.time), change.time)
            earlier = (*before.earlier[-_MOST_VISITED:], before.state)
            path = replace(
                path, gestures=(*before.gestures, gesture), earlier=earlier, drag_interval=math.inf
            )
            level_until = change.time
        if change.kind is Kind.PULSE:  # too short for the equilibrium in its field to mean anything
            is_strong = abs(change.settings["pulse"]) * change.settings["over"] > _WEAK_KICK
            return replace(path, is_disturbed=path.is_disturbed or is_strong)
        return path._level_until(level_until)._drawn() if is_drawn else path

    @cached_property
    def _next_corner(self) -> float:
        times = [pulse.end for pulse in self.schedule.pulses_at(self.time)]
        for ramp in self.schedule.ramps_at(self.time).values():
            spacing = (ramp.end - ramp.start) / _RAMP_LEVELS
            count = math.floor((self.time - ramp.start) / spacing + 1e-6) + 1
            later = ramp.start + count * spacing
            times.append(later if count < _RAMP_LEVELS and later > self.time else ramp.end)
        return min(times, default=math.inf)

    def _at(
        self, time: float, schedule: Schedule, rows: Array, is_reversal: bool = False
    ) -> "EquilibriumPath":
        spec = self.spec.with_values(schedule.at(time))
        path = replace(self, time=time, spec=spec, schedule=schedule)
        if (time > 0 and self.spec.has_bath) or (spec.field != self.spec.field and not is_reversal):
            return replace(path, energy=_energy_at(time, spec, rows), is_disturbed=True)
        return path

    def _level_until(self, time: float) -> "EquilibriumPath":
        last = self.levels[-1]
        return replace(self, levels=(*self.levels, np.array([time, *last[1:]]))) if time > last[0] else self

    def _drawn(self) -> "EquilibriumPath":
        state = heading_for(self.spec, self.energy)
        boltzmann = Density.of(state)
        levels = (*self.levels, _level(self.time, state, self.spec.has_bath))
        return replace(
            self, state=state, boltzmann=boltzmann, reach=max(self.reach, boltzmann.reach), levels=levels
        )


def is_in_a_bath(level: Array) -> bool:
    return not math.isnan(level[-2])


def level_for_N(spec: RunSpec, level: Array) -> Array:
    """A level of a path, which is for N = ∞, as it is for the spins of `spec` if they are in a bath."""
    time, *_, field, T = level.tolist()
    if not is_in_a_bath(level) or T < COLDEST:
        return level
    state = finite_equilibrium(spec.model, T, field, spec.N)
    row = _level(time, state, has_bath=True)
    row[[COLUMNS.index("m"), COLUMNS.index("energy")]] = state.m, state.energy
    return row


def _level(time: float, state: Equilibrium | FiniteEquilibrium, has_bath: bool) -> Array:
    """A row of LEVEL_COLUMNS. Without a field m may point anywhere, so its components average to 0."""
    model = state.model
    row = row_from_moments((state.mx, 0.0, 0.0), state.moment, model.n, model.D, state.field)
    values = dict(zip(OBSERVABLES, row, strict=True)) | ({} if state.field else {"mx": 0.0})
    return np.array([time, *values.values(), state.field if has_bath else math.nan, state.T])


def _energy_at(time: float, spec: RunSpec, rows: Array) -> float:
    """The spins' energy in the field of `spec`, which the row from before a jump does not know yet."""
    row = rows[min(int(np.searchsorted(rows[:, 0], time)), len(rows) - 1)]
    formula = OBSERVABLES["energy"].of_means
    assert formula is not None
    return float(formula(SimpleNamespace(**dict(zip(COLUMNS, row.tolist(), strict=True))), spec))
