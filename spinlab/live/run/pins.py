"""Runs that are kept on the plots, to compare later ones with."""

from dataclasses import dataclass

from spinlab.errors import Refusal
from spinlab.live.run.live_run import LiveRun
from spinlab.live.teaching.lessons import MOST_RUNS
from spinlab.model import Array
from spinlab.simulation.changes import Change
from spinlab.simulation.spec import RunSpec

MOST_PINS = MOST_RUNS - 1


@dataclass(frozen=True, eq=False)
class Pin:
    colour: int
    spec: RunSpec
    changes: tuple[Change, ...]
    rows: Array
    runs: int = 1  # of which the rows are the mean


def with_pin(pins: list[Pin], run: LiveRun, mean: tuple[Array, int] | None = None) -> list[Pin]:
    """`mean`, with its number of runs, is pinned in the run's place."""
    frame = run.frame
    if frame is None or len(frame.history) < 2:
        raise Refusal("There is nothing to pin yet: let the run start first.")
    if len(pins) == MOST_PINS:
        raise Refusal(f"At most {MOST_PINS} runs can be pinned: remove one from the legend first.")
    colour = min(set(range(MOST_PINS)) - {pin.colour for pin in pins})
    return [*pins, Pin(colour, run.spec, frame.changes, *(mean or (frame.history, 1)))]


def without_pin_of(pins: list[Pin], run: LiveRun) -> list[Pin]:
    changes = run.frame.changes if run.frame else ()
    return [pin for pin in pins if (pin.spec, pin.changes) != (run.spec, changes)]
