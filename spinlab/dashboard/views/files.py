"""Saving and opening. Files travel in pieces, one to a request, so frames go on and nothing queues."""

import base64
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spinlab.dashboard.lab import Lab, Message
from spinlab.dashboard.limits import BYTES_PER_SPIN
from spinlab.dashboard.outbox import Outbox
from spinlab.dashboard.scheduler import Chore
from spinlab.dashboard.views.study import Study
from spinlab.settings import check_number, quoted
from spinlab.simulation.files import csv_text, kind_of
from spinlab.simulation.saved_run import load, run_bytes
from spinlab.simulation.script import python_script
from spinlab.simulation.simulation import Simulation
from spinlab.studies import storage
from spinlab.studies.collector import Collector
from spinlab.studies.scenarios import Design

PIECE = 2**19

_OF_RUN: dict[str, Callable[[Simulation], bytes]] = {
    "run.csv": lambda sim: csv_text(sim.traces()).encode(),
    "run.nc": run_bytes,
    "run.py": lambda sim: python_script(sim).encode(),
}
_OF_STUDY: dict[str, Callable[[Collector], bytes]] = {
    "study.csv": lambda collector: storage.curves_csv(collector.dataset(with_runs=False)).encode(),
    "study.nc": storage.study_bytes,
}


@dataclass
class _Download:
    name: str
    chore: Chore[bytes]
    run: Any  # the live run whose worker makes it, if any
    sent: int = 0


@dataclass
class _Upload:
    name: str
    size: int
    data: bytearray = field(default_factory=bytearray)
    opening: Chore[Simulation | Collector] | None = None


class Files:
    def __init__(self, lab: Lab, study: Study) -> None:
        self._lab, self._study = lab, study
        self._downloads: list[_Download] = []
        self._upload: _Upload | None = None

    def save(self, what: str) -> None:
        run, collector = self._lab.run, self._study.collector
        if len(self._downloads) > 2:
            raise ValueError("Other files are still being saved: try again in a moment.")
        if what in _OF_RUN and run.frame is not None and not run.error:
            self._downloads.append(_Download(_name(what, run.spec), run.errand(_OF_RUN[what]), run))
        elif what in _OF_STUDY and collector is not None:
            chore = Chore.of(lambda: _OF_STUDY[what](collector))
            self._downloads.append(_Download(_name(what, collector.plan.spec), chore, None))
        else:
            raise ValueError(f"There is nothing to save as {quoted(what)}: start a run or a study first.")

    def begin_upload(self, name: str, size: int) -> None:
        self.close()
        limits, name = self._lab.host.limits, quoted(str(name))
        if check_number("size", size, 0, 10**18, integer=True) > limits.upload_bytes:
            raise ValueError(
                f"{name} is too large: it has {size / 1e6:.4g} MB, "
                f"and this server opens {limits.max_upload_mb:g} MB."
            )
        self._lab.host.ledger.claim(self._lab, "file", 2 * size // BYTES_PER_SPIN)
        self._upload = _Upload(name, size)

    def receive(self, piece: str) -> None:
        upload = self._upload
        if upload is None or upload.opening is not None:
            return
        if len(upload.data) + len(piece) * 3 // 4 > upload.size + 2:
            self.close()
            raise ValueError(f"{upload.name} is larger than it was said to be, and was not opened.")
        upload.data += base64.b64decode(piece)

    def close(self) -> None:
        if self._upload is not None:
            self._upload = None
            self._lab.host.ledger.claim(self._lab, "file", 0)

    def reconnect(self) -> None:
        """Pieces that were under way are lost with the connection."""
        self.close()
        self._downloads.clear()

    def refresh(self, outbox: Outbox) -> None:
        if self._downloads:
            outbox.busy = True
            self._send(self._downloads[0], outbox)
        upload = self._upload
        if upload is not None and len(upload.data) < upload.size:
            outbox.put(
                "upload", {"start": len(upload.data), "end": min(upload.size, len(upload.data) + PIECE)}
            )
        elif upload is not None:
            outbox.busy = True
            self._open(upload)

    def _send(self, download: _Download, outbox: Outbox) -> None:
        chore, lab = download.chore, self._lab
        if chore.done:
            piece = np.frombuffer(chore.result[download.sent : download.sent + PIECE], np.uint8)
            download.sent += PIECE
            is_last = download.sent >= len(chore.result)
            outbox.put("download", {"name": download.name, "piece": piece, "last": is_last})
            if is_last:
                self._downloads.pop(0)
        elif problem := chore.error or (download.run and download.run.error):
            lab.messages.append(Message(f"{download.name} was not saved. {problem}", is_refusal=True))
            self._downloads.pop(0)
        elif download.run:
            lab.host.runs.submit(download.run, lab.account, prompt=True)
        else:
            lab.host.chores.submit(chore, lab.account)

    def _open(self, upload: _Upload) -> None:
        lab = self._lab
        if upload.opening is None:
            room, most_bytes = lab.host.ledger.room(lab, "run"), lab.host.limits.upload_bytes
            upload.opening = Chore.of(lambda: _read(bytes(upload.data), room, most_bytes))
        if not (upload.opening.error or lab.host.chores.finished(upload.opening, lab.account)):
            return
        self.close()
        try:
            if upload.opening.error:
                raise ValueError(upload.opening.error)
            self._show(upload.opening.result)
            lab.messages.append(Message(f"Opened {upload.name}."))
        except ValueError as error:
            lab.messages.append(Message(f"{upload.name} was not opened. {error}", is_refusal=True))

    def _show(self, opened: Simulation | Collector) -> None:
        if isinstance(opened, Simulation):
            self._lab.start(opened)
            self._lab.param.update(running=False, view="lab", lesson="")
        else:
            plan = opened.plan
            self._study.adopt(opened)
            self._study.form.fill(
                Design(plan.sweep, plan.values, plan.runs, plan.durations, plan.observable, plan.stage)
            )
            self._lab.view = "study"


def _read(data: bytes, most_spins: int, most_bytes: int) -> Simulation | Collector:
    if kind_of(data) == storage.KIND:  # for anything but a run, `load` names the cause
        return storage.open_study(data, most_bytes)
    return load(data, max_spins=most_spins, max_bytes=most_bytes)


def _name(what: str, spec: Any) -> str:
    return re.sub(r"(?=\.)", f"-n{spec.n}-D{spec.D:g}-seed{spec.seed}", f"spinlab-{what}")
