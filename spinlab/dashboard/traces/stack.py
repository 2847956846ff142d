"""The stack of traces as it stands between two changes: its plots, their lines, and the key."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from spinlab.dashboard.traces import close_ups, strips
from spinlab.dashboard.traces.strips import Strip
from spinlab.dashboard.traces.theory import Overlay, Shown, Theory
from spinlab.dynamics.observables import OBSERVABLES
from spinlab.live import labels
from spinlab.live.lab import Lab
from spinlab.live.run.infinite import LiveInfiniteRun
from spinlab.plots.marks import LANE
from spinlab.plots.palette import pin_colour
from spinlab.plots.scene import FOR_EVER, Band, KeyEntry, Line, Scene, Text
from spinlab.simulation.recording import COLUMNS
from spinlab.simulation.timeline import Gesture, echo_time

_MOST_MARKS = 100
_TITLES = {
    "m": "Magnetisation",
    "slow": "The slow moment",
    "energy": "Energy",
    "cos2n": "The anisotropy moment",
}


class Trace(NamedTuple):
    """One plot. `sources` are the tables and columns that its axis must hold."""

    strip: Strip
    symbol: str
    title: str
    scene: Scene
    sources: list[tuple[str, int]]


class View(NamedTuple):
    """What one browser has chosen, and has room for."""

    height: float
    allows_close_up: bool
    is_plain: bool  # only m and the chosen observable, with no theory but the equilibrium


class Stack:
    def __init__(self, lab: Lab, infinite: LiveInfiniteRun | None, theory: Theory, view: View) -> None:
        shown = lab.snapshot
        spec, done, pins, rows = shown.start, shown.whole_path.gestures, shown.pins, shown.rows
        runs = [
            Shown(pin.spec, pin.gestures, f"pin{pin.colour}", pin.rows, pin_colour(pin.colour))
            for pin in pins
        ]
        runs.append(Shown(spec, done, "run", rows, "accent"))
        names = labels.legend([(run.spec, run.gestures) for run in runs])
        for place, pin in enumerate(pins):
            names[place] += f", mean of {pin.runs}" if pin.runs > 1 else ""
        runs = [run._replace(label=name) for run, name in zip(runs, [*names[:-1], "this run"], strict=True)]
        self._lab, self._runs, self._infinite, self._overlay = lab, runs, infinite, Overlay()
        live, overlay = runs[-1], self._overlay
        self._caption = labels.caption(spec, done)

        self.key = [
            KeyEntry(label=run.label, colour=run.colour, remove=pin.colour)
            for pin, run in zip(pins, runs, strict=False)
        ]
        self.key.append(KeyEntry(label=names[-1], colour="accent"))
        self.key += [KeyEntry(label="N = ∞", colour="ink")] if lab.infinite else []
        self.key += [] if shown.is_blind else [KeyEntry(label="equilibrium", colour="muted", dash="dashed")]
        self.echo_time = echo_time(spec, done)
        self.marks = [(gesture.time, labels.mark(gesture)) for gesture in done[-_MOST_MARKS:]]
        self._changes = list(self.marks)
        self.marks += [(self.echo_time, "echo")] if self.echo_time else []
        self.start_mark = [(0.0, labels.first_mark(spec, done))] if done and done[0].time else []

        start = shown.path.first_regime
        slow = None if view.is_plain else strips.slow_column(spec, start)
        chosen = lab.observable
        moments = {name for name in (slow, chosen) if name and OBSERVABLES[name].power}
        self.has_slow_time = False
        if not (shown.is_blind or view.is_plain):
            theory.add_growth(overlay, live, start)
            self.has_slow_time = theory.add_slow_relaxation(overlay, runs, moments)
        close_ups.add_mirror_image(overlay, live, {"m", *moments})
        self._carry_plateau_on(done, shown.recorded_until)
        self.close_up = None
        if view.allows_close_up:
            echo = close_ups.echo(overlay, runs) if lab.log_t else None
            self.close_up = echo or close_ups.ringing(overlay, theory, runs)
            self.close_up = self.close_up or close_ups.field_steps(runs)
        close_up = self.close_up.column if self.close_up else None
        stack = strips.arranged(view.height, chosen, slow, close_up, bool(self.marks), view.is_plain)
        self.traces = [self._trace(strip) for strip in stack]
        self.notes, self.escape = overlay.notes, next((point["x"] for _, point in overlay.points), None)

    def content(self) -> dict[str, Any]:
        """For the browser."""
        plots = [
            {
                "name": strip.name,
                "height": strip.outer_height,
                "title": title,
                "scene": scene,
            }
            for strip, _, title, scene, _ in self.traces
        ]
        shown = {name for trace in self.traces for name in (trace.strip.column, trace.strip.name)}
        return {
            "plots": plots,
            "marks": self._changes,
            "key": self.key + _unique([e for name, e in self._overlay.key if name in shown]),
        }

    def _trace(self, strip: Strip) -> Trace:
        live, overlay, column = self._runs[-1], self._overlay, strip.column
        symbol = OBSERVABLES[column].symbol_for(self._lab.run.spec.n)
        scene = Scene(yLabel=symbol, left=strips.LEFT, top=strips.TOP, hideX=not strip.has_time_axis)
        scene |= Scene(logX=False, logY=False, caption=self._caption)
        if strip.name == "close-up" and self.close_up:
            names = (strip.name, column)
            own = [entry for entry in self.key if entry["colour"] not in ("ink", "muted")]
            own += [entry for name, entry in overlay.key if name in names and entry["label"] != "e^(Ωt)"]
            return Trace(strip, symbol, self.close_up.title, scene | self.close_up.scene | {"key": own}, [])

        lines = [
            Line(
                table="levels",
                y=column,
                hold=True,
                colour="muted",
                width=1.25,
                dash="dashed",
                label="equilibrium",
            )
        ]
        for run in self._runs:
            if (
                own_column := _same_quantity(column, self._lab.run.spec.n, run.spec.n)
                if run is not live
                else column
            ):
                width = 1.75 if run is live else 1.4
                lines.append(
                    Line(table=run.table, y=own_column, colour=run.colour, width=width, label=run.label)
                )
        if self._infinite:
            lines.append(
                Line(table="infinite", y=column, ripples=True, colour="ink", width=1.1, label="N = ∞")
            )
        sources = [(line["table"], COLUMNS.index(line["y"])) for line in lines]
        reach = 1 - LANE / strip.height if strip.name == "m" else 1.0
        scene |= Scene(
            logX=self._lab.log_t,
            logY=strip.name == "m" and self._lab.log_m,
            xLabel=labels.time_label([(run.spec, run.gestures) for run in self._runs]),
            lines=[
                *(Line(at=t, reach=reach, colour="muted", width=1, label=label) for t, label in self.marks),
                *(line | {"x": "t"} for line in lines),
                *(line for name, line in overlay.lines if name == column),
            ],
            bands=[band for name, band in overlay.bands if name == column],
            texts=[text for name, text in overlay.texts if name == column],
            points=[point for name, point in overlay.points if name == column],
            key=self.key + _unique([e for name, e in overlay.key if name == column]),
        )
        title = _TITLES.get(strip.name) or _TITLES.get(column) or OBSERVABLES[column].long_name.capitalize()
        return Trace(strip, symbol, f"{title} against time", scene, sources)

    def _carry_plateau_on(self, done: Sequence[Gesture], now: float) -> None:
        for start, plateau in self._infinite.carried if self._infinite else ():
            end = next((gesture.time for gesture in done if gesture.time >= start), FOR_EVER)
            for column, level, spread in zip(OBSERVABLES, *plateau, strict=True):
                if start <= now and not math.isnan(level):
                    t, low, high = [start, end], level - spread, level + spread
                    line = Line(x=t, y=[level, level], width=1.25, dash="dashed")
                    self._overlay.guide(column, line, "N = ∞, carried on")
                    band = Band(x=t + t[::-1], y=[low, low, high, high], colour="ink", alpha=0.08)
                    self._overlay.bands.append((column, band))
                    text = Text(x=start, y=low, label="carried on", colour="muted", baseline="top", dy=4)
                    self._overlay.texts += [(column, text)] if column == "m" and end == FOR_EVER else []


def _same_quantity(column: str, n: int, other_n: int) -> str | None:
    """A run with another n has another ⟨cos²ⁿθ⟩, but may have this one under another name."""
    if (power := OBSERVABLES[column].power) is None:
        return column
    return next(
        (name for name, each in OBSERVABLES.items() if each.power and each.power(other_n) == power(n)), None
    )


def _unique(entries: list[KeyEntry]) -> list[KeyEntry]:
    return list({entry["label"]: entry for entry in entries}.values())
