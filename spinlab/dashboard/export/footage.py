"""The frames of a replay: the times worth showing, and the run at each of them."""

import bisect
import math
import time
from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from spinlab.errors import Refusal
from spinlab.live.run.acceleration import Acceleration
from spinlab.live.run.archive import Archive
from spinlab.live.run.frames import Frame
from spinlab.live.run.player import Player
from spinlab.live.workers.host import Host
from spinlab.model import Array
from spinlab.settings import rounded
from spinlab.simulation.recording import History
from spinlab.simulation.replay import BEFORE, NEAREST
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import step_and_advice
from spinlab.simulation.timeline import Timeline
from spinlab.studies.timing import estimate_seconds

Result = TypeVar("Result")
Work = Generator[float | None, None, Result]  # yields the fraction done, or None while it waits for others

MOST_FRAMES = 750
_SMOOTH, _SHIMMERING = 24, 10  # frames a second
_FASTEST_FOLLOWED = 4.0  # time a second, beyond which no eye follows a spin from frame to frame
_LONGEST = 120.0  # seconds of playing
_MOST_STOPS = 100  # changes that get a frame of their own
_FEW_STEPS = 4  # between frames: these are then taken between steps, so that they are evenly spaced
_CHEAP = 2e8  # spins × steps, which are computed again even if the archive has frames for them
_NEAR_ENOUGH = 2  # gaps between frames, within which one from the archive will do
_HISTOGRAM_SPINS = 10_000
_SLICE = 0.005  # seconds
_COST_SAMPLES = 4


class Pace(NamedTuple):
    """How a replay plays, as the page's options of these names do."""

    speed: float = 1.0
    accelerate: bool = True
    most_frames: int = MOST_FRAMES
    least_seconds: float = 8.0  # a shorter one is slowed down


class Limit(NamedTuple):
    """How long a run may take to compute, and what to do about one that would take longer."""

    seconds: float
    advice: str

    def refusal(self, subject: str, cost: float, remark: str = "") -> Refusal:
        return Refusal(
            f"{subject} would take about {_in_words(cost)} to compute, "
            f"and the limit is {_in_words(self.seconds)}{remark}. {self.advice}"
        )


class Footage(NamedTuple):
    """A run's frames in order, with the second at which each is played."""

    timeline: Timeline
    frames: list[Frame]
    seconds: Array
    history: History
    shades: NDArray[np.uint8] | None
    earliest: float  # later than 0 for a file that cannot be played again from its start


def film(host: Host, archive: Archive, end: Frame | float, pace: Pace, limit: Limit) -> Work[Footage]:
    """The run up to a time, or up to one of its frames. What the archive lacks is computed again."""
    timeline = archive.timeline
    for dynamics in timeline.dynamics:
        while not host.kernels.ready(dynamics, timeline.spec.method):
            yield None
    archive.begin()
    first = archive.earliest
    last = end.time if isinstance(end, Frame) else end
    if last < first:
        raise Refusal(f"This file cannot be played again from its start: it holds only t = {first:.10g}.")
    times, seconds = _schedule(timeline, first, last, pace)
    player = _first_player(archive)
    kept = [each for each in archive.frames if each.time < last] + [end] if isinstance(end, Frame) else []
    cheap = first + _CHEAP * player.sim.dt / timeline.spec.N
    computed = max(_unmatched(times, kept), int(np.searchsorted(times, cheap, side="right")))
    span = float(times[computed - 1] - first)
    if (cost := cost_of(timeline, first, span, player.sim.components)) > limit.seconds:
        reach = rounded(first + span * limit.seconds / cost, 2)
        raise limit.refusal("This replay", cost, f", which reaches about t = {reach}")

    frames: list[Frame] = []
    for place, goal in enumerate(times.tolist()):
        if kept and place == len(times) - 1:
            frame = kept[-1]
        elif place >= computed:
            frame = _nearest(kept, goal)
        else:
            is_between = 0 < place < len(times) - 1 and goal - times[place - 1] < _FEW_STEPS * player.sim.dt
            rounding = BEFORE if is_between else NEAREST
            while player.work(timeline, goal, rounding, time.perf_counter() + _SLICE, lambda _: True):
                yield (player.sim.time - first) / (span or 1)
            frame = player.frame(goal - player.sim.time if is_between else 0.0)
            yield (goal - first) / (span or 1)
        if not frames or frame.place > frames[-1].place:
            frames.append(_no_finer(frame))
    history = (archive.history if kept else player.sim.history).copy()
    played = np.interp([frame.time for frame in frames], times, seconds)
    return Footage(timeline.until(frames[-1].time), frames, played, history, archive.shades, first)


def _no_finer(frame: Frame) -> Frame:
    """The digits that more spins add to the histogram are too fine to see, and would only take room."""
    if frame.path.spec.N <= _HISTOGRAM_SPINS:
        return frame
    unit = 1 / (_HISTOGRAM_SPINS * np.diff(frame.path.edges).mean())
    return frame._replace(density=np.rint(frame.density / unit) * unit)


def _first_player(archive: Archive) -> Player:
    spec = archive.timeline.spec
    if archive.opened and (archive.earliest or spec.from_own_spins):
        return Player(archive.opened.copy())
    return Player(Simulation(spec))


def _schedule(timeline: Timeline, first: float, last: float, pace: Pace) -> tuple[Array, Array]:
    """Times that the page would show at even intervals, and the second at which each is played."""
    stops = [each.time for each in timeline.changes if "dragged" not in each.settings]
    stops = [*[stop for stop in stops if first < stop < last][-_MOST_STOPS:], last]
    moments = [each.time for each in timeline.changes]
    speed = pace.speed if math.isfinite(pace.speed) else 1.0
    sparseness = 1.0
    while True:
        acceleration = Acceleration(most=math.inf)
        times = [first]
        seconds = [0.0]
        while (now := times[-1]) < last and len(times) <= max(pace.most_frames, 2 * len(stops)):
            made = timeline.changes[: bisect.bisect_right(moments, now)]
            rate = speed * (acceleration.at(now, made) if pace.accelerate else 1)
            interval = sparseness / _SMOOTH
            if rate <= _FASTEST_FOLLOWED:  # these frames are the last to be thinned out
                interval = max(1 / _SMOOTH, interval * _SHIMMERING / _SMOOTH)
            times.append(min(now + rate * interval, stops[bisect.bisect_right(stops, now)]))
            seconds.append(seconds[-1] + (times[-1] - now) / rate)
        if now < last:
            sparseness *= 1.1
        elif 0 < seconds[-1] < 0.9 * pace.least_seconds:
            speed *= seconds[-1] / pace.least_seconds
        else:
            return np.array(times), np.array(seconds) * min(1, _LONGEST / (seconds[-1] or 1))


def _nearest(frames: list[Frame], moment: float) -> Frame:
    place = bisect.bisect_right(frames, moment, key=lambda frame: frame.time)
    return min(frames[max(place - 1, 0) : place + 1], key=lambda frame: abs(frame.time - moment))


def _unmatched(times: Array, kept: list[Frame]) -> int:
    """How many of the times must be computed, since the last of them has no kept frame near it."""
    if not kept:
        return len(times)
    gaps = np.diff(times, append=times[-1])
    misses = [abs(_nearest(kept, moment).time - moment) for moment in times.tolist()] > _NEAR_ENOUGH * gaps
    return int(np.flatnonzero(misses).max(initial=-1)) + 1


def cost_of(timeline: Timeline, first: float, span: float, spins: Array | None = None) -> float:
    """The seconds that this machine takes for a stretch of a run, judged from a few steps."""
    cost = 0.0
    for sample in range(_COST_SAMPLES if span else 0):
        spec = timeline.spec.with_values(timeline.settings_at(first + span * (sample + 0.5) / _COST_SAMPLES))
        # Any start costs the same to step, and this one suits every setting.
        like = RunSpec.quietly(spec.as_dict() | {"initial": "isotropic", "energy": None})
        cost += estimate_seconds(like, span / step_and_advice(spec, spins)[0]) / _COST_SAMPLES
    return cost


def _in_words(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
