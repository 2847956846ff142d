"""The paper's kind of study: how long a plateau lasts, against N, γ or ε."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from spinlab.errors import Refusal
from spinlab.live.options import Options
from spinlab.live.study.study import DURATIONS, Fields, Study, dynamics_for, is_automatic, listed, numbers
from spinlab.live.workers.pool import Steps
from spinlab.live.workers.quota import Limits
from spinlab.parsing import parse_setting, split_list
from spinlab.plots.study_scenes import Findings
from spinlab.settings import rounded
from spinlab.simulation.spec import RunSpec
from spinlab.studies import storage
from spinlab.studies.collector import Collector
from spinlab.studies.paper.scenarios import Design
from spinlab.studies.plan import MOST_RUNS, Plan

_USUAL_VALUES = {"N": "250, 500, 1000, 2000", "gamma": "0.025, 0.05, 0.1, 0.2"}


class LifetimeStudy(Study[Plan]):
    kind = "lifetime"
    noun = "study"
    field_names = tuple(
        f"study_{name}" for name in ("sweep", "values", "runs", "t_max", "observable", "stage")
    )
    has_preview = False
    digest_every = 1.0

    @classmethod
    def adapted(cls, spec: RunSpec, fields: Fields) -> RunSpec:
        return RunSpec.quietly(spec.given | dynamics_for(spec, fields["study_sweep"]))

    @classmethod
    def planning(cls, spec: RunSpec, fields: Fields, limits: Limits) -> Steps[Plan]:
        """Whatever can be refused without a pilot run is refused first."""
        sweep = fields["study_sweep"]
        values = [parse_setting(sweep, part) for part in split_list(sweep, fields["study_values"])]
        runs = _for_each(values, fields, "study_runs", (1, MOST_RUNS), True)
        t_max = None
        if not is_automatic(fields["study_t_max"]):
            t_max = _for_each(values, fields, "study_t_max", DURATIONS)
        typed = {name: fields[f"study_{name}"] for name in ("observable", "stage")}
        chosen: dict[str, Any] = {name: text for name, text in typed.items() if not is_automatic(text)}
        cls.check_limits(Plan.create(spec, sweep, values, runs, t_max or 1.0, **chosen), limits)
        if t_max is None and sweep != "N":
            for done, value in enumerate(values):  # a pilot each; they are cached, and other tabs get a turn
                yield done / len(values)
                Plan.create(spec, sweep, [value], 1, **chosen)
        yield 0.5
        return Plan.create(spec, sweep, values, runs, t_max, **chosen)

    @classmethod
    def read(cls, data: bytes, most_bytes: int) -> Self:
        return cls.of(storage.open_study(data, most_bytes))

    @classmethod
    def of(cls, collector: Collector) -> Self:
        study = cls(collector.plan)
        study.results = collector
        return study

    @cached_property
    def results(self) -> Any:
        """Made late, since a study that is only planned has no claim on the quota."""
        return Collector(self.plan)

    def netcdf(self) -> bytes:
        return storage.study_bytes(self.results)

    def csv(self) -> str:
        return storage.curves_csv(self.results.dataset(with_runs=False))

    def fields_to_repeat(self) -> Fields:
        return fields_of(self.plan)

    @property
    def varied(self) -> tuple[str, ...]:
        return (self.plan.sweep,)

    @property
    def runs_planned(self) -> int:
        return sum(self.plan.runs)

    @property
    def outline(self) -> str:
        return f"{self.runs_planned} runs, up to t = {rounded(max(self.plan.durations), 9)}"

    def digest(self) -> Steps[Findings]:
        yield 0.0
        return Findings.of(self.results)


def usual_fields(sweep: str, spec: RunSpec) -> Fields:
    """What the other fields start from when the swept setting changes."""
    energies = ", ".join(f"{factor * spec.energy:.3g}" for factor in (0.8, 1, 1.2))
    return {"study_values": _USUAL_VALUES.get(sweep, energies), "study_runs": "24", "study_t_max": ""}


def fields_of(design: Design | Plan) -> Fields:
    """Durations that were chosen automatically are left to be chosen again, so that values can be added."""
    if isinstance(design, Plan):
        t_max: Any = None if design.automatic else design.durations
        observable = None if design.by_regime else design.observable
    else:
        t_max = design.t_max
        observable = design.observable
    return {
        "study_sweep": design.sweep,
        "study_values": listed(design.values),
        "study_runs": _one_or_each(design.runs),
        "study_t_max": "" if t_max is None else _one_or_each(t_max),
        "study_observable": observable or "auto",
        "study_stage": design.stage or "auto",
    }


def _for_each(values: list[Any], fields: Fields, name: str, *allowed: Any) -> Any:
    """One number for all the values, or one for each."""
    given = numbers(fields, name, *allowed)
    if len(given) not in (1, len(values)):
        raise Refusal(
            f"{Options.param[name].label} has {len(given)} numbers, and there are {len(values)} values: "
            "give one number for all, or one for each."
        )
    return given[0] if len(given) == 1 else given


def _one_or_each(given: Any) -> str:
    each = np.atleast_1d(given).tolist()
    return listed(each[:1] if len(set(each)) == 1 else each)
