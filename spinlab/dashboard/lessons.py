"""Reads lessons from TOML files. docs/teaching.md describes the format."""

import math
import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from spinlab.dashboard.options import OPTION_NAMES, format_value, parse_value
from spinlab.settings import check_number, quoted
from spinlab.simulation.spec import RunSpec
from spinlab.studies.scenarios import MODELS, SCENARIOS

BUILT_IN = Path(__file__).parents[1] / "lessons"
FORMAT = 1
MOST_RUNS = 6
_TEXTS = ("title", "text", "question", "look_for", "answer")
_KEYS = (*_TEXTS, "format", "scenario", "study", "settings", "options", "runs")


class Stage(NamedTuple):
    """One run of a lesson. At `until` it is pinned and the next begins; the last one pauses."""

    spec: RunSpec
    until: float


@dataclass(frozen=True)
class Lesson:
    family: str  # the file's name: lessons that differ only in n share it
    texts: dict[str, str]
    stages: tuple[Stage, ...]
    options: dict[str, Any]
    study: str  # the scenario whose study the lesson opens, if any


def read_lessons(folder: str | Path | None = None) -> dict[str, Lesson]:
    """The built-in lessons by key, then those in `folder` (by default, the one in SPINLAB_LESSONS)."""
    folder = folder or os.environ.get("SPINLAB_LESSONS")
    if folder and not Path(folder).is_dir():
        raise ValueError(f"The lessons folder {folder} does not exist.")
    paths = [path for each in (BUILT_IN, folder) if each for path in sorted(Path(each).glob("*.toml"))]
    lessons: dict[str, Lesson] = {}
    for path in paths:
        try:
            lessons |= _variants(re.sub(r"^\d+-", "", path.stem), tomllib.loads(path.read_text("utf-8-sig")))
        except (ValueError, TypeError, AttributeError) as error:
            raise ValueError(f"The lesson {path.name} cannot be used: {error}") from error
    return lessons


def _variants(family: str, data: dict[str, Any]) -> dict[str, Lesson]:
    """One lesson, or with a `scenario` one for each of the paper's models that has it."""
    if data.get("format", FORMAT) != FORMAT:
        raise ValueError(f"it has format {quoted(data['format'])}, and this spinlab reads format {FORMAT}.")
    for key in data.keys() - {*_KEYS, *(f"n{n}" for n in MODELS)}:
        raise ValueError(f"the key {quoted(key)} is unknown. The keys are {', '.join(_KEYS)}.")
    if "scenario" not in data:
        return {family: _lesson(family, data, "")}
    names = {n: f"{data['scenario']}-n{n}" for n in MODELS}
    variants = {
        f"{family}-n{n}": _lesson(family, data | data.get(f"n{n}", {}), name)
        for n, name in names.items()
        if name in SCENARIOS
    }
    if not variants:
        known = ", ".join(dict.fromkeys(name.rpartition("-")[0] for name in SCENARIOS))
        raise ValueError(f"scenario = {quoted(data['scenario'])} is not one of {known}.")
    return variants


def _lesson(family: str, data: dict[str, Any], scenario: str) -> Lesson:
    for key in _TEXTS:
        if not isinstance(data.get(key), str):
            raise ValueError(f"it needs a text for {key}.")
    if data.get("study") and not (scenario and SCENARIOS[scenario].study):
        raise ValueError("study = true needs a scenario that has a study.")
    for name in data.get("options", {}).keys() - set(OPTION_NAMES):
        raise ValueError(f"the option {quoted(name)} is not one of {', '.join(OPTION_NAMES)}.")
    runs = data.get("runs", [{}])
    check_number("the number of runs", len(runs), 1, MOST_RUNS, integer=True)
    base = SCENARIOS[scenario].settings if scenario else {}
    return Lesson(
        family,
        {key: " ".join(data[key].split()) for key in _TEXTS},
        tuple(_stage(base, data.get("settings", {}) | run) for run in runs),
        _parsed(data.get("options", {})),
        scenario if data.get("study") else "",
    )


def _stage(base: dict[str, Any], own: dict[str, Any]) -> Stage:
    until = check_number("until", own.pop("until", math.inf), 1e-3, math.inf)
    settings = {"seed": 1} | base | _parsed(own)
    if "T" in own and "energy" not in own and settings.get("dynamics", "hamiltonian") == "hamiltonian":
        settings.pop("energy", None)  # without a bath, T can only mean the start
    return Stage(RunSpec.quietly(settings), until)


def _parsed(table: dict[str, Any]) -> dict[str, Any]:
    return {name: parse_value(name, format_value(value)) for name, value in table.items()}
