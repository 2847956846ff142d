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
from spinlab.kinetic.solver import ResolutionError
from spinlab.kinetic.start import starting_distribution
from spinlab.kinetic.vlasov import Vlasov
from spinlab.model import Array
from spinlab.settings import SpinlabWarning, check_number
from spinlab.simulation.results import make_dataset
from spinlab.simulation.running import Progress
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import check_duration

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["InfiniteSystem", "infinite_limit", "plateau_height", "warm_up_limit"]


class InfiniteSystem:
    """The N = ∞ counterpart of a run of `spec`, stepped one output interval at a time."""

    def __init__(self, spec: RunSpec, m0: float = 0.01) -> None:
        self.spec, self.time, self.note, self.settled = spec, 0.0, "", False
        model, start = spec.model, starting_distribution(spec.initial_state, check_number("m0", m0, 0, 1))
        if spec.dynamics == "monte_carlo":
            self._solution = CheckedSolution(*(MasterEquation(model, start, spec.T, k) for k in (6, 4)))
        elif spec.has_bath:
            self._solution = CheckedSolution(
                FokkerPlanck(model, start, spec.T, spec.gamma),
                FokkerPlanck(model, start, spec.T, spec.gamma, 1e-4, 0.5),
            )
        else:
            self._solution = CheckedSolution(Vlasov(model, start), Vlasov(model, start, 2**15))
        self._moments = self._solution.fine.moments()

    def step(self, until: float | None = None) -> None:
        """Move on by one output interval, but never past `until`."""
        until = math.inf if until is None else until
        if self.note or self.time >= until:
            return
        try:
            self._moments = self._solution.advance(max(0.05, self.time / 200), until)
            self.time = self._solution.fine.time
        except ResolutionError as error:
            self.note = f"The N = ∞ curve ends at t = {self.time:.4g}, because {error}."

    def observe(self) -> Array:
        """The eight OBSERVABLES."""
        m, *cosines = self._moments
        return np.array([abs(m), m, 0.0, 0.0, self.spec.D * cosines[2] - m * m / 2, *cosines])

    def histogram(self, edges: ArrayLike) -> Array:
        """The probability of u = cos θ in each bin."""
        edges = np.asarray(edges, np.float64)
        below = np.sign(edges) * np.interp(np.abs(edges), *self._solution.fine.cumulative()) / 2
        return np.maximum(np.diff(below), 0.0)

    def change(self, T: float | None = None, gamma: float | None = None, dynamics: str | None = None) -> None:
        """Follow a change of the live run."""
        self.note = f"The N = ∞ curve ends at t = {self.time:.4g}, because the settings changed."


def infinite_limit(
    spec: RunSpec, t_max: float, m0: float = 0.01, *, progress: Progress | None = None
) -> "xr.Dataset":
    """The observables of `run` for N = ∞."""
    t_max = check_duration("t_max", t_max)
    system = InfiniteSystem(spec, m0)
    times, rows = [0.0], [system.observe()]
    while system.time < t_max:
        system.step(t_max)
        if system.note:
            break
        times.append(system.time)
        rows.append(system.observe())
        if progress:
            progress(system.time / t_max)
    dataset = make_dataset(times, rows, spec)
    if system.note:
        dataset.attrs["note"] = system.note
        warnings.warn(system.note, SpinlabWarning, stacklevel=2)
    return dataset


def warm_up_limit(n: int, dynamics: str) -> None:
    """Compile the kernels that an `InfiniteSystem` with these settings needs."""
    system = InfiniteSystem(RunSpec(n=n, dynamics=dynamics, initial="isotropic", T=1.0))
    system.step()
    system.histogram([0.0, 1.0])
