"""The Study view's fields, and the plan that they make."""

from typing import Any

import numpy as np
import param

from spinlab.dashboard.limits import Limits
from spinlab.dashboard.scheduler import Steps
from spinlab.parsing import format_setting, parse_choice, parse_number, parse_setting, split_list
from spinlab.settings import quoted
from spinlab.simulation.spec import RunSpec
from spinlab.studies.plan import Plan
from spinlab.studies.scenarios import Design

_USUAL_VALUES = {"N": "250, 500, 1000, 2000", "gamma": "0.025, 0.05, 0.1, 0.2"}
_LONGEST_TEXT = 1000


class StudyForm(param.Parameterized):
    """Lists stay as typed until a plan is made, since their meaning depends on one another."""

    sweep = param.Selector(
        objects={"N": "N", "γ": "gamma", "ε": "energy"},
        label="Sweep",
        doc="The setting that varies. The others are those of the live run.",
    )
    values = param.String(_USUAL_VALUES["N"], label="Values", doc="The values to sweep, with commas between.")
    runs = param.String("24", label="Runs", doc="Runs to average: one number, or one for each value.")
    t_max = param.String(
        "", label="Duration", doc="If left out, several lifetimes, judged from a short pilot."
    )
    observable = param.Selector(
        objects={
            "By regime": "auto",
            "m": "m",
            "ε": "energy",
            "⟨cos²θ⟩": "cos2",
            "⟨cos⁴θ⟩": "cos4",
            "⟨cos²ⁿθ⟩": "cos2n",
        },
        label="Follow",
        doc="The quantity whose relaxation is timed.",
    )
    stage = param.Selector(
        objects={"By regime": "auto", "Escape": "escape", "Relaxation": "relaxation"},
        label="Time the",
        doc="The escape from an unstable start, or the end of the plateau.",
    )

    @property
    def texts(self) -> dict[str, str]:
        return {name: getattr(self, name) for name in FIELD_NAMES}

    def enter(self, name: str, text: str, spec: RunSpec) -> None:
        if name not in FIELD_NAMES or len(text) > _LONGEST_TEXT:
            raise ValueError(f"{quoted(name)} = {quoted(text)} is not a field of a study, or is too long.")
        declared = StudyForm.param[name]
        value = parse_choice(name, text, declared.names) if isinstance(declared, param.Selector) else text
        if name == "sweep" and value != self.sweep:
            energies = ", ".join(f"{factor * spec.energy:.3g}" for factor in (0.8, 1, 1.2))
            self.param.update(values=_USUAL_VALUES.get(value, energies), runs="24", t_max="")
        setattr(self, name, value)

    def fill(self, design: Design) -> None:
        self.param.update(
            sweep=design.sweep,
            values=_listed(design.values),
            runs=_listed(design.runs),
            t_max=_listed(design.t_max),
            observable=design.observable or "auto",
            stage=design.stage or "auto",
        )


FIELD_NAMES = tuple(name for name in StudyForm.param if name != "name")


def planning(spec: RunSpec, texts: dict[str, str], limits: Limits) -> Steps[tuple[Plan, float]]:
    """The plan and its estimated seconds. Whatever can be refused without a pilot run is refused first."""
    sweep = texts["sweep"]
    values = [parse_setting(sweep, part) for part in split_list(sweep, texts["values"])]
    runs, t_max = _numbers("runs", texts["runs"], integer=True), _numbers("t_max", texts["t_max"])
    chosen: dict[str, Any] = {name: texts[name] for name in ("observable", "stage") if texts[name] != "auto"}
    if sweep == "gamma":
        spec = RunSpec.quietly(spec.given | {"dynamics": "llg"})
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
        raise ValueError(
            f"This study has {plan.work:.2g} spin-steps, "
            f"and this server allows {limits.max_study:g}. {advice}"
        )
    if plan.result_bytes > limits.upload_bytes:
        raise ValueError(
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
