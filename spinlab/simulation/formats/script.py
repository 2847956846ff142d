"""A run as a short Python script."""

import textwrap
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from spinlab.errors import Refusal
from spinlab.simulation.changes import Change
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.stepper import LONGEST_DURATION
from spinlab.simulation.timeline import Timeline

_SHORTEST_LOOP = 4


def python_script(sim: Simulation) -> str:
    """A script on the public interface that repeats the run up to now, changes included."""
    return timeline_script(sim.timeline)


def timeline_script(timeline: Timeline) -> str:
    if timeline.spec.from_own_spins:
        raise Refusal("This run started from spins of your own, which a script cannot hold: save it instead.")
    settings = {name: value for name, value in timeline.spec.as_dict().items() if value is not None}
    lines = ["import spinlab as sl", "", "spec = sl.RunSpec("]
    lines += [f"    {name}={_literal(value)}," for name, value in settings.items()]
    lines += [")", "sim = sl.Simulation(spec)"]
    reached = 0.0
    for names, group in groupby(timeline.changes, _names_if_loopable):
        changes = list(group)
        if names and len(changes) >= _SHORTEST_LOOP and changes[-1].time - reached <= LONGEST_DURATION:
            lines += _loop(changes)
            reached = changes[-1].time
            continue
        for time, changed in changes:
            lines += [*_advance(time - reached), _call(changed)]
            reached = time
    lines += [*_advance(timeline.end - reached), ""]
    lines += ["print(sim.observe())", "traces = sim.traces()  # an xarray.Dataset: try traces.m.plot()", ""]
    return "\n".join(lines)


def _names_if_loopable(change: Change) -> tuple[str, ...]:
    return () if "reverse" in change.settings else tuple(change.settings)


def _advance(duration: float) -> Iterator[str]:
    # `advance` adds up what it is asked for. The roundings of all changes together stay far below any step.
    whole, rest = divmod(duration, LONGEST_DURATION)
    if whole > 0:
        yield f"for _ in range({whole:.0f}):\n    sim.advance({LONGEST_DURATION:g})"
    if rest > 0:
        yield f"sim.advance({round(rest, 12):.15g})"


def _call(settings: dict[str, Any]) -> str:
    if "reverse" in settings and settings.keys() <= {"reverse", "nudge", "field"}:  # which reverses the field
        return f"sim.reverse(nudge={settings['nudge']!r})" if "nudge" in settings else "sim.reverse()"
    return f"sim.change({', '.join(f'{name}={_literal(value)}' for name, value in settings.items())})"


def _loop(changes: list[Change]) -> Iterator[str]:
    """Changes of the same settings, as a table and a loop over it."""
    first = changes[0].settings
    varying = [name for name in first if any(change.settings[name] != first[name] for change in changes)]
    varying = varying or list(first)
    entries = ([time, *(settings[name] for name in varying)] for time, settings in changes)
    table = " ".join(
        f"({',~'.join(map(_literal, entry))})," for entry in entries
    )  # ~ keeps an entry on one line
    arguments = (f"{name}={name if name in varying else _literal(value)}" for name, value in first.items())
    yield f"for time, {', '.join(varying)} in ["
    yield from (f"    {line}".replace("~", " ") for line in textwrap.wrap(table, 80, break_on_hyphens=False))
    yield from ("]:", "    sim.advance(time - sim.time)", f"    sim.change({', '.join(arguments)})")


def _literal(value: object) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    return 'float("inf")' if value == float("inf") else repr(value)
