"""What the keys of a lesson mean. docs/teaching.md describes the format, and `lesson_files` reads it."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from spinlab.errors import Refusal
from spinlab.live.options import OPTION_NAMES, parse_value
from spinlab.live.teaching.lesson_files import Entry, read_folder, suggestion, warn_at_launch
from spinlab.parsing import format_setting, parse_number
from spinlab.settings import NAMES, applicable, check_number, quoted
from spinlab.simulation.changes import Change
from spinlab.simulation.editing import edit
from spinlab.simulation.formats.change_text import read_changes
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.timeline import Timeline
from spinlab.studies.paper.scenarios import MODELS, SCENARIOS

BUILT_IN = Path(__file__).parents[2] / "lessons"
FORMAT = 3  # 2 added choices, changes and average; 3 added right
_MOST_CHOICES, _MOST_AVERAGED = 6, 100
MOST_RUNS = 6
_TEXTS = ("title", "text", "question", "look_for", "answer")
_VARIANT_KEYS = (*_TEXTS, "choices", "right", "study", "settings", "options", "runs")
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
    choices: tuple[str, ...] = ()  # answers to its question, to pick from
    right: str = ""  # the one of them that is right, if the file says


def read_lessons(folder: str | Path | None = None) -> dict[str, Lesson]:
    """The built-in lessons by key, then those in `folder` (by default, the one in SPINLAB_LESSONS)."""
    lessons: dict[str, Lesson] = {}
    for each in filter(None, (BUILT_IN, folder or os.environ.get("SPINLAB_LESSONS"))):
        for variants in read_folder(each, _variants):
            for key in sorted(variants.keys() & lessons.keys()):
                warn_at_launch(f"Your lesson {key} replaces another with that key. Rename it to keep both.")
            lessons |= variants
    return lessons


def read_own_lessons(folder: str | Path) -> dict[str, Lesson]:
    """Those in `folder` alone."""
    return {key: lesson for variants in read_folder(folder, _variants) for key, lesson in variants.items()}


def _variants(family: str, contents: Entry) -> dict[str, Lesson]:
    """One lesson, or with a `scenario` one for each of the paper's models that has it."""
    version = contents.table(_KEYS).get("format")
    if version and format_setting(version.value).strip().removesuffix(".0") not in map(
        str, range(1, FORMAT + 1)
    ):
        raise Refusal(f"it has format {quoted(version.value)}, and this spinlab reads formats 1 to {FORMAT}.")
    data = _table(contents, _KEYS)
    scenario = str(data["scenario"].value).strip().lower() if "scenario" in data else ""
    names = {f"n{n}": f"{scenario}-n{n}" for n in MODELS if f"{scenario}-n{n}" in SCENARIOS}
    if (given := data.get("scenario")) and not names:
        known = ", ".join(dict.fromkeys(name.rpartition("-")[0] for name in SCENARIOS))
        raise given.refusal(f"scenario = {quoted(given.value)} is not one of {known}.")
    for model in (f"n{n}" for n in MODELS if f"n{n}" in data.keys() - names.keys()):
        data[model].note(f"[{model}] is ignored, since it needs a scenario that has that n.")
    if not names:
        return {family: _lesson(family, data, "", contents)}
    return {
        f"{family}-{model}": _lesson(family, data | _overrides(data.get(model)), name, contents)
        for model, name in names.items()
    }


def _overrides(section: Entry | None) -> dict[str, Entry]:
    if section is None:
        return {}
    own = section.table(_VARIANT_KEYS)
    for key in (key for key in own if key not in _VARIANT_KEYS):
        own[key].note(f"the key {quoted(key)} in [{section.name}] is ignored. {_advice(key, _VARIANT_KEYS)}")
    return own


def _lesson(family: str, data: dict[str, Entry], scenario: str, contents: Entry) -> Lesson:
    study = data.get("study")
    has_study = (
        study and study.value and format_setting(study.value).lower() not in ("0", "false", "no", "off")
    )
    if study and has_study and not (scenario and SCENARIOS[scenario].study):
        raise study.refusal("study = true needs a scenario that has a study.")
    runs = data.get("runs") or replace(contents, value={})
    shared = _table(data.get("settings"), _RUN_KEYS)
    choices = _choices(data.get("choices"))
    return Lesson(
        family,
        {key: _text(data, key) for key in _TEXTS},
        _stages(SCENARIOS[scenario].settings if scenario else {}, shared, runs),
        _parsed(_table(data.get("options"), OPTION_NAMES)),
        scenario if has_study else "",
        choices,
        _right(data["right"], choices, data.get("choices")) if "right" in data else "",
    )


def _choices(entry: Entry | None) -> tuple[str, ...]:
    if entry is None:
        return ()
    texts = entry.value
    are_texts = isinstance(texts, list) and all(isinstance(text, str) for text in texts)
    if not are_texts or len(texts) == 1 or len(texts) > _MOST_CHOICES:
        raise entry.refusal(
            f'choices must be 2 to {_MOST_CHOICES} texts, as in choices = ["Sooner", "Later"].'
        )
    choices: dict[str, str] = {}
    for place, text in enumerate(map(tidied, texts)):
        if not text:
            entry.part(place).note("an empty choice is left out.")
        elif text.casefold() in choices:
            entry.part(place).note(f"the choice {quoted(text)} is given twice, and is offered once.")
        else:
            choices[text.casefold()] = text
    return tuple(choices.values())


def _right(entry: Entry, choices: tuple[str, ...], listed: Entry | None) -> str:
    """The choice that is named by its words, or else by its place in the file's list."""
    if not (choices and listed):
        raise entry.refusal('right needs choices, as in choices = ["Sooner", "Later"].')
    by_words = {choice.casefold(): choice for choice in choices}
    by_place = {str(place): tidied(text) for place, text in enumerate(listed.value, 1)}
    named = tidied(format_setting(entry.value)).casefold()
    if right := by_words.get(named) or by_words.get(by_place.get(named, "").casefold()):
        return right
    raise entry.refusal(f"right = {quoted(entry.value)} is not one of {', '.join(map(quoted, choices))}.")


def tidied(text: str) -> str:
    return " ".join(text.split())


def _text(data: dict[str, Entry], key: str) -> str:
    if key not in data:
        raise Refusal(f'the key {key} is missing. Add a line {key} = "..." above any [section].')
    if not isinstance(text := data[key].value, str):
        raise data[key].refusal(f'{key} = {quoted(text)} is not a text. Put it in quotes: {key} = "...".')
    return tidied(text)


def _stages(base: dict[str, Any], shared: dict[str, Entry], listed: Entry) -> tuple[Stage, ...]:
    runs = list(map(listed.part, range(len(listed.value)))) if isinstance(listed.value, list) else [listed]
    with listed.blamed():
        check_number("the number of runs", len(runs), 1, MOST_RUNS, integer=True)
    own = [_table(run, _RUN_KEYS) for run in runs]
    stages = tuple(_stage(base, shared | given, run) for given, run in zip(own, runs, strict=True))
    for run, stage in zip(runs[:-1], stages, strict=False):
        if stage.until == math.inf:
            run.note("a run without until never ends, so those after it never begin. Add, say, until = 100.")
    for given, stage in zip(own, stages, strict=True):
        _note_idle(given, [stage])
    _note_idle(shared, stages)
    return stages


def _stage(base: dict[str, Any], given: dict[str, Entry], run: Entry) -> Stage:
    until = math.inf
    changes: tuple[Change, ...] = ()
    average = 1
    if "until" in given:
        with given["until"].blamed() as value:
            number = parse_number("until", value) if isinstance(value, str) else value
            until = check_number("until", number, 1e-3, math.inf)
    if "changes" in given:
        with given["changes"].blamed() as value:
            changes = tuple(read_changes(str(value)))
        if late := [time for time, _ in changes if time >= until]:
            given["changes"].note(
                f"the change at t = {late[0]:g} is never seen: the run ends at until = {until:g}."
            )
    if "average" in given:
        with given["average"].blamed() as value:
            average = check_number("average", value, 1, _MOST_AVERAGED, integer=True)
            if average > 1 and (changes or until == math.inf):
                raise Refusal("a run with average needs an until, and cannot have changes.")
    settings = _parsed({name: entry for name, entry in given.items() if name in NAMES})
    start = RunSpec.quietly({"seed": 1} | base) if base else None
    try:
        return Stage(edit(start, {"seed": 1} | settings).spec, until, changes, average)
    except Refusal as clash:
        named = (given[word] for word in re.findall(r"\w+", str(clash)) if word in settings)
        raise next(named, run).refusal(str(clash)) from None


def _note_idle(given: dict[str, Entry], stages: Sequence[Stage]) -> None:
    """Notes the settings and changes that none of these runs can feel."""
    felt = {
        name
        for stage in stages
        for dynamics in stage.timeline.dynamics
        for name in applicable(stage.spec.as_dict() | {"dynamics": dynamics})
    }
    changed = {name for stage in stages for _, settings in stage.changes for name in settings}
    spec = stages[0].spec
    for name in (name for name in NAMES if name not in felt):
        if entry := given.get(name) or (given.get("changes") if name in changed else None):
            entry.note(f"{name} has no effect with dynamics = {spec.dynamics} and initial = {spec.initial}.")


def _table(entry: Entry | None, known: tuple[str, ...]) -> dict[str, Entry]:
    if entry is None:
        return {}
    table = entry.table(known)
    for key in (key for key in table if key not in known):
        raise table[key].refusal(f"the key {quoted(key)} is unknown in {entry.name}. {_advice(key, known)}")
    return table


def _advice(key: str, known: tuple[str, ...]) -> str:
    homes = {"in settings or runs": _RUN_KEYS, "in options": OPTION_NAMES, "above any [section]": _KEYS}
    return next(
        (f"It belongs {home}." for home, keys in homes.items() if key in keys), suggestion(key, known)
    )


def _parsed(table: dict[str, Entry]) -> dict[str, Any]:
    values = {}
    for name, entry in table.items():
        with entry.blamed() as value:
            values[name] = parse_value(name, format_setting(value))
    return values
