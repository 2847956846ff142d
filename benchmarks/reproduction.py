"""`spinlab reproduce` against an earlier commit: its time, the bits of its runs, and its error bars.

Takes the command's scenarios; with none, each version needs minutes. `--against` names the commit.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr
from earlier import HERE, export
from report import Report

from spinlab.studies.protocol import KEPT

# Compiles every kernel that the command uses, so that neither version is timed on a first launch.
WARM_UP = """
import spinlab as sl
for dynamics in ("hamiltonian", "llg", "monte_carlo"):
    sl.ensemble(sl.RunSpec(N=8, dynamics=dynamics), 1, 2)
sl.plateau_height(sl.Model(1, 5), 0.0212)
sl.slow_relaxation(sl.RunSpec(energy=0.3863), 1)
"""


def seconds(source: Path, scenarios: list[str], out: Path) -> tuple[float, float]:
    """On the clock, and of the processor."""

    def python(*arguments: str) -> None:
        environment = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": f"{out}-kernels"}
        command = [sys.executable, *arguments]
        subprocess.run(command, cwd=source, env=environment, capture_output=True, check=True)

    def clocks() -> np.ndarray:
        return np.array([time.perf_counter(), os.times().children_user + os.times().children_system])

    python("-c", WARM_UP)
    began = clocks()
    python("-m", "spinlab", "reproduce", *scenarios, "--out", str(out))
    wall, processor = clocks() - began
    return wall, processor


def error_bars(folder: Path) -> dict[str, float]:
    """Of every claim, and of every lifetime as a share of it."""
    with (folder / "claims.csv").open(encoding="utf-8") as file:
        bars = {f"{row['scenario']}: {row['claim']}": float(row["error"]) for row in csv.DictReader(file)}
    for path in folder.glob("data/*.nc"):
        study = xr.load_dataset(path)
        errors = (study.lifetime_error / study.lifetime).values
        bars |= {f"{path.stem}: lifetime {place + 1}": error for place, error in enumerate(errors)}
    return bars


def has_same_runs(ours: Path, theirs: Path) -> bool:
    """At the times when both looked, since the samples crowd wherever a start level is read."""
    first, second = map(xr.load_dataset, (ours, theirs))
    for value, times in enumerate(zip(first.t.values, second.t.values, strict=True)):
        _, here, there = np.intersect1d(*times, return_indices=True)
        pairs = ((first[name][value, :, here], second[name][value, :, there]) for name in KEPT)
        if first.t[value, -1] != second.t[value, -1] or not all(np.array_equal(*p, True) for p in pairs):
            return False
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*")
    parser.add_argument("--against", default="94ac721")
    options = parser.parse_args()
    report = Report(f"spinlab reproduce, against {options.against}")
    with tempfile.TemporaryDirectory() as name:
        old, new = Path(name, "old"), Path(name, "new")
        before = seconds(export(options.against, Path(name, "source")), options.scenarios, old)
        now = seconds(HERE, options.scenarios, new)
        report.at_most("time", now[0] / before[0], 0.75, "×", f"{now[0]:.0f} s against {before[0]:.0f} s")
        report.row("processor time", "", f"{now[1]:.0f} s against {before[1]:.0f} s")

        same = [has_same_runs(new / "data" / path.name, path) for path in old.glob("data/*.nc")]
        report.row("studies whose runs have the same bits", "all", f"{sum(same)} of {len(same)}", all(same))
        ours = error_bars(new)
        ratios = {name: ours[name] / error for name, error in error_bars(old).items() if error > 0}
        worst = max(ratios, key=lambda name: np.nan_to_num(ratios[name], nan=np.inf))
        report.at_most("error bars, at worst", round(ratios[worst], 6), 1, "×", worst)


if __name__ == "__main__":
    main()
