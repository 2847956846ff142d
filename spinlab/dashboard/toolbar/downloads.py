"""Saving. A file is made off the event loop and travels in pieces, one to a request, so frames go on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import param

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.streaming import Feed, StreamingComponent, command
from spinlab.errors import Refusal
from spinlab.live.lab import Lab
from spinlab.live.streaming.updates import Outbox
from spinlab.live.workers.pool import BackgroundTask
from spinlab.simulation.formats.files import csv_text
from spinlab.simulation.formats.saved_run import run_bytes
from spinlab.simulation.formats.script import python_script
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec

_PIECE = 2**16  # bytes; small enough for a slow link
_MOST_AT_ONCE = 3
_OF_RUN: dict[str, Callable[[Simulation], bytes]] = {
    "csv": lambda sim: csv_text(sim.traces()).encode(),
    "nc": run_bytes,
    "py": lambda sim: python_script(sim).encode(),
}


@dataclass
class _File:
    name: str
    task: BackgroundTask[bytes]
    sent: int = 0


class SaveMenu(StreamingComponent, Themed):
    """A button that offers the run as CSV, as NetCDF and as a script."""

    sheets = ("save_menu.css",)
    _esm = Script("save_menu.js")

    def feed(self) -> Feed:
        return _DownloadFeed(self.lab, self._file)

    def _file(self, suffix: str) -> _File:
        run = self.lab.run
        if suffix not in _OF_RUN or run.frame is None or run.error:
            raise Refusal("There is nothing to save yet: start a run first.")
        now = run.branch()  # so that the run can go on meanwhile
        task = BackgroundTask.of(lambda: _OF_RUN[suffix](now.simulation()))
        return _File(file_name("run", run.spec, suffix), task)


class Download(StreamingComponent, Themed):
    """A button. `make` gives the file's name, and a function for its bytes, which runs off the loop."""

    label = param.String()
    description = param.String()

    _esm = Script("downloads.js")

    def __init__(
        self, lab: Lab, label: str, make: Callable[[], tuple[str, Callable[[], bytes]]], **params: Any
    ) -> None:
        super().__init__(lab, label=label, **params)
        self._make = make

    def feed(self) -> Feed:
        return _DownloadFeed(self.lab, self._file)

    def _file(self, _: str) -> _File:
        name, content = self._make()
        return _File(name, BackgroundTask.of(content))


def file_name(kind: str, spec: RunSpec, suffix: str) -> str:
    return f"spinlab-{kind}-n{spec.n}-D{spec.D:g}-seed{spec.seed}.{suffix}"


class _DownloadFeed(Feed):
    def __init__(self, lab: Lab, make: Callable[[str], _File]) -> None:
        super().__init__(lab)
        self._make = make
        self._files: list[_File] = []

    @command
    def save(self, what: str = "") -> None:
        if len(self._files) >= _MOST_AT_ONCE:
            raise Refusal("Other files are still being saved: try again in a moment.")
        self._files.append(self._make(what))

    def refresh(self, outbox: Outbox) -> None:
        if not self._files:
            return
        outbox.busy = True
        file, lab = self._files[0], self.lab
        if file.task.done:
            content = file.task.result
            piece = np.frombuffer(content[file.sent : file.sent + _PIECE], np.uint8)
            file.sent += len(piece)
            outbox.put(
                "download", {"name": file.name, "piece": piece, "sent": file.sent, "size": len(content)}
            )
            if file.sent == len(content):
                self._files.pop(0)
        elif problem := file.task.error:
            lab.tell(f"{file.name} was not saved. {problem}", is_refusal=True)
            self._files.pop(0)
        else:
            lab.host.tasks.submit(file.task, lab.account)
