"""What spinlab's own theory predicts for the paper's scenarios, with nothing fitted, beside their runs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from spinlab.kinetic.plateau import plateau_height
from spinlab.model import Array
from spinlab.simulation.predictions import escape_time, growth_prefactor, slow_relaxation
from spinlab.simulation.spec import RunSpec
from spinlab.studies.levels import final_value
from spinlab.studies.paper.scenarios import SCENARIOS
from spinlab.studies.paper.verdicts import measured_text
from spinlab.studies.summary import finished_runs, swept_values
from spinlab.theory import lynden_bell

ESCAPE_LEVEL = 0.15  # of m: well above the noise of a thousand spins, and well below the plateau


@dataclass(frozen=True)
class Comparison:
    what: str
    predicted: float
    measured: float
    error: float
    basis: str

    @property
    def texts(self) -> tuple[str, str, str]:
        """Predicted, measured, and by how much the prediction is too high."""
        gap = measured_text(self.predicted - self.measured, self.error)
        return f"{self.predicted:.4g}", measured_text(self.measured, self.error), gap


def comparisons(key: str, study: xr.Dataset | None) -> list[Comparison]:
    name = key.rpartition("-")[0]
    compare = {"growth": _escape, "magnetised-plateau": _plateau}.get(name)
    compare = _slow if key == "hidden-relaxation-n1" else compare
    return list(compare(spec_of(key), study)) if compare and study is not None else []


def spec_of(key: str) -> RunSpec:
    return RunSpec(**SCENARIOS[key].settings)


def passage_times(study: xr.Dataset, index: int) -> tuple[float, float]:
    """The mean and error of the times at which single runs first reach ESCAPE_LEVEL."""
    t, logs = study.t.values[index], np.log(finished_runs(study, "m", index) / ESCAPE_LEVEL)
    after = (logs >= 0).argmax(axis=1)
    if (logs.max(axis=1) < 0).any():
        return math.nan, math.nan
    times = [
        np.interp(0, run[max(k - 1, 0) : k + 1], t[max(k - 1, 0) : k + 1])
        for run, k in zip(logs, after, strict=True)
    ]
    return _mean(np.array(times))


def predicted_escape(spec: RunSpec, N: int) -> float:
    """NaN where the noise alone is at the level."""
    is_above_noise = growth_prefactor(spec) < N * ESCAPE_LEVEL**2
    return escape_time(spec.replace(N=N), ESCAPE_LEVEL) if is_above_noise else math.nan


def predicted_plateaus(spec: RunSpec) -> dict[str, float]:
    return {
        "Vlasov": plateau_height(spec.model, spec.energy, spec.edge),
        "Lynden-Bell": lynden_bell(spec.model, spec.energy).m,
    }


def predicted_rise(spec: RunSpec) -> tuple[Array, Array]:
    """t/N², and how far ⟨cos⁴θ⟩ has risen by then."""
    solution = slow_relaxation(spec, 2.0 * spec.N**2)
    return solution.t.values / spec.N**2, solution.cos4.values - solution.cos4.values[0]


def predicted_lifetime(spec: RunSpec) -> float:
    """Over N²."""
    times, rise = predicted_rise(spec)
    return float(np.interp((final_value(spec, "cos4") - spec.initial_state.moment(4)) / 2, rise, times))


def _escape(spec: RunSpec, study: xr.Dataset) -> Iterator[Comparison]:
    what = f"Mean time to reach m = {ESCAPE_LEVEL}, from N⟨m²⟩ → {growth_prefactor(spec):.3g} exp(2Ωt)"
    for index in (0, -1):
        N = int(swept_values(study)[index])
        yield Comparison(what, predicted_escape(spec, N), *passage_times(study, index), f"N = {N}")


def _plateau(spec: RunSpec, study: xr.Dataset) -> Iterator[Comparison]:
    """Measured on the largest size, before it has had time to relax."""
    t, last = study.t.values[-1], float(study.t_start[-1])
    inside = (t >= 0.4 * last) & (t <= 2 * last)
    weights = np.gradient(t)[inside] * np.sin(np.pi * (t[inside] / last - 0.4) / 1.6)
    measured = _mean(finished_runs(study, "m")[:, inside] @ weights / weights.sum())
    basis = f"N = {swept_values(study)[-1]}, t = {0.4 * last:.0f} to {2 * last:.0f}"
    for name, height in predicted_plateaus(spec).items():
        yield Comparison(f"Height of the plateau, by {name}", height, *measured, basis)


def _slow(spec: RunSpec, study: xr.Dataset) -> Iterator[Comparison]:
    for index in (0, -1):
        N = int(swept_values(study)[index])
        measured, error = (float(study[name][index]) / N**2 for name in ("lifetime", "lifetime_error"))
        yield Comparison(
            "Lifetime / N², by the 1/N² equation", predicted_lifetime(spec), measured, error, f"N = {N}"
        )


def _mean(values: Array) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values)))
