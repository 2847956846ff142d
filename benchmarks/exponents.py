"""Local exponents of the lifetimes of isolated runs, over as wide a range of N as the time allows.

    python benchmarks/exponents.py 7200 --folder runs

adds two hours of processor time, on all cores, to the runs in that folder, and prints lifetimes by both
definitions. With 0 seconds it only prints. A size with fewer than eight runs has no lifetime yet.
"""

import argparse
import math
import tempfile
import time
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np

import spinlab as sl
from spinlab.dynamics.observables import column
from spinlab.resources import available_cores
from spinlab.simulation.batch import RunBlock, block_size
from spinlab.studies import protocol
from spinlab.studies.lifetime import FEWEST_RUNS, MEASURED, Lifetime
from spinlab.studies.paper.scenarios import SCENARIOS
from spinlab.studies.summary import with_error

# The smallest N, how many sizes double from it, its duration, and the power of N that keeps two lifetimes.
LADDERS = {
    "magnetised-plateau-n1": (500, 8, 200, 0.75),
    "magnetised-plateau-n2": (250, 7, 500, 0.82),
    "unmagnetised-plateau-n1": (125, 7, 500, 1.2),
    "unmagnetised-plateau-n2": (125, 7, 500, 0.85),
    "hidden-relaxation-n1": (32, 6, 1200, 1.6),
    "hidden-relaxation-n2": (32, 6, 1000, 1.7),
}
SAMPLES = 500
MOST_RUNS = 4096


class Rung:
    """The runs of one scenario at one size. Whole curves are kept, so any definition can be applied later."""

    def __init__(self, folder: Path, key: str, N: int, t_max: float) -> None:
        self.spec = sl.RunSpec(**SCENARIOS[key].settings | {"N": N, "seed": 1})
        self.path, self.t_max = folder / f"{key}-{N}.npz", t_max
        self.curves, self.times, self.seconds = [], None, 0.0
        if self.path.exists():
            with np.load(self.path) as saved:
                self.curves, self.times, self.seconds = list(saved["values"]), saved["t"], saved["seconds"]

    @property
    def priority(self) -> float:
        """Lowest goes first. Variances fall as 1/(N runs), so their sum is least at N runs ∝ 1/√duration."""
        if len(self.curves) >= MOST_RUNS:
            return math.inf
        urgency = 0.5 if len(self.curves) < FEWEST_RUNS else 1.0
        return urgency * (len(self.curves) + block_size(self.spec)) * self.spec.N * math.sqrt(self.t_max)

    def extend(self) -> None:
        """More runs, for at least half a second."""
        start = time.thread_time()
        while time.thread_time() - start < 0.5:
            block = RunBlock(self.spec, range(len(self.curves), len(self.curves) + block_size(self.spec)))
            if self.times is None:
                steps = np.rint(np.geomspace(1, self.t_max / block.dt, SAMPLES))
                self.times = np.union1d([0], steps) * block.dt
            rows = [block.observe()]
            for count in np.diff(np.rint(self.times / block.dt)).astype(int).tolist():
                block.step(count)
                rows.append(block.observe())
            self.curves += list(np.array(rows, np.float32).transpose(1, 0, 2))
        self.seconds += time.thread_time() - start
        unfinished = self.path.with_suffix(".tmp.npz")
        np.savez(unfinished, values=self.curves, t=self.times, seconds=self.seconds)
        unfinished.replace(self.path)

    def lifetime(self, levels: str) -> Lifetime:
        observable, values = protocol.default_observable(self.spec), np.array(self.curves)
        curves, energies = values[..., column(observable)], values[:, 0, column("energy")]
        return protocol.measure(
            self.spec,
            observable,
            "relaxation",
            self.times,
            curves.astype(float),
            energies.astype(float),
            levels,
        )


def local_exponent(first: Lifetime, last: Lifetime, factor: float) -> str:
    if not first.status == last.status == MEASURED:
        return ""
    error = math.hypot(first.error / first.time, last.error / last.time)
    return with_error(math.log(last.time / first.time, factor), error / math.log(factor))


def print_ladder(key: str, rungs: list[Rung]) -> None:
    rungs = [rung for rung in rungs if len(rung.curves) >= FEWEST_RUNS]
    print(f"\n### {key}: the paper has α = {SCENARIOS[key].exponent:g}\n")
    headings = [f"lifetime, {levels} levels | α from N/4 to N" for levels in protocol.LEVELS]
    print(f"| N | runs | {' | '.join(headings)} |\n{'|---' * 6}|")
    lifetimes = [[rung.lifetime(levels) for levels in protocol.LEVELS] for rung in rungs]
    for index, rung in enumerate(rungs):
        cells = []
        for kind, lifetime in enumerate(lifetimes[index]):
            cells.append(
                with_error(lifetime.time, lifetime.error) if lifetime.status == MEASURED else lifetime.status
            )
            factor = rung.spec.N / rungs[index - 2].spec.N if index >= 2 else 0
            cells.append(local_exponent(lifetimes[index - 2][kind], lifetime, factor) if factor else "")
        print(f"| {rung.spec.N} | {len(rung.curves)} | {' | '.join(cells)} |", flush=True)


def print_dampings() -> None:
    """Where the stable band's lifetime goes as 1/γ. It takes about a minute."""
    spec = sl.RunSpec(**SCENARIOS["crossover-n1"].settings | {"N": 4000, "seed": 1})
    study = sl.study(spec, gamma=[1e-4, 1e-3, 1e-2, 1e-1], runs=16, t_max=[3200, 500, 160, 100], workers=1)
    lifetimes, errors = study.lifetime.values, (study.lifetime_error / study.lifetime).values
    print("\n### crossover-n1 at N = 4000\n\n| γ | lifetime | α from γ/10 to γ |\n|---|---|---|")
    for index, gamma in enumerate(study.gamma.values):
        slope = np.log10(lifetimes[index] / lifetimes[index - 1])
        local = (
            with_error(slope, math.hypot(errors[index], errors[index - 1]) / math.log(10)) if index else ""
        )
        print(f"| {gamma:g} | {with_error(lifetimes[index], lifetimes[index] * errors[index])} | {local} |")


def spend(seconds: float, rungs: list[Rung]) -> None:
    deadline, busy = time.process_time() + seconds, {}
    with ThreadPoolExecutor(available_cores()) as pool:
        while time.process_time() < deadline:
            rung = min((rung for rung in rungs if rung not in busy.values()), key=lambda rung: rung.priority)
            busy[pool.submit(rung.extend)] = rung
            if len(busy) == available_cores():
                for done in wait(busy, return_when=FIRST_COMPLETED).done:
                    done.result()
                    del busy[done]


def main(seconds: float, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    ladders = {
        key: [Rung(folder, key, N * 2**i, t_max * 2 ** (i * growth)) for i in range(count)]
        for key, (N, count, t_max, growth) in LADDERS.items()
    }
    rungs = [rung for ladder in ladders.values() for rung in ladder]
    spend(seconds, rungs)
    for key, ladder in ladders.items():
        print_ladder(key, ladder)
    print(f"\nThese runs took {sum(rung.seconds for rung in rungs) / 60:.1f} minutes of one core.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("seconds", type=float, nargs="?", default=120, help="of one core (default 120)")
    parser.add_argument("--folder", type=Path, help="where to keep the runs, and to go on from")
    parser.add_argument("--dampings", action="store_true", help="also sweep γ through the crossover")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        main(arguments.seconds, arguments.folder or Path(temporary))
    if arguments.dampings:
        print_dampings()
