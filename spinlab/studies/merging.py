"""Whether a file holds the study that is asked for, and how the runs of the two are put together."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spinlab.errors import Refusal
from spinlab.paths import Location
from spinlab.settings import applicable, quoted
from spinlab.simulation.spec import RunSpec
from spinlab.studies import protocol
from spinlab.studies.collector import Collector
from spinlab.studies.paper.scenarios import Design
from spinlab.studies.plan import MOST_VALUES, Plan
from spinlab.studies.tasks import check_size

_DERIVED = ("energy", "T")  # each may follow from the other, through a root that another version finds anew
_DERIVED_TOLERANCE = 1e-6


class _Row(NamedTuple):
    """What a plan says about one swept value."""

    value: float
    runs: int
    duration: float
    times: tuple[float, ...]


def is_same_value(ours: Any, theirs: Any, tolerance: float = 1e-9) -> bool:
    """Equal but for rounding, which differs between processors and between ways to work a number out."""
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=tolerance, abs_tol=1e-6 * tolerance)
    return bool(ours == theirs)


def continued(saved: Collector, spec: RunSpec, design: Design, path: Location) -> Collector:
    """The study that is asked for, with the runs that `saved` has of it. What is left out is the file's."""
    theirs = saved.plan
    spec = spec.replace(seed=theirs.spec.seed) if spec.seed is None else spec
    is_automatic = design.t_max is None
    plan = Plan.from_design(spec, replace(design, t_max=1.0) if is_automatic else design)  # no pilot yet
    _check_settings(theirs, plan, path)
    if not saved.runs_finished:
        return Collector(Plan.from_design(spec, design))
    places, known = _places(plan, theirs), _rows(theirs)
    if len(places) == len(plan.values):
        if not (design.observable or theirs.by_regime):
            plan = replace(plan, observable=theirs.observable, by_regime=False)
        plan = replace(plan, stage=design.stage or theirs.stage)
    if is_automatic and not theirs.automatic:
        raise _other_study(path, "t_max", _shortest(theirs.durations), "automatic")

    rows, smallest = [], min(each.N for each in plan.specs)
    for index, (value, runs, duration) in enumerate(zip(plan.values, plan.runs, plan.durations, strict=True)):
        row = known[places[index]] if index in places else None
        if row and (is_automatic or is_same_value(duration, row.duration)):
            rows.append(row._replace(runs=runs))  # with the file's value too, since the seeds come from it
            continue
        if is_automatic:
            duration = protocol.automatic_duration(plan.specs[index], plan.observable, plan.stage, smallest)
        rows.append(_Row(value, runs, duration, ()))
    plan = _with_rows(replace(plan, automatic=is_automatic), rows, len(known[0].times))
    check_size(plan.work, 0)
    check_same_study(saved, plan, path)
    collector = Collector(plan)
    collector.take_from(saved, _places(plan, theirs))
    return collector


def check_same_study(saved: Collector, plan: Plan, path: Location) -> None:
    """Refuses a plan whose runs cannot share a file with the saved ones."""
    theirs = saved.plan
    _check_settings(theirs, plan, path)
    if not saved.runs_finished:
        return
    if theirs.stage != plan.stage:
        raise _other_study(path, "stage", theirs.stage, plan.stage)
    for observable in plan.observables:
        if not saved.has_observable(observable):
            raise Refusal(f"{path} holds runs from before spinlab kept {observable}. Choose another file.")
    is_aligned = plan.times.shape[1] == theirs.times.shape[1]
    for index, place in _places(plan, theirs).items():
        if saved.finished_runs(place).size:
            if not is_same_value(plan.durations[index], theirs.durations[place]):
                raise _other_study(path, "t_max", _shortest(theirs.durations), _shortest(plan.durations))
            is_aligned = is_aligned and np.allclose(plan.times[index], theirs.times[place], rtol=1e-9, atol=0)
    if not is_aligned:
        raise Refusal(f"{path} now holds runs that were observed at other times, and was left alone.")
    rows = _joined_rows(plan, saved)
    if len(rows) > MOST_VALUES:
        raise Refusal(
            f"{path} would hold {len(rows)} values of {plan.sweep}, and the limit is {MOST_VALUES}. "
            "Choose another file."
        )
    check_size(0, len(rows) * max(row.runs for row in rows) * len(rows[0].times) * len(protocol.KEPT))


def merged(ours: Collector, others: Collector) -> Collector:
    """Every run of either, for studies that `check_same_study` has passed."""
    plan = replace(ours.plan, automatic=ours.plan.automatic or others.plan.automatic)
    whole = Collector(_with_rows(plan, _joined_rows(plan, others), plan.times.shape[1]))
    for part in (ours, others):
        whole.take_from(part, _places(whole.plan, part.plan))
    return whole


def _check_settings(theirs: Plan, ours: Plan, path: Location) -> None:
    """Causes come before what follows from them, since the first difference is the one reported."""
    if theirs.sweep != ours.sweep:
        raise _other_study(path, "sweep", theirs.sweep, ours.sweep)
    old, new = theirs.spec.as_dict(), ours.spec.as_dict()
    for name in applicable(old):
        if name not in (ours.sweep, *_DERIVED) and not is_same_value(old[name], new[name]):
            raise _other_study(path, name, old[name], new[name])
    for value, saved in zip(theirs.values, theirs.specs, strict=True):
        asked = RunSpec.quietly(ours.spec.given | {ours.sweep: value})
        for name in ("energy", "T") if saved.has_bath else ("energy",):
            if not is_same_value(getattr(saved, name), getattr(asked, name), _DERIVED_TOLERANCE):
                raise _other_study(
                    path, name, *(float(f"{getattr(each, name):.8g}") for each in (saved, asked))
                )


def _other_study(path: Location, name: str, theirs: Any, ours: Any) -> Refusal:
    return Refusal(
        f"{path} holds a study with {name} = {quoted(theirs)}, not {quoted(ours)}, and was left alone. "
        f"Give the same {name} to add to it, or choose another file."
    )


def _places(ours: Plan, theirs: Plan) -> dict[int, int]:
    """For each of our values that they have too, its index here and there."""
    places: dict[int, int] = {}
    for index, value in enumerate(ours.values):
        place = int(np.argmin(np.abs(np.subtract(theirs.values, value))))
        nearest = int(np.argmin(np.abs(np.subtract(ours.values, theirs.values[place]))))
        if nearest == index and is_same_value(value, theirs.values[place]):
            places[index] = place
    return places


def _rows(plan: Plan) -> list[_Row]:
    return list(map(_Row, plan.values, plan.runs, plan.durations, map(tuple, plan.times.tolist())))


def _joined_rows(plan: Plan, saved: Collector) -> list[_Row]:
    """Ours, with room for every finished run of `saved`. What it only planned is not kept."""
    rows = _rows(plan)
    indices = {place: index for index, place in _places(plan, saved.plan).items()}
    for place, row in enumerate(_rows(saved.plan)):
        needed = int(saved.finished_runs(place).max(initial=-1)) + 1
        if place in indices:
            own = rows[indices[place]]
            rows[indices[place]] = own._replace(runs=max(own.runs, needed))
        elif needed:
            rows.append(row._replace(runs=needed))
    return sorted(rows)


def _with_rows(plan: Plan, rows: list[_Row], samples: int) -> Plan:
    values, runs, durations, times = zip(*rows, strict=True)
    return replace(plan, values=values, runs=runs, durations=durations, saved_times=times, samples=samples)


def _shortest(numbers: tuple[float, ...]) -> float | list[float]:
    return numbers[0] if len(set(numbers)) == 1 else list(numbers)
