"""What a worker hands to the page: immutable pictures of a run."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinlab.dynamics.compiler import kernel
from spinlab.model import Array
from spinlab.simulation.regime import Regime, regime_of
from spinlab.simulation.simulation import Change, Simulation
from spinlab.simulation.spec import RunSpec

SHOWN_SPINS = 2000
_FULL_SCALE = 32767
_TAIL = 5e-4  # of the spins, that may lie beyond each end of the histogram


@dataclass(frozen=True, eq=False)
class Outlook:
    """What theory expects of a run as it now stands. It is replaced at each change."""

    spec: RunSpec
    changes: tuple[Change, ...]
    regime: Regime
    early_rate: float  # Ω, if the run began isolated and unstable
    edges: Array  # of the histogram of cos θ
    initial: Array  # density in each bin
    boltzmann: Array  # rows u and density

    @classmethod
    def of(cls, sim: Simulation, earlier: "Outlook | None") -> "Outlook":
        regime = regime_of(sim.current, _energy_left_by_bath(sim))
        start = sim.spec.initial_state
        u = np.linspace(-1, 1, 241) * regime.equilibrium.reach
        density = regime.equilibrium.density(u)
        reach = max(
            float(start.quantile(np.array(1 - _TAIL))),
            float(np.interp(1 - _TAIL, np.cumsum(density) / density.sum(), u)),
            float(np.quantile(np.abs(sim.components[2, :SHOWN_SPINS]), 1 - 2 * _TAIL)),
            0.01,
        )
        reach = max(min(1.0, 1.1 * reach), earlier.edges[-1] if earlier else 0)
        edges = np.linspace(-reach, reach, 62 if sim.spec.N >= 2000 else 26)
        initial = np.diff(start.cdf(edges)) / np.diff(edges)
        rate = 0.0 if sim.spec.has_bath or sim.from_own_spins else regime_of(sim.spec).growth_rate or 0.0
        return cls(sim.current, tuple(sim.changes), regime, rate, edges, initial, np.array([u, density]))


class Frame(NamedTuple):
    """A run at one moment."""

    row: Array  # of COLUMNS
    history: Array
    revision: int  # of the history
    spins: NDArray[np.int16]  # φ/π for each shown spin, then cos θ for each
    density: Array  # of cos θ over all spins
    outlook: Outlook

    @property
    def time(self) -> float:
        return float(self.row[0])


def take_frame(sim: Simulation, spins: Array, row: Array, outlook: Outlook) -> Frame:
    packed, density = picture(spins, outlook.edges)
    return Frame(row, sim.history.rows, sim.history.revision, packed, density, outlook)


def picture(spins: Array, edges: Array) -> tuple[NDArray[np.int16], Array]:
    """The `spins` and `density` of a frame, from (3, N) spins and even bins about 0."""
    packed, density = np.empty(2 * min(spins.shape[1], SHOWN_SPINS), np.int16), np.zeros(len(edges) - 1)
    frozen = spins.view()
    frozen.flags.writeable = False  # to numba a writable array is another type, to be compiled again
    _fill_picture(frozen, float(edges[-1]), packed, density)
    return packed, density


@kernel
def _fill_picture(spins: Array, reach: float, packed: NDArray[np.int16], density: Array) -> None:
    """One kernel, since each of a dozen NumPy calls would hand the GIL over and wait to get it back."""
    shown, bins, N = len(packed) // 2, len(density), spins.shape[1]
    for i in range(shown):
        packed[i] = int(math.atan2(spins[1, i], spins[0, i]) * (_FULL_SCALE / math.pi))
        packed[shown + i] = int(min(max(spins[2, i], -1.0), 1.0) * _FULL_SCALE)  # Runge–Kutta can pass 1
    per_unit = bins / (2 * reach)
    for i in range(N):
        place = (spins[2, i] + reach) * per_unit
        if 0 <= place < bins:
            density[int(place)] += per_unit / N


def starting_shades(sim: Simulation) -> NDArray[np.uint8]:
    """Each shown spin's rank in cos θ at t = 0, from 0 to 255."""
    start = sim if sim.time == 0 or sim.from_own_spins else Simulation(sim.spec)
    ranks = start.components[2, :SHOWN_SPINS].argsort().argsort()
    return np.rint(ranks * (255 / (len(ranks) - 1))).astype(np.uint8)


def _energy_left_by_bath(sim: Simulation) -> float | None:
    if sim.current.has_bath or not sim.changes:
        return None
    settings = sim.spec.as_dict()
    for change in sim.changes:
        if settings["dynamics"] == "monte_carlo" or (settings["dynamics"] == "llg" and settings["gamma"]):
            return sim.observe().energy
        settings |= change.settings
    return None
