"""A run of infinitely many spins."""

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from spinlab.kinetic.checked import CheckedSolution
from spinlab.kinetic.fokker_planck import FokkerPlanck
from spinlab.kinetic.master import MasterEquation
from spinlab.kinetic.plateau import plateau_height
from spinlab.kinetic.solver import ResolutionError, Solver
from spinlab.kinetic.start import SMALLEST_TILT, Distribution, Start, starting_distribution
from spinlab.kinetic.vlasov import Vlasov
from spinlab.model import Array
from spinlab.settings import SpinlabWarning, check, check_number, quoted
from spinlab.simulation.results import make_dataset
from spinlab.simulation.running import Progress
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import check_duration
from spinlab.theory.initial import BANDS, edge_sharpness
from spinlab.theory.stability import growth_rate
from spinlab.theory.thermal import Equilibrium, critical_point, equilibrium

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["InfiniteSystem", "infinite_limit", "plateau_height", "warm_up_limit"]

_SMALL_TILT = 0.1
_STILL = 1e-7  # the most that a settled solution has moved over the last tenth of its time in the bath
_AT_EQUILIBRIUM = 1e-4


class InfiniteSystem:
    """The N = ∞ counterpart of a run of `spec`. An unmagnetised state is tilted to start at m = `m0`.

    `note` is empty while the solution is good, and then says why it ends. `settled` means that it will stay
    as it is until the next change. `resolution` scales the fineness along each direction of the sphere.
    Step it from one thread at a time.
    """

    def __init__(self, spec: RunSpec, m0: float = 0.01, resolution: float = 1.0) -> None:
        if not isinstance(spec, RunSpec):
            raise ValueError(f"spec = {quoted(spec)} is not allowed: use a RunSpec.")
        if 0 < (m0 := check_number("m0", m0, 0, 1)) < SMALLEST_TILT:
            raise ValueError(f"m0 = {m0:g} is not allowed: use 0, or a number from {SMALLEST_TILT:g} to 1.")
        resolution = check_number("resolution", resolution, 0.25, 4)
        state = spec.initial_state
        start = starting_distribution(state, m0)
        self.spec = self.current = spec
        self.time, self.note, self.m0 = 0.0, "", start.m
        self._solution = CheckedSolution(lambda fineness: _solver(spec, start, fineness), resolution)
        self._moments = self._solution.fine.moments()
        # Precession leaves alone a thermal state, aligned spins, and any state that is uniform in φ.
        self._precession_is_idle = state.m > 0 or start.m in (0, 1)
        self._settled_at: float | None = None  # the temperature, while at equilibrium with a bath
        self._m_has_died = False
        self._restart_watch()

    @property
    def settled(self) -> bool:
        if self.current.has_bath:
            return self._settled_at == self.current.T
        return self._precession_is_idle

    @property
    def error(self) -> float:
        """An estimate of the largest error so far in m or a moment."""
        return self._solution.error

    @property
    def precise_until(self) -> float:
        """The time after which the level of m is right, but not its ripples; infinite until that happens."""
        return self._solution.precise_until

    def step(self, until: float | None = None) -> None:
        """Move on by one output interval, but never past `until`."""
        until = math.inf if until is None else until
        if self.note or self.time >= until:
            return
        elapsed = self.time - self._changed_at
        if self.settled:
            self.time = min(self.time + max(0.04, elapsed / 25), until)
            return
        # Close enough for a logarithmic axis at first, then for ripples, and at last for a linear axis.
        interval = max(min(max(0.04, elapsed / 25), 0.4, 4 * self._solution.fine.dt), elapsed / 200)
        try:
            self._moments = self._solution.advance(interval, until)
        except ResolutionError as error:
            self._end(str(error))
            return
        self.time = self._solution.fine.time
        if self.current.has_bath:
            self._precession_is_idle = self.m0 == 0
            self._watch_for_equilibrium()

    def observe(self) -> Array:
        """The eight OBSERVABLES. m lies along x."""
        m, *cosines = self._moments
        return np.array([abs(m), m, 0.0, 0.0, self.spec.D * cosines[2] - m * m / 2, *cosines])

    def histogram(self, edges: ArrayLike) -> Array:
        """The probability of u = cos θ in each bin between these ascending edges."""
        edges = np.asarray(edges, np.float64)
        u, below = self._solution.fine.cumulative()
        below = np.diff(np.sign(edges) * np.interp(np.abs(edges), u, below) / 2)
        # A truncated series dips a little below zero beside a sharp edge.
        clipped = np.maximum(below, 0.0)
        return np.asarray(clipped * (below.sum() / clipped.sum()) if below.sum() > 0 else 0 * clipped)

    def change(self, T: float | None = None, gamma: float | None = None, dynamics: str | None = None) -> None:
        """Change the bath or the dynamics from now on, as `Simulation.change` does."""
        asked = {"T": T, "gamma": gamma, "dynamics": dynamics}
        settings = {name: check(name, value) for name, value in asked.items() if value is not None}
        old, new = self.current, RunSpec.quietly(self.current.as_dict() | settings)
        self.current = new
        if self.note or _equation(new) == _equation(old) or self.settled:
            return
        if self._m_has_died and new.has_bath and critical_point(new.model).T > new.T:
            self._end("m has died away, and an infinite system has no noise to seed it again")
            return
        self._solution.replace(lambda solver: _successor(solver, new), self.time)
        self._settled_at = None
        self._restart_watch()

    def _end(self, reason: str) -> None:
        self.note = f"The N = ∞ curve ends at t = {self.time:.4g}, because {reason}."

    def _restart_watch(self) -> None:
        self._changed_at = self.time
        self._watched = (self.time, self._moments)

    def _watch_for_equilibrium(self) -> None:
        since, before = self._watched
        if self.time - since < 1 + (since - self._changed_at) / 10:
            return
        self._watched = (self.time, self._moments)
        if np.abs(self._moments - before).max() > _STILL:
            return
        # Standing still is not enough: a tiny m below T_c has yet to grow.
        model, T = self.spec.model, self.current.T
        state = equilibrium(model, T=T) if self.m0 else Equilibrium(model, T, 0.0)
        expected = [state.m, *map(state.moment, self._solution.fine.powers)]
        if np.abs(np.abs(self._moments) - expected).max() <= _AT_EQUILIBRIUM:
            self._settled_at, self._precession_is_idle = T, True
            self._m_has_died |= self.m0 > 0 and state.m == 0


def _equation(spec: RunSpec) -> tuple[float, ...]:
    """The constants of the equation that a run obeys, which also tell the three apart."""
    if not spec.has_bath:
        return ()
    return (spec.T,) if spec.dynamics == "monte_carlo" else (spec.T, spec.gamma)


def _solver(spec: RunSpec, start: Distribution, resolution: float) -> Solver:
    if not spec.has_bath:
        return Vlasov(spec.model, start, resolution, stays_a_band=_stays_a_band(spec, start))
    if spec.dynamics == "monte_carlo":
        return MasterEquation(spec.model, start, spec.T, resolution)
    return FokkerPlanck(spec.model, start, spec.T, spec.gamma, resolution)


def _stays_a_band(spec: RunSpec, start: Distribution) -> bool:
    if spec.initial not in BANDS or not isinstance(start, Start) or start.m > _SMALL_TILT:
        return False
    return growth_rate(spec.model, spec.energy, edge_sharpness(spec.initial, spec.beta_fd)) == 0


def _successor(solver: Solver, spec: RunSpec) -> Solver:
    """A solver for `spec` that goes on from the state of this one."""
    if isinstance(solver, MasterEquation) and spec.dynamics == "monte_carlo":
        solver.set_bath(spec.T)
        return solver
    return _solver(spec, solver.distribution(), solver.resolution)


def infinite_limit(
    spec: RunSpec, t_max: float, m0: float = 0.01, *, progress: Progress | None = None
) -> "xr.Dataset":
    """The dataset that `run` gives, for infinitely many spins. N, seed, method and dt play no part.

    m = 0 is stationary, so an unmagnetised state is tilted to start at m = `m0`. attrs["error"] estimates the
    largest error in m or a moment. If the solution outruns its resolution, the dataset ends there, with a
    warning and attrs["note"]. `progress` is called now and then with the fraction done.
    """
    t_max = check_duration("t_max", t_max)
    system, report = InfiniteSystem(spec, m0), progress or (lambda fraction: None)
    times, rows = [0.0], [system.observe()]
    while system.time < t_max:
        system.step(t_max)
        if system.note:
            break
        times.append(system.time)
        rows.append(system.observe())
        report(system.time / t_max)
    report(1.0)

    dataset = make_dataset(times, rows, spec)
    for unused in ("seed", "method", "dt"):
        dataset.attrs.pop(unused, None)
    dataset.attrs |= {"N": math.inf, "m0": system.m0, "error": system.error}
    if system.precise_until < system.time:
        dataset.attrs["precise_until"] = system.precise_until
    if system.note:
        dataset.attrs["note"] = system.note
        warnings.warn(system.note, SpinlabWarning, stacklevel=2)
    return dataset


def warm_up_limit(n: int, dynamics: str) -> None:
    """Compile, or load from the cache, the kernels for these dynamics and for a change to or from them."""
    system = InfiniteSystem(
        RunSpec(n=n, D=0.0, dynamics=dynamics, initial="isotropic", T=1.0), resolution=0.25
    )
    system.step()
    system.histogram([0.0, 1.0])
    system._solution.fine.distribution().density(np.zeros(1))
