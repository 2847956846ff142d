"""Saving. A file is made off the event loop and travels in pieces, one to a request, so frames go on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import param

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.streaming import Feed, StreamingComponent, command
from spinlab.dashboard.export.footage import Limit
from spinlab.dashboard.export.replay import Export, export
from spinlab.errors import Refusal
from spinlab.live.diagrams import DIAGRAMS
from spinlab.live.lab import Lab
from spinlab.live.labels import shared_settings
from spinlab.live.streaming.updates import Outbox
from spinlab.live.study.planner import KINDS
from spinlab.live.workers.pool import BackgroundTask
from spinlab.simulation.formats.files import csv_text
from spinlab.simulation.formats.saved_run import run_bytes
from spinlab.simulation.formats.script import python_script
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec

_PIECE = 2**16  # bytes; small enough for a slow link
_MOST_AT_ONCE = 3
_LONGEST_ADDRESS = 500
_REPLAY_LIMIT = Limit(120.0, "Copy its link, and give that to spinlab export on your own computer.")

Maker = Callable[[], bytes | str] | Export  # of a file's content; it runs off the event loop


class Saving(NamedTuple):
    """A kind of file. `prepare` gives its name, without the suffix, and its maker, and must be quick."""

    label: str
    explanation: str
    suffix: str
    prepare: Callable[[Lab], tuple[str, Maker]]

    def file(self, lab: Lab) -> tuple[str, Maker]:
        stem, make = self.prepare(lab)
        return f"{stem}.{self.suffix}", make


def file_stem(kind: str, spec: RunSpec, varied: Sequence[str] = ()) -> str:
    """For instance spinlab-study-over-N-n1-D5-energy0.1473-conservative-seed1."""
    used = spec.dynamics_traits.uses
    names = ["n", "D", "N", "T" if spec.has_bath else "energy"]
    names += [name for name in ("gamma", "field") if getattr(spec, name) and name in {"field", *used}]
    if varied:
        names = [name for name in dict.fromkeys([*names, "T"]) if name in shared_settings(spec, varied)]
    settings = [f"{name}{getattr(spec, name):.6g}" for name in names if name not in varied]
    over = ["over", *varied] if varied else []
    return "-".join(["spinlab", kind, *over, *settings, spec.dynamics, f"seed{spec.seed}"])


def _of_run(content: Callable[[Simulation], bytes | str]) -> Callable[[Lab], tuple[str, Maker]]:
    def prepare(lab: Lab) -> tuple[str, Maker]:
        run = lab.run
        if run.frame is None or run.error:
            raise Refusal("There is nothing to save yet: start a run first.")
        now = run.fork()  # so that the run can go on meanwhile
        return f"{file_stem('run', run.spec)}-t{run.time:.4g}", lambda: content(now.simulation())

    return prepare


@cache
def study_files(kind: str) -> tuple[Saving, Saving]:
    noun = KINDS[kind].noun

    def of_study(content: str) -> Callable[[Lab], tuple[str, Maker]]:
        def prepare(lab: Lab) -> tuple[str, Maker]:
            if (study := lab.study.of_kind(kind)) is None:
                raise Refusal(f"There is nothing to save yet: start a {noun} first.")
            return file_stem(noun, study.spec, study.varied), getattr(study, content)

        return prepare

    return (
        Saving(
            f"{noun.title()} as CSV",
            "The results with their settings, for a spreadsheet.",
            "csv",
            of_study("csv"),
        ),
        Saving(
            f"{noun.title()} as NetCDF",
            "Every run. It opens here again, and in xarray.",
            "nc",
            of_study("netcdf"),
        ),
    )


def _replay(lab: Lab, address: str = "") -> tuple[str, Maker]:
    job = export(lab, _REPLAY_LIMIT, address)
    return f"{file_stem('replay', lab.run.spec)}-t{(lab.run.furthest or lab.run).time:.4g}", job


REPLAY = Saving(
    "Replay as HTML",
    "The run and its pins, playing from one file: for slides or a course page.",
    "html",
    _replay,
)
RUN_FILES = (
    REPLAY,
    Saving(
        "Traces as CSV",
        "m, the energy and the moments against time, for a spreadsheet.",
        "csv",
        _of_run(lambda sim: csv_text(sim.traces())),
    ),
    Saving(
        "Run as NetCDF",
        "Everything, to continue exactly: here, in Python or on the command line.",
        "nc",
        _of_run(run_bytes),
    ),
    Saving(
        "Copy as Python", "A script that repeats this run, with its changes.", "py", _of_run(python_script)
    ),
)


def on_show(lab: Lab) -> Sequence[Saving]:
    """The files of what the lab's view shows."""
    if lab.view == "study":
        return study_files(lab.study_kind)
    diagrams = DIAGRAMS if lab.view == "theory" else [lab.diagram]
    has_map = lab.map_shown and any(map(lab.study.map_on, diagrams))
    return (*RUN_FILES, *(study_files("map") if has_map else ()))


class SaveMenu(StreamingComponent, Themed):
    """A button that offers the files of whatever is on show."""

    sheets = ("save_menu.css",)
    _esm = Script("save_menu.js")

    def feed(self) -> Feed:
        return _MenuFeed(self.lab, self._file)

    def _file(self, what: str, address: str) -> tuple[str, Maker]:
        for saving in on_show(self.lab):
            if saving is REPLAY:  # only the browser knows the address at which people reach this page
                saving = saving._replace(prepare=partial(_replay, address=address))
            if what in (saving.label, saving.suffix):
                return saving.file(self.lab)
        raise Refusal("There is nothing to save in that form here: choose again.")


class Download(StreamingComponent, Themed):
    """A button that saves one file. `make` gives its name and its maker."""

    label = param.String()
    description = param.String()

    _esm = Script("downloads.js")

    def __init__(self, lab: Lab, label: str, make: Callable[[], tuple[str, Maker]], **params: Any) -> None:
        super().__init__(lab, label=label, **params)
        self._make = make

    def feed(self) -> Feed:
        return _DownloadFeed(self.lab, lambda *_: self._make())


@dataclass(eq=False)
class _File:
    name: str
    task: BackgroundTask[bytes] | Export
    sent: int = 0


def _encoded(content: bytes | str) -> bytes:
    return content.encode() if isinstance(content, str) else content


class _DownloadFeed(Feed):
    def __init__(self, lab: Lab, make: Callable[[str, str], tuple[str, Maker]]) -> None:
        super().__init__(lab)
        self._make = make
        self._files: list[_File] = []

    @command
    def save(self, what: str = "", address: str = "") -> None:
        workspace = self.lab.workspace
        if self.lab.is_blind and workspace.lecture and not workspace.is_presenting:
            raise Refusal("A file could give the answer away: save it once the experiment has run.")
        if len(self._files) >= _MOST_AT_ONCE:
            raise Refusal("Other files are still being saved: try again in a moment.")
        name, make = self._make(what, str(address)[:_LONGEST_ADDRESS])
        if not isinstance(make, Export):
            self._files.append(_File(name, BackgroundTask.of(lambda: _encoded(make()))))
        elif self._replays():
            raise Refusal("A replay is still being recorded: wait for it, or cancel it.")
        else:
            self._files.append(_File(name, make))

    @command
    def cancel(self) -> None:
        for file in self._replays():
            file.task.release()
            self._files.remove(file)

    def close(self) -> None:
        self.cancel()

    def refresh(self, outbox: Outbox) -> None:
        lab = self.lab
        for file in [each for each in self._files if not each.task.done]:
            if problem := file.task.error:
                lab.tell(f"{file.name} was not saved. {problem}", is_refusal=True)
                self._files.remove(file)
            else:  # a replay steps spins, and would keep everyone's figures waiting
                pool = lab.host.runs if isinstance(file.task, Export) else lab.host.tasks
                pool.submit(file.task, lab.account)
        outbox.busy = bool(self._files)
        outbox.offer("recording", next((round(each.task.progress, 2) for each in self._replays()), None))
        if ready := [each for each in self._files if each.task.done]:
            self._send_piece(outbox, max(ready, key=lambda each: each.sent))

    def _replays(self) -> list[_File]:
        """Those that are being recorded."""
        return [each for each in self._files if isinstance(each.task, Export) and not each.task.done]

    def _send_piece(self, outbox: Outbox, file: _File) -> None:
        content = file.task.result
        piece = np.frombuffer(content[file.sent : file.sent + _PIECE], np.uint8)
        file.sent += len(piece)
        outbox.put("download", {"name": file.name, "piece": piece, "sent": file.sent, "size": len(content)})
        if file.sent == len(content):
            self._files.remove(file)


class _MenuFeed(_DownloadFeed):
    def refresh(self, outbox: Outbox) -> None:
        outbox.offer("choices", [(each.label, each.explanation) for each in on_show(self.lab)])
        super().refresh(outbox)
