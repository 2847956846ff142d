"""A scan on the page: averages over a range of one setting, for one or several N."""

from typing import Any, Self

import numpy as np

from spinlab.errors import Refusal
from spinlab.live.labels import describe
from spinlab.live.options import Options
from spinlab.live.study.study import (
    DURATIONS,
    Fields,
    Study,
    dynamics_for,
    is_automatic,
    listed,
    number,
    numbers,
    start_for_any_energy,
)
from spinlab.live.workers.pool import Steps
from spinlab.live.workers.quota import Limits
from spinlab.parsing import format_setting
from spinlab.plots.scan import ScanFindings
from spinlab.settings import DEFAULTS, Settings, check_number
from spinlab.simulation.editing import slider_range
from spinlab.simulation.spec import RunSpec
from spinlab.studies.measuring import results, storage
from spinlab.studies.measuring.scan import MOST_VALUES, Scan, key
from spinlab.studies.plan import MOST_RUNS
from spinlab.theory import critical_point

_MOST_SIZES = 7  # each has a colour
_USUAL_RANGES = {"D": (1.0, 9.0), "field": (0.0, 0.2), "gamma": (0.05, 0.45)}


class ScanStudy(Study[Scan]):
    kind = noun = "scan"
    field_names = tuple(
        f"scan_{name}" for name in ("setting", "from", "to", "points", "sizes", "runs", "t_max")
    )
    own_settings = ("N",)

    @classmethod
    def adapted(cls, spec: RunSpec, fields: Fields) -> RunSpec:
        """T is scanned in a bath, by default the quickest, and ε without one. Else a bath keeps its T."""
        setting = fields["scan_setting"]
        if setting == "energy":
            isolated = {"dynamics": DEFAULTS["dynamics"]} if spec.has_bath else {}
            start = start_for_any_energy(spec)
            warmth = {"T": spec.T, "energy": None} if start else {"T": None, "energy": spec.energy}
            return RunSpec.quietly(spec.given | isolated | start | warmth)
        bath = (
            {"dynamics": "monte_carlo"}
            if setting == "T" and not spec.has_bath
            else dynamics_for(spec, setting)
        )
        return RunSpec.quietly(spec.given | bath | ({"T": spec.T} if bath or spec.has_bath else {}))

    @classmethod
    def planning(cls, spec: RunSpec, fields: Fields, limits: Limits) -> Steps[Scan]:
        setting = fields["scan_setting"]
        first, last = (
            usual if is_automatic(fields[name]) else number(fields, name, Settings.param[setting].bounds)
            for name, usual in zip(("scan_from", "scan_to"), _usual_range(spec, setting), strict=True)
        )
        points = 1 if first == last else number(fields, "scan_points", (2, MOST_VALUES), integer=True)
        sizes = sorted(set(numbers(fields, "scan_sizes", Settings.param.N.bounds, integer=True)))
        if len(sizes) > _MOST_SIZES:
            raise Refusal(f"That is {len(sizes)} sizes, and a scan on the page takes at most {_MOST_SIZES}.")
        runs = number(fields, "scan_runs", (2, MOST_RUNS), integer=True)
        t_max = None
        if not is_automatic(fields["scan_t_max"]):
            t_max = number(fields, "scan_t_max", DURATIONS)
        yield 0.0
        values = [key(value) for value in np.linspace(min(first, last), max(first, last), points).tolist()]
        return Scan.create(spec, {setting: values, "N": sizes}, runs, t_max, limits.max_study)

    @classmethod
    def read(cls, data: bytes, most_bytes: int) -> Self:
        return cls(storage.open_scan(data, most_bytes))

    def netcdf(self) -> bytes:
        return storage.scan_bytes(self.plan)

    def csv(self) -> str:
        return results.csv_text(results.labelled(self.plan))

    def fields_to_repeat(self) -> Fields:
        """As nearly as they can: the library also takes uneven values, and any two settings."""
        scan = self.plan
        choices = [name for name in scan.axes if name in Options.param.scan_setting.objects]
        setting = choices[0] if choices else "T" if self.spec.has_bath else "energy"
        values = scan.axes.get(setting) or [getattr(self.spec, setting)]
        return {
            "scan_setting": setting,
            "scan_from": format_setting(min(values)),
            "scan_to": format_setting(max(values)),
            "scan_points": str(len(values)),
            "scan_sizes": listed(scan.axes.get("N") or [self.spec.N]),
            "scan_runs": str(scan.runs),
            "scan_t_max": format_setting(scan.t_max),
        }

    @property
    def varied(self) -> tuple[str, ...]:
        return tuple(self.plan.axes)

    @property
    def runs_planned(self) -> int:
        return self.plan.runs * len(self.plan.points)

    @property
    def outline(self) -> str:
        dynamics = describe({"dynamics": self.spec.dynamics})
        return f"{dynamics}, {len(self.plan.points)} points of {self.plan.runs} runs"

    def digest(self) -> Steps[ScanFindings]:
        return ScanFindings.of(self.plan, self.findings)

    def run_at(self, mark: Any) -> RunSpec:
        """A mark is a list that holds the number of a point."""
        points = self.plan.points
        return points[check_number("point", mark[0], 0, len(points) - 1, integer=True)].spec


def _usual_range(spec: RunSpec, setting: str) -> tuple[float, float]:
    """For T and ε, across the transition."""
    if setting in _USUAL_RANGES:
        return _USUAL_RANGES[setting]
    critical = critical_point(spec.model)
    if setting == "T":
        middle = round(critical.T / 0.02) * 0.02
        return key(middle - 0.08), key(middle + 0.08)
    low, high = slider_range(spec)
    ends = max(0.15 * critical.energy, low), min(1.5 * critical.energy, high)
    first, last = (low, high) if ends[0] >= ends[1] else ends
    return float(f"{first + 0.02 * (last - first):.2g}"), float(f"{last - 0.05 * (last - first):.2g}")
