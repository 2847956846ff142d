"""Every param of a lab, and how they and its workspace keep in line, from any thread."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import lru_cache
from typing import Any

import param
from param.parameterized import Parameters, batch_call_watchers, discard_events

from spinlab.errors import Refusal
from spinlab.live.actions import ACTIONS, apply_values, words_for
from spinlab.live.options import Options, check_value, parse_value
from spinlab.live.snapshot import Snapshot
from spinlab.live.workspace import Workspace
from spinlab.settings import Settings, quoted
from spinlab.simulation import editing
from spinlab.simulation.equilibrium_path import EquilibriumPath
from spinlab.simulation.spec import RunSpec

_READOUT_EVERY = 0.25  # seconds


class _LabParameters(Parameters):
    """`lab.param`, whose `update` goes through `accept`."""

    def update(self, *given: Any, **named: Any) -> Any:
        owner, values = self.self, dict(*given, **named)
        with owner.lock:
            if owner.is_storing:
                return super().update(values)
            for name in values:
                if name not in self:
                    raise Refusal(f"{quoted(name)} is not one of {', '.join(list(self)[1:])}.")
                if self[name].constant:
                    raise TypeError(f"{name} is read-only.")
            earlier = {name: getattr(owner, name) for name in values}
            ours = {name: value for name, value in values.items() if name in LabParams.param}
            owner.accept(ours)
            owner.store(**{name: value for name, value in values.items() if name not in ours})  # a subclass's
        restoring = ExitStack()
        restoring.callback(self.update, earlier)
        return restoring

    def trigger(self, *names: str) -> None:
        owner = self.self
        with owner.lock:
            if events := dict.fromkeys(ACTIONS.keys() & names, True):
                self.update(events)
            others = [name for name in names if name not in events]
            with batch_call_watchers(owner), owner.storing(others):
                super().trigger(*others)


class _Namespace:
    def __get__(self, instance: Any, cls: Any) -> Any:
        if instance is None:
            return super(LabParams, cls).param  # type: ignore[misc]
        return _LabParameters(cls, self=instance)


class LabParams(Settings, Options):
    """The settings, the options, an Event for each action, and the read-outs.

    Every assignment goes to `accept` first, so no watcher ever sees a refused value. `lock` is held
    meanwhile, since param's batching of events is not safe between threads.
    """

    running = param.Boolean(True, label="Run", doc="Run or pause.")
    lesson = param.String("", doc="The key of the open lesson. It waits for a prediction until `run_lesson`.")
    dragging = param.Boolean(
        False,
        doc="While a slider is held, other settings give way to it, and a restart waits for its release.",
    )

    time = param.Number(0.0, constant=True, doc="The time on show, a few times a second.")
    m = param.Number(0.0, constant=True, doc="The magnetisation at that time.")
    spec = param.Parameter(constant=True, doc="The settings on show, as a RunSpec.")
    regime = param.Parameter(constant=True, doc="What theory expects of them.")
    applicable = param.Parameter((), constant=True, doc="The settings and experiments that have an effect.")
    energy_range = param.Parameter((0.0, 1.0), constant=True, doc="The energies worth dragging through.")
    concession = param.String("", constant=True, doc="Which setting has given way to a drag, and why.")
    previewing = param.Boolean(False, constant=True, doc="Whether a drag's run has yet to start.")
    pins = param.List([], constant=True, doc="The pinned runs.")
    messages = param.Parameter((), constant=True, doc="The latest notes and refusals.")
    following = param.Boolean(False, constant=True, doc="Whether this lab shows a presenter's run.")
    is_blind = param.Boolean(False, constant=True, doc="Whether a lesson's question is still open.")
    undoable = param.String("", constant=True, doc="What `undo()` would take back, if anything.")
    redoable = param.String("", constant=True, doc="What `redo()` would do again, if anything.")

    is_storing = True

    def __init__(self, workspace: Workspace, **params: Any) -> None:
        super().__init__(**params)
        self.workspace = workspace
        self.host = workspace.host
        self.is_attached = False
        self._gives_way = False
        self.lock = threading.RLock()
        self.is_storing = False

    # From the params to the workspace.

    def accept(self, values: dict[str, Any]) -> None:
        """Acts on the values and stores them with all that follows from them, or raises."""
        values = {name: check_value(name, self.param[name], value) for name, value in values.items()}
        news = {name: value for name, value in values.items() if self._is_news(name, value)}
        events = [name for name in news if name in ACTIONS]
        # On a page a button's refusal is a message, and in a script an exception.
        with self.reporting() if events and self.is_attached else nullcontext():
            with self.acting(words_for(news)) as workspace:
                apply_values(workspace, news, values, self._gives_way)
            self.store(**dict.fromkeys(events, True))

    def enter(self, name: str, text: str) -> None:
        """Sets a param from text as people type it. A refusal becomes a message."""
        with self.reporting(), self.acting(words_for({name: text})) as workspace:
            workspace.end_gesture()
            self.param.update({name: parse_value(name, text)})

    @contextmanager
    def acting(self, words: str | None, steers: bool = False) -> Iterator[Workspace]:
        """`Workspace.acting`, after which the params follow. An action that `steers` ends following."""
        with self.lock:
            with self.workspace.acting(words):
                if steers:
                    self.workspace.leave()
                yield self.workspace
            self.publish()

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """Inside, other settings give way to one that is set, as they do during a drag."""
        with self.lock:
            earlier = self._gives_way
            self._gives_way = True
            try:
                yield
            finally:
                self._gives_way = earlier

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turns a failure inside into a message."""
        with self.lock:
            with self.workspace.reporting():
                yield
            self.store(messages=self.workspace.messages)

    @contextmanager
    def by_hand(self) -> Iterator[None]:
        """`reporting`, for what someone does on the page. The rules of a class hold inside."""
        with self.reporting():
            workspace = self.workspace
            earlier = workspace.is_by_hand
            workspace.is_by_hand = True
            try:
                yield
            finally:
                workspace.is_by_hand = earlier

    def tell(self, text: str, is_refusal: bool = False, alternative: dict[str, Any] | None = None) -> None:
        with self.reporting():
            self.workspace.tell(text, is_refusal, alternative)

    # From the workspace to the params.

    def tick(self) -> bool:
        """Lets the run go on for the time since the last call. Returns whether more is on its way."""
        with self.lock:
            is_busy = self.workspace.tick()
            self.snapshot = self.workspace.snapshot()
            interval = self.host.pacer.slowed(_READOUT_EVERY)
            is_due = self.host.clock.now() - self._published_at > interval or not is_busy
            if is_due or self._published != self.workspace.outline:
                self.publish()
            return is_busy

    def publish(self) -> None:
        """Brings the params into line with the workspace."""
        with self.lock:
            workspace = self.workspace
            with workspace.lock, workspace.shown.lock:
                self.snapshot = workspace.snapshot()
                self._published = workspace.outline
                self._published_at = self.host.clock.now()
                values = values_of(workspace, self.snapshot)
            self.store(**values)

    def _is_news(self, name: str, value: Any) -> bool:
        return bool(value != getattr(self, name) or (value is None and name in ("seed", "energy", "T")))

    def store(self, **values: Any) -> None:
        """Sets those params that differ, read-only ones too. Watchers are called once, afterwards."""
        with self.lock:
            news = {name: value for name, value in values.items() if _differs(value, getattr(self, name))}
            if news:
                with batch_call_watchers(self), self.storing(news):
                    for name, value in news.items():
                        setattr(self, name, value)

    def storing(self, names: Any) -> ExitStack:
        """Inside, these params can be assigned as on any Parameterized."""
        # `edit_constant` would unlock all the others too, which takes a twentieth of a server's time.
        read_only = [declared for name in names if (declared := self.param[name]).constant]
        stack = ExitStack()
        self._allow(read_only, True)
        stack.callback(self._allow, read_only, False)
        return stack

    def _allow(self, read_only: list[param.Parameter], is_storing: bool) -> None:
        self.is_storing = is_storing
        with discard_events(self):  # or else Panel would enable and disable their widgets
            for declared in read_only:
                declared.constant = not is_storing

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in type(self).param or not hasattr(self, "lock"):
            super().__setattr__(name, value)
            return
        with self.lock:
            if self.is_storing:
                super().__setattr__(name, value)
            else:
                self.param.update({name: value})


for _name, _action in ACTIONS.items():
    LabParams.param.add_parameter(_name, param.Event(label=_action.label, doc=_action.doc))
LabParams.param = _Namespace()


def values_of(workspace: Workspace, snapshot: Snapshot) -> dict[str, Any]:
    """The params of a lab that has this workspace."""
    shown, (done, undone) = workspace.shown, ((), ()) if workspace.leader else workspace.history
    spec = shown.spec
    path = (
        snapshot.path if snapshot.path.gestures else EquilibriumPath.at_start(spec)
    )  # changes may be waiting
    return {
        **workspace.options,
        **_following_from(spec, tuple(spec.given), workspace.options["control"]),
        "spec": spec,
        "regime": path.regime,
        "time": snapshot.time,
        "m": snapshot.frame.m if snapshot.frame else 0.0,
        "pins": list(snapshot.pins),
        "previewing": snapshot.is_draft,
        "is_blind": snapshot.is_blind,
        "running": shown.running,
        "lesson": shown.lesson.key if shown.lesson else "",
        "concession": shown.concession,
        "dragging": workspace.dragging,
        "messages": workspace.messages,
        "following": workspace.leader is not None,
        "undoable": done[-1].words if done else "",
        "redoable": undone[-1].words if undone else "",
    }


@lru_cache(maxsize=256)  # tabs on one link ask for the same
def _following_from(spec: RunSpec, given: tuple[str, ...], control: str) -> dict[str, Any]:
    """Equal specs can differ in which of ε and T was `given`."""
    controls = editing.controls_in_effect(spec, control)
    return editing.values_on_show(spec) | {"applicable": controls, "energy_range": editing.slider_range(spec)}


def _differs(new: Any, old: Any) -> bool:
    return new != old if isinstance(new, str | float | int | tuple | list) else new is not old
