"""The Study view's fields, and the plan that they make."""

from typing import Any

import numpy as np

from spinlab.errors import Refusal
from spinlab.live.workers.pool import Steps
from spinlab.live.workers.quota import Limits
from spinlab.parsing import format_setting, parse_number, parse_setting, split_list
from spinlab.simulation.spec import RunSpec
from spinlab.studies.paper.scenarios import Design
from spinlab.studies.plan import Plan, dynamics_using

_USUAL_VALUES = {"N": "250, 500, 1000, 2000", "gamma": "0.025, 0.05, 0.1, 0.2"}
FIELDS = ("sweep", "values", "runs", "t_max", "observable", "stage")  # each is the option study_...


def usual_fields(sweep: str, spec: RunSpec) -> dict[str, str]:
    """What the other fields start from when the swept setting changes."""
    energies = ", ".join(f"{factor * spec.energy:.3g}" for factor in (0.8, 1, 1.2))
    return {"study_values": _USUAL_VALUES.get(sweep, energies), "study_runs": "24", "study_t_max": ""}


def fields_of(design: Design | Plan) -> dict[str, str]:
    return {
        "study_sweep": design.sweep,
        "study_values": _listed(design.values),
        "study_runs": _listed(design.runs),
        "study_t_max": _listed(design.durations if isinstance(design, Plan) else design.t_max),
        "study_observable": design.observable or "auto",
        "study_stage": design.stage or "auto",
    }


def dynamics_for(spec: RunSpec, name: str) -> dict[str, Any]:
    """If the dynamics has no use for this setting and another has, the change to that one."""
    users = dynamics_using(name)
    return {"dynamics": users[0]} if users and spec.dynamics not in users else {}


def swept(spec: RunSpec, sweep: str) -> RunSpec:
    """A sweep of γ needs a dynamics that has a use for it."""
    return RunSpec.quietly(spec.given | dynamics_for(spec, sweep))


def planning(spec: RunSpec, texts: dict[str, str], limits: Limits) -> Steps[tuple[Plan, float]]:
    """The plan and its estimated seconds. Whatever can be refused without a pilot run is refused first."""
    sweep = texts["sweep"]
    values = [parse_setting(sweep, part) for part in split_list(sweep, texts["values"])]
    runs, t_max = _numbers("runs", texts["runs"], integer=True), _numbers("t_max", texts["t_max"])
    chosen: dict[str, Any] = {name: texts[name] for name in ("observable", "stage") if texts[name] != "auto"}
    spec = swept(spec, sweep)
    check_limits(Plan.create(spec, sweep, values, runs, t_max or 1.0, **chosen), limits)
    if t_max is None and sweep != "N":
        for done, value in enumerate(values):  # a pilot each; they are cached, and other tabs get a turn
            yield done / len(values)
            Plan.create(spec, sweep, [value], 1, **chosen)
    yield 0.5
    plan = Plan.create(spec, sweep, values, runs, t_max, **chosen)
    check_limits(plan, limits)
    return plan, plan.estimate_seconds()


def check_limits(plan: Plan, limits: Limits) -> None:
    advice = "Use fewer or smaller runs, or `spinlab study` on the command line."
    if plan.work > limits.max_study:
        raise Refusal(
            f"This study has {plan.work:.2g} spin-steps, "
            f"and this server allows {limits.max_study:g}. {advice}"
        )
    if plan.result_bytes > limits.upload_bytes:
        raise Refusal(
            f"This study's results would take {plan.result_bytes / 1e6:.3g} MB, "
            f"and this server allows {limits.max_upload_mb:g} MB. {advice}"
        )


def _numbers(name: str, text: str, integer: bool = False) -> Any:
    if name == "t_max" and text.strip().lower() in ("", "auto"):
        return None
    numbers = [parse_number(name, part, integer=integer) for part in split_list(name, text)]
    return numbers[0] if len(numbers) == 1 else numbers


def _listed(numbers: Any) -> str:
    texts = [] if numbers is None else [format_setting(number) for number in np.atleast_1d(numbers).tolist()]
    return texts[0] if len(set(texts)) == 1 else ", ".join(texts)
