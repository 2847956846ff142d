"""Opening a saved run or study. It arrives in pieces, so frames go on and a slow link is no obstacle."""

import base64
from dataclasses import dataclass, field
from typing import Any

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.streaming import Feed, StreamingComponent, command
from spinlab.errors import Refusal
from spinlab.live.lab import Lab
from spinlab.live.streaming.updates import Outbox
from spinlab.live.study.planner import KINDS
from spinlab.live.study.study import Study
from spinlab.live.workers.pool import BackgroundTask
from spinlab.live.workers.quota import BYTES_PER_SPIN
from spinlab.settings import check_number, quoted
from spinlab.simulation.formats.files import kind_of
from spinlab.simulation.formats.saved_run import load
from spinlab.simulation.simulation import Simulation


class OpenButton(StreamingComponent, Themed):
    _esm = Script("uploads.js")

    def feed(self) -> Feed:
        return _UploadFeed(self.lab)


@dataclass
class _File:
    name: str
    size: int
    data: bytearray = field(default_factory=bytearray)
    reading: BackgroundTask[Simulation | Study[Any]] | None = None


class _UploadFeed(Feed):
    """The browser numbers its files, so that late pieces of one cannot land in the next."""

    changes_lab = True

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._number = 0
        self._file: _File | None = None

    @command
    def begin(self, number: int, name: str, size: int) -> None:
        self.close()
        self._number, limits, name = number, self.lab.host.limits, quoted(str(name))
        if check_number("size", size, 0, 10**18, integer=True) > limits.upload_bytes:
            raise Refusal(
                f"{name} is too large: it has {size / 1e6:.4g} MB, "
                f"and this server opens {limits.upload_bytes / 1e6:g} MB."
            )
        self.lab.host.quota.claim(self.lab.workspace, "file", 2 * size // BYTES_PER_SPIN)
        self._file = _File(name, size)

    @command
    def receive(self, number: int, piece: str) -> None:
        file = self._file
        if file is None or number != self._number or file.reading is not None:
            return
        if len(file.data) + len(piece) * 3 // 4 > file.size + 2:
            self.close()
            raise Refusal(f"{file.name} is larger than it was said to be, and was not opened.")
        file.data += base64.b64decode(piece)

    @command
    def close(self) -> None:
        if self._file is not None:
            self._file = None
            self.lab.host.quota.claim(self.lab.workspace, "file", 0)

    def refresh(self, outbox: Outbox) -> None:
        if self._file is not None and len(self._file.data) >= self._file.size:
            outbox.busy = True
            with self.lab.reporting():
                self._open(self._file)
        if self._number:
            received = None if self._file is None else len(self._file.data)
            outbox.offer("upload", {"number": self._number, "received": received})

    def _open(self, file: _File) -> None:
        lab = self.lab
        if file.reading is None:
            room, most_bytes = lab.host.quota.room(lab.workspace, "run"), lab.host.limits.upload_bytes
            file.reading = BackgroundTask.of(lambda: read_upload(bytes(file.data), room, most_bytes))
        if not (file.reading.error or lab.host.tasks.finished(file.reading, lab.account)):
            return
        self.close()
        try:
            if file.reading.error:
                raise Refusal(file.reading.error)
            if isinstance(opened := file.reading.result, Simulation):
                lab.open_run(opened)
            else:
                lab.open_study(opened)
        except Refusal as refusal:
            raise Refusal(f"{file.name} was not opened. {refusal}") from None
        lab.tell(f"Opened {file.name}.")


def read_upload(data: bytes, most_spins: int, most_bytes: int) -> Simulation | Study[Any]:
    by_noun = {kind.noun: kind for kind in KINDS.values()}
    if kind := by_noun.get(kind_of(data) or ""):
        return kind.read(data, most_bytes)
    return load(data, max_spins=most_spins, max_bytes=most_bytes)  # for anything else, it names the cause
