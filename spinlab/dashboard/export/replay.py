"""A run and its pins as one HTML file, which holds the page's own scripts and a tape for them to play."""

import json
import math
import time
import zlib
from base64 import b64encode
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from bokeh.util.paths import static_path

from spinlab.dashboard.base.assets import joined, static_text
from spinlab.dashboard.base.template import ICON, TEMPLATES
from spinlab.dashboard.diagrams.phase_diagram import PhaseDiagram
from spinlab.dashboard.export.camera import TRACE_SIZES, Camera
from spinlab.dashboard.export.footage import Footage, Limit, Pace, Work, film
from spinlab.dashboard.export.tape import Tape, deflated
from spinlab.dashboard.regime_line import RegimeLine
from spinlab.dashboard.spins import Spins
from spinlab.dashboard.teaching.lessons import LessonCard
from spinlab.dashboard.traces.component import Traces
from spinlab.errors import Refusal
from spinlab.live import labels
from spinlab.live.lab import Lab
from spinlab.live.links import LONGEST_OFFERED, write_link
from spinlab.live.options import DEFAULT_OPTIONS, Options
from spinlab.live.run.frames import Frame
from spinlab.live.workers.host import Host
from spinlab.live.workers.pool import Job
from spinlab.paths import Location
from spinlab.settings import check_number, rounded
from spinlab.simulation.formats.disk import check_writable, write_file
from spinlab.simulation.formats.script import timeline_script
from spinlab.version import __version__

MOST_BYTES = 3_000_000
LOCAL_ADDRESS = "http://localhost:5006/"
_MARK = b'<meta name="generator" content="spinlab '
_PLAIN_BYTES = 8000  # of the file, besides its blocks and what it says of the run
_SHOWN_OPTIONS = ("log_t", "log_m", "infinite", "diagram", "observable", "projection", "turning", "plateau")


class Export(Job):
    """A replay in the making. It rests while it waits for a figure, so submit it until it is `done`."""

    def __init__(self, host: Host, steps: Work[bytes]) -> None:
        super().__init__()
        self.progress = 0.0
        self.done = False
        self.result = b""
        self._host = host
        self._steps = steps

    def work(self, seconds: float) -> bool:
        deadline = time.perf_counter() + seconds
        while not self.done and time.perf_counter() < deadline:
            try:
                if (progress := next(self._steps)) is None:
                    return False
                self.progress = max(self.progress, progress)
            except StopIteration as end:
                self.result = end.value
                self.done = True
        return not self.done

    def finish(self, show: Callable[[float], None] = lambda share: None) -> bytes:
        """Does all the work on this thread."""
        try:
            while not self.done:
                if not self.work(0.1) and not self.done:
                    self._host.clock.wait()
                show(1.0 if self.done else self.progress)
        finally:
            self._steps.close()
        return self.result


def export(lab: Lab, limit: Limit, address: str = "", until: float | None = None) -> Export:
    """The replay of what the lab shows now, whatever it does next. This call itself is quick.

    It goes as far as the run has got, or else `until` that time. Its link leads to `address`.
    """
    with lab.lock:
        shown = lab.workspace.snapshot()
        options = lab.options
    end: Frame | float | None = shown.furthest if until is None else until
    if shown.is_blind:
        raise Refusal("There is nothing to replay yet: answer the lesson's question, and run it first.")
    if not end or (isinstance(end, Frame) and not end.time):
        raise Refusal("There is nothing to replay yet: let the run start first.")
    host = lab.host
    archive = shown.run.archive
    account = lab.account

    def steps() -> Work[bytes]:
        with closing(Camera(host, account, archive.timeline.spec.N)) as camera:
            own = camera.lab
            own.workspace.pins = shown.pins
            own.workspace.set_options(**{name: options[name] for name in _SHOWN_OPTIONS})
            footage = yield from part(film(host, archive, end, Pace(), limit), 0.0, 0.5)
            yield from part(camera.record(footage), 0.5, 0.95)
            run = described(footage, own.options, address or host.join_address)
            return (yield from document(camera.tape, own.options, f"spinlab replay: {run['caption']}", [run]))

    return Export(host, steps())


def write_replay(lab: Lab, path: Location, time_limit: float) -> Path:
    check_replaceable(path)
    limit = Limit(check_number("time_limit", time_limit, 0, math.inf), "Give a larger time_limit.")
    return write_file(export(lab, limit).finish(), path)


def is_ours(path: Path) -> bool:
    """Whether spinlab exported this file."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _MARK in file.read(400)


def check_replaceable(path: Location) -> None:
    target = check_writable(path)
    if target.suffix.lower() not in (".html", ".htm"):
        raise Refusal(f"{path} cannot be a replay: use a name that ends in .html.")
    if target.exists() and target.stat().st_size and not is_ours(target):
        raise Refusal(f"{path} is there already, and is not a spinlab replay. Choose another name.")


def part(steps: Work[Any], start: float, end: float) -> Work[Any]:
    """These steps, as the part of a longer job between two fractions."""
    while True:
        try:
            share = next(steps)
        except StopIteration as stop:
            return stop.value
        yield None if share is None else start + share * (end - start)


def described(footage: Footage, options: Mapping[str, Any], address: str) -> dict[str, Any]:
    """A run's settings, and the link and the script that make it again, or why there are none."""
    last = footage.frames[-1]
    timeline = footage.timeline.until(last.step_time)
    spec = timeline.spec
    about = {"caption": labels.caption(spec, last.path.gestures), "end": rounded(timeline.end, 6)}
    if footage.earliest or spec.from_own_spins:
        why = "started from spins that its file does not keep"
        why = why if spec.from_own_spins else "was saved by another version of spinlab"
        return about | {
            "limit": f"This run {why}, so it cannot be played again from its start. Its traces are whole, "
            f"but the spins are known only from t = {rounded(footage.earliest, 6)}, "
            "and no link or script repeats it."
        }
    extras = {name: options[name] for name in _SHOWN_OPTIONS if options[name] != DEFAULT_OPTIONS[name]}
    query = write_link(timeline, extras)
    link = _site_of(address) + query if len(query) <= LONGEST_OFFERED else ""
    return about | {"link": link, "script": timeline_script(timeline)}


def _site_of(address: str) -> str:
    """A web address without its query, or a password that it may hold."""
    try:
        parts = urlsplit(address if "://" in address else f"http://{address}")
    except ValueError:
        return LOCAL_ADDRESS
    if parts.scheme not in ("http", "https") or not parts.hostname:
        return LOCAL_ADDRESS
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path or '/'}"


def document(
    tape: Tape, options: Mapping[str, Any], title: str, runs: list[dict[str, Any]], **more: Any
) -> Work[bytes]:
    """The whole file. `more` goes to static/js/replay.js."""
    controls = {name: _control(name, options[name]) for name in ("projection", "turning")}
    setup = {"controls": controls, "sizes": TRACE_SIZES, "runs": runs} | more
    blocks = [*_program(), (yield from deflated(json.dumps(setup).encode()))]
    variables = {"title": title, "runs": runs}
    room = (MOST_BYTES - _PLAIN_BYTES - len(json.dumps(variables))) * 3 // 4 - sum(map(len, blocks))
    blocks += yield from tape.blocks(room)
    return page("replay.html", blocks=[b64encode(block).decode() for block in blocks], **variables)


def page(template: str, **variables: Any) -> bytes:
    return TEMPLATES.get_template(template).render(version=__version__, icon=ICON, **variables).encode()


def _control(name: str, value: Any) -> dict[str, Any]:
    declared = Options.param[name]
    return {"label": declared.label, "choices": getattr(declared, "names", None), "value": value}


@cache
def _program() -> list[bytes]:
    """BokehJS, and then spinlab's scripts and styles, deflated."""
    components = {"traces": Traces, "spins": Spins, "diagram": PhaseDiagram, "regime": RegimeLine}
    sheets = {name: ["base.css", *each.sheets, "recorded.css"] for name, each in components.items()}
    sheets["lesson"] = ["base.css", *LessonCard.sheets]
    sheets["page"] = ["base.css", "replay.css"]
    ours = {
        "script": joined("replay.js"),
        "sheets": sheets,
        "styles": {name: static_text(f"css/{name}") for names in sheets.values() for name in names},
    }
    bokeh = (static_path() / "js" / "bokeh.min.js").read_bytes()
    return [zlib.compress(each) for each in (bokeh, json.dumps(ours).encode())]
