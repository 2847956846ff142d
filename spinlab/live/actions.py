"""What a lab can be told to do. Each entry is a button of the page, and `lab.restart = True` in a script."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from spinlab.errors import Refusal
from spinlab.live import opening
from spinlab.live.options import OPTION_NAMES
from spinlab.live.run.pins import Pin, with_pin
from spinlab.live.study.lifetimes import usual_fields
from spinlab.live.study.study import dynamics_for
from spinlab.live.teaching.open_lesson import end_question
from spinlab.live.workspace import Workspace
from spinlab.settings import DEFAULTS, NAMES, Settings, check
from spinlab.simulation.changes import idle
from spinlab.simulation.editing import edit
from spinlab.simulation.timeline import Timeline

NUDGE = 0.01  # radians
_KICK_DURATION = 0.2  # well under a period of the ringing
_STRONGEST_KICK, _KICK_OVER_NOISE = 0.04, 8.0  # B × duration: still linear, and well above 1/√N


class Action(NamedTuple):
    label: str
    doc: str
    do: Callable[[Workspace], None]
    running: bool | None = True  # afterwards; None leaves it as it was


def _step(workspace: Workspace) -> None:
    workspace.resume()
    workspace.run.step()


def _pin(workspace: Workspace) -> None:
    workspace.pins = with_pin(workspace.pins, Pin.of(workspace.run))


def _clear_pins(workspace: Workspace) -> None:
    workspace.pins = ()


def repeat(workspace: Workspace, values: dict[str, Any]) -> None:
    """Pins the run and starts it again with these values, and the changes that they do not overrule."""
    run = workspace.run
    spec = edit(run.spec, values).spec
    overruled = {*values, *idle(spec.as_dict())} if "dynamics" in values else set()
    timeline = Timeline(spec, run.timeline.changes).without(overruled)
    if run.furthest and run.furthest.time:
        workspace.pin_in_turn(Pin.of(run))
    workspace.start(timeline)


def _repeat_in_bath(workspace: Workspace) -> None:
    """No bath if the run has one, or else one that is coupled through γ."""
    spec = workspace.spec
    bath = (
        {"dynamics": spec.dynamics} | dynamics_for(spec, "gamma") | {"gamma": spec.gamma or DEFAULTS["gamma"]}
    )
    repeat(workspace, {"dynamics": DEFAULTS["dynamics"]} if spec.has_bath else bath)


def _reverse(workspace: Workspace) -> None:
    if workspace.spec.has_bath:
        raise Refusal("A bath's noise cannot be reversed: choose Isolated first.")
    workspace.change({"reverse": True} | ({"nudge": NUDGE} if workspace.options["nudge"] else {}))


def _ramp(workspace: Workspace) -> None:
    name, to, over = (workspace.options[f"ramp_{part}"] for part in ("setting", "to", "over"))
    workspace.change(dynamics_for(workspace.spec, name) | {name: check(name, to), "over": over})
    if name == "T":
        workspace.set_options(diagram="ramp")


def _kick(workspace: Workspace) -> None:
    """A weak pulse of the field, for a whole number of steps."""
    frame = workspace.run.frame
    duration = frame.dt * max(1, round(_KICK_DURATION / frame.dt)) if frame else _KICK_DURATION
    strength = min(_STRONGEST_KICK, _KICK_OVER_NOISE / math.sqrt(workspace.spec.N))
    workspace.change({"pulse": float(f"{strength / duration:.2g}"), "over": float(f"{duration:.3g}")})


def _run_lesson(workspace: Workspace) -> None:
    if lesson := workspace.lesson:
        opening.open_lesson(workspace, lesson.key, lesson.overrides)
        workspace.lesson = workspace.lesson._replace(polls=lesson.polls, phase=lesson.phase)
        if kind := workspace.host.lessons[lesson.key].options.get("study_kind"):
            end_question(workspace)  # which may refuse, and the planner would not be put back
            workspace.set_options(view="study")
            workspace.planner.ask(kind)


def _open_lesson_study(workspace: Workspace) -> None:
    lesson = opening.lesson_named(workspace, workspace.lesson.key if workspace.lesson else "")
    opening.choose_study(workspace, lesson.study)


ACTIONS = {
    "step": Action("Step", "Pause, and move on a little.", _step, running=False),
    "restart": Action("Restart", "Start again, with the settings on show.", Workspace.restart),
    "pin": Action("Pin", "Keep this run on the plots, to compare the next one with.", _pin, running=None),
    "clear_pins": Action("Clear pins", "Take all pinned runs off the plots.", _clear_pins, running=None),
    "repeat_larger": Action(
        "Repeat at 4N",
        "Pin this run, and repeat it with four times the spins.",
        lambda workspace: repeat(workspace, {"N": 4 * workspace.run.spec.N}),
    ),
    "repeat_in_bath": Action(
        "Repeat in a bath",
        "Pin this run, and repeat it in a bath, or without one if it has one.",
        _repeat_in_bath,
    ),
    "reverse": Action("Reverse", "Reverse every spin, so that an isolated run retraces its path.", _reverse),
    "ramp": Action("Ramp", "Sweep a setting steadily, as the spins run.", _ramp),
    "kick": Action("Kick", "Give the spins a weak, short pulse of the field B.", _kick),
    "run_lesson": Action("Run the experiment", "Play the lesson's runs from the start.", _run_lesson),
    "open_lesson_study": Action(
        "Open its study", "Average many such runs, and fit the law.", _open_lesson_study, running=None
    ),
}
_STEERING = {*NAMES, *ACTIONS, "running", "lesson", "dragging", "speed", "accelerate"}  # each ends following


def apply_values(workspace: Workspace, news: dict[str, Any], given: dict[str, Any], gives_way: bool) -> None:
    """Does what new values of a lab's params ask for. They are those of the `given` ones that differ."""
    if news.keys() & _STEERING:
        workspace.leave()
    if "lesson" in news:
        opening.open_lesson(workspace, news["lesson"], {})
    if news.get("dragging"):
        workspace.end_gesture()
        workspace.dragging = True
    if "study_sweep" in news:
        workspace.set_options(**usual_fields(news["study_sweep"], workspace.shown.spec))
    if "study_alpha" in news:
        workspace.set_options(study_scaling="collapse")
    if "scan_setting" in news:
        workspace.set_options(scan_from="", scan_to="")
    workspace.set_options(**{name: value for name, value in given.items() if name in OPTION_NAMES})
    if settings := {name: news[name] for name in NAMES if name in news}:
        workspace.edit(settings, gives_way)
    if news.get("dragging") is False:
        workspace.dragging = False
        with workspace.reporting():
            workspace.end_gesture()
    if news.get("running"):
        workspace.resume()
    workspace.running = news.get("running", workspace.running)
    for action in (action for name, action in ACTIONS.items() if news.get(name)):
        action.do(workspace)
        workspace.running = workspace.running if action.running is None else action.running


def words_for(values: dict[str, Any]) -> str:
    """What Undo calls the setting of these params."""
    words = [ACTIONS[name].label for name in values if name in ACTIONS]
    words += ["opening the lesson"] if values.get("lesson") else []
    symbols = [getattr(Settings.param[name], "symbol", "") or name for name in values if name in NAMES]
    return words[0] if words else f"the change of {' and '.join(symbols) or 'settings'}"
