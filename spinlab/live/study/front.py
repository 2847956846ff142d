"""`lab.study`: the params and buttons of the kind of study that `lab.study_kind` names."""

import weakref
from typing import TYPE_CHECKING, Any, cast

import param

from spinlab.live import opening
from spinlab.live.diagrams import DIAGRAMS
from spinlab.live.study.planner import Planner
from spinlab.live.study.study import Study
from spinlab.live.teaching.open_lesson import end_question
from spinlab.simulation.timeline import Timeline
from spinlab.studies.collector import Collector

if TYPE_CHECKING:
    from spinlab.live.lab import Lab


class StudyFront(param.Parameterized):
    """Views watch this. The studies are the workspace's, one of each kind, and Start or Open replaces one."""

    start = param.Event(label="Start study", doc="Run the study. The live run stays as it is.")
    cancel = param.Event(label="Cancel", doc="Stop, and keep the runs that are done.")
    resume = param.Event(label="Continue", doc="Go on with the runs that are missing.")
    recall = param.Event(label="Show its settings", doc="Set the run and the fields as they were for it.")

    running = param.Boolean(False, doc="Whether it is working, or about to.")
    progress = param.Number(0.0, doc="The fraction of the work that is done.")
    can_resume = param.Boolean(False, doc="Whether it has stopped with runs still missing.")
    is_outdated = param.Boolean(False, doc="Whether Start would now run something other than what is shown.")
    has_runs = param.Boolean(False, doc="Whether it has been started or opened.")
    status = param.String("", doc="The estimate, or how far it has got.")
    problem = param.String("", doc="Why no plan can be made.")
    shown = param.Parameter(doc="The study, or before the first the one that Start would run.")
    findings = param.Parameter(doc="What its finished runs say. None while a lesson's question is open.")

    def __init__(self, lab: "Lab") -> None:
        super().__init__()
        self._lab = cast("Lab", weakref.proxy(lab))  # so that a lab is freed as soon as it is dropped

    @property
    def collector(self) -> Collector | None:
        """The runs of the study of lifetimes."""
        study = self._lab.workspace.shown.studies.get("lifetime")
        return study.results if study else None

    def of_kind(self, kind: str) -> Study[Any] | None:
        """None while a lesson's question is open, which it could answer."""
        return None if self._lab.snapshot.is_blind else self._lab.workspace.shown.studies.get(kind)

    def map_on(self, diagram: str) -> Study[Any] | None:
        """The tab's map, if it is of this diagram and of the settings on show."""
        study = self.of_kind("map")
        is_here = study and study.plan.axis == DIAGRAMS[diagram].map_plane and study.is_of(self._lab.spec)
        return study if is_here else None

    def open_run(self, kind: str, mark: Any) -> None:
        """Shows the run of a dot or a cell."""
        if study := self.of_kind(kind):
            with self._lab.acting(f"opening a run of the {study.noun}", steers=True) as workspace:
                workspace.start(Timeline(spec := study.run_at(mark)))
                workspace.forget_wishes()
                workspace.running = True
                view = "lab" if workspace.options["view"] == "study" else workspace.options["view"]
                workspace.set_options(view=view, **opening.control_for(spec.given))

    def publish(self) -> None:
        workspace = self._lab.workspace
        kind = workspace.options["study_kind"]
        planner = workspace.shown.planner
        is_wanted = planner.wanted == kind
        planner = planner if planner.kind == kind else Planner()
        study = self.of_kind(kind)
        shown = study or (None if self._lab.snapshot.is_blind else planner.preview)
        is_working = bool(study and study.is_running)
        values = {
            "running": is_working or is_wanted,
            "progress": round(study.progress, 2) if study and not is_wanted else 0.0,
            "can_resume": bool(study and not (study.results.is_complete or is_working or is_wanted)),
            "is_outdated": bool(study and not is_wanted and self._is_outdated(study)),
            "has_runs": study is not None,
            "status": _progress_text(study) if study and is_working else _estimate_text(planner),
            "problem": planner.problem,
        }
        news = {name: value for name, value in values.items() if value != getattr(self, name)}
        if shown is not self.shown or (shown and shown.findings) is not self.findings:
            news |= {"shown": shown, "findings": shown and shown.findings}
        if news:
            self.param.update(news)

    def _is_outdated(self, study: Study[Any]) -> bool:
        workspace = self._lab.workspace
        return not (study.is_of(workspace.shown.spec) and study.fields.items() <= workspace.options.items())

    @param.depends("start", watch=True)
    def _start(self) -> None:
        with self._lab.reporting(), self._lab.acting("leaving the presentation", steers=True) as workspace:
            end_question(workspace)
            workspace.planner.ask(workspace.options["study_kind"])

    @param.depends("resume", watch=True)
    def _resume(self) -> None:
        with self._lab.reporting(), self._lab.acting("Continue", steers=True) as workspace:
            if (study := workspace.study) and not study.results.is_complete:
                if self._is_outdated(study):
                    opening.show_settings_of(workspace, study)
                held = sum(each.spins for each in workspace.studies.values())
                workspace.host.quota.claim(
                    workspace, "study", held + (not study.is_running) * study.largest_N
                )
                study.resume(workspace.host.limits)

    @param.depends("recall", watch=True)
    def _recall(self) -> None:
        with self._lab.reporting(), self._lab.acting("Show its settings", steers=True) as workspace:
            if workspace.study:
                opening.show_settings_of(workspace, workspace.study)

    @param.depends("cancel", watch=True)
    def _cancel(self) -> None:
        with self._lab.acting("leaving the presentation", steers=True) as workspace:
            workspace.planner.ask("")
            if workspace.study:
                workspace.study.stop()


def _progress_text(study: Study[Any]) -> str:
    return f"{study.results.runs_finished} of {study.runs_planned} runs are done."


def _estimate_text(planner: Planner) -> str:
    if planner.planned is None:
        return "Estimating the time…"
    seconds = planner.seconds
    duration = f"{max(1, float(f'{seconds:.2g}')):.0f} s" if seconds < 120 else f"{seconds / 60:.0f} minutes"
    return f"{planner.planned.outline}: about {duration} of one core."
