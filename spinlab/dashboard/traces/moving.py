"""What changes on the traces from frame to frame: the axes, the readouts and the marks' labels."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from spinlab.dashboard.traces import strips
from spinlab.dashboard.traces.close_ups import CloseUp
from spinlab.dashboard.traces.stack import Stack, Trace
from spinlab.live.lab import Lab
from spinlab.live.labels import reading
from spinlab.live.streaming.updates import Table
from spinlab.model import Array
from spinlab.plots.axes import decade_ticks, log_ticks
from spinlab.plots.marks import LANE, labelled
from spinlab.plots.scene import Axis, Scene, padded
from spinlab.settings import rounded
from spinlab.simulation.recording import COLUMNS

_TICK_SPACING = 22  # pixels

Window = tuple[float, float] | None


def moving_parts(
    lab: Lab, stack: Stack, tables: Mapping[str, Table], zoom: Window, width: float
) -> dict[str, Any]:
    """For each plot, its read-out and a scene to add to the stack's. And what timeline.js shows."""
    shown = lab.snapshot
    now = shown.frame.row.tolist() if shown.frame else None
    end = shown.furthest.time if shown.furthest else 0.0
    last = max(end, stack.echo_time or 0.0, *(pin.rows[-1, 0] for pin in shown.pins))
    x = Axis(*zoom, lab.log_t) if zoom else strips.time_axis(float(last), lab.log_t)
    across = Scene(x=x.ends, xMarks=log_ticks(*zoom)) if zoom and lab.log_t else Scene(x=x.ends)
    extents = {name: table.extent(zoom) for name, table in tables.items()}
    plots = []
    for trace in stack.traces:
        strip = trace.strip
        readout = reading(trace.symbol, now[COLUMNS.index(strip.column)]) if now else ""
        if strip.name == "close-up" and stack.close_up:
            scene = _close_up(stack.close_up, tables)
            readout = trace.title
        else:
            low, high = _spanned(
                (extents[name][0][place], extents[name][1][place]) for name, place in trace.sources
            )
            scene = across | _value_axis(trace, stack, x, low, high, width)
        if strip.name == "slow" and stack.has_slow_time and now:
            readout += f" at {reading('t/N²', now[0] / lab.run.spec.N**2, 3)}"
        plots.append({"scene": scene, "readout": readout})
    timeline = {
        "sought": shown.sought,
        "first": shown.run.archive.earliest,
        "end": end,
        "step": shown.frame.dt if shown.frame else 0.0,
        "axis": x.ends,
        "isLog": x.is_log,
    }
    return {"t": shown.time, "plots": plots, "timeline": timeline, "isZoomed": zoom is not None}


def description(lab: Lab, stack: Stack, levels: Array | None) -> str:
    """The traces in words, for screen readers."""
    if (frame := lab.snapshot.frame) is None:
        return ""
    state = "Running" if lab.running else "Paused"
    sentences = [f"{state} at time {rounded(frame.time, 4)} with {lab.run.spec.N} spins."]
    for column, symbol in {trace.strip.column: trace.symbol for trace in stack.traces}.items():
        name = {"m": "The magnetisation", "energy": "The energy"}.get(column, symbol)
        place = COLUMNS.index(column)
        level = math.nan if levels is None else levels[place]
        ending = "." if math.isnan(level) else f", against {rounded(level)} in equilibrium."
        sentences.append(f"{name} is {rounded(frame.row[place])}{ending}")
    sentences += [f"Escape is predicted at time {stack.escape:.1f}."] if stack.escape else []
    sentences += [f"At time {rounded(t, 4)}: {label}." for t, label in stack.marks[-5:]]
    return " ".join(sentences)


def _value_axis(trace: Trace, stack: Stack, x: Axis, low: float, high: float, width: float) -> Scene:
    strip = trace.strip
    has_lane = strip.name == "m" and bool(stack.marks)
    y = strips.value_axis(strip.column, low, high, trace.scene["logY"], has_lane * LANE / strip.height)
    scene = (
        Scene(y=y.ends, yMarks=decade_ticks(*y.ends, strip.height / _TICK_SPACING))
        if y.is_log
        else Scene(y=y.ends)
    )
    if not has_lane:
        return scene
    inner_width = max(width - strips.LEFT - strips.RIGHT, 50)
    return labelled(stack.start_mark + stack.marks, x, y, inner_width, strip.height) | scene


def _close_up(close_up: CloseUp, tables: Mapping[str, Table]) -> Scene:
    place, spans = COLUMNS.index(close_up.column), [close_up.extent]
    for name, shift in close_up.shifts.items():
        least, most = tables[name].extent((shift + close_up.x.low, shift + close_up.x.high))
        spans.append((least[place], most[place]))
    low, high = _spanned(spans)
    return Scene(x=close_up.x.ends, y=(0.0, 1.0) if math.isnan(low) else padded(low, high, 1e-6, 0.06).ends)


def _spanned(spans: Iterable[tuple[float, float]]) -> tuple[float, float]:
    known = [span for span in spans if not math.isnan(span[0])] or [(math.nan, math.nan)]
    return min(low for low, _ in known), max(high for _, high in known)
