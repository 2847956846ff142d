"""What a study measures in each regime: the observable, its start and end levels, and for how long."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES
from spinlab.model import Array
from spinlab.simulation.batch import RunBlock
from spinlab.simulation.regime import regime_of
from spinlab.simulation.spec import RunSpec
from spinlab.studies.levels import end_levels, followed, infinite_ends, infinite_starts
from spinlab.studies.levels import final_value as final_value
from spinlab.studies.levels import instability as instability
from spinlab.studies.lifetime import CENSORED, MEASURED, NO_CHANGE, Lifetime, escape_time, relaxation_time
from spinlab.studies.tasks import logarithmic_steps

# The observables that a study stores and can follow: all but the components of m.
KEPT = tuple(name for name in OBSERVABLES if name not in ("mx", "my", "mz"))
STAGES = ("escape", "relaxation")
LEVELS = ("finite", "infinite")  # a lifetime runs between the levels of N spins, or those of N = ∞

_PILOT_SIZES = (32, 256)
_PILOT_RUNS = 24
_PILOT_WORK = 2.5e8  # spins × steps: a second or two
_LIFETIMES_TO_RUN = 5
_BATH_AT_WORK = 0.005  # γDt, by which a bath has done about 1% of its work on the band
_BATH_MOVES_M = 0.02  # γt; m feels a bath later than the moments do, since it has to grow first
_BATH_ENDS_PLATEAU = 0.3  # γt, for the magnetised plateau
_WEAK_BATH, STRONG_BATH = 0.05, 5.0  # γN; the paper expects 1/γ only where 1/γ ≪ N


def slow_moment(spec: RunSpec) -> str:
    return f"cos{spec.model.slow_power}"


def default_observable(spec: RunSpec) -> str:
    """m if the start or the end is magnetised, or else the moment that the energy leaves free."""
    return slow_moment(spec) if regime_of(spec).disordered and spec.initial_state.m == 0 else "m"


def default_stage(spec: RunSpec) -> str:
    return "escape" if instability(spec) and not spec.has_bath else "relaxation"


def escape_duration(spec: RunSpec) -> float:
    """Long enough for m to grow from 1/√N and pass its first peak."""
    return (math.log(spec.N) / 2 + 6) / instability(spec)


def start_window(spec: RunSpec, observable: str) -> tuple[float, float]:
    """When the start level is read: once the fast motion that does not depend on N has died down.

    A bath that acts sooner than that leaves no plateau to read, and the level is the one at t = 0.
    """
    if not _has_plateau_if_isolated(spec):
        return 0.0, 0.0
    if rate := instability(spec):
        first = escape_duration(spec) + 6 / rate
        last = 2.5 * first
        most_damping = _BATH_ENDS_PLATEAU
    else:
        precession = 2 * spec.n * spec.D * math.sqrt(spec.initial_state.moment(4 * spec.n - 2))
        last = 10 / min(max(precession, 0.1), 1.0)
        first = 0.3 * last
        most_damping = _BATH_MOVES_M if observable == "m" else _BATH_AT_WORK / max(float(spec.D), 1.0)
    if spec.has_bath and (spec.gamma * last > most_damping or observable == "energy"):
        return 0.0, 0.0
    return first, last


def includes_escape(spec: RunSpec, observable: str) -> bool:
    """Whether the relaxation is timed from an unstable start, because a bath leaves it no plateau."""
    return bool(instability(spec)) and observable != "energy" and not start_window(spec, observable)[1]


def bath_share(spec: RunSpec) -> float:
    """How far it is the bath that ends the plateau, from 0 to 1. The spins alone need a time of order N."""
    if not (spec.has_bath and _has_plateau_if_isolated(spec)):
        return float(spec.has_bath)
    return float(np.interp(math.log(spec.gamma * spec.N), np.log([_WEAK_BATH, STRONG_BATH]), [0, 1]))


def measure(
    spec: RunSpec,
    observable: str,
    stage: str,
    times: Array,
    curves: Array,
    energies: Array,
    levels: str = "finite",
) -> Lifetime:
    """The lifetime from runs of `observable` over (run, time), and each run's starting energy."""
    if not _can_relax(spec):
        return Lifetime(NO_CHANGE)
    curves = followed(observable, curves)
    if stage == "escape":
        early = times <= (escape_duration(spec) if _escapes_to_plateau(spec, observable) else np.inf)
        return escape_time(times[early], curves[:, early], _resampler(spec))
    window = start_window(spec, observable)
    isolated = _without_bath(spec) if _has_plateau_if_isolated(spec) else spec
    starts = None
    if levels == "infinite":
        starts = infinite_starts(isolated if window[1] else spec, observable, curves[:, 0])
    ends_of = end_levels if levels == "finite" else infinite_ends

    def timed(ends: Array) -> Lifetime:
        return relaxation_time(times, curves, ends, window, _resampler(spec), starts)

    ends = ends_of(spec, observable, energies)
    if not spec.has_bath or bath_share(spec) == 1 or observable == "energy" or not len(curves):
        return timed(ends)
    return _in_a_weak_bath(spec, timed, ends_of(isolated, observable, energies), ends, times[-1])


def _in_a_weak_bath(
    spec: RunSpec, timed: Callable[[Array], Lifetime], own_ends: Array, bath_ends: Array, t_max: float
) -> Lifetime:
    """The runs leave their plateau for the equilibrium at their own energy, and only later reach the bath's.

    Timing them to the bath's level would make the plateau seem longer than with no bath at all.
    """
    by_bath = timed(bath_ends)
    is_same_way = (own_ends.mean() - by_bath.start) * (bath_ends.mean() - by_bath.start) > 0
    lifetime = timed(own_ends + is_same_way * bath_share(spec) * (bath_ends - own_ends))
    if lifetime.status == MEASURED or (lifetime.status == by_bath.status == CENSORED):
        return lifetime
    elapsed = by_bath.time if by_bath.status == MEASURED else t_max
    return by_bath if spec.gamma * max(spec.D, 1.0) * elapsed > 10 * _BATH_AT_WORK else lifetime


def automatic_duration(spec: RunSpec, observable: str, stage: str, smallest: int) -> float:
    """Several lifetimes, judged from a short pilot ensemble near the study's `smallest` N."""
    if stage == "escape" and _escapes_to_plateau(spec, observable):
        return _rounded(escape_duration(spec))
    size = int(np.clip(smallest, *_PILOT_SIZES))
    pilot = _pilot_lifetime(spec.replace(N=size, seed=0))
    growth = max(1.0, spec.N / size)
    # On the steep side of what is measured at such sizes, since a run that ends early is wasted.
    lifetime = pilot * growth**0.4
    if bath_share(spec) < 1:
        steepness = 1.0 if instability(spec) else 1.7 if regime_of(_without_bath(spec)).disordered else 1.3
        longest = _BATH_ENDS_PLATEAU / spec.gamma if spec.has_bath else math.inf
        lifetime = max(lifetime, min(pilot * growth**steepness, longest))
    return _rounded(min(_LIFETIMES_TO_RUN * lifetime, 1e9))


def _has_plateau_if_isolated(spec: RunSpec) -> bool:
    """Only a band has anywhere to go, and at D = 0 its spins turn rigidly."""
    return spec.initial_traits.is_band and spec.dynamics_traits.precesses and spec.D > 0


def _escapes_to_plateau(spec: RunSpec, observable: str) -> bool:
    return bool(instability(spec) and start_window(spec, observable)[1])


def _without_bath(spec: RunSpec) -> RunSpec:
    return RunSpec.quietly(spec.given | {"gamma": 0.0, "energy": spec.energy}) if spec.has_bath else spec


def _resampler(spec: RunSpec) -> np.random.Generator:
    return np.random.default_rng(spec.seed)


def _can_relax(spec: RunSpec) -> bool:
    return spec.has_bath or _has_plateau_if_isolated(spec)


@lru_cache(maxsize=256)
def _pilot_lifetime(spec: RunSpec) -> float:
    """Runs on until the mean is well past halfway, or the budget is spent."""
    observable = default_observable(spec)
    shortest = max(start_window(spec, observable)[1], 1.0)
    if not _can_relax(spec):
        return 20.0
    block = RunBlock(spec, runs=range(_PILOT_RUNS))
    slowness = 20 if spec.method == "paper" else 2 if spec.has_bath else 1
    steps = logarithmic_steps(int(_PILOT_WORK / slowness / _PILOT_RUNS / spec.N), 200)
    rows = [block.observe()]
    for count in np.diff(steps).tolist():
        block.step(count)
        rows.append(block.observe())
        times = steps[: len(rows)].astype(float) * block.dt
        if len(rows) % 10 or times[-1] < 2 * shortest:
            continue
        seen = dict(zip(OBSERVABLES, np.array(rows).T, strict=True))
        lifetime = measure(spec, observable, "relaxation", times, seen[observable], seen["energy"][:, 0])
        if lifetime.status == MEASURED and 2 * lifetime.time < times[-1]:
            break
        if lifetime.status not in (MEASURED, CENSORED):
            is_damped = spec.has_bath and "gamma" in spec.dynamics_traits.uses and bath_share(spec) > 0
            return 2 * shortest + (0.5 / spec.gamma if is_damped else 10)
    else:
        return 2 * float(times[-1])
    return float(lifetime.time)


def _rounded(duration: float) -> float:
    return float(f"{duration:.2g}")
