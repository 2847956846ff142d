"""A workspace's study: the plan that its settings make, and the runs as they finish."""

from typing import TYPE_CHECKING, Any

from spinlab.errors import Refusal
from spinlab.live.study.form import FIELDS, check_limits, planning, swept
from spinlab.live.workers.host import Host
from spinlab.live.workers.pool import Account, BackgroundTask, Steps
from spinlab.live.workers.quota import BYTES_PER_SPIN
from spinlab.plots.study_scenes import Findings
from spinlab.studies.collector import Collector
from spinlab.studies.plan import Plan

if TYPE_CHECKING:
    from spinlab.live.workspace import Workspace

_DIGEST_EVERY = 1.0  # seconds, at the most often


class Planner:
    """Works out the study that Start would run, from the settings and the `study_` options."""

    def __init__(self) -> None:
        self.estimate: tuple[Plan, float] | None = None  # with its seconds
        self.problem = ""  # why no plan can be made
        self.is_start_wanted = False
        self._planned_for: Any = None
        self._planning: BackgroundTask[tuple[Plan, float]] | None = None

    def tick(self, workspace: "Workspace") -> bool:
        """Returns whether the plan is still being made."""
        spec, host = workspace.spec, workspace.host
        texts = {name: workspace.options[f"study_{name}"] for name in FIELDS}
        if self._planning is None or self._planned_for != (spec, texts):
            if self._planning is not None:
                self._planning.release()
            self._planned_for = spec, texts
            self._planning = BackgroundTask(planning(spec, texts, host.limits))
            self.estimate = None
            self.problem = ""
        if self.estimate or self.problem:
            return False
        task, dynamics = self._planning, swept(spec, texts["sweep"]).dynamics
        if host.kernels.ready(dynamics, spec.method) and host.planning.finished(task, workspace.account):
            self.estimate = task.result
        self.problem = task.error
        return True


class Study:
    """The runs of one plan. They go on while it `is_running` and is ticked."""

    def __init__(self, collector: Collector) -> None:
        self.collector = collector
        self.findings: Findings | None = None
        self._work: BackgroundTask[None] | None = None
        self._digesting: BackgroundTask[Findings] | None = None
        self._digested = -1  # the number of runs that `findings` holds
        self._digest_due = 0.0

    @property
    def is_running(self) -> bool:
        return self._work is not None

    @property
    def progress(self) -> float:
        return self._work.progress if self._work else 0.0

    @property
    def work_done(self) -> float:
        """In spin-steps."""
        plan = self.collector.plan
        return plan.work * self.collector.runs_finished / sum(plan.runs)

    @property
    def spins(self) -> int:
        """Its claim on the quota."""
        plan = self.collector.plan
        return int(plan.result_bytes // BYTES_PER_SPIN + self.is_running * max(spec.N for spec in plan.specs))

    def resume(self, host: Host) -> None:
        check_limits(self.collector.plan, host.limits)
        self._work = self._work or BackgroundTask(_running(self.collector))

    def stop(self) -> None:
        if self._work is not None:
            self._work.release()
        self._work = None

    def tick(self, host: Host, account: Account, is_shown: bool) -> bool:
        """Returns whether anything is under way."""
        work, spec = self._work, self.collector.plan.spec
        if work and (work.error or work.done):
            self.stop()
            if work.error:
                raise Refusal(f"The study stopped: {work.error}")
        elif work and host.kernels.ready(spec.dynamics, spec.method):
            host.runs.submit(work, account)
        return (is_shown and self._keep_digesting(host, account)) or self.is_running

    def _keep_digesting(self, host: Host, account: Account) -> bool:
        """Returns whether `findings` is behind the runs."""
        collector, task, now = self.collector, self._digesting, host.clock.now()
        if task is not None:
            if task.error or host.tasks.finished(task, account):
                self._digesting = None
                self._digest_due = now + _DIGEST_EVERY
                if task.error:
                    raise Refusal(task.error)
                self.findings = task.result
        elif collector.runs_finished == self._digested:
            return False
        elif self._work is None or now > self._digest_due:
            self._digested = collector.runs_finished
            self._digesting = BackgroundTask.of(lambda: Findings.of(collector))
        return True


def tick_study(workspace: "Workspace") -> bool:
    """Plans, starts and runs the workspace's study. Returns whether anything is under way."""
    planner, is_shown = workspace.planner, workspace.options["view"] == "study"
    is_planning = (is_shown or planner.is_start_wanted) and planner.tick(workspace)
    if planner.is_start_wanted and (planner.estimate or planner.problem):
        planner.is_start_wanted = False
        if planner.estimate:
            with workspace.acting("the new study"):
                workspace.study = Study(Collector(planner.estimate[0]))
                workspace.study.resume(workspace.host)
    if (study := workspace.study) is None:
        return is_planning
    was_running = study.is_running
    is_busy = study.tick(workspace.host, workspace.account, is_shown)
    if was_running and not study.is_running:
        workspace.host.quota.claim(workspace, "study", study.spins)
    return is_busy or is_planning


def _running(collector: Collector) -> Steps[None]:
    tasks = collector.remaining()
    total = sum(task.work for task in collector.plan.tasks())
    done = total - sum(task.work for task in tasks)
    for task in tasks:
        for fraction in collector.work_on(task):
            yield (done + fraction * task.work) / total
        done += task.work
        yield done / total
