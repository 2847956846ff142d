"""A lab's study: a plan with its estimate, and the runs as they finish."""

import time
from typing import Any

import param

from spinlab.errors import Refusal
from spinlab.live.claims import Claim
from spinlab.live.study.form import FIELDS, check_limits, planning, swept
from spinlab.live.workers.host import Host
from spinlab.live.workers.pool import Account, BackgroundTask, Steps
from spinlab.live.workers.quota import BYTES_PER_SPIN
from spinlab.plots.study_scenes import Findings
from spinlab.settings import rounded
from spinlab.simulation.spec import RunSpec
from spinlab.studies.collector import Collector
from spinlab.studies.plan import Plan

_REPORT_EVERY, _DIGEST_EVERY = 0.5, 1.0  # seconds, at the most often


class LiveStudy(param.Parameterized):
    """It is planned from the lab's settings and its `study_` options, and works while the lab is ticked."""

    start = param.Event(label="Start study", doc="Run the study. The live run stays as it is.")
    cancel = param.Event(label="Cancel", doc="Stop, and keep the runs that are done.")
    resume = param.Event(label="Continue", doc="Go on with the runs that are missing.")

    running = param.Boolean(False, doc="Whether it is working, or about to.")
    progress = param.Number(0.0, doc="The fraction of the work that is done.")
    can_resume = param.Boolean(False, doc="Whether it has stopped with runs still missing.")
    status = param.String("", doc="The estimate, or how far it has got.")
    problem = param.String("", doc="Why no plan can be made.")
    findings = param.Parameter(doc="What the finished runs say, as `Findings`.")

    def __init__(self, host: Host, account: Account, claim: Claim) -> None:
        super().__init__()
        self._host, self._account, self._claim = host, account, claim
        self.collector: Collector | None = None
        self._wish = ""  # to start or to resume, until the next tick
        self._planned_for: Any = None
        self._estimate: tuple[Plan, float] | None = None  # with its seconds
        self._planning: BackgroundTask[tuple[Plan, float]] | None = None
        self._work: BackgroundTask[None] | None = None
        self._digesting: BackgroundTask[Any] | None = None
        self._digested, self._digest_due, self._report_due = -1, 0.0, 0.0

    @param.depends("start", watch=True)
    def _start(self) -> None:
        self._wish, self.running = "start", True

    @param.depends("resume", watch=True)
    def _resume(self) -> None:
        if self.can_resume:
            self._wish, self.running = "resume", True

    @param.depends("cancel", watch=True)
    def close(self) -> None:
        if self._work is not None:
            self._work.release()
        self._wish, self._work, self.running = "", None, False

    def take_over(self, old: "LiveStudy") -> None:
        """Goes on with the old one's runs. Views keep watching this one."""
        self.collector, self._wish, self._work, old._work = old.collector, old._wish, old._work, None
        self.param.update(running=old.running, findings=old.findings)

    def adopt(self, collector: Collector) -> None:
        self._make_room(collector.plan, running=False)
        self.close()
        self.collector, self._digesting, self._digested, self._digest_due = collector, None, -1, 0.0
        self.param.update(findings=None, progress=0.0)

    def tick(self, spec: RunSpec, options: dict[str, Any], is_shown: bool) -> bool:
        """Returns whether anything is under way."""
        try:
            is_planning = (is_shown or self._wish == "start") and self._plan(spec, options)
            self._obey()
            self._keep_working()
        except Exception:
            self.close()
            raise
        if is_shown:
            self._report()
        return bool((is_shown and self._keep_digesting()) or is_planning or self.running)

    def _plan(self, spec: RunSpec, options: dict[str, Any]) -> bool:
        """Returns whether the plan is still being made."""
        texts = {name: options[f"study_{name}"] for name in FIELDS}
        if self._planning is None or self._planned_for != (spec, texts):
            if self._planning is not None:
                self._planning.release()
            self._planned_for = spec, texts
            self._planning = BackgroundTask(planning(spec, texts, self._host.limits))
            self._estimate, self.problem = None, ""
        task, host = self._planning, self._host
        if self._estimate or self.problem:
            return False
        dynamics = swept(spec, texts["sweep"]).dynamics
        if host.kernels.ready(dynamics, spec.method) and host.planning.finished(task, self._account):
            self._estimate = task.result
        self.problem = task.error
        return True

    def _obey(self) -> None:
        if self._wish == "start" and self.problem:
            self.close()
        elif self._wish == "start" and self._estimate:
            self._make_room(self._estimate[0], running=True)
            self.adopt(Collector(self._estimate[0]))
            self._wish = "resume"
        if self._wish == "resume" and self.collector:
            check_limits(self.collector.plan, self._host.limits)
            self._make_room(self.collector.plan, running=True)
            self._wish, self._work, self.running = "", BackgroundTask(_running(self.collector)), True

    def _keep_working(self) -> None:
        work, collector = self._work, self.collector
        if work is None or collector is None:
            return
        if work.error or work.done:
            self.close()
            self._make_room(collector.plan, running=False)
            if work.error:
                raise Refusal(f"The study stopped: {work.error}")
        elif self._host.kernels.ready(collector.plan.spec.dynamics, collector.plan.spec.method):
            self._host.runs.submit(work, self._account)

    def _make_room(self, plan: Plan, running: bool) -> None:
        self._claim(plan.result_bytes // BYTES_PER_SPIN + running * max(spec.N for spec in plan.specs))

    def _report(self) -> None:
        """Each report redraws part of a page, so while the runs come in there are few."""
        collector, work, now = self.collector, self._work, time.monotonic()
        if work and now < self._report_due:
            return
        done, planned = (collector.runs_finished, sum(collector.plan.runs)) if collector else (0, 0)
        status = f"{done} of {planned} runs are done." if work else _estimate_text(self._estimate)
        progress = round(work.progress, 2) if work else 0.0
        self._report_due = now + _REPORT_EVERY
        self.param.update(status=status, progress=progress, can_resume=done < planned and not self.running)

    def _keep_digesting(self) -> bool:
        """Returns whether `findings` is behind the runs."""
        collector, task, now = self.collector, self._digesting, time.monotonic()
        if task is not None:
            if task.error or self._host.tasks.finished(task, self._account):
                self._digesting, self._digest_due = None, now + _DIGEST_EVERY
                if task.error:
                    raise Refusal(task.error)
                self.findings = task.result
        elif collector is None or collector.runs_finished == self._digested:
            return False
        elif self._work is None or now > self._digest_due:
            self._digested = collector.runs_finished
            self._digesting = BackgroundTask.of(lambda: Findings.of(collector))
        return True


def _estimate_text(estimate: tuple[Plan, float] | None) -> str:
    if estimate is None:
        return "Estimating the time…"
    plan, seconds = estimate
    duration = f"{max(1, float(f'{seconds:.2g}')):.0f} s" if seconds < 120 else f"{seconds / 60:.0f} minutes"
    return (
        f"{sum(plan.runs)} runs, up to t = {rounded(max(plan.durations), 9)}: about {duration} of one core."
    )


def _running(collector: Collector) -> Steps[None]:
    tasks = collector.remaining()
    total = sum(task.work for task in collector.plan.tasks())
    done = total - sum(task.work for task in tasks)
    for task in tasks:
        for fraction in collector.work_on(task):
            yield (done + fraction * task.work) / total
        done += task.work
        yield done / total
