"""What is measured along a run, when, and where it is kept."""

from dataclasses import dataclass, field, fields

import numpy as np

from spinlab.dynamics.measuring import observe
from spinlab.dynamics.observables import OBSERVABLES
from spinlab.dynamics.state import Floats
from spinlab.model import Model
from spinlab.settings import check_number
from spinlab.theory import portable

COLUMNS = ("t", *OBSERVABLES)
ROWS_PER_OCTAVE = 200
MAX_ROWS = 20_000


def measure(components: Floats, model: Model, field: float = 0.0) -> Floats:
    """The observables of spins with shape (3, N). The GIL is released."""
    # To numba a read-only array is another type, which would be compiled separately.
    spins = np.require(components, np.float64, ["C", "W"])
    values = np.empty((1, len(OBSERVABLES)))
    observe(spins[:, np.newaxis], model.n, model.D, values, field)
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

    @classmethod
    def of(cls, row: Floats, components: Floats) -> "Observation":
        values = dict(zip(("time", *OBSERVABLES), row.tolist(), strict=True), _cosines=components[2].copy())
        return cls(*(values[member.name] for member in fields(cls)))

    def moment(self, k: int) -> float:
        """⟨cosᵏθ⟩."""
        powers = portable.power(self._cosines, check_number("k", k, 0, 1000, integer=True))
        return float(portable.total(powers)) / len(powers)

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
        self._hold(np.empty((0, len(COLUMNS))), 0, 0)

    @property
    def rows(self) -> Floats:
        return self._content[1]

    @property
    def revision(self) -> int:
        return self._content[2]

    def __len__(self) -> int:
        return len(self.rows)

    def extend(self, rows: Floats) -> None:
        """Add the rows that are later than the last, so that adding some twice does no harm."""
        buffer, held, revision = self._content
        if (count := len(held)) and len(rows) and rows[0, 0] <= held[-1, 0]:
            rows = rows[rows[:, 0] > held[-1, 0]]
        # Thinning at exactly MAX_ROWS keeps the result independent of how the rows arrive.
        while count + len(rows) > MAX_ROWS:
            room = MAX_ROWS - count
            buffer, rows = _thinned(np.concatenate([buffer[:count], rows[:room]])), rows[room:]
            count, revision = len(buffer), revision + 1
        if len(rows):
            if count + len(rows) > len(buffer):
                buffer = np.concatenate([buffer[:count], np.empty((count // 2 + len(rows), len(COLUMNS)))])
            buffer[count : count + len(rows)] = rows
            self._hold(buffer, count + len(rows), revision)

    def copy(self) -> "History":
        """It shares the rows so far, and has no room beyond them until it takes its own."""
        history = History()
        history.__setstate__(self.__getstate__())
        return history

    def __getstate__(self) -> tuple[Floats, int]:
        return self._content[1:]

    def __setstate__(self, state: tuple[Floats, int]) -> None:
        rows, revision = state
        self._hold(rows, len(rows), revision)

    def _hold(self, buffer: Floats, count: int, revision: int) -> None:
        rows = buffer[:count]
        rows.flags.writeable = False
        self._content = buffer, rows, revision  # one assignment, which Ctrl-C cannot split


def _thinned(rows: Floats) -> Floats:
    """At most half of the rows, spread evenly over both a linear and a logarithmic axis."""
    t, shares = rows[:, 0], np.arange(MAX_ROWS // 4) / (MAX_ROWS // 4)
    wanted = [t[-1] * shares, t[1] * portable.exp(portable.log(t[-1] / t[1]) * shares), t[-1:]]
    return rows[np.unique(np.searchsorted(t, np.concatenate(wanted)))]
