"""A study's mean curves as a scene. Rescaling them is plain arithmetic, so they can follow a slider."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spinlab.errors import Refusal
from spinlab.model import Array
from spinlab.plots.lifetimes import lifetime_scene
from spinlab.plots.palette import series_colour
from spinlab.plots.scene import Band, KeyEntry, Line, Scene, padded
from spinlab.simulation.predictions import slow_relaxation
from spinlab.studies import summary
from spinlab.studies.collector import Collector
from spinlab.studies.storage import versions_note

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Findings:
    """All that is slow to work out about a study, finished or not."""

    study: "xr.Dataset"
    summary: str
    table: list[tuple[str, str, str, str]]  # each value with its lifetime, runs and censored runs
    lifetimes: Scene
    lifetime_logs: tuple[bool, bool]
    sizes: Array
    predicted: Line | None  # by the 1/N² equation, against t/N²

    @classmethod
    def of(cls, collector: Collector) -> "Findings":
        study, plan = collector.dataset(with_runs=False), collector.plan
        table = [
            (
                label,
                summary.lifetime_text(row),
                f"{row['runs_finished']} of {row['runs_planned']}",
                str(row["runs_censored"]),
            )
            for label, row in zip(_labels(study), summary.lifetime_table(study), strict=True)
        ]
        sizes, predicted, why_not = np.array([spec.N for spec in plan.specs], float), None, ""
        if plan.sweep == "N" and not plan.spec.has_bath and plan.observable != "m":
            try:
                predicted = _slow_relaxation(collector, float(np.max(study.t.values / sizes[:, None] ** 2)))
            except Refusal as refusal:
                why_not = f" {refusal}"
        return cls(
            study,
            f"{summary.summary(study)} {versions_note(collector)}".strip() + why_not,
            table,
            *lifetime_scene(study),
            sizes,
            predicted,
        )


class Curves(NamedTuple):
    """One row for each swept value."""

    x: Array
    mean: Array
    error: Array
    x_label: str
    y_label: str
    guides: list[Line]
    log_x: bool = True
    log_y: bool = False
    y: tuple[float, float] | None = None


def _means(findings: Findings, alpha: float) -> Curves:
    study = findings.study
    name = study.attrs["observable"]
    levels = [
        _level(level, "equilibrium") for level in np.unique(study[f"{name}_equilibrium"].values).tolist()
    ]
    mean, error = study[f"{name}_mean"].values, study[f"{name}_error"].values
    symbol = summary.observable_symbol(study)
    return Curves(study.t.values, mean, error, "time t", symbol, levels, study.attrs["law"] != "log")


def _collapse(findings: Findings, alpha: float) -> Curves:
    study = findings.study
    x, label = (
        study.t.values / findings.sizes[:, None] ** alpha,
        f"progress of {summary.observable_symbol(study)}",
    )
    mean, error = summary.relaxed_fraction(study)
    return Curves(x, mean, error, "t / Nᵅ", label, [_level(0.5, "halfway")], y=(-0.25, 1.25))


def _kinetic(findings: Findings, alpha: float) -> Curves:
    means = _means(findings, alpha)
    guides = [*means.guides, *filter(None, [findings.predicted])]
    return means._replace(
        x=means.x / findings.sizes[:, None] ** 2, x_label="t / N²", guides=guides, log_x=True
    )


def _root(findings: Findings, alpha: float) -> Curves:
    study, roots = findings.study, np.sqrt(findings.sizes)[:, None]
    guides = []
    if rate := float(study.growth_rate.max()):
        guides = [Line(x=[0, 8 / rate], y=[1, np.exp(8)], colour="ink", dash="dotted", label="exp(Ωt)")]
    mean, error = roots * study.m_mean.values, roots * study.m_error.values
    return Curves(study.t.values, mean, error, "time t", "√N · m", guides, log_x=False, log_y=True)


def _damping(findings: Findings, alpha: float) -> Curves:
    means = _means(findings, alpha)
    return means._replace(x=means.x * summary.swept_values(findings.study)[:, None], x_label="γt", log_x=True)


class Scaling(NamedTuple):
    curves: Callable[[Findings, float], Curves]
    applies: Callable[[Findings], bool]


SCALINGS = {
    "Means": Scaling(_means, lambda findings: True),
    "t / N^α": Scaling(_collapse, lambda findings: findings.study.attrs["sweep"] == "N"),
    "t / N²": Scaling(_kinetic, lambda findings: findings.predicted is not None),
    "√N·m": Scaling(_root, lambda findings: findings.study.attrs["sweep"] == "N"),
    "γt": Scaling(_damping, lambda findings: findings.study.attrs["sweep"] == "gamma"),
}


def curves_scene(findings: Findings, scaling: str, alpha: float) -> tuple[Scene, tuple[bool, bool]]:
    """The means in bands of one standard error, and which axes are logarithmic."""
    curves = SCALINGS[scaling].curves(findings, alpha)
    lines, bands = [], []
    for place, label in enumerate(_labels(findings.study)):
        shown = np.isfinite(curves.mean[place] + curves.x[place]) & (
            (curves.x[place] > 0) | (not curves.log_x)
        )
        x, y, error = (each[place, shown] for each in (curves.x, curves.mean, np.nan_to_num(curves.error)))
        colour = series_colour(place)
        lines.append(Line(x=x, y=y, colour=colour, label=label))
        bands.append(Band(x=np.r_[x, x[::-1]], y=np.r_[y + error, (y - error)[::-1]], colour=colour))
    times = np.concatenate([line["x"] for line in lines])
    span = (float(times.min()), float(times.max())) if len(times) and np.ptp(times) else (0.1, 10.0)
    guides: list[Line] = [{"x": span, **guide} for guide in curves.guides]
    heights = np.concatenate([each["y"] for each in [*bands, *([] if curves.log_y else guides)]])
    low, high = (float(heights.min()), float(heights.max())) if len(heights) else (0.1, 1.0)
    room = (max(low, 0.1) / 1.5, max(high, 0.1) * 1.5) if curves.log_y else padded(low, high, room=0.06).ends
    key = {
        each["label"]: KeyEntry(label=each["label"], colour=each["colour"], dash=each.get("dash", "solid"))
        for each in lines + guides
    }
    scene = Scene(x=span, y=curves.y or room, xLabel=curves.x_label, yLabel=curves.y_label, left=62)
    scene |= Scene(bands=bands, lines=guides + lines, key=list(key.values()))
    return scene, (curves.log_x, curves.log_y)


def _slow_relaxation(collector: Collector, reach: float) -> Line | None:
    plan = collector.plan
    spec = plan.specs[0]
    theory = slow_relaxation(spec, reach * spec.N**2).isel(t=slice(1, None))
    if plan.observable not in theory:
        return None
    x, y = theory.t.values / spec.N**2, theory[plan.observable].values
    return Line(x=x, y=y, colour="ink", dash="dotted", width=2, label="1/N² equation")


def _level(height: float, label: str) -> Line:
    return Line(y=[height, height], colour="muted", dash="dashed", width=1.25, label=label)


def _labels(study: "xr.Dataset") -> list[str]:
    symbol = summary.SYMBOLS[study.attrs["sweep"]]
    return [f"{symbol} = {summary.value_text(value)}" for value in summary.swept_values(study)]
