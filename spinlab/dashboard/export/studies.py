"""A lesson whose experiment is a study, such as a scan: its plots as the runs come in."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from spinlab.dashboard.export.footage import Work
from spinlab.dashboard.export.replay import LOCAL_ADDRESS, part
from spinlab.dashboard.export.tape import Tape
from spinlab.errors import Refusal
from spinlab.live.links import write_link
from spinlab.live.options import DEFAULT_OPTIONS
from spinlab.live.study.planner import KINDS
from spinlab.live.study.study import Study
from spinlab.live.teaching.lessons import Lesson
from spinlab.live.workers.quota import Limits
from spinlab.plots.live import blank_for
from spinlab.plots.phases import phases
from spinlab.plots.scene import Scene
from spinlab.simulation.timeline import Timeline

_MOST_FRAMES = 30
_SECONDS = 10.0  # of playing
_INVITATION = re.compile(r" ?Click [^.]*\.")  # to open a run, which needs a server


def cost(lesson: Lesson, key: str) -> float:
    """In seconds."""
    steps = _planned(lesson)
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return float(stop.value.plan.estimate_seconds())
    except Refusal as refusal:
        raise Refusal(f"The lesson {key} cannot be used: {refusal}") from None


def record(tape: Tape, lesson: Lesson) -> Work[dict[str, Any]]:
    """Returns what the page says of it. Each view is also kept as it looks once the answer is told."""
    options = DEFAULT_OPTIONS | lesson.options
    study = yield from part(_planned(lesson), 0, 0)
    findings = []
    counted = 0
    for share in study.slices():
        yield share
        finished = study.results.runs_finished
        if finished - counted >= study.runs_planned / _MOST_FRAMES and finished < study.runs_planned:
            counted = finished
            findings.append((finished, (yield from _digested(study))))
    findings.append((study.runs_planned, (yield from _digested(study))))

    tape.begin_chapter([0], [0], isQuestion=True)
    tape.frame += 1
    counts = [count for count, _ in findings]
    tape.begin_chapter(counts, np.linspace(0, _SECONDS, len(counts)), run=0)
    for _, found in findings:
        for variant, shown in (("", options), (" explained", options | {"scan_exact": True})):
            plots, summary = _shown(study, found, shown)
            tape.keep(f"summary{variant}", "words", _INVITATION.sub("", summary))
            for place, (backdrop, scene) in enumerate(plots):
                _keep_plot(tape, f"plot {place}{variant}", backdrop, scene | Scene(caption=study.caption))
        tape.frame += 1
    query = write_link(Timeline(lesson.stages[0].spec), lesson.options | {"view": "study"})
    caption = f"{study.caption}; {study.runs_planned} runs"
    return {"caption": caption, "link": LOCAL_ADDRESS + query, "plots": len(plots)}


def _planned(lesson: Lesson) -> Work[Study[Any]]:
    options = DEFAULT_OPTIONS | lesson.options
    kind = KINDS[options["study_kind"]]
    fields = {name: options[name] for name in kind.field_names}
    plan = yield from kind.planning(kind.adapted(lesson.stages[0].spec, fields), fields, Limits())
    return kind(plan, fields)


def _digested(study: Study[Any]) -> Work[Any]:
    study.findings = yield from part(study.digest(), 0, 0)
    return study.findings


def _shown(study: Any, findings: Any, options: Mapping[str, Any]) -> tuple[list[tuple[Scene, Scene]], str]:
    """The Study view's plots, each as a backdrop and a scene, and its summary."""
    if study.kind == "map":
        return [(phases(*study.backdrop), findings)], "Each cell is one run."
    if study.kind == "scan":
        quantities = options["scan_quantity"], findings.companion
        scenes = [findings.scene(quantity, options["scan_exact"]) for quantity in quantities]
        summary = findings.summary(options["scan_exact"])
    else:
        scenes = [findings.curves(options["study_scaling"], options["study_alpha"]), findings.lifetimes]
        summary = findings.summary
    return [(Scene(), scene) for scene in scenes], summary


def _keep_plot(tape: Tape, view: str, backdrop: Scene, scene: Scene) -> None:
    axes = backdrop | scene
    points = [point | {"pick": None} for point in scene.get("points", ())]
    tape.keep(view, "label", f"{axes.get('yLabel')} against {axes.get('xLabel')}")
    tape.keep(view, "figure", blank_for(axes))
    tape.keep(view, "backdrop", backdrop)
    tape.keep(view, "scene", scene | Scene(points=points))
