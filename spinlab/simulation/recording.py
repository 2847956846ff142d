"""What is measured along a run, when, and where it is kept."""

from dataclasses import dataclass, field

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES, observe
from spinlab.dynamics.state import Floats
from spinlab.model import Model
from spinlab.settings import check_number

COLUMNS = ("t", *OBSERVABLES)
ROWS_PER_OCTAVE = 200
MAX_ROWS = 20_000


def measure(components: Floats, model: Model) -> Floats:
    """The eight observables of spins with shape (3, N). The GIL is released."""
    # To numba a read-only array is another type, which would be compiled separately.
    spins = np.require(components, np.float64, ["C", "W"])
    values = np.empty((1, len(OBSERVABLES)))
    observe(spins[:, np.newaxis], model.n, model.D, values)
    return values[0]


@dataclass(frozen=True, eq=False)
class Observation:
    """The spins at one time: magnetisation `m` and its components, `energy` per spin and `moment(k)`."""

    time: float
    m: float
    mx: float
    my: float
    mz: float
    energy: float
    _cosines: Floats = field(repr=False)

    def moment(self, k: int) -> float:
        """⟨cosᵏθ⟩."""
        return float(np.mean(self._cosines ** check_number("k", k, 0, 1000, integer=True)))

    def __repr__(self) -> str:
        names = ("time", "m", "mx", "my", "mz", "energy")
        return f"Observation({', '.join(f'{name}={getattr(self, name):.6g}' for name in names)})"


def recorded_steps(after: int, until: int) -> list[int]:
    """The steps in (after, until] that get a row: all at first, then at a stride that keeps doubling."""
    steps: list[int] = []
    while after < until:
        stride = 1 << max(0, (after // ROWS_PER_OCTAVE).bit_length() - 1)
        octave_end = min(until, 2 * ROWS_PER_OCTAVE * stride)
        steps.extend(range(after - after % stride + stride, octave_end + 1, stride))
        after = octave_end
    return steps


class History:
    """Rows of COLUMNS in order of time. They are only ever added to, until `revision` changes.

    `rows` is a read-only snapshot, so another thread may read it while the run goes on.
    """

    def __init__(self) -> None:
        self.revision = 0
        self._buffer = np.empty((0, len(COLUMNS)))
        self.rows: Floats = self._buffer

    def __len__(self) -> int:
        return len(self.rows)

    def extend(self, rows: Floats) -> None:
        # Thinning at exactly MAX_ROWS keeps the result independent of how the rows arrive.
        while len(self) + len(rows) > MAX_ROWS:
            room = MAX_ROWS - len(self)
            self._buffer = _thinned(np.concatenate([self.rows, rows[:room]]))
            self._publish(len(self._buffer))
            self.revision += 1
            rows = rows[room:]
        count = len(self) + len(rows)
        if count > len(self._buffer):
            self._buffer = np.concatenate([self.rows, np.empty((count, len(COLUMNS)))])
        self._buffer[len(self) : count] = rows
        self._publish(count)

    def _publish(self, count: int) -> None:
        rows = self._buffer[:count]
        rows.flags.writeable = False
        self.rows = rows


def _thinned(rows: Floats) -> Floats:
    """At most half of the rows, spread evenly over both a linear and a logarithmic axis."""
    t, marks = rows[:, 0], MAX_ROWS // 4
    wanted = np.concatenate([np.linspace(t[0], t[-1], marks), np.geomspace(t[1], t[-1], marks)])
    return rows[np.unique(np.searchsorted(t, wanted))]
