"""All that one tab owns, and the rules by which it changes."""

import math
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from spinlab.errors import Refusal
from spinlab.live import undo
from spinlab.live.options import DEFAULT_OPTIONS
from spinlab.live.run.live_run import LiveRun
from spinlab.live.run.pins import MOST_PINS, Pin, with_pin
from spinlab.live.snapshot import Snapshot
from spinlab.live.study.planner import Planner, tick_studies
from spinlab.live.study.study import Study
from spinlab.live.teaching.lecture import Lecture, tick_lecture
from spinlab.live.teaching.open_lesson import OpenLesson, end_question, round_of, tick_lesson
from spinlab.live.teaching.round import Phase
from spinlab.live.workers.host import Host
from spinlab.live.workers.pool import Account, explain
from spinlab.settings import RAMPABLE, check_number, rounded
from spinlab.simulation.editing import Conflict, Policy, acts_on_running_spins, edit, with_changes
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.timeline import Timeline

_LONGEST_FRAME = 0.5  # seconds; a longer silence is a pause, and is not caught up on
_SAME_GESTURE = 0.25  # seconds within which a stock slider's values count as one drag
_LEADER_SILENT = 0.3  # seconds after which followers keep a lecturer's run going
_MESSAGES_KEPT = 12


class Message(NamedTuple):
    """Plain text for the user, and perhaps settings to offer instead."""

    text: str
    is_refusal: bool = False
    alternative: dict[str, Any] | None = None
    number: int = 0  # counts up, so that a view can tell which are new


class Workspace:
    """A tab's run, pins, lesson, study, options and claims on the quota. It outlives a reload, whole.

    Change it only inside `acting`. Its members are replaced and never altered, so that a refusal
    and Undo can simply put the old ones back.
    """

    def __init__(self, host: Host, spec: RunSpec) -> None:
        self.host = host
        self.lock = threading.RLock()
        self.account = Account()
        self.run = LiveRun.of(host, Timeline(spec))
        self.running = True
        self.pins: tuple[Pin, ...] = ()
        self.lesson: OpenLesson | None = None
        self.studies: dict[str, Study[Any]] = {}  # the latest of each kind
        self.planner = Planner()
        self.options = DEFAULT_OPTIONS
        self.messages: tuple[Message, ...] = ()
        self.history = undo.History()
        self.link: tuple[Any, Any] = (None, None)  # the last one offered, after what it was made from
        self.leader: Workspace | None = None  # the one that it shows in place of its own run
        self.lecture: Lecture | None = None  # that it presents, follows, or can come back to
        self.browser = secrets.token_hex(16)  # a secret that the tabs of one browser share
        self.is_by_hand = False  # whether the action under way comes from the page, not from a program

        self.dragging = False
        self.draft: RunSpec | None = None  # the run that will start when the drag ends
        self.concession = ""  # what has given way to the last edit
        self._wishes: dict[str, Any] = {}
        self._gesture: tuple[set[str], float] = (set(), 0.0)  # the settings last changed, and when
        self._spec_now: tuple[RunSpec, dict[str, Any], RunSpec] = (spec, self.run.settings, spec)
        self._notes_told: tuple[str, ...] = ()
        self._leaders_options: dict[str, Any] = {}
        self._leaders_question: Any = None
        self._ticked_at = host.clock.now()
        self._is_acting = False
        self._claim()
        for note in spec.notes:
            self.tell(note)

    # What is on show.

    @property
    def shown(self) -> "Workspace":
        return self.leader or self

    @property
    def is_presenting(self) -> bool:
        return self.lecture is not None and self.lecture.workspace is self

    @property
    def study(self) -> Study[Any] | None:
        """That of the kind that the Study view is set to."""
        return self.studies.get(self.options["study_kind"])

    @property
    def spec(self) -> RunSpec:
        """The settings for the controls: a draft's, or the run's at the time on show."""
        if self.draft:
            return self.draft
        start, now = self.run.spec, self.run.settings
        if start is not self._spec_now[0] or now != self._spec_now[1]:
            self._spec_now = (start, now, with_changes(start, now))
        return self._spec_now[2]

    @property
    def outline(self) -> tuple[Any, ...]:
        """It differs after anything that the controls must show at once, and not only with the read-outs."""
        shown = self.shown
        lesson = round_of(self)
        return shown.run, shown.running, shown.pins, shown.studies, lesson, self.options, self.messages

    def snapshot(self) -> Snapshot:
        shown = self.shown
        with shown.lock:
            round = round_of(self)
            is_blind = round is not None and round.phase is Phase.QUESTION
            return Snapshot.of(shown.run, shown.draft, shown.pins, is_blind)

    def tell(self, text: str, is_refusal: bool = False, alternative: dict[str, Any] | None = None) -> None:
        with self.lock:
            number = self.messages[-1].number + 1 if self.messages else 1
            self.messages = (*self.messages, Message(text, is_refusal, alternative, number))[-_MESSAGES_KEPT:]

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turns a failure inside into a message."""
        try:
            yield
        except Exception as error:
            self.tell(explain(error), True, error.alternative if isinstance(error, Conflict) else None)

    # Changing it.

    @contextmanager
    def acting(self, words: str | None) -> Iterator[None]:
        """One action: all of it happens, or nothing. If it takes something away, Undo offers these words."""
        with self.lock:
            if self._is_acting:
                yield
                return
            before = dict(vars(self))
            self._is_acting = True
            try:
                yield
                # A question that is asked again finds the run under way.
                if self.running or (self.run.has_moved and self.lesson and len(self.lesson.polls) == 1):
                    end_question(self)
                self._claim()
            except BaseException:
                vars(self).update(before)
                self._claim()
                raise
            self._is_acting = False
            self._settle(before, words)

    def set_options(self, **options: Any) -> None:
        self.options = self.options | options

    def start(self, start: Timeline | Simulation, lesson_goes_on: bool = False) -> None:
        """Replaces the run."""
        old = self.run.spec
        self.run = LiveRun.of(self.host, start)
        self.draft = None
        self.concession = ""
        self._gesture = (set(), 0.0)
        self._notes_told = ()
        if not lesson_goes_on:
            self.leave_lessons_runs()
        # A note's figures move with n and D, but it is news only when something else was asked for.
        spec = self.run.spec
        if not old.notes or any(
            spec.given.get(key) != old.given.get(key) for key in ("initial", "energy", "T")
        ):
            for note in spec.notes:
                self.tell(note)

    def restart(self) -> None:
        """Starts again with what is on show. A lesson's run starts as it was, and the others follow."""
        if self.run.until < math.inf:
            self.start(replace(self.run.timeline, end=self.run.until), lesson_goes_on=True)
        else:
            self.start(Timeline(self._edited({}, Policy.GIVE_WAY)))

    def resume(self) -> None:
        """Makes the run able to go on, after an error or at the end of a lesson."""
        self._ticked_at = self.host.clock.now()
        end_question(self)
        if self.run.error:
            self.restart()
        elif self.run.has_arrived and not (self.lesson and self.lesson.stages):
            self.run.until = math.inf

    def edit(self, values: dict[str, Any], gives_way: bool = False) -> None:
        """Settings that act on running spins do so. The others restart, once they are no longer dragged."""
        run, now = self.run, self.host.clock.now()
        self.running |= bool(run.error)
        if run.has_moved and not (run.error or self.draft) and acts_on_running_spins(self.spec, values):
            names, when = self._gesture
            goes_on = names == values.keys() <= set(RAMPABLE) and (
                self.dragging or now - when < _SAME_GESTURE
            )
            self.change(values | ({"dragged": True} if goes_on else {}))
            self._gesture = (set(values), now)
            self.concession = ""
            return
        spec = self._edited(values, Policy.GIVE_WAY if gives_way or self.dragging else Policy.REFUSE)
        if self.dragging:
            self.draft = spec
        else:
            self._start_as_edited(spec)
        if self.lesson and "seed" in values:
            self.lesson = self.lesson._replace(overrides=self.lesson.overrides | {"seed": spec.seed})

    def end_gesture(self) -> None:
        """Starts the run that a drag has been showing, unless the drag came back to where it began."""
        draft = self.draft
        self.draft = None
        self._gesture = (set(), 0.0)
        if draft and draft != self.spec:
            self._start_as_edited(draft)

    def change(self, settings: dict[str, Any]) -> None:
        """Changes the running spins. In the past that starts a branch, and the old future is pinned."""
        self.end_gesture()
        run = self.run
        if is_branch := run.is_in_the_past:
            self.pin_in_turn(Pin.of(run))
        if is_branch or run.has_changes_to_come:
            self.run = run.fork()
        self.leave_lessons_runs()
        self.run.change(settings)

    def seek(self, time: float) -> None:
        """Pauses, and has the run go to a time that it has reached."""
        self.end_gesture()
        furthest = self.run.furthest
        first = self.run.archive.earliest
        last = furthest.time if furthest else 0.0
        time = check_number("t", time, -math.inf, math.inf)
        if not first <= time <= last + (furthest.dt / 2 if furthest else 0):
            why = " Its file cannot be played again from the start." if 0 <= time < first else ""
            span = f"from t = {rounded(first, 6)} to {rounded(last, 6)}"
            raise Refusal(f"t = {rounded(time, 6)} is outside this run, which reaches {span}.{why}")
        self.running = False
        self.run.hold()
        self.run.seek(time)

    def pin_in_turn(self, pin: Pin) -> None:
        """Pins without asking: in place of a pin of the same run, or if need be of the oldest."""
        others = tuple(each for each in self.pins if (each.spec, each.changes) != (pin.spec, pin.changes))
        if len(others) == MOST_PINS:
            others = others[1:]
            self.tell(f"The oldest pin was removed: at most {MOST_PINS} runs can be pinned.")
        self.pins = with_pin(others, pin)

    def keep(self, study: Study[Any]) -> None:
        """In place of the last of its kind."""
        self.studies = self.studies | {study.kind: study}

    def leave_lessons_runs(self) -> None:
        """The run goes on for ever, and no other follows it."""
        if self.lesson:
            self.lesson = self.lesson._replace(stages=())
        self.run.until = math.inf

    def forget_wishes(self) -> None:
        self._wishes = {}

    def follow(self, leader: "Workspace") -> None:
        """Shows the leader's run, pins, lesson and study, until `leave`."""
        if leader.leader or leader is self:
            raise Refusal("That tab is following someone itself, so it cannot be followed.")
        self.dragging = False
        self.draft = None
        self.leader = leader
        self._leaders_options = {}
        self._take_leaders_options(leader)

    def leave(self, is_meant: bool = False) -> None:
        """Stops following, and goes on from that moment with a run of its own. No stray touch does so."""
        if leader := self.leader:
            if self.lecture and self.is_by_hand and not is_meant:
                raise Refusal("You are following the lecturer. To change things, choose Try it myself.")
            with leader.lock:
                self.run = leader.run.fork()
                self.running = leader.running
                self.pins = leader.pins
                self.lesson = leader.lesson and leader.lesson.kept_by(self.browser)
                self._notes_told = leader._notes_told
                studies = self.studies | {kind: study.copy() for kind, study in leader.studies.items()}
            if sum(study.spins for study in studies.values()) <= self.host.quota.room(self, "study"):
                self.studies = studies
            self.leader = None

    def close(self) -> None:
        self.run.release()
        for study in self.studies.values():
            study.stop()
        self.host.quota.release(self)

    # Keeping time.

    def tick(self) -> bool:
        """Lets everything go on for the time since the last call. Returns whether more is on its way."""
        with self.lock:
            now = self.host.clock.now()
            elapsed = min(now - self._ticked_at, _LONGEST_FRAME)
            self._ticked_at = now
            tick_lecture(self)
            if leader := self.leader:
                if now - leader._ticked_at > _LEADER_SILENT and not leader.leader:
                    leader.tick()  # the class goes on while the lecturer shows a slide
                self._take_leaders_options(leader)
                return True  # a leader may move at any moment
            is_busy = False
            with self.reporting():
                tick_lesson(self)
                is_busy = tick_studies(self)
            return self._drive(elapsed) or is_busy

    def _drive(self, elapsed: float) -> bool:
        run, options = self.run, self.options
        if run.error or (run.has_arrived and not (self.lesson and self.lesson.stages)):
            self.running = False
        is_moving = self.running and options["view"] in ("lab", "theory")
        if is_moving:
            run.drive(options["speed"], options["accelerate"], elapsed)
        else:
            run.hold()
        is_busy = not run.error and (is_moving or not run.is_settled)
        if is_busy and run.is_light:
            self.host.runs.attend(run, self.account)
        elif is_busy:
            self.host.runs.submit(run, self.account, prompt=True)
        if run.furthest and run.furthest.notes != self._notes_told:
            for note in [each for each in run.furthest.notes if each not in self._notes_told]:
                self.tell(note)
            self._notes_told = run.furthest.notes
        return is_busy

    def _take_leaders_options(self, leader: "Workspace") -> None:
        """An option that the follower has set stays, until the leader sets it too or the lesson moves on."""
        question = leader.lesson and (leader.lesson.phase, leader.lesson.polls)
        options = leader.options
        seen = self._leaders_options if question == self._leaders_question else {}
        self._leaders_question = question
        if options is not seen:
            self.set_options(**{name: value for name, value in options.items() if seen.get(name) != value})
            self._leaders_options = options

    def _edited(self, values: dict[str, Any], policy: Policy) -> RunSpec:
        concession = ""
        if (
            policy is Policy.GIVE_WAY
            and values.get("N", 0) > (room := self.host.quota.room(self, "run")) >= 2
        ):
            values = values | {"N": room}
            concession = f"N held at {room}, all that this server has room for."
        spec, remarks, self._wishes = edit(self.spec, values, policy, self._wishes)
        self.concession = concession or " ".join(remarks)
        return spec

    def _start_as_edited(self, spec: RunSpec) -> None:
        concession = self.concession
        self.start(Timeline(spec))
        self.concession = concession

    def _claim(self) -> None:
        self.host.quota.claim(self, "run", 0 if self.leader else self.run.spec.N)
        self.host.quota.claim(self, "study", sum(study.spins for study in self.studies.values()))

    def _settle(self, before: dict[str, Any], words: str | None) -> None:
        """What follows from an action that has succeeded."""
        if self.leader or before["run"] is not self.run:
            before["run"].release()
        for study in before["studies"].values():
            if study not in self.studies.values():
                study.stop()
        if words and (memento := undo.Memento.of(words, before, self)):
            self.history = self.history.after(memento)
        if self.history is not before["history"]:
            self.history = self.history.fitting(self)
