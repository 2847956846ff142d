"""Gathers a study's runs as they finish, and gives the labelled result so far at any moment."""

import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES, column
from spinlab.model import Array
from spinlab.simulation.results import settings_attrs
from spinlab.studies import protocol
from spinlab.studies.ensembles import mean_and_error
from spinlab.studies.fits import crossover, fit_line, local_exponents, obstacle
from spinlab.studies.lifetime import CENSORED, MEASURED, Lifetime
from spinlab.studies.plan import Plan
from spinlab.studies.protocol import KEPT
from spinlab.studies.tasks import Task
from spinlab.version import __version__

if TYPE_CHECKING:
    import xarray as xr

DIMENSIONS = {"N": "N", "gamma": "gamma", "energy": "initial_energy"}  # `energy` names an observable
SYMBOLS = {"N": "N", "gamma": "γ", "energy": "ε"}
SLOPES = ("local_exponent", "local_exponent_error")  # attrs like the fit, but with an entry for each value

_LEFT_OUT = Lifetime("left out")
_COLUMNS = [column(name) for name in KEPT]
# For each variable over the swept values: an axis label, and what it means.
_PER_VALUE = {
    "lifetime": ("lifetime τ", "time to get halfway; NaN unless status is 'measured'"),
    "lifetime_error": ("error of τ", "bootstrap standard error of the lifetime"),
    "lifetime_low": ("τ, lower end", "of the interval that holds the lifetime with a chance of 68%"),
    "lifetime_high": ("τ, upper end", "of that interval; infinite if the runs end too soon to tell"),
    "lifetime_bound": ("lower bound on τ", "what the lifetime exceeds, where status is 'censored'"),
    "lifetime_observable": ("observable", "what is timed"),
    "status": ("status", "whether the lifetime was measured, or why not"),
    "includes_escape": ("includes escape", "1 if a bath leaves no plateau, so that m's growth is timed"),
    "start_level": ("start level", "of the observable (root mean square, for m)"),
    "end_level": ("end level", "of the observable (root mean square, for m)"),
    "growth_rate": ("growth rate Ω", "of the starting state; 0 if it is stable"),
    "runs_planned": ("runs planned", "runs asked for"),
    "runs_finished": ("runs finished", "runs done"),
    "runs_censored": ("runs censored", "runs that never got halfway; they stay in the means"),
    "t_start": ("end of start window", "time by which the start level has been read"),
    "t_max": ("duration", "as asked for or chosen"),
    "time_step": ("time step", "the step that the runs take"),
    "temperature": ("temperature T", "of the bath; if isolated, of the equilibrium at this energy"),
}


class Collector:
    """The runs of a plan so far. Any thread may add to it or read it."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.times = plan, plan.times
        shape = (len(plan.values), max(plan.runs))
        self._curves = np.full((len(KEPT), *shape, self.times.shape[1]), np.nan)
        self._finished = np.zeros(shape, dtype=bool)
        self._made_by = np.full(shape, "", dtype=object)  # the version of spinlab
        self._statistics: dict[tuple[int, str], tuple[int, Array, Lifetime]] = {}
        self._lock = threading.Lock()

    def remaining(self) -> list[Task]:
        """The tasks still to do, in the order that fills in all the values together."""
        return self.plan.tasks(self._finished)

    def work_on(self, task: Task) -> Iterator[float]:
        """Does a task in short slices, yielding its fraction done, and adds it. Drop it to cancel."""
        result = task.empty_result()
        yield from task.slices(result)
        self.add(task, result)

    def slices(self) -> Iterator[float]:
        """Does the missing runs, and yields the fraction done every few milliseconds."""
        tasks = self.remaining()
        total = sum(task.work for task in self.plan.tasks())
        done = total - sum(task.work for task in tasks)
        for task in tasks:
            for fraction in self.work_on(task):
                yield (done + fraction * task.work) / total
            done += task.work
            yield done / total

    def add(self, task: Task, result: Array) -> None:
        self.restore(task.index, np.array(task.runs), np.moveaxis(result[..., _COLUMNS], -1, 0))

    def restore(self, index: int, runs: np.ndarray, curves: Array, made_by: Any = __version__) -> None:
        """Adds runs of one value, given over (kept observable, run, sample), with their versions."""
        with self._lock:
            self._curves[:, index, runs], self._made_by[index, runs] = curves, made_by
            self._finished[index, runs] = True

    def finished_runs(self, index: int) -> np.ndarray:
        return np.flatnonzero(self._finished[index])

    def has_observable(self, name: str) -> bool:
        """Whether every finished run has it: some may be from before it was added."""
        return not np.isnan(self._curves[KEPT.index(name), :, :, 0][self._finished]).any()

    def take_from(self, other: "Collector", places: dict[int, int]) -> None:
        """Copies the runs that are planned here too. `places` maps a value's index here to `other`'s."""
        for index, theirs in places.items():
            runs = other.finished_runs(theirs)
            runs = runs[runs < self.plan.runs[index]]
            if runs.size:
                self.restore(index, runs, other._curves[:, theirs, runs], other._made_by[theirs, runs])

    @property
    def versions(self) -> list[str]:
        """Those of spinlab that made the finished runs."""
        with self._lock:
            return sorted(set(self._made_by[self._finished]))

    @property
    def runs_finished(self) -> int:
        return int(self._finished.sum())

    @property
    def is_complete(self) -> bool:
        return self.runs_finished == sum(self.plan.runs)

    @property
    def fraction_done(self) -> float:
        """By work, not by runs, so that it follows the clock."""
        cost = np.array([spec.N for spec in self.plan.specs]) * self.times[:, -1]
        return float(cost @ self._finished.sum(axis=1) / (cost @ self.plan.runs))

    def dataset(self, with_runs: bool = True, levels: str = "finite", copy: bool = True) -> "xr.Dataset":
        """Means, errors, lifetimes and the fit. `with_runs` adds each run's curves, NaN if unfinished."""
        import xarray as xr  # slow to load, and `import spinlab` need not wait

        plan, dimension = self.plan, DIMENSIONS[self.plan.sweep]
        with self._lock:
            finished = self._finished.copy()
        statistics, lifetimes = zip(
            *(self._statistics_of(*row, levels) for row in enumerate(finished)), strict=True
        )
        means, errors = np.stack(statistics, axis=2)

        variables: dict[str, Any] = {}
        for place, name in enumerate(KEPT):
            label = {"long_name": OBSERVABLES[name].long_name}
            if with_runs:
                curves = self._curves[place]
                curves = np.where(finished[..., None], curves, np.nan) if copy else curves
                variables[name] = (dimension, "run", "sample"), curves, label
            variables[f"{name}_mean"] = (dimension, "sample"), means[place], label
            variables[f"{name}_error"] = (dimension, "sample"), errors[place], {"long_name": "standard error"}
            finals = [protocol.final_value(spec, name) for spec in plan.specs]
            variables[f"{name}_equilibrium"] = dimension, finals, {"long_name": "equilibrium at N = ∞"}
        versions = self.versions
        if with_runs:
            made_by = np.full(finished.shape, -1, np.int32)
            for place, version in enumerate(versions):
                made_by[finished & (self._made_by == version)] = place
            variables["run_version"] = (dimension, "run"), made_by, {"long_name": "place in run_versions"}
        for name, numbers in _per_value(plan, lifetimes, finished.sum(axis=1)).items():
            label = dict(zip(("long_name", "description"), _PER_VALUE[name], strict=True))
            variables[name] = dimension, np.array(numbers), label
        coordinates = {
            dimension: (dimension, list(plan.values), {"long_name": SYMBOLS[plan.sweep]}),
            "t": ((dimension, "sample"), self.times, {"long_name": "time t"}),
        }
        attributes = (
            _settings(plan) | {"levels": levels, "run_versions": ", ".join(versions)} | _fits(plan, lifetimes)
        )
        return xr.Dataset(variables, coordinates, attributes)

    def _statistics_of(self, index: int, finished: np.ndarray, levels: str) -> tuple[Array, Lifetime]:
        """Worked out afresh only when this value has new runs."""
        known = self._statistics.get((index, levels))
        if known is None or known[0] != finished.sum():
            plan, curves = self.plan, self._curves[:, index, finished]
            observable = plan.observables[index]
            followed, energies = curves[KEPT.index(observable)], curves[KEPT.index("energy"), :, 0]
            lifetime = protocol.measure(
                plan.specs[index], observable, plan.stage, self.times[index], followed, energies, levels
            )
            # Runs from before an observable was added have NaN for it.
            statistics = [mean_and_error(each[~np.isnan(each[:, 0])], axis=0) for each in curves]
            known = int(finished.sum()), np.stack(statistics, axis=1), lifetime
            self._statistics[index, levels] = known
        return known[1:]


def _per_value(plan: Plan, lifetimes: tuple[Lifetime, ...], finished: np.ndarray) -> dict[str, Any]:
    levels = np.array([(lifetime.start, lifetime.end) for lifetime in lifetimes]).T
    start, end = np.where(np.equal(plan.observables, "m"), np.sqrt(np.abs(levels)), levels)
    low, high = np.transpose([each.interval for each in lifetimes])
    return {
        "lifetime": [each.time if each.status == MEASURED else np.nan for each in lifetimes],
        "lifetime_error": [each.error for each in lifetimes],
        "lifetime_low": low,
        "lifetime_high": high,
        "lifetime_bound": [each.time if each.status == CENSORED else np.nan for each in lifetimes],
        "lifetime_observable": plan.observables,
        "status": [each.status for each in lifetimes],
        "includes_escape": _includes_escape(plan).astype(np.int32),
        "start_level": start,
        "end_level": end,
        "growth_rate": [protocol.instability(spec) for spec in plan.specs],
        "runs_planned": plan.runs,
        "runs_finished": finished,
        "runs_censored": [each.censored_runs for each in lifetimes],
        "t_start": [plan.start_window(k)[1] * (plan.stage == "relaxation") for k in range(len(lifetimes))],
        "t_max": plan.durations,
        "time_step": plan.time_steps,
        "temperature": [np.nan if spec.T is None else spec.T for spec in plan.specs],
    }


def _includes_escape(plan: Plan) -> np.ndarray:
    flags = list(map(protocol.includes_escape, plan.specs, plan.observables))
    return np.logical_and(flags, plan.stage == "relaxation")


def _comparable(plan: Plan, lifetimes: tuple[Lifetime, ...]) -> list[Lifetime]:
    """The lifetimes that one law can describe, with blanks for the others.

    No law is expected in the energy, and none joins the end of a plateau to the growth of m before it.
    """
    is_growth = _includes_escape(plan)
    is_kept = (is_growth == (is_growth.mean() > 0.5)) & (plan.sweep != "energy")
    return [each if kept else _LEFT_OUT for each, kept in zip(lifetimes, is_kept, strict=True)]


def _settings(plan: Plan) -> dict[str, Any]:
    """The settings that all values share, and what was asked of the study."""
    shared = settings_attrs(plan.spec)
    shared["T"] = plan.specs[0].T
    for name in {plan.sweep} | ({"T"} if len({spec.T for spec in plan.specs}) > 1 else set()):
        del shared[name]
    duration = "automatic" if plan.automatic else "given"
    return shared | {
        "sweep": plan.sweep,
        "observable": plan.observable,
        "timed": "by regime" if plan.by_regime else "alike",
        "stage": plan.stage,
        "duration": duration,
    }


def _fits(plan: Plan, lifetimes: tuple[Lifetime, ...]) -> dict[str, Any]:
    """Both laws, as attributes. `law` is the one to expect; `no_fit` says why they are NaN, if they are."""
    comparable = _comparable(plan, lifetimes)
    starts_weak = plan.sweep == "gamma" and protocol.bath_share(plan.specs[0]) < 1
    turn, turn_error = crossover(plan.values, comparable) if starts_weak else (np.nan, np.nan)
    fitted = [_LEFT_OUT if x < turn else each for x, each in zip(plan.values, comparable, strict=True)]
    reason = "no law is expected in the energy" if plan.sweep == "energy" else obstacle(plan.values, fitted)
    if reason and np.isfinite(turn):
        reason = f"beyond the crossover, {reason}"
    law = "log" if plan.sweep == "N" and plan.stage == "escape" else "power"
    attributes: dict[str, Any] = {"law": law, "no_fit": reason}
    attributes |= {"crossover": turn, "crossover_error": turn_error}
    attributes |= zip(SLOPES, local_exponents(plan.values, comparable), strict=True)
    for name, power in (("exponent", True), ("log_slope", False)):
        line = None if reason else fit_line(plan.values, fitted, power=power)
        fields = {name: "slope"} | {f"{name}_{field}": field for field in ("error", "intercept", "p_value")}
        for key, field in (fields | {"fit_from": "low", "fit_to": "high"}).items():
            attributes[key] = getattr(line, field, np.nan)
    return attributes
