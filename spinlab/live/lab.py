"""A run and everything about it, as params. Controls, links, lessons and scripts all just set them."""

import pkgutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spinlab.live import opening, undo
from spinlab.live.links import offer_link, read_link
from spinlab.live.params import LabParams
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


class Lab(LabParams):
    """A live simulation: the params of a `Workspace`. It takes a run's settings and the page's options.

    T, γ, B and the dynamics act on the running spins, and other settings restart. A value that cannot be
    used raises a ValueError and changes nothing. A lab with components runs while one of them is shown,
    and one without for as long as it is referenced.
    """

    def __init__(self, *, host: Host | None = None, **values: Any) -> None:
        settings = {name: value for name in NAMES if (value := values.pop(name, None)) is not None}
        own = Workspace(host or current_host(), edit(None, settings).spec)
        super().__init__(own, **{name: values.pop(name) for name in values.keys() & {"name"}})
        self.study = StudyFront(self)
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

    def open_lesson(self, key: str, settings: dict[str, Any] | None = None) -> None:
        with self.acting("opening the lesson", steers=True) as workspace:
            opening.open_lesson(workspace, key, settings or {})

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

    def publish(self) -> None:
        with self.lock:
            super().publish()
            self.study.publish()
