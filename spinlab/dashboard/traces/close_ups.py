"""Kicks, field steps and the echo: what each should give, and a close-up where other plots would hide it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spinlab.dashboard.traces.theory import Overlay, Shown, Theory
from spinlab.model import Array
from spinlab.plots import guides
from spinlab.plots.scene import Axis, Band, KeyEntry, Line, Scene
from spinlab.simulation.changes import Kind
from spinlab.simulation.recording import COLUMNS
from spinlab.simulation.timeline import Gesture, echo_time

_USUAL_RINGING, _LEAD = 12.0, 0.12  # the time shown after a kick, and the share of that shown before it
_AFTER_STEP = 20.0
_NOISE_WINDOW = 30.0
_MOST_POINTS = 1500
_CLEAR_OF_NOISE = 1.7  # times the shaded band: noise rings at the same frequency, and can cancel a kick
_LOST_IN_NOISE = "Noise (shaded) can hide a ringing this weak. Use more spins, or another seed."


class CloseUp(NamedTuple):
    column: str
    title: str
    x: Axis
    scene: Scene
    extent: tuple[float, float]  # that the other axis must hold, besides the runs
    shifts: dict[str, float]  # the tables in it, and the time at which each has x = 0


def ringing(overlay: Overlay, theory: Theory, runs: Sequence[Shown]) -> CloseUp | None:
    """m_x against the time since the kick, for the runs in which a kick was the last thing done."""
    kicked = [(run, run.gestures[-1]) for run in runs if _ends_with(run, Kind.PULSE)]
    if not kicked or (runs[-1].gestures and not _ends_with(runs[-1], Kind.PULSE)):
        return None
    lines, bands, ends, reach = [], [], [], 0.0
    for run, kick in kicked:
        is_live, guide = run is runs[-1], None
        lines.append(
            Line(table=run.table, x="t", y="mx", shift=kick.time, colour=run.colour, label=run.label)
        )
        reason = "The ringing is predicted only for a starting state that nothing has changed."
        if kick.time <= run.untouched_until:
            guide, reason = theory.ask(run, guides.ringing, kick.settings["pulse"], kick.settings["over"])
        overlay.notes += [reason] if reason and is_live else []
        if guide is not None:
            (t, mx), noise = guide, 2 * _noise_before(run, kick)
            lines.append(Line(x=t, y=mx, colour="ink", width=1.5, dash="dotted", label="predicted ringing"))
            outline = np.concatenate([mx + noise, mx[::-1] - noise])
            bands.append(
                Band(x=np.concatenate([t, t[::-1]]), y=outline, colour=run.colour, alpha=0.14, label="noise")
            )
            if is_live and np.nanmax(np.abs(mx[len(mx) // 2 :])) < _CLEAR_OF_NOISE * noise:
                overlay.notes.insert(0, _LOST_IN_NOISE)
            ends.append(float(t[-1]))
            reach = max(reach, float(np.nanmax(np.abs(outline))))
    if bands:
        overlay.key.append(
            ("close-up", KeyEntry(label="predicted ringing ± noise", colour="ink", dash="dotted"))
        )
    end = max(ends, default=_USUAL_RINGING)
    lines.append(Line(at=0, colour="muted", width=1, label="kick"))
    scene = Scene(xLabel="time since the kick", lines=lines, bands=bands)
    extent = (-reach, reach) if reach else (math.nan, math.nan)
    shifts = {run.table: kick.time for run, kick in kicked}
    return CloseUp("mx", "Ringing after the kick", Axis(-_LEAD * end, end), scene, extent, shifts)


def field_steps(runs: Sequence[Shown]) -> CloseUp | None:
    """Compares runs in which a field was switched on. Noise lengthens m, but averages out of m_x."""
    stepped = [run for run in runs if _has_only_a_field_step(run)]
    if len(stepped) < 2 or stepped[-1] is not runs[-1]:
        return None
    shifts = {run.table: run.gestures[0].time for run in stepped}
    lines = [*_shifted(stepped, "mx", shifts), Line(at=0, colour="muted", width=1, label="field on")]
    scene = Scene(xLabel="time since the field came on", lines=lines)
    span = Axis(-_LEAD * _AFTER_STEP, _AFTER_STEP)
    return CloseUp("mx", "Response to the field", span, scene, (0.0, 0.0), shifts)


def add_mirror_image(overlay: Overlay, run: Shown, columns: set[str]) -> None:
    """The run's past, played backwards from the reversal. `columns` must be the same for S as for −S."""
    if (due := echo_time(run.spec, run.gestures)) is None:
        return
    turn = run.gestures[-1].time
    past = run.rows[(run.rows[:, 0] <= turn) & (run.rows[:, 0] >= 2 * turn - due)]
    past = past[:: -(1 + len(past) // _MOST_POINTS)]
    for column in columns:
        line = Line(x=2 * turn - past[:, 0], y=past[:, COLUMNS.index(column)], width=1.25)
        overlay.guide(column, line, "mirror image")


def echo(overlay: Overlay, runs: Sequence[Shown]) -> CloseUp | None:
    """m on a linear axis, since a logarithmic one squeezes the way back into a corner."""
    if (due := echo_time(runs[-1].spec, runs[-1].gestures)) is None:
        return None
    turn = runs[-1].gestures[-1].time
    shown = [run for run in runs if echo_time(run.spec, run.gestures)]
    shifts = {run.table: run.gestures[-1].time for run in shown}
    lines = _shifted(shown, "m", shifts)
    for column, line in overlay.lines:
        if column == "m" and line["label"] == "mirror image":
            lines.append(line | {"x": line["x"] - turn})
    lines.append(Line(at=0, colour="muted", width=1, label="reversed"))
    span = due - turn
    scene = Scene(xLabel="time since the reversal", lines=lines)
    return CloseUp("m", "The echo", Axis(-span, 1.15 * span), scene, (0.0, 0.0), shifts)


def _ends_with(run: Shown, kind: Kind) -> bool:
    return bool(run.gestures) and run.gestures[-1].kind is kind


def _shifted(runs: Sequence[Shown], column: str, shifts: dict[str, float]) -> list[Line]:
    return [
        Line(table=run.table, x="t", y=column, shift=shifts[run.table], colour=run.colour, label=run.label)
        for run in runs
    ]


def _has_only_a_field_step(run: Shown) -> bool:
    if len(run.gestures) != 1 or run.spec.field:
        return False
    return run.gestures[0].settings.keys() == {"field"}


def _noise_before(run: Shown, kick: Gesture) -> float:
    """The standard deviation of m_x, from both components in the plane."""
    t = run.rows[:, 0]
    first, last = np.searchsorted(t, [kick.time - _NOISE_WINDOW, kick.time], side="right")
    before: Array = run.rows[max(0, min(first, last - 8)) : last, [COLUMNS.index("mx"), COLUMNS.index("my")]]
    return float(np.sqrt(np.mean(before**2)))
