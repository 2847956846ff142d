"""What a link or a lesson starts."""

from typing import Any

from spinlab.errors import Refusal
from spinlab.live.options import DEFAULT_OPTIONS
from spinlab.live.teaching.lessons import Lesson, Stage
from spinlab.settings import DEFAULTS, INITIAL_STATES, quoted
from spinlab.simulation.nearest_valid import give_way
from spinlab.simulation.spec import DEFAULT_ENERGY, RunSpec, fresh_seed


def workable(start: RunSpec | None, given: dict[str, Any], room: int, problems: list[str]) -> RunSpec:
    """A link's spec, over a lesson's `start`. Values that clash are left out, with a note in `problems`."""
    settings = _overridden(start, given) if start else {"seed": fresh_seed()} | given
    if (N := settings.get("N", DEFAULTS["N"])) > room >= 2:
        problems.append(f"N = {N} does not fit on this server: use at most {room}.")
        settings["N"] = min(room, DEFAULTS["N"])
    if settings.get("D") == 0 and INITIAL_STATES[settings.get("initial", DEFAULTS["initial"])].is_band:
        problems.append("At D = 0 no band has a width, so the run starts in equilibrium.")
        settings["initial"] = give_way(settings, ["D"]).spec.initial
    for name in ("energy", "T", "beta_fd", "field", "D"):
        try:
            RunSpec.quietly(settings)
            break
        except Refusal as refusal:
            if settings.pop(name, None) is not None:
                problems.append(str(refusal))
    return with_default_energy(RunSpec.quietly(settings))


def with_default_energy(spec: RunSpec) -> RunSpec:
    """On a page the default ε is a setting like any other, and stays as D moves."""
    is_default = "T" not in spec.given and spec.energy == DEFAULT_ENERGY
    return RunSpec.quietly(spec.given | {"energy": spec.energy}) if is_default else spec


def _overridden(spec: RunSpec, settings: dict[str, Any]) -> dict[str, Any]:
    """A new ε or T replaces both, since the one follows from the other."""
    sets_start = "energy" in settings or "T" in settings
    return spec.given | ({"energy": None, "T": None} if sets_start else {}) | settings


def control_for(settings: dict[str, Any]) -> dict[str, Any]:
    """Whoever gives T alone thinks in T."""
    return {"control": "T"} if "T" in settings and "energy" not in settings else {}


def lesson_named(key: str, lessons: dict[str, Lesson]) -> Lesson:
    if key not in lessons:
        raise Refusal(f"lesson = {quoted(key)} is not one of {', '.join(lessons)}.")
    return lessons[key]


def options_for(lesson: Lesson) -> dict[str, Any]:
    """Options go back to their defaults, but for the fields of a study, which a lesson leaves alone."""
    return {
        name: value for name, value in DEFAULT_OPTIONS.items() if not name.startswith("study_")
    } | lesson.options


def stages_with(lesson: Lesson, settings: dict[str, Any]) -> tuple[list[Stage], str]:
    """The lesson's runs with these settings, but for those that the lesson is about: the ones it varies.

    The sentence says what had to give way to them.
    """
    first = lesson.stages[0].spec.given
    varied = {
        name for stage in lesson.stages for name in DEFAULTS if stage.spec.given.get(name) != first.get(name)
    }
    varied |= {"energy", "T"} if varied & {"energy", "T"} else set()
    shared = {name: value for name, value in settings.items() if name not in varied}
    if all(first.get(name) == value for name, value in shared.items()):
        return list(lesson.stages), ""
    starts = [give_way(_overridden(stage.spec, shared), shared) for stage in lesson.stages]
    stages = [stage._replace(spec=start.spec) for stage, start in zip(lesson.stages, starts, strict=True)]
    return stages, starts[0].sentence
