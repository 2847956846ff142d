"""The studies and tables behind `spinlab reproduce`, and where they go in its folder."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path

import numpy as np
import xarray as xr

from spinlab.errors import Refusal
from spinlab.model import Model
from spinlab.settings import quoted
from spinlab.simulation.formats import files
from spinlab.simulation.spec import RunSpec
from spinlab.studies.collector import Collector
from spinlab.studies.paper.claims import claims
from spinlab.studies.paper.comparisons import comparisons
from spinlab.studies.paper.scenarios import MODELS, SCENARIOS
from spinlab.studies.storage import curves_csv
from spinlab.studies.sweeps import prepare
from spinlab.theory import phase_diagram
from spinlab.theory.band import Band
from spinlab.theory.quadrature import panel_rule

# A finished study for each chosen scenario; None for those that are theory alone.
Results = Mapping[str, xr.Dataset | None]

DATA = "data"
NAMES = tuple(dict.fromkeys(key.rpartition("-")[0] for key in SCENARIOS))
EDGES = (100.0, 1000.0, math.inf)  # the β_FD of the paper's two models, and the waterbag
PROFILE_MU = 0.5


def choose(names: Iterable[str]) -> list[str]:
    """The keys for names such as `growth` (both models) or `growth-n2`. No names means every scenario."""
    chosen: set[str] = set()
    for name in names:
        typed = name.strip().lower().replace("_", "-").replace(" ", "-").replace("magnetized", "magnetised")
        matches = {key for key in SCENARIOS if typed in (key, key.rpartition("-")[0])}
        if not matches:
            raise Refusal(
                f"{quoted(name)} is not a scenario. Use one of {', '.join(NAMES)}; "
                "add -n1 or -n2 for one model alone."
            )
        chosen |= matches
    return [key for key in SCENARIOS if key in chosen or not chosen]


def study_path(folder: Path, key: str) -> Path:
    return folder / DATA / f"{key}.nc"


def prepare_all(keys: list[str], folder: Path, seed: int, paper_scale: bool) -> dict[str, Collector]:
    """Each scenario's study as far as `folder` has it. A file of another study is refused before any work."""
    (folder / DATA).mkdir(parents=True, exist_ok=True)
    collectors = {}
    for key in keys:
        scenario = SCENARIOS[key]
        if design := scenario.paper if paper_scale else scenario.report:
            collectors[key] = prepare(
                RunSpec(**scenario.settings, seed=seed), design, study_path(folder, key)
            )
    return collectors


def result_of(collector: Collector) -> xr.Dataset:
    """An isolated relaxation is timed between the levels of N = ∞, and as `finite_…` the other way."""
    study, plan = collector.dataset(), collector.plan
    if plan.spec.has_bath or plan.stage != "relaxation":
        return study
    variables = {f"finite_{name}": study[name] for name in ("lifetime", "lifetime_error")}
    fit = {f"finite_{name}": study.attrs[name] for name in ("exponent", "exponent_error")}
    return collector.dataset(levels="infinite").assign(variables).assign_attrs(fit)


def write_tables(results: Results, folder: Path) -> None:
    """The numbers of every figure, the claims and the predictions, as CSV."""
    for key, study in results.items():
        if study is not None:
            files.write_table(curves_csv(study), folder / DATA / f"{key}.csv")
            continue
        n = SCENARIOS[key].settings["n"]
        files.write_csv(boundaries_table(n), folder / DATA / f"phase-diagram-n{n}.csv")
        files.write_csv(_equilibrium_table(n), folder / DATA / f"{key}.csv")
        files.write_csv(profile_table(), folder / DATA / "profile.csv")
    for name, rows_of in (("claims", claims), ("predictions", comparisons)):
        if rows := [{"scenario": key} | asdict(row) for key in results for row in rows_of(key, results[key])]:
            text = io.StringIO()
            writer = csv.DictWriter(text, rows[0], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
            files.write_table(text.getvalue(), folder / f"{name}.csv")


@lru_cache(maxsize=2)
def boundaries_table(n: int) -> xr.Dataset:
    """ε_c, and ε* for each of `EDGES`, against D. A threshold is NaN where no state is unstable."""
    D = 20 * np.linspace(0, 1, 80) ** 2
    lines = {edge: phase_diagram.energy_boundaries(n, D, edge) for edge in EDGES}
    columns = {"critical_energy": lines[math.inf].critical} | {
        f"threshold_beta_fd_{edge:g}": np.where(line.threshold > 0, line.threshold, np.nan)
        for edge, line in lines.items()
    }
    return xr.Dataset({name: ("D", column) for name, column in columns.items()}, {"D": D})


def profile_table() -> xr.Dataset:
    """The Fermi–Dirac density per unit of cos θ, against θ, for the finite `EDGES`."""
    theta, columns = np.linspace(0, np.pi, 3001), {}
    for edge in EDGES[:-1]:
        band = Band(edge, PROFILE_MU)
        u, weights = panel_rule(band.edges, 14)
        columns[f"density_beta_fd_{edge:g}"] = (
            "theta",
            band.profile(np.cos(theta)) / (2 * weights @ band.profile(u)),
        )
    return xr.Dataset(columns, {"theta": theta})


def _equilibrium_table(n: int) -> xr.Dataset:
    states = phase_diagram.caloric_curve(Model(n, MODELS[n].D))
    columns = {name: ("T", [getattr(state, name) for state in states]) for name in ("energy", "m")}
    return xr.Dataset(columns, {"T": [state.T for state in states]})
