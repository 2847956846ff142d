"""What a study measures in each regime: the observable, its start and end levels, and for how long."""

import math
from functools import lru_cache

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES
from spinlab.model import Array
from spinlab.simulation.batch import RunBlock
from spinlab.simulation.regime import regime_of
from spinlab.simulation.spec import RunSpec
from spinlab.studies.levels import end_levels, followed, infinite_levels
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


def start_window(spec: RunSpec) -> tuple[float, float]:
    """When the start level is read: once the fast motion that does not depend on N has died down.

    A bath that acts sooner than that leaves no plateau to read, and the level is the one at t = 0.
    """
    if not (spec.initial_traits.is_band and spec.dynamics_traits.precesses) or spec.D == 0:
        return 0.0, 0.0
    if rate := instability(spec):
        settled = 0.0 if spec.has_bath else escape_duration(spec) + 6 / rate
        return settled, 2.5 * settled
    precession = 2 * spec.n * spec.D * math.sqrt(spec.initial_state.moment(4 * spec.n - 2))
    last = 10 / min(max(precession, 0.1), 1.0)
    if spec.has_bath and spec.gamma * max(spec.D, 1.0) * last > _BATH_AT_WORK:
        return 0.0, 0.0
    return 0.3 * last, last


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
    curves, rng = followed(observable, curves), np.random.default_rng(spec.seed)
    if stage == "escape":
        early = times <= (escape_duration(spec) if default_stage(spec) == "escape" else np.inf)
        return escape_time(times[early], curves[:, early], rng)
    if levels == "finite":
        return relaxation_time(times, curves, end_levels(spec, observable, energies), start_window(spec), rng)
    starts, ends = infinite_levels(spec, observable, curves[:, 0], energies)
    return relaxation_time(times, curves, ends, start_window(spec), rng, starts)


def automatic_duration(spec: RunSpec, stage: str, smallest: int) -> float:
    """Several lifetimes, judged from a short pilot ensemble near the study's `smallest` N."""
    if stage == "escape" and default_stage(spec) == "escape":
        return _rounded(escape_duration(spec))
    size = int(np.clip(smallest, *_PILOT_SIZES))
    # On the steep side of what is measured at such sizes, since a run that ends early is wasted.
    steepness = (
        0.4 if spec.has_bath else 1.0 if instability(spec) else 1.7 if regime_of(spec).disordered else 1.3
    )
    lifetime = _pilot_lifetime(spec.replace(N=size, seed=0)) * max(1.0, spec.N / size) ** steepness
    return _rounded(min(_LIFETIMES_TO_RUN * lifetime, 1e9))


def _can_relax(spec: RunSpec) -> bool:
    """Isolated, only a band has anywhere to go, and at D = 0 its spins turn rigidly."""
    return spec.has_bath or (spec.initial_traits.is_band and spec.D > 0)


@lru_cache(maxsize=256)
def _pilot_lifetime(spec: RunSpec) -> float:
    """Runs on until the mean is well past halfway, or the budget is spent."""
    observable, shortest = default_observable(spec), max(start_window(spec)[1], 1.0)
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
            return 2 * shortest + (
                0.5 / spec.gamma if spec.has_bath and "gamma" in spec.dynamics_traits.uses else 10
            )
    else:
        return 2 * float(times[-1])
    return float(lifetime.time)


def _rounded(duration: float) -> float:
    return float(f"{duration:.2g}")
