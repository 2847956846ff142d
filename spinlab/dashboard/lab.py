"""One tab's state, with no widgets in it: the run, the pinned runs, the lesson and how they are shown."""

import contextlib
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import param

from spinlab.dashboard import edits
from spinlab.dashboard.host import Host
from spinlab.dashboard.lessons import MOST_RUNS, Stage
from spinlab.dashboard.links import Link, write_link
from spinlab.dashboard.live_run import LiveRun
from spinlab.dashboard.options import OPTION_NAMES, Options
from spinlab.dashboard.scheduler import Account
from spinlab.model import Array
from spinlab.settings import Settings, check, quoted
from spinlab.simulation.simulation import Change, Simulation
from spinlab.simulation.spec import RunSpec, fresh_seed

MOST_PINS = MOST_RUNS - 1
_DEFAULT_OPTIONS = {name: getattr(Options, name) for name in OPTION_NAMES}


@dataclass(frozen=True, eq=False)
class Pin:
    colour: int
    spec: RunSpec
    changes: tuple[Change, ...]
    rows: Array


class Message(NamedTuple):
    """Plain text for the user, and perhaps settings to offer instead."""

    text: str
    is_refusal: bool = False
    alternative: dict[str, Any] | None = None


class Lab(Options):
    """A refused edit raises a ValueError and leaves everything as it was."""

    running = param.Boolean(True)
    lesson = param.String("")
    pins = param.List([], item_type=Pin)

    def __init__(self, host: Host, link: Link) -> None:
        super().__init__()
        self.host, self.account = host, Account()
        self.messages: deque[Message] = deque(maxlen=12)
        self.run: LiveRun
        self._stages: deque[Stage] = deque()
        self._shown: tuple[LiveRun, dict[str, Any], RunSpec] | None = None
        self._free_energy: float | None = None
        self._follow(link)

    @property
    def shown(self) -> RunSpec:
        """The settings on the controls: the run's, with the changes made since it started."""
        run, changed = self.run, self.run.settings
        if self._shown is None or self._shown[:2] != (run, changed):
            start = {"energy": run.spec.energy} if changed else {}
            spec = RunSpec.quietly(run.spec.given | start | {"T": _given_T(run.spec, changed)} | changed)
            self._shown = run, changed, spec
        return self._shown[2]

    @property
    def options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in OPTION_NAMES}

    @property
    def link(self) -> str:
        usual = _DEFAULT_OPTIONS | (self.host.lessons[self.lesson].options if self.lesson else {})
        options = {name: value for name, value in self.options.items() if value != usual[name]}
        return write_link(self.run.spec, self.run.changes, self.lesson, options)

    def edit(self, values: dict[str, Any]) -> None:
        """Applies checked options and settings. T, γ and the dynamics act on the running spins."""
        shown = self.shown
        settings = {name: value for name, value in values.items() if name not in OPTION_NAMES}
        is_news = edits.is_news(shown, settings)
        if (
            is_news
            and self.run.has_moved
            and not self.run.error
            and edits.acts_on_running_spins(shown, settings)
        ):
            self.run.change(settings)
            self._leave_sequence()
        elif is_news:
            self.start(self._edited(settings))
        self.param.update({name: value for name, value in values.items() if name in OPTION_NAMES})

    def start(self, start: RunSpec | Simulation, script: Sequence[Change] = ()) -> None:
        self._replace_run(LiveRun(start, self.host.kernels, script))
        self._stages.clear()

    def restart(self) -> None:
        if math.isfinite(self.run.until):  # a lesson's run: those after it still follow
            self._begin_stage(Stage(self.run.spec, self.run.until))
        else:
            self.start(edits.edited(self.shown, {}))
        self.running = True

    def play(self) -> None:
        if self.run.error:
            self.restart()
        elif self.run.has_arrived and not self._stages:
            self.run.until = math.inf
        self.running = True

    def step(self) -> None:
        self.play()
        self.running = False
        self.run.step()

    def pin(self) -> None:
        frame = self.run.frame
        if frame is None or len(frame.history) < 2:
            raise ValueError("There is nothing to pin yet: let the run start first.")
        if len(self.pins) == MOST_PINS:
            raise ValueError(f"At most {MOST_PINS} runs can be pinned: remove one from the legend first.")
        colour = min(set(range(MOST_PINS)) - {pin.colour for pin in self.pins})
        self.pins = [*self.pins, Pin(colour, self.run.spec, frame.outlook.changes, frame.history)]

    def unpin(self, colour: int) -> None:
        self.pins = [pin for pin in self.pins if pin.colour != colour]

    def repeat(self, values: dict[str, Any]) -> None:
        """Pins this run and starts it again with other settings."""
        spec = edits.edited(self.run.spec, {name: check(name, value) for name, value in values.items()})
        self.host.ledger.claim(self, "run", max(spec.N, self.run.spec.N))
        script = () if "dynamics" in values else self.run.changes
        if self.run.frame is not None and len(self.run.frame.history) > 1:
            self._pin_unless_pinned()
        self.start(spec, script)
        self.running = True

    def open_lesson(self, key: str) -> None:
        """Sets the lesson up, paused so that its question can be answered first. No key closes it."""
        if key and key not in self.host.lessons:
            raise ValueError(f"lesson = {quoted(key)} is not one of {', '.join(self.host.lessons)}.")
        if key:
            lesson = self.host.lessons[key]
            self._begin_stage(lesson.stages[0])
            self._stages = deque(lesson.stages[1:])
            self.param.update(_DEFAULT_OPTIONS | lesson.options, pins=[], running=False)
        else:
            self._leave_sequence()
        self.lesson = key

    def run_lesson(self) -> None:
        self.open_lesson(self.lesson)
        self.running = True

    def keep_up(self) -> None:
        """Acts on what the worker has done since the last call."""
        while self.run.notes:
            self.messages.append(Message(self.run.notes.popleft()))
        if self.run.error:
            self.running = False
        elif self.run.has_arrived and self._stages:
            stage = self._stages.popleft()
            self._pin_unless_pinned()
            self._begin_stage(stage)
        elif self.run.has_arrived:
            self.running = False

    def close(self) -> None:
        self.run.release()
        self.host.ledger.release(self)

    def _edited(self, settings: dict[str, Any]) -> RunSpec:
        """After a state with an energy of its own, ε goes back to what it was, where it can."""
        shown = self.shown
        if shown.initial not in edits.FIXED_ENERGY:
            self._free_energy = shown.energy
        elif settings.keys() == {"initial"} and settings["initial"] not in edits.FIXED_ENERGY:
            with contextlib.suppress(ValueError):
                return edits.edited(shown, settings | {"energy": self._free_energy})
        return edits.edited(shown, settings)

    def _pin_unless_pinned(self) -> None:
        self.pins = [pin for pin in self.pins if (pin.spec, pin.changes) != (self.run.spec, self.run.changes)]
        if len(self.pins) == MOST_PINS:
            self.pins = self.pins[1:]
            self.messages.append(
                Message(f"The oldest pin was removed: at most {MOST_PINS} runs can be pinned.")
            )
        self.pin()

    def _begin_stage(self, stage: Stage) -> None:
        self._replace_run(LiveRun(stage.spec, self.host.kernels, until=stage.until))

    def _leave_sequence(self) -> None:
        self._stages.clear()
        self.run.until = math.inf

    def _replace_run(self, run: LiveRun) -> None:
        self.host.ledger.claim(self, "run", run.spec.N)
        old, self.run = getattr(self, "run", None), run
        if old is not None:
            old.release()
            self.running = self.running or bool(old.error)
        self.messages.extend(
            Message(note) for note in run.spec.notes if not old or note not in old.spec.notes
        )

    def _follow(self, link: Link) -> None:
        problems, settings = list(link.problems), link.settings
        if link.lesson:
            try:
                self.open_lesson(link.lesson)
            except ValueError as error:
                problems.append(str(error))
        if self.lesson:
            sets_start = "energy" in settings or "T" in settings
            base = self.run.spec.given | ({"energy": None, "T": None} if sets_start else {})
        else:
            base = {"seed": fresh_seed()}
        spec = self._workable(base | settings, problems)
        if not self.lesson or spec != self.run.spec or link.changes:
            self.start(spec, link.changes)
            self.running = True
        by_temperature = "T" in settings and "energy" not in settings and not self.lesson
        self.param.update(({"control": "T"} if by_temperature else {}) | link.options)
        self.messages.extend(Message(problem, is_refusal=True) for problem in problems)

    def _workable(self, settings: dict[str, Any], problems: list[str]) -> RunSpec:
        """What a link asks for, as far as it works and fits on this server."""
        room = self.host.ledger.room(self, "run")
        if settings.get("N", Settings.N) > room >= 2:
            problems.append(
                f"N = {settings.get('N', Settings.N)} does not fit on this server: use at most {room}."
            )
            settings["N"] = min(room, Settings.N)
        return edits.workable(settings, problems)


def _given_T(spec: RunSpec, changed: dict[str, Any]) -> float | None:
    """T goes on following ε, unless a bath that was switched on could not have taken it from there."""
    coldest, hottest = Settings.param["T"].bounds
    return spec.T if changed and spec.T in (coldest, hottest) else spec.given.get("T")
