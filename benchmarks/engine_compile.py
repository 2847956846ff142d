"""How long a first step takes in a fresh process, with an empty kernel cache and with a full one."""

import os
import subprocess
import sys
import tempfile
import time

from report import Report

import spinlab as sl
from spinlab.settings import DYNAMICS


def first_step(dynamics: str) -> float:
    start = time.process_time()
    sl.Simulation(sl.RunSpec(dynamics=dynamics, seed=1)).step()
    return time.process_time() - start


def main() -> None:
    report = Report("Compilation")
    for dynamics in DYNAMICS:
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, __file__, dynamics]
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            cold, cached = (float(subprocess.check_output(command, env=environment)) for _ in range(2))
        report.row(f"{dynamics}: first step, cold / cached", "", f"{cold:.1f} s / {cached:.1f} s")


if __name__ == "__main__":
    if sys.argv[1:]:
        print(first_step(sys.argv[1]))
    else:
        main()
