"""What the keys of a lesson mean. docs/teaching.md describes the format, and `lesson_files` reads it."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from spinlab.errors import Refusal
from spinlab.live.options import OPTION_NAMES, parse_value
from spinlab.live.teaching.lenient_toml import Warn
from spinlab.live.teaching.lesson_files import read_folder, respelled, suggestion, warn_at_launch
from spinlab.parsing import format_setting, parse_number
from spinlab.settings import NAMES, check_number, quoted
from spinlab.simulation.changes import Change
from spinlab.simulation.editing import edit
from spinlab.simulation.formats.change_text import read_changes
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.timeline import Timeline
from spinlab.studies.paper.scenarios import MODELS, SCENARIOS

BUILT_IN = Path(__file__).parents[2] / "lessons"
FORMAT = 2  # which adds choices, changes and average to format 1
_MOST_CHOICES, _MOST_AVERAGED = 6, 100
MOST_RUNS = 6
_TEXTS = ("title", "text", "question", "look_for", "answer")
_VARIANT_KEYS = (*_TEXTS, "choices", "study", "settings", "options", "runs")
_KEYS = (*_VARIANT_KEYS, "format", "scenario", *(f"n{n}" for n in MODELS))
_RUN_KEYS = (*NAMES, "until", "changes", "average")


class Stage(NamedTuple):
    """One run of a lesson. At `until` it is pinned and the next begins; the last one pauses."""

    spec: RunSpec
    until: float
    changes: tuple[Change, ...] = ()
    average: int = 1  # with more, the mean of so many such runs is pinned in its place

    @property
    def timeline(self) -> Timeline:
        return Timeline(self.spec, self.changes, self.until)


@dataclass(frozen=True)
class Lesson:
    family: str  # the file's name: lessons that differ only in n share it
    texts: dict[str, str]
    stages: tuple[Stage, ...]
    options: dict[str, Any]
    study: str  # the scenario whose study the lesson opens, if any
    choices: tuple[str, ...] = ()  # answers to its question, for a class to pick from


def read_lessons(folder: str | Path | None = None) -> dict[str, Lesson]:
    """The built-in lessons by key, then those in `folder` (by default, the one in SPINLAB_LESSONS)."""
    lessons: dict[str, Lesson] = {}
    for each in filter(None, (BUILT_IN, folder or os.environ.get("SPINLAB_LESSONS"))):
        for variants in read_folder(each, _variants):
            for key in sorted(variants.keys() & lessons.keys()):
                warn_at_launch(f"Your lesson {key} replaces another with that key. Rename it to keep both.")
            lessons |= variants
    return lessons


def _variants(family: str, table: dict[str, Any], warn: Warn) -> dict[str, Lesson]:
    """One lesson, or with a `scenario` one for each of the paper's models that has it."""
    version = respelled(table, "the lesson", _KEYS).get("format", FORMAT)
    if format_setting(version).strip().removesuffix(".0") not in map(str, range(1, FORMAT + 1)):
        raise Refusal(f"it has format {quoted(version)}, and this spinlab reads formats 1 to {FORMAT}.")
    data = _table(table, "the lesson", _KEYS)
    scenario = str(data.get("scenario", "")).strip().lower()
    names = {f"n{n}": f"{scenario}-n{n}" for n in MODELS if f"{scenario}-n{n}" in SCENARIOS}
    if "scenario" in data and not names:
        known = ", ".join(dict.fromkeys(name.rpartition("-")[0] for name in SCENARIOS))
        raise Refusal(f"scenario = {quoted(data['scenario'])} is not one of {known}.")
    for model in (f"n{n}" for n in MODELS if f"n{n}" in data.keys() - names.keys()):
        warn(f"[{model}] is ignored, since it needs a scenario that has that n.")
    if not names:
        return {family: _lesson(family, data, "", warn)}
    return {
        f"{family}-{model}": _lesson(family, data | _overrides(data, model, warn), name, warn)
        for model, name in names.items()
    }


def _overrides(data: dict[str, Any], model: str, warn: Warn) -> dict[str, Any]:
    own = respelled(data.get(model, {}), model, _VARIANT_KEYS)
    for key in (key for key in own if key not in _VARIANT_KEYS):
        warn(f"the key {quoted(key)} in [{model}] is ignored. {_advice(key, _VARIANT_KEYS)}")
    return own


def _lesson(family: str, data: dict[str, Any], scenario: str, warn: Warn) -> Lesson:
    study = data.get("study") and format_setting(data["study"]).lower() not in ("0", "false", "no", "off")
    if study and not (scenario and SCENARIOS[scenario].study):
        raise Refusal("study = true needs a scenario that has a study.")
    runs = data.get("runs", {})
    runs = [_table(run, "runs", _RUN_KEYS) for run in (runs if isinstance(runs, list) else [runs])]
    check_number("the number of runs", len(runs), 1, MOST_RUNS, integer=True)
    shared = _table(data.get("settings", {}), "settings", _RUN_KEYS)
    stages = tuple(_stage(SCENARIOS[scenario].settings if scenario else {}, shared | run) for run in runs)
    if any(stage.until == math.inf for stage in stages[:-1]):
        warn("a run without until never ends, so those after it never begin. Add, say, until = 100.")
    return Lesson(
        family,
        {key: _text(data, key) for key in _TEXTS},
        stages,
        _parsed(_table(data.get("options", {}), "options", OPTION_NAMES)),
        scenario if study else "",
        _choices(data.get("choices", [])),
    )


def _choices(texts: Any) -> tuple[str, ...]:
    are_texts = isinstance(texts, list) and all(isinstance(text, str) for text in texts)
    if not are_texts or len(texts) == 1 or len(texts) > _MOST_CHOICES:
        raise Refusal(f'choices must be 2 to {_MOST_CHOICES} texts, as in choices = ["Sooner", "Later"].')
    return tuple(" ".join(text.split()) for text in texts)


def _text(data: dict[str, Any], key: str) -> str:
    if key not in data:
        raise Refusal(f'the key {key} is missing. Add a line {key} = "..." above any [section].')
    if not isinstance(data[key], str):
        raise Refusal(f'{key} = {quoted(data[key])} is not a text. Put it in quotes: {key} = "...".')
    return " ".join(data[key].split())


def _stage(base: dict[str, Any], own: dict[str, Any]) -> Stage:
    until = own.pop("until", math.inf)
    until = check_number(
        "until", parse_number("until", until) if isinstance(until, str) else until, 1e-3, math.inf
    )
    changes = tuple(read_changes(str(own.pop("changes", ""))))
    average = check_number("average", own.pop("average", 1), 1, _MOST_AVERAGED, integer=True)
    if average > 1 and (changes or until == math.inf):
        raise Refusal("a run with average needs an until, and cannot have changes.")
    start = RunSpec.quietly({"seed": 1} | base) if base else None
    return Stage(edit(start, {"seed": 1} | _parsed(own)).spec, until, changes, average)


def _table(given: Any, name: str, known: tuple[str, ...]) -> dict[str, Any]:
    table = respelled(given, name, known)
    for key in (key for key in table if key not in known):
        raise Refusal(f"the key {quoted(key)} is unknown in {name}. {_advice(key, known)}")
    return table


def _advice(key: str, known: tuple[str, ...]) -> str:
    homes = {"in settings or runs": _RUN_KEYS, "in options": OPTION_NAMES, "above any [section]": _KEYS}
    return next(
        (f"It belongs {home}." for home, keys in homes.items() if key in keys), suggestion(key, known)
    )


def _parsed(table: dict[str, Any]) -> dict[str, Any]:
    return {name: parse_value(name, format_setting(value)) for name, value in table.items()}
