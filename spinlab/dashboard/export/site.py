"""Lessons as a folder of plain files: a replay with its card for each, and an index."""

import html
import math
import multiprocessing
import re
import signal
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import (
    FIRST_EXCEPTION,
    CancelledError,
    Executor,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spinlab.dashboard.base.assets import static_text
from spinlab.dashboard.export import studies
from spinlab.dashboard.export.camera import Camera
from spinlab.dashboard.export.footage import Limit, Pace, Work, cost_of, film
from spinlab.dashboard.export.replay import Export, described, document, is_ours, page, part
from spinlab.errors import Refusal
from spinlab.live import opening
from spinlab.live.run.archive import Archive
from spinlab.live.teaching.lessons import Lesson, Stage
from spinlab.live.teaching.open_lesson import tick_lesson
from spinlab.live.teaching.round import Phase, Round, card, families
from spinlab.live.workers.host import Host
from spinlab.live.workers.pool import Account
from spinlab.live.workers.quota import Limits
from spinlab.plots import palette
from spinlab.resources import available_cores
from spinlab.simulation.formats.disk import check_writable, write_file

INDEX = "index.html"
_FRAMES = 480  # for all the runs of a lesson
_LEAST_SECONDS = 16.0  # for which they play: on the page, the computing itself takes a while
_RECORDING_SECONDS = 3.0  # for each lesson, besides its runs
_MOST_PROCESSES = 4  # each takes half a gigabyte
_SHOWN_EVERY = 0.2  # seconds
_NO_LIMIT = Limit(math.inf, "")  # each lesson was judged before any was begun


class Site(NamedTuple):
    """The lessons by key, and the time at which a run without an `until` ends."""

    lessons: dict[str, Lesson]
    t_max: float

    @property
    def files(self) -> dict[str, str]:
        """Names that any web server and any disk can tell apart."""
        files: dict[str, str] = {}
        for key in self.lessons:
            letters = unicodedata.normalize("NFKD", key.casefold()).encode("ascii", "ignore").decode()
            stem = re.sub(r"[^a-z0-9]+", "-", letters).strip("-")[:80] or "lesson"
            names = (f"{stem}{f'-{k}' if k > 1 else ''}.html" for k in range(1, len(self.lessons) + 2))
            files[key] = next(name for name in names if name != INDEX and name not in files.values())
        return files

    def end_of(self, stage: Stage) -> float:
        return stage.until if math.isfinite(stage.until) else self.t_max

    def cost(self, key: str) -> float:
        """The seconds that its runs take."""
        if "study_kind" in self.lessons[key].options:
            return studies.cost(self.lessons[key], key)
        return sum(
            cost_of(stage.timeline, 0.0, self.end_of(stage)) * (1 + stage.average * (stage.average > 1))
            for stage in self.lessons[key].stages
        )


def check_folder(folder: Path) -> None:
    """It must be new, or hold only what spinlab has exported. Hidden files are let be."""
    if not folder.exists():
        check_writable(folder)
        return
    if not folder.is_dir():
        raise Refusal(f"{folder} is a file, and the lessons need a folder. Choose another name.")
    others = sorted(each.name for each in folder.iterdir() if each.name[0] != "." and not is_ours(each))
    if others:
        more = f" and {len(others) - 1} more" if len(others) > 1 else ""
        raise Refusal(
            f"The folder {folder} holds something else: {others[0]}{more}. Choose a new or empty one."
        )
    check_writable(folder / INDEX)


def costs_of(site: Site, limit: Limit) -> dict[str, float]:
    """The seconds that each lesson will take, or a refusal."""
    costs = {key: site.cost(key) for key in site.lessons}
    for key, cost in costs.items():
        if cost > limit.seconds:
            raise limit.refusal(f"The lesson {key}", cost)
    return {key: cost + _RECORDING_SECONDS for key, cost in costs.items()}


def write_site(site: Site, costs: Mapping[str, float], folder: Path, show: Callable[[float], None]) -> int:
    """Returns the bytes written. Nothing is, until every lesson has been recorded."""
    pages = {site.files[key]: content for key, content in _recorded(site, costs, show).items()}
    pages[INDEX] = _index(site)
    check_folder(folder)
    folder.mkdir(exist_ok=True)
    for name, content in pages.items():
        write_file(content, folder / name)
    return sum(map(len, pages.values()))


def _recorded(site: Site, costs: Mapping[str, float], show: Callable[[float], None]) -> dict[str, bytes]:
    """Recording holds Python's lock, so several lessons take several processes. The longest go first."""
    keys = sorted(costs, key=lambda key: -costs[key])
    context = multiprocessing.get_context("spawn")
    board = _Board(context.RawArray("d", len(keys)), context.RawValue("b", False))
    processes = min(available_cores(), _MOST_PROCESSES, len(keys) // 2)
    pool: Executor
    if processes > 1:
        pool = ProcessPoolExecutor(processes, context, _join, (board, True))
    else:
        pool = ThreadPoolExecutor(1, initializer=_join, initargs=(board, False))
    try:
        futures = {key: pool.submit(_record, site, key, place) for place, key in enumerate(keys)}
        while True:
            done, busy = wait(futures.values(), _SHOWN_EVERY, FIRST_EXCEPTION)
            show(float(np.average(board.shares, weights=[costs[key] for key in keys])))
            pages = {key: future.result() for key, future in futures.items() if future in done}
            if not busy:
                return pages
    finally:
        board.is_over.value = True
        pool.shutdown(cancel_futures=True)


class _Board(NamedTuple):
    """Memory that the processes share."""

    shares: Any  # of each lesson, that is done
    is_over: Any


_board: _Board


def _join(board: _Board, is_process: bool) -> None:
    global _board
    _board = board
    if is_process:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the board tells it to stop


def _record(site: Site, key: str, place: int) -> bytes:
    def show(share: float) -> None:
        _board.shares[place] = share
        if _board.is_over.value:
            raise CancelledError

    host = _host()
    host.lessons = site.lessons
    return Export(host, _lesson_steps(host, site, key)).finish(show)


@cache
def _host() -> Host:
    return Host(Limits())


def _lesson_steps(host: Host, site: Site, key: str) -> Work[bytes]:
    lesson = site.lessons[key]
    with closing(Camera(host, Account(), 0)) as camera:
        opening.open_lesson(camera.lab.workspace, key, {})
        if "study_kind" in lesson.options:
            runs = [(yield from studies.record(camera.tape, lesson))]
        else:
            runs = yield from _record_runs(host, camera, site, lesson.stages)
    cards = {phase.value: _card(site, key, phase) for phase in Phase}
    title = f"spinlab: lesson {cards['question']['number']}"  # its own title might give the answer away
    links = {"files": site.files, "index": INDEX}
    return (
        yield from document(camera.tape, camera.lab.options, title, runs, lesson={"cards": cards} | links)
    )


def _record_runs(
    host: Host, camera: Camera, site: Site, stages: Sequence[Stage]
) -> Work[list[dict[str, Any]]]:
    """The question, and then each run, which the page's own rules pin as the next begins."""
    workspace = camera.lab.workspace
    options = workspace.options
    pace = Pace(options["speed"], options["accelerate"], _FRAMES // len(stages), _LEAST_SECONDS / len(stages))
    runs = []
    for place, stage in enumerate(stages):
        start, middle, end = ((place + share) / len(stages) for share in (0, 0.5, 1))
        archive = Archive(host.archives, replace(stage.timeline, end=math.inf))
        footage = yield from part(film(host, archive, site.end_of(stage), pace, _NO_LIMIT), start, middle)
        if place == 0 and workspace.lesson:
            first = footage._replace(frames=footage.frames[:1], seconds=footage.seconds[:1])
            yield from part(camera.record(first, isQuestion=True), middle, middle)
            workspace.lesson = workspace.lesson._replace(phase=Phase.EXPERIMENT)
        moving_on = _moving_on(camera)
        ending = moving_on if place == len(stages) - 1 else ()  # its mean is pinned with no run to follow
        yield from part(camera.record(footage, ending, run=place), middle, end)
        yield from moving_on
        runs.append(described(footage, options, ""))
    return runs


def _moving_on(camera: Camera) -> Iterator[None]:
    workspace = camera.lab.workspace
    stages = workspace.lesson.stages if workspace.lesson else ()
    workspace.running = True
    while stages and workspace.lesson and workspace.lesson.stages is stages:
        camera.clock.time += 0.1
        tick_lesson(workspace)
        yield None


def _card(site: Site, key: str, phase: Phase) -> dict[str, Any]:
    """Its further study needs a server."""
    made = card(site.lessons, Round(key, phase))
    return made | {"moves": [move for move in made["moves"] if move != "study"]}


def _index(site: Site) -> bytes:
    colours = {"light": vars(palette.LIGHT), "dark": vars(palette.DARK)}
    style = {"colours": colours, "font": palette.FONT, "styles": static_text("css/site.css")}
    return page(
        "site.html", families=families(site.lessons), files=site.files, subscripted=_subscripted, **style
    )


def _subscripted(text: str) -> str:
    return re.sub(r"_(c|eq|FD|[xyz])\b", r"<sub>\1</sub>", html.escape(text))
