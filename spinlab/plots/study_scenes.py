"""What the page shows of a study's finished runs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from spinlab.errors import Refusal
from spinlab.plots import study as plots
from spinlab.plots.scene import Line, Scene
from spinlab.simulation.predictions import slow_relaxation
from spinlab.studies import summary
from spinlab.studies.collector import Collector
from spinlab.studies.plan import Plan
from spinlab.studies.storage import versions_note

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Findings:
    """All that is slow to work out about a study, finished or not."""

    study: "xr.Dataset"
    summary: str
    table: dict[str, list[str]]  # by heading, with a cell for each value
    lifetimes: Scene
    predicted: Line | None  # by the 1/N² equation, against t/N²

    @classmethod
    def of(cls, collector: Collector) -> "Findings":
        study, plan = collector.dataset(with_runs=False), collector.plan
        words = f"{summary.summary(study)} {versions_note(collector)}".strip()
        predicted = None
        if plan.sweep == "N" and not plan.spec.has_bath and plan.observable != "m":
            try:
                predicted = _slow_relaxation(plan, study)
            except Refusal as refusal:
                words += f" {refusal}"
        return cls(study, words, _table(study), plots.lifetimes(study), predicted)

    @property
    def scalings(self) -> list[str]:
        """Those choices of `study_scaling` that suit this study."""
        own = {"N": ["collapse", "growth"], "gamma": ["gamma"]}.get(self.study.attrs["sweep"], [])
        return ["means", *own, *(["kinetic"] if self.predicted else [])]

    def curves(self, scaling: str, alpha: float) -> Scene:
        if scaling == "means" or scaling not in self.scalings:
            return plots.mean_curves(self.study)
        if scaling == "kinetic" and self.predicted:
            return plots.kinetic_collapse(self.study, self.predicted)
        return plots.growth_collapse(self.study) if scaling == "growth" else plots.collapse(self.study, alpha)


def _table(study: "xr.Dataset") -> dict[str, list[str]]:
    rows = summary.lifetime_table(study)
    timed = [summary.observable_symbol(study, row["lifetime_observable"]) for row in rows]
    columns = {
        "Value": plots.value_labels(study),
        "Timed by": timed if len(set(timed)) > 1 else [],
        "Lifetime": [summary.lifetime_text(row) for row in rows],
        "Local α": [summary.slope_text(row) for row in rows],
        "Runs": [f"{row['runs_finished']} of {row['runs_planned']}" for row in rows],
        "Censored": [str(row["runs_censored"]) for row in rows],
    }
    return {heading: cells for heading, cells in columns.items() if any(cells)}


def _slow_relaxation(plan: Plan, study: "xr.Dataset") -> Line | None:
    spec = plan.specs[0]
    reach = float(np.max(study.t.values / summary.swept_values(study)[:, None] ** 2.0))
    theory = slow_relaxation(spec, reach * spec.N**2).isel(t=slice(1, None))
    if plan.observable not in theory:
        return None
    x, y = theory.t.values / spec.N**2, theory[plan.observable].values
    return Line(x=x, y=y, colour="ink", dash="dotted", width=2, label="1/N² equation")
