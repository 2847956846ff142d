"""A lesson that a tab has open: its phase, and its runs, which play one after another."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES
from spinlab.live.run.pins import Pin
from spinlab.live.teaching.lessons import Lesson, Stage
from spinlab.live.teaching.round import Phase, Poll, Role, Round
from spinlab.live.workers.pool import Steps
from spinlab.model import Array
from spinlab.settings import DEFAULTS
from spinlab.simulation.batch import RunBlock, block_size
from spinlab.simulation.editing import Policy, edit
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import choose_step

if TYPE_CHECKING:
    from spinlab.live.workspace import Workspace

_DWELL = 0.7  # seconds for which the end of a run stays on show
_SAMPLES = 300  # of a mean, on a linear axis, and as many on a logarithmic one
_SPIN_STEPS_AT_ONCE = 2_000_000  # about 10 ms


class OpenLesson(NamedTuple):
    key: str
    overrides: dict[str, Any]  # of its settings, from a link or a new seed
    stages: tuple[Stage, ...]  # from the one that is playing; none once they are over, or have been left
    polls: tuple[Poll, ...]  # the latest last
    phase: Phase = Phase.QUESTION
    arrived_at: float | None = None  # when the one that is playing got to its end

    def kept_by(self, voter: str) -> "OpenLesson":
        return self._replace(polls=tuple(poll.kept_by(voter) for poll in self.polls))


def round_of(workspace: "Workspace") -> Round | None:
    """Its place in the lesson on show. Whoever has the class's lesson is in the class's phase."""
    if (own := workspace.shown.lesson) is None:
        return None
    lecture, lessons = workspace.lecture, workspace.host.lessons
    if workspace.leader or workspace.is_presenting:
        return Round(own.key, own.phase, Role.FOLLOWER if workspace.leader else Role.LECTURER, own.polls)
    led = lecture.workspace.lesson if lecture and lecture.workspace and lecture.is_in_session else None
    if led and lessons[led.key].family == lessons[own.key].family:
        return Round(own.key, led.phase, Role.APART, led.polls)
    return Round(own.key, own.phase, Role.ALONE, own.polls)


def end_question(workspace: "Workspace") -> None:
    """The experiment begins, as it does when the run is set going in any way."""
    lesson, round = workspace.lesson, round_of(workspace)
    if lesson and round and lesson.phase is Phase.QUESTION and not workspace.leader:
        if workspace.is_by_hand:
            round.require("run", workspace.host.lessons[lesson.key])
        workspace.lesson = lesson._replace(phase=Phase.EXPERIMENT)


def stages_with(lesson: Lesson, settings: dict[str, Any]) -> tuple[tuple[Stage, ...], tuple[str, ...]]:
    """The lesson's runs with these settings, but for those that it varies; and what had to give way."""
    first = lesson.stages[0].spec.given
    varied = {
        name for stage in lesson.stages for name in DEFAULTS if stage.spec.given.get(name) != first.get(name)
    }
    varied |= {"energy", "T"} if varied & {"energy", "T"} else set()
    shared = {name: value for name, value in settings.items() if name not in varied}
    if all(first.get(name) == value for name, value in shared.items()):
        return lesson.stages, ()
    edits = [edit(stage.spec, shared, Policy.GIVE_WAY) for stage in lesson.stages]
    stages = (stage._replace(spec=each.spec) for stage, each in zip(lesson.stages, edits, strict=True))
    return tuple(stages), edits[0].remarks


def tick_lesson(workspace: "Workspace") -> None:
    """Pins a lesson's run when it has got to its end, and begins the next."""
    lesson, run, host = workspace.lesson, workspace.run, workspace.host
    if not (lesson and lesson.stages and workspace.running) or run.error:
        return
    stage, *later = lesson.stages
    mean = None
    if stage.average > 1 and run.frame:
        task = host.figures.get(mean_rows, stage.spec, stage.until, stage.average)
        if not (task.error or host.runs.finished(task, workspace.account)):
            return
        mean = task.result if task.done else None
    now = host.clock.now()
    if not run.has_arrived or (later and lesson.arrived_at is None):
        workspace.lesson = lesson._replace(arrived_at=now if run.has_arrived else None)
    elif not later or now - (lesson.arrived_at or 0) > _DWELL:
        with workspace.acting(None):
            if mean is not None:
                workspace.pin_in_turn(replace(Pin.of(run), rows=mean, runs=stage.average))
            elif later:
                workspace.pin_in_turn(Pin.of(run))
            workspace.lesson = lesson._replace(stages=tuple(later), arrived_at=None)
            if later:
                workspace.start(later[0].timeline, lesson_goes_on=True)


def mean_rows(spec: RunSpec, until: float, runs: int) -> Steps[Array]:
    """The mean of a few runs, as rows of a history, for a point that one run would show only by luck."""
    dt = choose_step(spec)
    last = max(1, round(until / dt))
    steps = np.union1d(np.linspace(0, last, _SAMPLES).round(), np.geomspace(1, last, _SAMPLES).round())
    totals, size = np.zeros((len(steps), len(OBSERVABLES))), block_size(spec)
    for first in range(0, runs, size):
        block, taken = RunBlock(spec, range(first, min(first + size, runs))), 0
        stride = max(1, _SPIN_STEPS_AT_ONCE // (spec.N * len(block.runs)))
        for total, stop in zip(totals, steps.astype(int).tolist(), strict=True):
            while taken < stop:
                block.step(count := min(stride, stop - taken))
                taken += count
                yield (first + len(block.runs) * taken / last) / runs
            total += block.observe().sum(axis=0)
    return np.column_stack([steps * dt, totals / runs])
