"""A run and everything about it, as params. Controls, links, lessons and scripts all just set them."""

import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from spinlab.errors import Refusal
from spinlab.live import opening
from spinlab.live.actions import Actions
from spinlab.live.atomic import Atomic
from spinlab.live.bench import Bench
from spinlab.live.claims import Claim
from spinlab.live.clock import CLOCK
from spinlab.live.following import Following
from spinlab.live.links import Offer, offer_link, read_link
from spinlab.live.options import DEFAULT_OPTIONS, OPTION_NAMES, Options, check_value, parse_value
from spinlab.live.readouts import Readouts
from spinlab.live.run.live_run import LiveRun
from spinlab.live.study.form import fields_of, usual_fields
from spinlab.live.study.study import LiveStudy
from spinlab.live.workers.host import Host, current_host
from spinlab.live.workers.pool import Account
from spinlab.settings import NAMES, Settings
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec, fresh_seed
from spinlab.studies.collector import Collector
from spinlab.studies.paper.scenarios import SCENARIOS

if TYPE_CHECKING:
    import xarray as xr

_LONGEST_FRAME = 0.5  # seconds; a longer silence is a pause, and is not caught up on
_READOUT_INTERVAL, _READOUT_FRAMES = 0.25, 5  # the least seconds and frames between readouts
_STEERING = {*NAMES, *Actions.param, "speed", "accelerate"}  # setting one takes a follower its own way


class Lab(Atomic, Settings, Options, Actions, Readouts):
    """A live simulation. It takes the settings of a `RunSpec` and the options of the page.

    T, γ, B and the dynamics act on the running spins, and other settings restart. A value that cannot be
    used raises a ValueError and changes nothing. A lab with components runs while one of them is shown,
    and one without for as long as it is referenced.
    """

    def __init__(self, *, host: Host | None = None, **values: Any) -> None:
        super().__init__(**{name: values.pop(name) for name in values.keys() & {"name"}})
        self.host, self.account = host or current_host(), Account()
        self.successor: Lab | None = None  # the lab that has taken this one over
        self.ticked_at = self._read_at = time.monotonic()
        self.is_attached = self._is_lenient = False
        self._following: Following | None = None
        self._link: tuple[object, Offer] = (None, Offer(None, ""))  # with the changes that it holds

        settings = {name: values.pop(name) for name in NAMES if name in values}
        settings = {name: value for name, value in settings.items() if value is not None}
        spec = opening.with_default_energy(RunSpec.quietly({"seed": fresh_seed()} | settings))
        self.bench, self.study = (
            Bench(self.host, self._claim("run"), spec),
            LiveStudy(self.host, self.account, self._claim("study")),
        )
        self.publish(**opening.control_for(settings))
        if lesson := values.pop("lesson", ""):
            self.open_lesson(lesson, settings)
        self.param.update(values)
        CLOCK.add(self)

    def __repr__(self) -> str:
        return f"<Lab at t={self.time:.6g}: {self.spec!r}>"

    __str__ = __repr__

    @property
    def run(self) -> LiveRun:
        return self.bench.run

    @property
    def options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in OPTION_NAMES}

    @property
    def link(self) -> str | None:
        """The query that replays this run, or None if no link can: `link_problem` then says why."""
        return self._offer().link

    @property
    def link_problem(self) -> str:
        return self._offer().problem

    def _offer(self) -> Offer:
        """The page asks at every frame, so it is remembered. It waits for the end of a drag."""
        run, (changes, offer) = self.run, self._link
        if run.changes is not changes and not (self.dragging and any(offer)):
            usual = DEFAULT_OPTIONS | (self.host.lessons[self.lesson].options if self.lesson else {})
            options = {name: value for name, value in self.options.items() if value != usual[name]}
            changes = run.changes
            self._link = changes, offer_link(run.spec, changes, self.lesson, options)
        return self._link[1]

    def traces(self) -> "xr.Dataset":
        """The observables from t = 0 to now, as `Simulation.traces` gives them."""
        return self.run.simulation().traces()

    # Setting params.

    def accept(self, values: dict[str, Any]) -> None:
        values = {name: check_value(name, self.param[name], value) for name, value in values.items()}
        news = {name: value for name, value in values.items() if self._is_news(name, value)}
        if news.keys() & _STEERING:
            self.leave()
        if "lesson" in news:
            self.open_lesson(news.pop("lesson"), {})
        if news.get("dragging"):
            self.bench.end_gesture()
        if settings := {name: news.pop(name) for name in NAMES if name in news}:
            had_failed = bool(self.run.error)
            self.bench.edit(settings, self.dragging or "dragging" in news, self._is_lenient)
            news = ({"running": True} if had_failed else {}) | news
        if news.get("dragging") is False:
            with self.reporting():
                self.bench.end_gesture()
        if news.get("running"):
            self.bench.resume()
            self.ticked_at = time.monotonic()
        if "study_sweep" in news:
            usual = usual_fields(news["study_sweep"], self.spec)
            news |= {name: values.get(name, text) for name, text in usual.items()}
        self.publish(**news)

    def enter(self, name: str, text: str) -> None:
        """Sets a param from text as people type it. A refusal becomes a message."""
        with self.lock, self.reporting():
            if not self._following:
                self.bench.end_gesture()
            self.param.update({name: parse_value(name, text)})

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """Inside, other settings give way to one that is set, as they do during a drag."""
        with self.lock:
            earlier, self._is_lenient = self._is_lenient, True
            try:
                yield
            finally:
                self._is_lenient = earlier

    def publish(self, **values: Any) -> None:
        """Stores these values, and brings all other params into line with the run."""
        bench, control = self.bench, values.get("control", self.control)
        values = bench.params(control) | values
        self._link = (None, self._link[1])
        self.store(**{name: value for name, value in values.items() if _differs(value, getattr(self, name))})
        self._read_at = time.monotonic()
        while bench.notes and not self._following:
            self.tell(bench.notes.pop(0))

    def _is_news(self, name: str, value: Any) -> bool:
        return bool(value != getattr(self, name) or (value is None and name in ("seed", "energy", "T")))

    # Opening things.

    def open_link(self, query: str) -> None:
        """Whatever in the link cannot be used is left out, and named in a message."""
        link = read_link(query)
        with self.lock:
            self.leave()
            if link.lesson:
                with self.reporting():
                    self.open_lesson(link.lesson, link.settings)
            start = self.run.spec if self.lesson else None
            spec = opening.workable(start, link.settings, self.bench.claim.room, link.problems)
            if spec != start or (link.changes and tuple(link.changes) != self.run.changes):
                self.bench.start(spec, link.changes)
                self.store(running=True)
            self.publish(**({} if self.lesson else opening.control_for(link.settings)))
            self.param.update(link.options)
            for problem in link.problems:
                self.tell(problem, is_refusal=True)

    def open_run(self, sim: Simulation) -> None:
        with self.lock:
            self.leave()
            self.bench.start(sim)
            self.publish(running=False, view="lab", lesson="")

    def open_study(self, collector: Collector) -> None:
        with self.lock:
            self.study.adopt(collector)
            self.publish(view="study", **fields_of(collector.plan))

    def choose_study(self, scenario: str) -> None:
        """Sets the run and the study's fields to one of the paper's studies."""
        if scenario not in SCENARIOS or (design := SCENARIOS[scenario].study) is None:
            raise Refusal("That is not one of the paper's studies.")
        spec = RunSpec.quietly(SCENARIOS[scenario].settings | {"seed": self.seed})
        with self.lock:
            self.leave()
            if spec.replace(N=2) != self.spec.replace(N=2) or design.sweep != "N":
                self.bench.start(spec)
            self.publish(view="study", **fields_of(design))

    def open_lesson(self, key: str, settings: dict[str, Any]) -> None:
        """Sets the lesson up, paused so that its question can be answered first. No key closes it."""
        if not key:
            self.bench.leave_sequence()
            self.publish(lesson="")
            return
        lesson = opening.lesson_named(key, self.host.lessons)
        stages, concession = opening.stages_with(lesson, settings)
        self.bench.play(stages)
        self.bench.notes += [concession] if concession else []
        self.bench.overrides = dict(settings)
        self.publish(**opening.options_for(lesson), lesson=key, running=False)

    # Keeping time.

    def attach(self) -> None:
        """From now on the lab computes only while a component that is shown calls `tick`."""
        self.is_attached = True
        CLOCK.discard(self)

    def tick(self) -> bool:
        """Lets the run go on for the time since the last call. Returns whether more is on its way."""
        with self.lock:
            now = time.monotonic()
            elapsed, self.ticked_at = min(now - self.ticked_at, _LONGEST_FRAME), now
            if self._following:
                self._following.mirror(self)
            is_busy = bool(self._following) or self._drive(elapsed)  # a leader may move at any moment
            interval = max(_READOUT_INTERVAL, _READOUT_FRAMES * self.host.pacer.interval)
            is_due = now - self._read_at > interval or not is_busy
            if not self._following and self._is_behind(is_due):
                self.publish()
            elif is_due and (self.run.time, self.bench.m) != (self.time, self.m):
                self.store(time=self.run.time, m=self.bench.m)
                self._read_at = now
            if self.view == "study" or self.study.running:
                with self.reporting():
                    is_busy |= self.study.tick(self.spec, self.options, is_shown=self.view == "study")
            return is_busy

    def _is_behind(self, is_due: bool) -> bool:
        """Whether the bench has moved on by itself: to a lesson's next run, or along a script or a ramp."""
        bench = self.bench
        is_behind = bench.spec is not self.spec or bench.pins is not self.pins or bool(bench.notes)
        return is_behind or (is_due and bench.regime is not self.regime)

    def _drive(self, elapsed: float) -> bool:
        can_go_on = False
        with self.reporting():
            can_go_on = self.bench.keep_up(self.account if self.running else None)
        if self.running and not can_go_on:
            self.publish(running=False)
        run, is_moving = self.run, self.running and self.view in ("lab", "theory")
        if is_moving:
            run.drive(self.speed, self.accelerate, elapsed)
        else:
            run.hold()
        is_busy = not run.error and (is_moving or not run.is_settled)
        if is_busy and run.is_light:
            self.host.runs.attend(run, self.account)
        elif is_busy:
            self.host.runs.submit(run, self.account, prompt=True)
        return is_busy

    # Other labs.

    def follow(self, leader: "Lab") -> None:
        """Shows the leader's run, lesson and settings as they change, until `leave`."""
        with self.lock:
            following = Following(leader, self)
            if not self._following:
                self.run.release()
                self.bench.claim(0)
            self._following = following
            following.mirror(self)

    def leave(self) -> None:
        """Stops following, and goes on from that moment with a run of its own."""
        with self.lock:
            if self._following:
                self.bench, self._following = self.bench.branch(self._claim("run")), None
                self.publish(following=False)

    def take_over(self, old: "Lab") -> None:
        """Goes on where the old lab was, with its pins, lesson and study, as after a reload."""
        with self.lock, old.lock:
            self.run.release()
            self.host.quota.transfer(old, self)
            self.bench, self._following = old.bench, old._following
            self.study.take_over(old.study)
            old.successor = self
            if not self._following:
                self.bench.claim = self._claim("run")
                self.bench.end_gesture()
            kept = {name: getattr(old, name) for name in ("running", "lesson", "following")}
            self.publish(**old.options, **kept, messages=())

    def close(self) -> None:
        CLOCK.discard(self)
        self.study.close()
        if not (self.successor or self._following):
            self.run.release()
        self.host.quota.release(self)

    def _claim(self, purpose: str) -> Claim:
        return Claim(self.host.quota, weakref.ref(self), purpose)


def _differs(new: Any, old: Any) -> bool:
    return new != old if isinstance(new, str | float | int | tuple) else new is not old
