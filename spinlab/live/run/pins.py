"""Runs that are kept on the plots, to compare later ones with."""

from dataclasses import dataclass, replace

from spinlab.errors import Refusal
from spinlab.live.run.live_run import LiveRun
from spinlab.live.teaching.lessons import MOST_RUNS
from spinlab.model import Array
from spinlab.simulation.changes import Change
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.timeline import Gesture, Timeline

MOST_PINS = MOST_RUNS - 1


@dataclass(frozen=True, eq=False)
class Pin:
    """A run as far as it had got."""

    timeline: Timeline
    gestures: tuple[Gesture, ...]
    rows: Array
    runs: int = 1  # of which the rows are the mean
    colour: int = 0

    @classmethod
    def of(cls, run: LiveRun) -> "Pin":
        if not (frame := run.furthest) or not frame.time:
            raise Refusal("There is nothing to pin yet: let the run start first.")
        rows, _ = run.archive.rows_until(frame.time)
        return cls(Timeline(run.spec, frame.changes, frame.time), frame.path.gestures, rows)

    @property
    def spec(self) -> RunSpec:
        return self.timeline.spec

    @property
    def changes(self) -> tuple[Change, ...]:
        return self.timeline.changes


def with_pin(pins: tuple[Pin, ...], pin: Pin) -> tuple[Pin, ...]:
    """The pins and one more, which keeps its colour if no other has that."""
    if len(pins) == MOST_PINS:
        raise Refusal(f"At most {MOST_PINS} runs can be pinned: remove one from the legend first.")
    free = set(range(MOST_PINS)) - {each.colour for each in pins}
    return (*pins, pin if pin.colour in free else replace(pin, colour=min(free)))
