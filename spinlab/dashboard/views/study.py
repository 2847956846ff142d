"""The Study view: a plan with its estimate, the runs as they finish, and what they say so far."""

import time
from typing import Any

import numpy as np

from spinlab.dashboard import figures
from spinlab.dashboard.lab import Lab, Message
from spinlab.dashboard.labels import describe
from spinlab.dashboard.limits import BYTES_PER_SPIN
from spinlab.dashboard.outbox import Outbox, finite
from spinlab.dashboard.scheduler import Chore, Steps
from spinlab.dashboard.study_form import StudyForm, check_limits, planning
from spinlab.dashboard.views.diagrams import offer_figure
from spinlab.plots.lifetimes import lifetime_scene
from spinlab.settings import quoted
from spinlab.simulation.spec import RunSpec
from spinlab.studies import summary
from spinlab.studies.collector import Collector
from spinlab.studies.plan import Plan
from spinlab.studies.scenarios import SCENARIOS

_DIGEST_EVERY = 1.0  # seconds, at the most often
_AXES = {"linear": (False, False), "log_t": (True, False), "log_y": (False, True), "log_log": (True, True)}


class Study:
    def __init__(self, lab: Lab) -> None:
        self.form = StudyForm()
        self.collector: Collector | None = None
        self._lab = lab
        self._planned_for: Any = None
        self._planning: Chore[tuple[Plan, float]] | None = None
        self._start_wanted = False
        self._work: Chore[None] | None = None
        self._digesting: Chore[dict[str, Any]] | None = None
        self._digest: Chore[dict[str, Any]] | None = None
        self._digested, self._digest_due = -1, 0.0

    def choose(self, scenario: str) -> None:
        """Sets the live run and the form to one of the paper's studies."""
        design = SCENARIOS[scenario].study if scenario in SCENARIOS else None
        if design is None:
            raise ValueError(f"{quoted(scenario)} is not one of the paper's studies.")
        spec = RunSpec.quietly(SCENARIOS[scenario].settings | {"seed": self._lab.run.spec.seed})
        if spec.replace(N=2) != self._lab.shown.replace(N=2) or design.sweep != "N":
            self._lab.start(spec)
        self.form.fill(design)
        self._lab.view = "study"

    def start(self) -> None:
        self._start_wanted = True

    def cancel(self) -> None:
        """Keeps the runs that have finished."""
        self._start_wanted = False
        if self._work is not None:
            self._work.release()
            self._work = None

    def resume(self) -> None:
        if self.collector is None or self._work is not None:
            return
        plan = self.collector.plan
        check_limits(plan, self._lab.host.limits)
        if not np.array_equal(self.collector.times, plan.times):
            raise ValueError(
                "This study was made with other time steps, by another version: it cannot go on."
            )
        self._claim(plan, running=True)
        self._work = Chore(_running(self.collector))

    def adopt(self, collector: Collector) -> None:
        self._claim(collector.plan, running=False)
        self.close()
        self.collector, self._digest, self._digesting, self._digested = collector, None, None, -1
        self._digest_due = 0.0

    def close(self) -> None:
        self.cancel()
        for chore in (self._planning, self._digesting):
            if chore is not None:
                chore.release()

    def refresh(self, outbox: Outbox) -> None:
        is_shown = self._lab.view == "study"
        estimate = self._estimate(outbox) if is_shown or self._start_wanted else None
        self._keep_working()
        if not is_shown:
            return
        collector, work = self.collector, self._work
        outbox.busy |= work is not None
        outbox.offer(
            "study",
            {
                "form": self.form.texts,
                "estimate": estimate,
                "running": work is not None or self._start_wanted,
                "progress": round(work.progress, 3) if work else None,
                "finished": collector.runs_finished if collector else 0,
                "planned": sum(collector.plan.runs) if collector else 0,
            },
        )
        for slot, logs in _AXES.items():
            offer_figure(
                self._lab, outbox, f"study_{slot}", self._lab.host.gallery.figure(figures.blank, *logs)
            )
        self._keep_digesting(outbox)
        digest = self._digest
        outbox.offer_for(digest, "findings", lambda: digest.result if digest else None)

    def _estimate(self, outbox: Outbox) -> dict[str, Any]:
        lab, spec = self._lab, self._lab.shown
        wanted = spec, self.form.texts
        if self._planning is None or self._planned_for != wanted:
            if self._planning is not None:
                self._planning.release()
            self._planned_for, self._planning = wanted, Chore(planning(*wanted, lab.host.limits))
        chore, dynamics = self._planning, "llg" if self.form.sweep == "gamma" else spec.dynamics
        if chore.error:
            self._start_wanted = False
            return {"error": chore.error}
        if not (
            lab.host.kernels.ready(dynamics, spec.method) and lab.host.planning.finished(chore, lab.account)
        ):
            outbox.busy = True
            return {}
        plan, seconds = chore.result
        if self._start_wanted:
            try:
                self._claim(plan, running=True)
                self.adopt(Collector(plan))
                self.resume()
            except ValueError as error:
                self._start_wanted = False
                lab.messages.append(Message(str(error), is_refusal=True))
        return {"seconds": seconds, "runs": sum(plan.runs), "t_max": max(plan.durations)}

    def _claim(self, plan: Plan, running: bool) -> None:
        spins = plan.result_bytes // BYTES_PER_SPIN + running * max(spec.N for spec in plan.specs)
        self._lab.host.ledger.claim(self._lab, "study", spins)

    def _keep_working(self) -> None:
        work, lab = self._work, self._lab
        if work is None or self.collector is None:
            return
        spec = self.collector.plan.spec
        if work.error:
            lab.messages.append(Message(f"The study stopped: {work.error}", is_refusal=True))
        if work.error or work.done:
            self._work = None
            self._claim(self.collector.plan, running=False)
        elif lab.host.kernels.ready(spec.dynamics, spec.method):
            lab.host.runs.submit(work, lab.account)

    def _keep_digesting(self, outbox: Outbox) -> None:
        collector, chore, lab, now = self.collector, self._digesting, self._lab, time.monotonic()
        if chore is not None and (chore.error or lab.host.chores.finished(chore, lab.account)):
            if chore.error:
                lab.messages.append(Message(chore.error, is_refusal=True))
            self._digest, self._digesting = chore if chore.done else self._digest, None
            self._digest_due = now + _DIGEST_EVERY
        elif chore is None and collector is not None and collector.runs_finished != self._digested:
            outbox.busy = True
            if self._work is None or now > self._digest_due:
                self._digested, self._digesting = collector.runs_finished, Chore(_findings(collector))
        outbox.busy |= self._digesting is not None


def _running(collector: Collector) -> Steps[None]:
    tasks = collector.remaining()
    total = sum(task.work for task in collector.plan.tasks())
    done = total - sum(task.work for task in tasks)
    for task in tasks:
        for fraction in collector.work_on(task):
            yield (done + fraction * task.work) / total
        done += task.work
        yield done / total


def _findings(collector: Collector) -> Steps[dict[str, Any]]:
    """The curves as arrays, so that the browser can collapse them as fast as a slider moves."""
    study = collector.dataset(with_runs=False)
    yield 0.3
    facts, plan = study.attrs, collector.plan
    progress, progress_error = summary.relaxed_fraction(study)
    columns = {
        "t": study.t.values,
        "mean": study[f"{plan.observable}_mean"].values,
        "error": study[f"{plan.observable}_error"].values,
        "m": study.m_mean.values,
        "m_error": study.m_error.values,
        "progress": progress,
        "progress_error": progress_error,
    }
    curves = [
        {name: values[index] for name, values in columns.items()}
        | {
            "value": row[plan.sweep],
            "N": plan.specs[index].N,
            "label": describe({plan.sweep: row[plan.sweep]}),
            "equilibrium": row[f"{plan.observable}_equilibrium"],
            "lifetime": summary.lifetime_text(row),
            "runs": f"{row['runs_finished']} of {row['runs_planned']}",
            "censored": row["runs_censored"],
        }
        for index, row in enumerate(summary.lifetime_table(study))
    ]
    shared = ("n", "D", "N", "dynamics", "energy", "initial", "seed")
    return {
        "curves": curves,
        "sweep": plan.sweep,
        "law": facts["law"],
        "symbol": summary.observable_symbol(study),
        "exponent": finite(facts["exponent"]),
        "paper": summary.paper_value(study) if facts["law"] == "power" else None,
        "growth_rate": float(study.growth_rate.max()),
        "summary": summary.summary(study),
        "caption": describe({name: getattr(plan.spec, name) for name in shared if name != plan.sweep}),
        "lifetimes": lifetime_scene(study),
    }
