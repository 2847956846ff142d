"""m, a moment and the energy against time, with pinned runs and theory laid over them."""

import time
from typing import Any

import numpy as np
import param

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.streaming import Feed, StreamingComponent, command
from spinlab.dashboard.traces import rows as panels
from spinlab.dashboard.traces.moving import description, moving_parts
from spinlab.dashboard.traces.stack import Stack, View
from spinlab.dashboard.traces.theory import Theory
from spinlab.dynamics.observables import OBSERVABLES
from spinlab.live.gestures import Gesture, gestures
from spinlab.live.lab import Lab
from spinlab.live.prediction import Prediction
from spinlab.live.run.frames import Frame
from spinlab.live.run.infinite import InfiniteFollower, LiveInfiniteRun, solved_until
from spinlab.live.run.pins import Pin
from spinlab.live.streaming.updates import Outbox
from spinlab.live.tables import Table
from spinlab.plots.live import blank
from spinlab.settings import check_number
from spinlab.simulation.equilibrium_path import LEVEL_COLUMNS, level
from spinlab.simulation.recording import COLUMNS

_WORDS_EVERY = 1.0  # seconds between new descriptions and notes


class Traces(StreamingComponent, Themed):
    """Drag across them to zoom in on a span of time."""

    clock = param.Boolean(True, constant=True, doc="Whether it shows the time as well.")
    observable = param.Selector(
        default=panels.USUAL_OBSERVABLE,
        objects=[name for name in OBSERVABLES if name not in ("m", "energy")],
        doc="What is plotted between m and the energy.",
    )

    sheets = ("plot.css", "traces.css")
    _esm = Script("traces.js")

    def __init__(self, lab: Lab, **params: Any) -> None:
        super().__init__(lab, **{"sizing_mode": "stretch_both", "min_height": 400, "min_width": 280} | params)
        self.param.watch(self._stream.wake, "observable")

    def feed(self) -> Feed:
        return TracesFeed(self)


class TracesFeed(Feed):
    """The stack is built again when something changes. A frame only brings new rows and moves the axes."""

    def __init__(self, component: Traces) -> None:
        super().__init__(component.lab)
        self._component, self._theory = component, Theory(self.lab)
        self._follower = InfiniteFollower(self.lab)
        self._tables = {name: Table(name, COLUMNS) for name in ("run", "infinite")}
        self._tables["levels"] = Table("levels", LEVEL_COLUMNS)
        self._gestures: dict[Pin, tuple[Gesture, ...]] = {}
        self._size = (620.0, 480.0)  # until the browser says
        self._zoom: tuple[float, float] | None = None
        self._zoomed: Any = None  # the run and the kind of axis that the zoom is for
        self._dismissed: Any = None  # the run and its gestures when the close-up was closed
        self._built: tuple[Any, Stack] | None = None
        self._levels: tuple[Any, tuple[Any, ...]] = (None, ())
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
    def choose(self, observable: str) -> None:
        self._component.observable = observable

    @command
    def dismiss(self) -> None:
        run = self.lab.run
        self._dismissed = run, run.frame and run.frame.prediction.gestures

    @command
    def unpin(self, colour: int) -> None:
        self.lab.unpin(colour)

    @command
    def show_plateau(self, is_shown: bool) -> None:
        self.lab.plateau = bool(is_shown)

    def refresh(self, outbox: Outbox) -> None:
        lab = self.lab
        run, frame = lab.run, lab.run.frame
        if self._zoomed != (run, lab.log_t):
            self._zoom = None
        infinite = self._follower.follow(frame)
        outbox.offer("status", {"compiling": run.compiling, "error": run.error, "starting": frame is None})
        self._send_rows(outbox, frame, infinite)
        stack = self._stack(outbox, frame, infinite)
        outbox.busy |= self._theory.is_busy or bool(infinite and infinite.is_behind)
        outbox.offer_for(
            (stack, self._zoom, frame and (frame.time, frame.prediction), len(self._tables["infinite"].rows)),
            "frame",
            lambda: moving_parts(lab, frame, stack, self._tables, self._zoom, self._size[0]),
        )
        if not lab.running or time.monotonic() - self._worded_at > _WORDS_EVERY:
            self._worded_at = time.monotonic()
            outbox.offer("description", description(lab, frame, stack))
            outbox.offer("notes", self._notes(stack, frame, infinite))

    def _stack(self, outbox: Outbox, frame: Frame | None, infinite: LiveInfiniteRun | None) -> Stack:
        lab, chosen = self.lab, self._component.observable
        shown = (lab.previewing and lab.spec, frame and frame.prediction.gestures, self._dismissed)
        options = (lab.log_t, lab.log_m, lab.plateau, chosen, self._size, tuple(lab.pins))
        carried = sum(start <= lab.run.time for start, _ in infinite.carried) if infinite else 0
        key = (lab.run, shown, options, infinite, carried)
        if self._theory.has_news() or self._built is None or self._built[0] != key:
            pins = [(pin, self._gestures[pin]) for pin in lab.pins]
            view = View(chosen, self._size[1], self._dismissed != (lab.run, shown[1]))
            stack = Stack(lab, frame, pins, infinite, self._theory, view)
            self._built, self._worded_at = (key, stack), 0.0
            for trace in stack.traces:
                logs = trace.scene["logX"], trace.scene["logY"]
                outbox.offer(f"figure:{logs[0]:d}{logs[1]:d}", blank(*logs))
            n, names = lab.run.spec.n, self._component.param.observable.objects
            symbols = {
                OBSERVABLES[name].symbol_for(n): name
                for name in sorted(names, key=lambda name: name == chosen)
            }
            outbox.offer("choices", [(name, symbol, name == chosen) for symbol, name in symbols.items()])
            outbox.offer("plateau", lab.plateau if self._theory.plateau_times else None)
            outbox.put("stack", stack.content())
        return self._built[1]

    def _send_rows(self, outbox: Outbox, frame: Frame | None, infinite: LiveInfiniteRun | None) -> None:
        lab, tables, nothing = self.lab, self._tables, np.empty((0, len(COLUMNS)))
        if frame is None:
            tables["run"].update(outbox, None, nothing)
        else:
            tables["run"].update(outbox, (lab.run, frame.revision), frame.history, frame.row)
        if infinite is None or frame is None:
            tables["infinite"].update(outbox, None, nothing)
        else:
            revision, rows = infinite.history.revision, infinite.history.rows
            shown = rows[: np.searchsorted(rows[:, 0], solved_until(frame), side="right")]
            tables["infinite"].update(outbox, (infinite, lab.run, revision), shown)
        self._send_levels(outbox, frame)
        if list(self._gestures) != list(lab.pins):
            self._gestures = {
                pin: self._gestures.get(pin) or gestures(pin.spec, pin.changes) for pin in lab.pins
            }
            for pin in lab.pins:
                name = f"pin{pin.colour}"
                tables.setdefault(name, Table(name, COLUMNS)).update(outbox, pin, pin.rows)

    def _send_levels(self, outbox: Outbox, frame: Frame | None) -> None:
        source = frame.prediction if frame and not self.lab.previewing else self.lab.regime
        (earlier, sent), table = self._levels, self._tables["levels"]
        if source is earlier:
            return
        levels = source.levels if isinstance(source, Prediction) else (level(0.0, source.equilibrium),)
        kept = len(sent) if 0 < len(sent) <= len(levels) and levels[len(sent) - 1] is sent[-1] else 0
        rows = np.vstack([table.rows[:kept], *levels[kept:]])
        table.update(outbox, table.key if kept else object(), rows)
        self._levels = source, levels

    def _notes(self, stack: Stack, frame: Frame | None, infinite: LiveInfiniteRun | None) -> str:
        if frame is None:
            return ""
        plateau = self._theory.plateau_note(frame.history, frame.history[:, COLUMNS.index("m")])
        notes = [plateau] if plateau else stack.notes
        if infinite and infinite.is_behind and infinite.time < 0.8 * solved_until(frame):
            notes = ["Solving for N = ∞…"]
        elif infinite and infinite.time <= frame.time and (reason := infinite.error or infinite.note):
            notes = [reason]
        return " ".join(notes)
