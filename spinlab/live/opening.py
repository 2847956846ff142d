"""What opening a link, a lesson or a file does to a workspace."""

from typing import Any

from spinlab.errors import Refusal
from spinlab.live.links import Link
from spinlab.live.options import DEFAULT_OPTIONS
from spinlab.live.study.lifetimes import fields_of
from spinlab.live.study.study import Study
from spinlab.live.teaching.lessons import Lesson
from spinlab.live.teaching.open_lesson import OpenLesson, stages_with
from spinlab.live.teaching.round import Poll
from spinlab.live.workspace import Workspace
from spinlab.settings import DEFAULTS, quoted, rounded
from spinlab.simulation.editing import Policy, edit
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import choose_step
from spinlab.simulation.timeline import Timeline
from spinlab.studies.paper.scenarios import SCENARIOS

_WHOLE_RUN = {"n", "D", "N", "dynamics", "initial", "seed"}  # a link with all these was written by a lab


def open_link(workspace: Workspace, link: Link) -> None:
    """Whatever in the link cannot be used is left out, and named in a message."""
    problems, settings = list(link.problems), dict(link.settings)
    is_whole = settings.keys() >= _WHOLE_RUN
    if is_whole:
        settings = DEFAULTS | settings
    usual_N = (
        workspace.host.lessons[link.lesson].stages[0].spec.N if link.lesson in workspace.host.lessons else 0
    )
    if (N := settings.get("N", usual_N or DEFAULTS["N"])) > (
        room := workspace.host.quota.room(workspace, "run")
    ):
        problems.append(f"N = {N} does not fit on this server: use at most {room}.")
        settings["N"] = min(room, DEFAULTS["N"])
    if link.lesson:
        with workspace.reporting():
            open_lesson(workspace, link.lesson, settings)
    own = workspace.run.timeline if workspace.lesson else None
    spec, remarks, _ = edit(own.spec if own and not is_whole else None, settings, Policy.LEAVE_OUT)
    if own is None or spec != own.spec or link.changes not in (None, own.changes):
        workspace.start(Timeline(spec, link.changes or ()))
        workspace.running = True
    workspace.set_options(**({} if own else control_for(link.settings)) | link.options)
    for problem in (*problems, *remarks):
        workspace.tell(problem, is_refusal=True)
    if link.at is not None:
        _pause_at(workspace, link.at)


def _pause_at(workspace: Workspace, time: float) -> None:
    run = workspace.run
    latest = workspace.host.limits.max_study * choose_step(run.spec) / run.spec.N
    if time > latest:
        reason = (
            f"at = {time:g} is further than this server computes at once: use at most {rounded(latest, 2)}."
        )
        workspace.tell(reason, is_refusal=True)
        return
    if time > run.until:
        workspace.leave_lessons_runs()
    workspace.running = False
    run.seek(time)


def control_for(settings: dict[str, Any]) -> dict[str, Any]:
    """Whoever gives T alone thinks in T."""
    return {"control": "T"} if "T" in settings and "energy" not in settings else {}


def lesson_named(workspace: Workspace, key: str) -> Lesson:
    lessons = workspace.host.lessons
    if key not in lessons:
        raise Refusal(f"lesson = {quoted(key)} is not one of {', '.join(lessons)}.")
    return lessons[key]


def open_lesson(workspace: Workspace, key: str, settings: dict[str, Any]) -> None:
    """Sets the lesson up, paused so that its question can be answered first. No key closes it."""
    if not key:
        workspace.leave_lessons_runs()
        workspace.lesson = None
        return
    lesson = lesson_named(workspace, key)
    stages, remarks = stages_with(lesson, settings)
    workspace.start(stages[0].timeline, lesson_goes_on=True)
    workspace.lesson = OpenLesson(
        key, dict(settings), stages, (Poll(key, lesson.texts["question"], lesson.choices),)
    )
    workspace.pins = ()
    workspace.running = False
    workspace.forget_wishes()
    kept = {name: value for name, value in workspace.options.items() if name.startswith(("study_", "full"))}
    workspace.options = DEFAULT_OPTIONS | kept | lesson.options
    for remark in remarks:
        workspace.tell(remark)


def open_run(workspace: Workspace, sim: Simulation) -> None:
    workspace.start(sim)
    workspace.lesson = None
    workspace.running = False
    workspace.set_options(view="lab")


def open_study(workspace: Workspace, study: Study[Any]) -> None:
    workspace.keep(study)
    workspace.set_options(view="study")
    show_settings_of(workspace, study)


def show_settings_of(workspace: Workspace, study: Study[Any]) -> None:
    """Sets the run and the fields so that Start would repeat this study. A run that would do so stays."""
    shown = workspace.spec
    if not (study.is_of(shown) and shown.seed == study.spec.seed):
        _start_within_quota(workspace, study.spec)
    workspace.set_options(study_kind=study.kind, **study.fields)


def choose_study(workspace: Workspace, scenario: str) -> None:
    """Sets the run and the study's fields to one of the paper's studies."""
    if scenario not in SCENARIOS or (design := SCENARIOS[scenario].study) is None:
        raise Refusal("That is not one of the paper's studies.")
    shown = workspace.spec
    spec = RunSpec.quietly(SCENARIOS[scenario].settings | {"seed": shown.seed})
    if spec.with_values({"N": shown.N} if design.sweep == "N" else {}) != shown:
        _start_within_quota(workspace, spec)
    workspace.set_options(view="study", study_kind="lifetime", **fields_of(design))


def _start_within_quota(workspace: Workspace, spec: RunSpec) -> None:
    room = workspace.host.quota.room(workspace, "run")
    workspace.start(Timeline(RunSpec.quietly(spec.given | {"N": min(spec.N, room)})))
