"""A run and everything about it, as params. Controls, links, lessons and scripts all just set them."""

import pkgutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spinlab.live import opening, undo
from spinlab.live.actions import ACTIONS, apply_values, words_for
from spinlab.live.links import offer_link, read_link
from spinlab.live.options import check_value, parse_value
from spinlab.live.params import LabParams, values_of
from spinlab.live.run.live_run import LiveRun
from spinlab.live.study.front import StudyFront
from spinlab.live.study.lifetimes import LifetimeStudy
from spinlab.live.study.study import Study
from spinlab.live.workers.host import Host, current_host
from spinlab.live.workers.pool import Account
from spinlab.live.workspace import Workspace
from spinlab.paths import Location
from spinlab.settings import NAMES
from spinlab.simulation.editing import edit
from spinlab.simulation.simulation import Simulation
from spinlab.studies.collector import Collector

if TYPE_CHECKING:
    import xarray as xr

EXPORT_SECONDS = 600.0
_READOUT_INTERVAL, _READOUT_FRAMES = 0.25, 6  # the least seconds and frames between read-outs


class Lab(LabParams):
    """A live simulation: the params of a `Workspace`. It takes a run's settings and the page's options.

    T, γ, B and the dynamics act on the running spins, and other settings restart. A value that cannot be
    used raises a ValueError and changes nothing. A lab with components runs while one of them is shown,
    and one without for as long as it is referenced.
    """

    def __init__(self, *, host: Host | None = None, **values: Any) -> None:
        super().__init__(**{name: values.pop(name) for name in values.keys() & {"name"}})
        settings = {name: value for name in NAMES if (value := values.pop(name, None)) is not None}
        self.host = host or current_host()
        self.workspace = Workspace(self.host, edit(None, settings).spec)
        self.study = StudyFront(self)
        self.is_attached = False
        self._gives_way = False
        with self.acting(None) as workspace:
            workspace.set_options(**opening.control_for(settings))
            opening.open_lesson(workspace, values.pop("lesson", ""), settings)
        self.param.update(values)
        self.host.clock.add(self)

    def __repr__(self) -> str:
        return f"<Lab at t={self.time:.6g}: {self.spec!r}>"

    __str__ = __repr__

    @property
    def run(self) -> LiveRun:
        return self.workspace.shown.run

    @property
    def account(self) -> Account:
        return self.workspace.account

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.workspace.options)

    @property
    def link(self) -> str | None:
        """The query that replays this run, or None if no link can: `link_problem` then says why."""
        return offer_link(self.workspace).link

    @property
    def link_problem(self) -> str:
        return offer_link(self.workspace).problem

    def traces(self) -> "xr.Dataset":
        """The observables from t = 0 to the time on show, as `Simulation.traces` gives them."""
        return self.run.simulation().traces()

    def seek(self, t: float) -> None:
        """Pauses, and shows the run as it was at the step nearest to `t`. It returns once that is exact."""
        with self.acting("the rewind", steers=True) as workspace:
            workspace.seek(t)
        while self.run.sought is not None and not self.run.error:
            self.tick()
            self.host.clock.wait()
        self.publish()

    def export(self, path: Location, time_limit: float = EXPORT_SECONDS) -> Path:
        """Writes the run so far and its pins as one HTML file, which plays with no server.

        A run that would take more than `time_limit` seconds to compute again is refused.
        """
        write = pkgutil.resolve_name("spinlab.dashboard.export.replay:write_replay")  # it needs the views
        return Path(write(self, path, time_limit))

    def undo(self) -> None:
        """Takes back the last restart, branch, Open, new study or removal of pins."""
        with self.acting(None) as workspace:
            undo.take_back(workspace)

    def redo(self) -> None:
        with self.acting(None) as workspace:
            undo.take_back(workspace, is_redo=True)

    def unpin(self, colour: int) -> None:
        with self.acting("the removal of a pin", steers=True) as workspace:
            workspace.pins = tuple(pin for pin in workspace.pins if pin.colour != colour)

    def open_link(self, query: str) -> None:
        with self.acting("Open" if self.run.frame else None, steers=True) as workspace:
            opening.open_link(workspace, read_link(query, self.host.lessons))

    def open_run(self, sim: Simulation) -> None:
        with self.acting("Open", steers=True) as workspace:
            opening.open_run(workspace, sim.copy())

    def open_study(self, study: Study[Any] | Collector) -> None:
        with self.acting("Open", steers=True) as workspace:
            opening.open_study(workspace, LifetimeStudy.of(study) if isinstance(study, Collector) else study)

    def choose_study(self, scenario: str) -> None:
        with self.acting("the choice of a study", steers=True) as workspace:
            opening.choose_study(workspace, scenario)

    def follow(self, leader: "Lab") -> None:
        with self.acting(None) as workspace:
            workspace.follow(leader.workspace)

    def leave(self) -> None:
        with self.acting("leaving the presentation") as workspace:
            workspace.leave(is_meant=True)

    # For components.

    def accept(self, values: dict[str, Any]) -> None:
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

    def tell(self, text: str, is_refusal: bool = False) -> None:
        with self.reporting():
            self.workspace.tell(text, is_refusal)

    def attach(self) -> None:
        """From now on the lab computes only while a component that is shown calls `tick`."""
        self.is_attached = True
        self.host.clock.discard(self)

    def adopt(self, workspace: Workspace) -> None:
        """Goes on with another workspace in place of its own, as after a reload."""
        with self.lock:
            self.workspace.close()
            self.workspace = workspace
            self.publish()

    def close(self) -> None:
        self.host.clock.discard(self)
        self.workspace.close()

    def tick(self) -> bool:
        """Lets the run go on for the time since the last call. Returns whether more is on its way."""
        with self.lock:
            is_busy = self.workspace.tick()
            self.snapshot = self.workspace.snapshot()
            interval = max(_READOUT_INTERVAL, _READOUT_FRAMES * self.host.pacer.interval)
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
            self.study.publish()

    def _is_news(self, name: str, value: Any) -> bool:
        return bool(value != getattr(self, name) or (value is None and name in ("seed", "energy", "T")))
