"""What each lesson claims, as checks on the curves that a student sees. The tests use them too."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import spinlab as sl
from spinlab.live.options import DEFAULT_OPTIONS
from spinlab.live.study.scans import ScanStudy
from spinlab.live.teaching.lessons import Lesson, Stage, read_lessons
from spinlab.live.teaching.open_lesson import mean_rows, stages_with
from spinlab.live.workers.pool import BackgroundTask, Steps
from spinlab.live.workers.quota import Limits
from spinlab.simulation.recording import COLUMNS
from spinlab.simulation.regime import regime_of
from spinlab.simulation.replay import NEAREST, Replay
from spinlab.simulation.timeline import Timeline
from spinlab.studies.measuring.results import labelled
from spinlab.theory import Equilibrium


class Shown(NamedTuple):
    stage: Stage
    curves: xr.Dataset
    final: Equilibrium

    def mean(self, start: float, end: float = math.inf, name: str = "m") -> float:
        return float(self.curves[name].sel(t=slice(start, end)).mean())

    def late(self, name: str = "m") -> float:
        return self.mean(self.stage.until / 2, name=name)

    def rise_time(self, share: float = 0.75) -> float:
        """When m first gets this share of the way to equilibrium; at the latest, the end."""
        risen = np.flatnonzero(self.curves.m.values > share * self.final.m)
        return float(self.curves.t[risen[0] if len(risen) else -1])

    def time_below(self, name: str, start: float, end: float) -> float:
        """Where a rise lies on a logarithmic axis. Unlike one crossing, it averages over the noise."""
        levels = start + np.linspace(0.3, 0.7, 9) * (end - start)
        times = (self.curves[name].values < levels[:, None]) @ np.gradient(self.curves.t.values)
        return float(np.exp(np.log(times).mean()))


class Check(NamedTuple):
    name: str
    value: float
    low: float = -math.inf
    high: float = math.inf

    @property
    def holds(self) -> bool:
        return self.low < self.value < self.high


Checks = Iterator[Check]


def all_lessons() -> dict[str, Lesson]:
    """The built-in ones, and the example in the manual."""
    manual = (Path(__file__).parents[1] / "docs" / "teaching.md").read_text("utf-8")
    with TemporaryDirectory() as folder:
        Path(folder, "melting.toml").write_text(manual.split("```toml")[1].split("```")[0], "utf-8")
        return read_lessons(folder)


def checks(lesson: Lesson, seed: int) -> list[Check]:
    if lesson.options.get("study_kind") == "scan":
        return list(POINTS[lesson.family](_scanned(lesson, seed)))
    return list(POINTS[lesson.family](*(_shown(stage) for stage in stages_with(lesson, {"seed": seed})[0])))


def _scanned(lesson: Lesson, seed: int) -> xr.Dataset:
    spec = stages_with(lesson, {"seed": seed})[0][0].spec
    scan = _result(ScanStudy.planning(spec, DEFAULT_OPTIONS | lesson.options, Limits()))
    _result(scan.slices())
    return labelled(scan)


def _result(steps: Steps[Any]) -> Any:
    task = BackgroundTask(steps)
    task.wanted_until = math.inf
    task.work(math.inf)
    return task.result


def _shown(stage: Stage) -> Shown:
    if stage.average > 1:
        rows = _result(mean_rows(stage.spec, stage.until, stage.average))
    else:
        sim = Replay(sl.Simulation(stage.spec)).play(stage.timeline, stage.until, NEAREST).sim
        rows = np.vstack([sim.history.rows[:-1], sim.row_at(sim.time)])
    curves = xr.Dataset({name: ("t", column) for name, column in zip(COLUMNS, rows.T, strict=True)})
    return Shown(stage, curves, regime_of(stage.spec).equilibrium)


def _transition(*runs: Shown) -> Checks:
    for run in runs:
        yield Check("m off the curve", run.mean(0) - run.final.m, -0.03, 0.03)
    yield Check("m of the coldest", runs[0].final.m, 0.9)
    yield Check("m of the warmest", runs[-1].final.m, high=1e-12)


def _instability(*runs: Shown) -> Checks:
    delay = math.log(10) / (2 * regime_of(runs[0].stage.spec).growth_rate)
    times = [
        np.interp(0.4 * run.final.m, np.maximum.accumulate(run.curves.m.values), run.curves.t) for run in runs
    ]
    for each in np.diff(times):
        yield Check("delay over ln 10 / 2Ω", each / delay, 0.7, 1.3)


def _two_steps(run: Shown) -> Checks:
    gap = run.final.m - run.mean(30, 150)
    yield Check("plateau below equilibrium", gap, 0.01)  # the least, at n = 1, is 0.020 for N = ∞
    yield Check("share of the gap left", abs(run.final.m - run.late()) / gap, high=1 / 3)


def _plateau(*runs: Shown) -> Checks:
    for smaller, larger in pairwise(runs):
        yield Check("lifetime over the last", larger.rise_time() / smaller.rise_time(), 2)


def _hidden(run: Shown) -> Checks:
    power = run.final.model.slow_power
    name, gap = f"cos{power}", run.final.moment(power) - run.stage.spec.initial_state.moment(power)
    # The drift of the same runs, since each sample's own energy shifts its whole curve.
    yield Check("share of the gap crossed", (run.late(name) - run.mean(0, 50, name)) / gap, 0.5, 1.2)
    yield Check("highest m over 1/√N", float(run.curves.m.max()) * math.sqrt(run.stage.spec.N), high=3)


def _bath(isolated: Shown, *baths: Shown) -> Checks:
    def reshaped(run: Shown) -> float:
        return run.time_below("cos2n", float(run.curves.cos2n[0]), run.final.moment(2 * run.stage.spec.n))

    def delay(run: Shown) -> float:
        return run.time_below("m", 0.2 * run.final.m, run.final.m)

    yield Check(
        "highest isolated m, over equilibrium", float(isolated.curves.m.max()) / baths[0].final.m, high=0.75
    )
    for stronger, weaker in pairwise(baths):
        yield Check("the band's lifetime over the last", reshaped(weaker) / reshaped(stronger), 3, 5.3)
        yield Check("m's delay over the last", delay(weaker) / delay(stronger), 1)
    yield Check("m's delay, weakest over strongest", delay(baths[-1]) / delay(baths[0]), 3)


def _crossover(*runs: Shown) -> Checks:
    alone, weakest, middling, strongest = (run.rise_time() for run in runs)
    yield Check("weakest over none", weakest / alone, 0.6, 1.4)
    yield Check("middling over none", middling / alone, high=0.5)
    yield Check("strongest over middling", strongest / middling, high=0.5)


def _monte_carlo(*runs: Shown) -> Checks:
    for run in runs:
        yield Check("m off equilibrium", run.late() - run.final.m, -0.02, 0.02)


def _infinite(run: Shown) -> Checks:
    spec = run.stage.spec
    limit = sl.infinite_limit(spec, 10, spins=sl.Simulation(spec).spins)
    yield Check(
        "gap to N = ∞ until t = 10", float(abs(limit.m - run.curves.m.interp(t=limit.t)).max()), high=0.05
    )
    yield from _two_steps(run)


def _ramp(*runs: Shown) -> Checks:
    def lag(run: Shown, T: float) -> float:
        temperatures = Timeline(run.stage.spec, run.stage.changes).felt("T", run.curves.t)
        return float(np.interp(T, temperatures, run.curves.m)) - sl.equilibrium(run.final.model, T=T).m

    slow, fast = runs
    for T in (0.2, 0.3, 0.4, 0.6):
        yield Check("slow ramp off the curve", lag(slow, T), -0.08, 0.08)
    yield Check("lag of the fast ramp above T_c", lag(fast, 0.5), 0.3)


def _echo(plain: Shown, *others: Shown) -> Checks:
    def returned(run: Shown) -> float:
        return float(run.curves.cos2[-1] / run.curves.cos2[0])

    yield Check("the band's width over its first", returned(plain), 0.999, 1.001)
    for run in others:
        yield Check("the band's width over its first", returned(run), 4)


def _response(band: Shown, thermal: Shown) -> Checks:
    """The linear ratio is 7.4, but at this field equilibrium's answer is a quarter below linear."""
    yield Check(
        "equilibrium's answer over the band's", thermal.mean(10, name="mx") / band.mean(10, name="mx"), 4, 8
    )


def _critical(scan: xr.Dataset) -> Checks:
    gap = scan.binder.sel(N=400) - scan.binder.sel(N=100)
    above = int(np.argmax(gap.values < 0))
    crossing = np.interp(0, gap.values[[above, above - 1]], gap["T"].values[[above, above - 1]])
    yield Check("times that the two largest N cross", np.count_nonzero(np.diff(np.sign(gap))), 0, 2)
    yield Check("T of that crossing", float(crossing), 0.46, 0.48)
    steps = scan.binder.diff("N")
    yield Check("least rise with N, when coldest", float(steps.isel(T=0).min()), 0)
    yield Check("least fall with N, when warmest", float(-steps.isel(T=-1).max()), 0)


def _melting(weak: Shown, strong: Shown) -> Checks:
    def halved(run: Shown) -> float:
        return float(run.curves.t[np.argmax(run.curves.m.values < 0.5)])

    yield Check("time to halve, weak over strong", halved(weak) / halved(strong), 1.2, 2.5)


POINTS: dict[str, Callable[..., Checks]] = {
    "transition": _transition,
    "instability": _instability,
    "two-steps": _two_steps,
    "plateau": _plateau,
    "hidden": _hidden,
    "bath": _bath,
    "crossover": _crossover,
    "monte-carlo": _monte_carlo,
    "infinite": _infinite,
    "ramp": _ramp,
    "echo": _echo,
    "response": _response,
    "critical": _critical,
    "melting": _melting,
}
