"""`lab.study`: the params and buttons of whichever study the lab shows."""

import weakref
from typing import TYPE_CHECKING, cast

import param

from spinlab.live import opening
from spinlab.settings import rounded
from spinlab.studies.collector import Collector
from spinlab.studies.plan import Plan

if TYPE_CHECKING:
    from spinlab.live.lab import Lab


class StudyFront(param.Parameterized):
    """Views watch this. The study itself is the workspace's, and is replaced by Start, Open and Undo."""

    start = param.Event(label="Start study", doc="Run the study. The live run stays as it is.")
    cancel = param.Event(label="Cancel", doc="Stop, and keep the runs that are done.")
    resume = param.Event(label="Continue", doc="Go on with the runs that are missing.")

    running = param.Boolean(False, doc="Whether it is working, or about to.")
    progress = param.Number(0.0, doc="The fraction of the work that is done.")
    can_resume = param.Boolean(False, doc="Whether it has stopped with runs still missing.")
    status = param.String("", doc="The estimate, or how far it has got.")
    problem = param.String("", doc="Why no plan can be made.")
    findings = param.Parameter(doc="What the finished runs say, as `Findings`.")

    def __init__(self, lab: "Lab") -> None:
        super().__init__()
        self._lab = cast("Lab", weakref.proxy(lab))  # so that a lab is freed as soon as it is dropped

    @property
    def collector(self) -> Collector | None:
        study = self._lab.workspace.shown.study
        return study.collector if study else None

    def publish(self) -> None:
        shown = self._lab.workspace.shown
        study, planner = shown.study, shown.planner
        done = study.collector.runs_finished if study else 0
        planned = sum(study.collector.plan.runs) if study else 0
        is_working = bool(study and study.is_running)
        values = {
            "running": is_working or planner.is_start_wanted,
            "progress": round(study.progress, 2) if study else 0.0,
            "can_resume": done < planned and not (is_working or planner.is_start_wanted),
            "status": f"{done} of {planned} runs are done."
            if is_working
            else _estimate_text(planner.estimate),
            "problem": planner.problem,
        }
        news = {name: value for name, value in values.items() if value != getattr(self, name)}
        if (findings := study and study.findings) is not self.findings:
            news["findings"] = findings
        if news:
            self.param.update(news)

    @param.depends("start", watch=True)
    def _start(self) -> None:
        with self._lab.acting("the new study", steers=True) as workspace:
            workspace.planner.is_start_wanted = True

    @param.depends("resume", watch=True)
    def _resume(self) -> None:
        with self._lab.reporting(), self._lab.acting("Continue", steers=True) as workspace:
            if self.can_resume and workspace.study:
                opening.show_settings_of_study(workspace)
                workspace.study.resume(workspace.host)

    @param.depends("cancel", watch=True)
    def _cancel(self) -> None:
        with self._lab.acting(None) as workspace:
            workspace.planner.is_start_wanted = False
            if workspace.study:
                workspace.study.stop()


def _estimate_text(estimate: tuple[Plan, float] | None) -> str:
    if estimate is None:
        return "Estimating the time…"
    plan, seconds = estimate
    duration = f"{max(1, float(f'{seconds:.2g}')):.0f} s" if seconds < 120 else f"{seconds / 60:.0f} minutes"
    return (
        f"{sum(plan.runs)} runs, up to t = {rounded(max(plan.durations), 9)}: about {duration} of one core."
    )
