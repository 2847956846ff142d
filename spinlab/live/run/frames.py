"""What a worker hands to the page: immutable pictures of a run."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinlab.dynamics.compiler import formula, kernel
from spinlab.model import Array
from spinlab.simulation.changes import Change
from spinlab.simulation.equilibrium_path import EquilibriumPath
from spinlab.simulation.recording import COLUMNS
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.timeline import Timeline

SHOWN_SPINS = 2000
_FULL_SCALE = 32767
_OVERHEAD = 1500  # bytes of Python objects in a frame
_M = COLUMNS.index("m")


class Frame(NamedTuple):
    """A run at one moment. Nothing in it changes, so tabs can share it."""

    row: Array  # of COLUMNS
    spins: NDArray[np.int16]  # φ/π for each shown spin, then cos θ for each
    density: Array  # of cos θ over all spins, in the bins `path.edges`
    path: EquilibriumPath
    changes: tuple[Change, ...]  # as they were made
    played: int  # of the timeline's changes, some of which may have asked for nothing new
    step_time: float  # of the last whole step, which a frame in slow motion lies beyond
    dt: float
    notes: tuple[str, ...]

    @property
    def time(self) -> float:
        return float(self.row[0])

    @property
    def m(self) -> float:
        return float(self.row[_M])

    @property
    def place(self) -> tuple[float, int]:
        """How far along its timeline it is."""
        return self.time, self.played

    @property
    def bytes(self) -> int:
        pointers = len(self.changes) + len(self.path.levels) + len(self.path.gestures)
        return self.spins.nbytes + self.density.nbytes + 8 * pointers + _OVERHEAD

    def is_step_at(self, time: float, timeline: Timeline) -> bool:
        """Whether it shows the whole step nearest to this time, with the changes that are due there."""
        is_due = any(
            each.time - self.time < self.dt / 2 for each in timeline.changes[self.played : self.played + 1]
        )
        return self.time == self.step_time and abs(self.time - time) < self.dt / 4 and not is_due


def picture(spins: Array, edges: Array) -> tuple[NDArray[np.int16], Array]:
    """The `spins` and `density` of a frame, from (3, N) spins and even bins about 0."""
    packed, density = np.empty(2 * min(spins.shape[1], SHOWN_SPINS), np.int16), np.zeros(len(edges) - 1)
    frozen = spins.view()
    frozen.flags.writeable = False  # to numba a writable array is another type, to be compiled again
    _fill_picture(frozen, float(edges[-1]), packed, density)
    return packed, density


@formula
def _azimuth(x: float, y: float) -> float:
    """atan2 to 10⁻⁵, after Abramowitz and Stegun 4.4.47. The library's would not vectorise."""
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), 1e-300)
    s = ratio * ratio
    angle = ratio * (0.9998660 + s * (-0.3302995 + s * (0.1801410 + s * (-0.0851330 + s * 0.0208351))))
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)


@kernel
def _fill_picture(spins: Array, reach: float, packed: NDArray[np.int16], density: Array) -> None:
    """One kernel, since each of a dozen NumPy calls would hand the GIL over and wait to get it back."""
    shown, bins, N = len(packed) // 2, len(density), spins.shape[1]
    for i in range(shown):
        packed[i] = int(_azimuth(spins[0, i], spins[1, i]) * (_FULL_SCALE / math.pi))
    for i in range(shown):
        packed[shown + i] = int(min(max(spins[2, i], -1.0), 1.0) * _FULL_SCALE)  # Runge–Kutta can pass 1
    per_unit = bins / (2 * reach)
    for i in range(N):
        place = (spins[2, i] + reach) * per_unit
        if 0 <= place < bins:
            density[int(place)] += per_unit / N


def starting_shades(start: Simulation) -> NDArray[np.uint8]:
    """Each shown spin's rank in cos θ, from 0 to 255."""
    ranks = start.components[2, :SHOWN_SPINS].argsort().argsort()
    return np.rint(ranks * (255 / (len(ranks) - 1))).astype(np.uint8)
