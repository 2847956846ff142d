"""m, a moment and the energy against time, with pinned runs and theory laid over them."""

import math
from copy import copy
from typing import Any

import numpy as np
import param

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.disclosure import Disclosure
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.streaming import Feed, StreamingComponent, command
from spinlab.dashboard.traces.equilibrium import Averager, EquilibriumLine
from spinlab.dashboard.traces.moving import description, moving_parts
from spinlab.dashboard.traces.stack import Stack, View
from spinlab.dashboard.traces.theory import Theory
from spinlab.dynamics.observables import OBSERVABLES
from spinlab.live.lab import Lab
from spinlab.live.options import Options
from spinlab.live.run.infinite import InfiniteFollower, LiveInfiniteRun
from spinlab.live.snapshot import Snapshot
from spinlab.live.streaming.updates import Outbox, Table
from spinlab.plots.live import blank
from spinlab.settings import check_number
from spinlab.simulation.recording import COLUMNS
from spinlab.studies.measuring.averages import DRIFTING
from spinlab.studies.measuring.live import Reading

_WORDS_EVERY = 1.0  # seconds between new descriptions and notes


class Traces(StreamingComponent, Themed):
    """Click them or drag their timeline to rewind, and drag across them to zoom in on a span of time."""

    clock = param.Boolean(True, constant=True, doc="Whether it shows the time as well.")
    observable = copy(Options.param.observable)

    options = ("observable",)
    sheets = ("plot.css", "traces.css")
    _esm = Script("traces.js")

    def __init__(self, lab: Lab, page: Disclosure | None = None, **params: Any) -> None:
        super().__init__(lab, **{"sizing_mode": "stretch_both", "min_height": 400, "min_width": 280} | params)
        self._page = page

    def feed(self) -> Feed:
        return TracesFeed(self.lab, self._page)


class TracesFeed(Feed):
    """The stack is built again when something changes. A frame only brings new rows and moves the axes."""

    def __init__(self, lab: Lab, page: Disclosure | None = None) -> None:
        super().__init__(lab)
        self._page = page
        self._theory = Theory(lab)
        self._follower = InfiniteFollower(lab)
        self._tables = {name: Table(name, COLUMNS) for name in ("run", "infinite")}
        self._line = EquilibriumLine(lab)
        self._tables["levels"] = self._line.table
        self._size = (620.0, 480.0)  # until the browser says
        self._zoom: tuple[float, float] | None = None
        self._zoomed: Any = None  # the run and the kind of axis that the zoom is for
        self._dismissed: Any = None  # the gestures when the close-up was closed
        self._built: tuple[Any, Stack] | None = None
        self._worded_at = 0.0

    @command
    def resize(self, width: float, height: float) -> None:
        self._size = check_number("width", width, 0, 1e5), check_number("height", height, 0, 1e5)

    @command
    def zoom(self, *times: float) -> None:
        """Without times, shows the whole run again."""
        first, last = sorted(check_number("t", t, 0, 1e30) for t in times) if times else (0, 0)
        self._zoom = (first, last) if last > first * (1 + 1e-6) and (first or not self.lab.log_t) else None
        self._zoomed = self.lab.run, self.lab.log_t

    @command
    def seek(self, time: float) -> None:
        with self.lab.acting("the rewind", steers=True) as workspace:
            workspace.seek(time)

    @command
    def choose(self, observable: str) -> None:
        self.lab.observable = observable

    @command
    def dismiss(self) -> None:
        self._dismissed = self.lab.run, self.lab.snapshot.whole_path.gestures

    @command
    def unpin(self, colour: int) -> None:
        self.lab.unpin(colour)

    @command
    def show_plateau(self, is_shown: bool) -> None:
        self.lab.plateau = bool(is_shown)

    def refresh(self, outbox: Outbox) -> None:
        lab = self.lab
        shown = lab.snapshot
        run = shown.run
        if self._zoomed != (run, lab.log_t):
            self._zoom = None
        infinite = self._follower.follow()
        outbox.offer("status", {"compiling": run.compiling, "error": run.error, "starting": not shown.frame})
        self._send_rows(outbox, shown, infinite)
        stack = self._stack(outbox, shown, infinite)
        outbox.busy |= self._theory.is_busy or bool(infinite and infinite.is_behind)
        lengths = [len(self._tables[name].rows) for name in ("infinite", "levels")]
        outbox.offer_for(
            (stack, self._zoom, shown.key, shown.time, shown.sought, lengths, self._line.table.key),
            "frame",
            lambda: moving_parts(lab, stack, self._tables, self._zoom, self._size[0]),
        )
        outbox.offer("asides", self._asides(stack, Averager.read(lab, outbox)))
        now = lab.host.clock.now()
        if not lab.running or now - self._worded_at > lab.host.pacer.slowed(_WORDS_EVERY):
            self._worded_at = now
            outbox.offer("description", description(lab, stack, self._line.at(shown.time)))
            outbox.offer("notes", self._notes(stack, shown, infinite))

    def _stack(self, outbox: Outbox, shown: Snapshot, infinite: LiveInfiniteRun | None) -> Stack:
        lab = self.lab
        gestures = shown.whole_path.gestures
        is_plain = not (lab.lesson or self._shows("log_m", "plateau"))
        view = View(self._size[1], self._dismissed != (shown.run, gestures), is_plain)
        chooses = self._shows("observable")
        offers_plateau = self._shows("plateau")
        carried = sum(start <= shown.recorded_until for start, _ in infinite.carried) if infinite else 0
        subject = (shown.run, shown.start, gestures, shown.pins, shown.is_blind, shown.frame is None)
        key = (subject, lab.workspace.options, view, chooses, offers_plateau, self._size, infinite, carried)
        if self._theory.has_news() or self._built is None or self._built[0] != key:
            stack = Stack(lab, infinite, self._theory, view)
            self._built = (key, stack)
            self._worded_at = -math.inf
            for trace in stack.traces:
                logs = trace.scene["logX"], trace.scene["logY"]
                outbox.offer(f"figure:{logs[0]:d}{logs[1]:d}", blank(*logs))
            names = sorted(lab.param.observable.objects, key=lambda name: name == lab.observable)
            symbols = {OBSERVABLES[name].symbol_for(shown.run.spec.n): name for name in names}
            choices = [(name, symbol, name == lab.observable) for symbol, name in symbols.items()]
            outbox.offer("choices", choices if chooses else [])
            outbox.offer("plateau", lab.plateau if offers_plateau and self._theory.plateau_times else None)
            outbox.put("stack", stack.content())
        return self._built[1]

    def _shows(self, *names: str) -> bool:
        return self._page is None or self._page.shows(*names)

    def _send_rows(self, outbox: Outbox, shown: Snapshot, infinite: LiveInfiniteRun | None) -> None:
        tables = self._tables
        tables["run"].update(
            outbox, (shown.run, shown.revision), shown.rows, shown.furthest and shown.furthest.row
        )
        if infinite is None:
            tables["infinite"].update(outbox, None, shown.rows[:0])
        else:
            revision, rows = infinite.history.revision, infinite.history.rows
            solved = rows[: np.searchsorted(rows[:, 0], shown.recorded_until, side="right")]
            tables["infinite"].update(outbox, (infinite, shown.run, revision), solved)
        self._line.update(outbox, shown)
        for pin in shown.pins:
            name = f"pin{pin.colour}"
            tables.setdefault(name, Table(name, COLUMNS)).update(outbox, pin, pin.rows)

    def _asides(self, stack: Stack, reading: Reading | None) -> list[list[str]]:
        """What stands beside each read-out: its average, and a few words."""
        asides = []
        for strip in (trace.strip for trace in stack.traces):
            average = reading.averages.get(strip.column) if reading else None
            if not (reading and average) or strip.name == "close-up":
                asides.append(["", ""])
            elif strip.column == "energy" and not self.lab.spec.has_bath:
                asides.append(["", "stays fixed"])
            elif reading.status == DRIFTING:
                asides.append(["", reading.words])
            else:
                asides.append([f"average {average.text}", reading.words])
        return asides

    def _notes(self, stack: Stack, shown: Snapshot, infinite: LiveInfiniteRun | None) -> str:
        plateau = self._theory.plateau_note(shown.rows, shown.rows[:, COLUMNS.index("m")])
        notes = [plateau] if plateau else stack.notes
        if infinite and infinite.is_behind and infinite.time < 0.8 * shown.recorded_until:
            notes = ["Solving for N = ∞…"]
        elif infinite and infinite.time <= shown.time and (reason := infinite.error or infinite.note):
            notes = [reason]
        return " ".join(notes) if shown.frame else ""
