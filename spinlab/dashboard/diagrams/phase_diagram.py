"""A diagram of the theory, with the run's point on it. Dragging the point changes the settings."""

import inspect
from typing import Any

import numpy as np

from spinlab.dashboard.base.streaming import Feed, command
from spinlab.dashboard.base.widgets import Segments
from spinlab.dashboard.plot import Plot, PlotFeed
from spinlab.errors import Refusal
from spinlab.live.diagrams import DIAGRAMS, Diagram, Place, Scale
from spinlab.live.lab import Lab
from spinlab.live.labels import caption
from spinlab.live.run.frames import Frame
from spinlab.live.run.pins import Pin
from spinlab.live.streaming.updates import Outbox, Table
from spinlab.live.study.study import Study
from spinlab.model import Array
from spinlab.plots.palette import pin_colour
from spinlab.plots.scene import Axis, KeyEntry, Line, Point, Scene
from spinlab.settings import check_number, quoted, rounded
from spinlab.simulation.recording import COLUMNS

_LIVE_EVERY = 0.25  # seconds between moves of a point that follows the spins
_STICKY = 0.025  # of the axis: D, which restarts the run, ignores a hand that strays less
_NO_CELLS = Scene()
_M, _ENERGY = COLUMNS.index("m"), COLUMNS.index("energy")


class PhaseDiagram(Plot):
    """It shows `lab.diagram`, with buttons to choose it, or else always the given `kind`."""

    def __init__(self, lab: Lab, kind: str | None = None, **params: Any) -> None:
        if kind is None:
            params = {"title": "Phases", "controls": [Segments.from_param(lab.param.diagram)]} | params
        elif kind not in DIAGRAMS:
            raise Refusal(f"kind = {quoted(kind)} is not one of {', '.join(DIAGRAMS)}.")
        else:
            params = {"title": DIAGRAMS[kind].title} | params
        params = {"min_width": 340 if params.get("controls") else 240, "min_height": 240} | params
        super().__init__(lab, **params)
        self.kind = kind

    def feed(self) -> Feed:
        return DiagramFeed(self.lab, self.kind)


class DiagramFeed(PlotFeed):
    may_lag = True

    def __init__(self, lab: Lab, kind: str | None) -> None:
        super().__init__(lab)
        self._fixed_kind = kind
        self._settled: tuple[Any, tuple[Any, ...], str] = (None, (), "")  # what a frame leaves alone
        self._drag: tuple[Scale, float] | None = None  # the axes and D when it began
        self._moved: tuple[float, float] = (0.0, 0.0)  # the clock, and the run's time
        self._paths: dict[str, Table] = {}
        self._cells = _NO_CELLS

    @property
    def _kind(self) -> str:
        return str(self._fixed_kind or self.lab.diagram)

    @command
    def drag(self, x: float, y: float, goes_on: bool) -> None:
        lab, settings_at = self.lab, DIAGRAMS[self._kind].settings_at
        try:
            by_hand = goes_on or self._drag is not None  # as opposed to a tap or a key
            scale, D = self._drag = self._drag or (Scale.of(lab), lab.spec.D)
            lab.dragging = True
            values = (
                settings_at(lab, *(check_number("place", each, -1e3, 1e3) for each in (x, y)))
                if settings_at
                else {}
            )
            if abs(values.get("D", D) - D) < (_STICKY * scale.energy.largest_D if by_hand else 0.06):
                values = {name: D if name == "D" else value for name, value in values.items()}
            moves_start = "energy" in values or not lab.spec.has_bath
            if moves_start and lab.spec.initial_traits.has_own_energy:
                values["initial"] = "equilibrium"
            lab.param.update({name: value for name, value in values.items() if value != getattr(lab, name)})
        finally:
            if not goes_on:
                self.close()

    @command
    def press(self, name: str) -> None:
        """One of `_map_buttons`."""
        lab = self.lab
        if name in ("show", "hide"):
            lab.map_shown = name == "show"
        elif name in ("start", "cancel", "resume") and (plane := DIAGRAMS[self._kind].map_plane):
            lab.param.update(
                study_kind="map", map_shown=True, **({} if name == "cancel" else {"map_plane": plane})
            )
            setattr(lab.study, name, True)

    @command
    def pick(self, mark: Any) -> None:
        if self.lab.study.map_on(self._kind):
            self.lab.study.open_run("map", mark)

    def close(self) -> None:
        if self._drag:
            self._drag, self.lab.dragging = None, False

    def refresh(self, outbox: Outbox) -> None:
        lab, kind = self.lab, self._kind
        diagram, frame = DIAGRAMS[kind], lab.snapshot.frame
        state = (kind, lab.spec, lab.regime, lab.plateau, self._drag, lab.snapshot.key)
        if state != self._settled[0]:
            words = caption(lab.snapshot.start, lab.snapshot.path.gestures)
            self._settled = state, diagram.recipe(lab, self._drag[0] if self._drag else Scale.of(lab)), words
            outbox.offer("label", diagram.title)
        _, (plot, *arguments), words = self._settled
        pool = lab.host.planning if inspect.isgeneratorfunction(plot) else None  # a slow one
        simulated = lab.study.map_on(kind)
        outbox.offer("buttons", _map_buttons(lab, simulated) if diagram.map_plane else [])
        cells = (simulated.findings if simulated and lab.map_shown else None) or _NO_CELLS
        if cells is not self._cells:  # apart from the scene, which a drag sends again and again
            self._cells = cells
            outbox.put("map", cells)
        words = f"Map: {simulated.caption}. Point: {words}" if simulated and cells else words
        if (figure := self.offer_figure(outbox, plot, *arguments, pool=pool)) is None:
            outbox.offer_for(None, "scene", dict)
            return
        axes = Axis(*figure.backdrop["x"]), Axis(*figure.backdrop["y"])
        if diagram.is_live and (not lab.running or lab.host.clock.now() - self._moved[0] > _LIVE_EVERY):
            self._moved = lab.host.clock.now(), lab.snapshot.time
        outbox.offer_for(
            (state, words, axes, diagram.is_live and (self._moved[1], tuple(lab.pins))),
            "scene",
            lambda: self._scene(outbox, diagram, axes, frame) | {"caption": words},
        )

    def _scene(self, outbox: Outbox, diagram: Diagram, axes: tuple[Axis, Axis], frame: Frame | None) -> Scene:
        lab, scene = self.lab, Scene(points=[], lines=[])
        if diagram.place_of and frame and not lab.previewing:
            states = [state for state in frame.path.visited if state.field == lab.regime.equilibrium.field]
            _add_trail(scene, [diagram.place_of(state) for state in states])
        if self._kind == "magnetisation":
            scene["points"] += [
                Point(x=pin.rows[-1, _ENERGY], y=pin.rows[-1, _M], colour=pin_colour(pin.colour))
                for pin in lab.pins
            ]
        if self._kind == "ramp":
            self._add_paths(outbox, scene, frame)
        place = diagram.place_of(lab.regime.equilibrium) if diagram.place_of else diagram.place(lab)
        if place:
            _add_point(scene, place, axes)
        if diagram.settings_at and not place:
            scene["clickable"] = True
        return scene

    def _add_paths(self, outbox: Outbox, scene: Scene, frame: Frame | None) -> None:
        """m against T, from the first change of T on."""
        lab = self.lab
        for pin in lab.pins:
            table = self._path(f"pin{pin.colour}")
            if table.key is not pin:
                table.update(outbox, pin, _pinned_path(pin))
            scene["lines"].append(
                Line(table=table.name, x="T", y="m", colour=pin_colour(pin.colour), width=1.4)
            )
        if frame is None:
            return
        table, key = self._path("run"), (lab.run, lab.snapshot.revision)
        start = next((each.time for each in frame.path.gestures if "T" in each.settings), np.inf)
        known = table.rows if table.key == key else table.rows[:0]
        rows = lab.snapshot.past_rows
        rows = rows[np.searchsorted(rows[:, 0], start) :]
        known = known if len(known) <= len(rows) else known[:0]  # it has been rewound
        rows = rows[len(known) :]
        news = np.column_stack([frame.path.temperatures(rows[:, 0]), rows[:, _M]])
        table.update(outbox, key, np.concatenate([known, news]))
        scene["lines"].append(Line(table="run", x="T", y="m", colour="accent", label="this run"))

    def _path(self, name: str) -> Table:
        return self._paths.setdefault(name, Table(name, ("T", "m")))


def _map_buttons(lab: Lab, study: Study[Any] | None) -> list[tuple[str, str, str]]:
    """Each with its name, label and hint."""
    if lab.snapshot.is_blind or lab.following:
        return []
    working = lab.study.of_kind("map")  # perhaps of settings that have since changed
    if (is_wanted := lab.workspace.planner.wanted == "map") or (working and working.is_running):
        done = working.progress if working and not is_wanted else 0
        return [("cancel", f"Stop ({done:.0%})", "Stop simulating, and keep the cells that are done.")]
    if study is None:
        hint = "Run a simulation in each cell of a grid, and colour it by m. The Study view has the details."
        return [("start", "Simulate this diagram", hint)]
    if not lab.map_shown:
        return [("show", "Show map", "Lay the simulated m over this diagram.")]
    unfinished = [] if study.results.is_complete else [("resume", "Continue", "Simulate the missing cells.")]
    return [*unfinished, ("hide", "Hide map", "Show the regions that theory predicts.")]


def _pinned_path(pin: Pin) -> Array:
    start = next((time for time, settings in pin.changes if "T" in settings), np.inf)
    rows = pin.rows[pin.rows[:, 0] >= start]
    return np.column_stack([pin.timeline.felt("T", rows[:, 0]), rows[:, _M]])


def _clamped(place: Place, axes: tuple[Axis, Axis]) -> Place:
    x, y = (min(max(value, axis.low), axis.high) for value, axis in zip(place, axes, strict=True))
    return x, y


def _add_trail(scene: Scene, places: list[Place]) -> None:
    """Where the run stood in its earlier stretches. The last place is the present one."""
    if len(set(places)) > 1:
        x, y = zip(*places, strict=True)
        scene["lines"].append(Line(x=x, y=y, colour="muted", width=1, dash="dotted", label="earlier"))
        scene["points"] += [
            Point(x=a, y=b, colour="muted", size=8) for a, b in zip(x[:-1], y[:-1], strict=True)
        ]


def _add_point(scene: Scene, place: Place, axes: tuple[Axis, Axis]) -> None:
    x, y = scene["handle"] = _clamped(place, axes)
    scene["points"].append(Point(x=x, y=y, colour="accent", size=13, label="this run"))
    if abs(x - place[0]) + abs(y - place[1]) > 1e-6:
        where = f"({rounded(place[0])}, {rounded(place[1])})".replace("1e+15", "∞")
        scene["key"] = [KeyEntry(label=f"off the plot, at {where}", colour="accent", dash="circle")]
