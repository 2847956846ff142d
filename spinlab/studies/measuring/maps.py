"""A phase diagram by simulation: m after a given time, from one run in each cell of a grid."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.dynamics.observables import column
from spinlab.errors import Refusal
from spinlab.lazy import scipy
from spinlab.model import Array
from spinlab.paths import Location
from spinlab.settings import Settings, check_number
from spinlab.simulation.formats import files
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import LONGEST_DURATION, step_and_advice
from spinlab.simulation.times import SAME_STEP
from spinlab.studies.measuring.pilot import work_rate
from spinlab.studies.measuring.scan import DIMENSIONS, MOST_VALUES, check_effects, listed
from spinlab.studies.measuring.storage import given_settings
from spinlab.studies.plan import SHORTEST_DURATION
from spinlab.studies.tasks import Task, check_choice, check_size, check_spec
from spinlab.studies.timing import estimate_seconds
from spinlab.version import __version__

if TYPE_CHECKING:
    import xarray as xr

KIND, VERSION = "map", 1
AXES = ("energy", "T")

Cell = tuple[int, int]  # the places of its height and its D


class Map:
    """Over `D` and the `heights` of `axis`, which is ε or T. Any thread may read it while one works on it.

    `given` holds the other settings. All cells have the one seed, so each is the run that `Simulation` makes
    of its spec. Make one with `Map.create`.
    """

    def __init__(
        self, given: dict[str, Any], axis: str, D: Iterable[float], heights: Iterable[float], t_max: float
    ) -> None:
        self.given = given
        self.axis = check_choice("axis", axis, AXES)
        self.D = np.array(listed("D", D))
        self.heights = np.array(listed(axis, heights))
        self.t_max = check_number("t_max", t_max, SHORTEST_DURATION, LONGEST_DURATION)
        self.m = np.full((len(self.heights), len(self.D)), np.nan)
        self.is_done = np.zeros(self.m.shape, bool)  # with m, or found to have no run
        check_size(self.work, 0)

    @classmethod
    def create(
        cls, spec: RunSpec, axis: str, D: Iterable[float], heights: Iterable[float], t_max: float = 100.0
    ) -> "Map":
        """As on the phase diagram, ε and T go together: the one that is not on the axis follows from it."""
        spec = check_spec(spec).seeded()
        check_effects(spec, [check_choice("axis", axis, AXES)])
        given = {name: value for name, value in spec.given.items() if name not in ("D", *AXES)}
        return cls(given, axis, D, heights, t_max)

    def spec_at(self, D: float, height: float) -> RunSpec:
        """The run of the nearest cell. Refused if the initial state cannot hold its energy."""
        return self._spec((int(np.abs(self.heights - height).argmin()), int(np.abs(self.D - D).argmin())))

    @property
    def spec(self) -> RunSpec:
        """That of one of the cells."""
        return self._samples[0][0]

    @property
    def largest_N(self) -> int:
        return int(self.given["N"])

    @property
    def result_bytes(self) -> int:
        return self.m.nbytes

    @property
    def work(self) -> float:
        """Spins × steps if every cell has a run, judged from a few of them."""
        return float(self.m.size * self.t_max * np.mean([work_rate(*sample) for sample in self._samples]))

    def estimate_seconds(self) -> float:
        """On one core, from stepping a cell for a few milliseconds."""
        spec, dt = self._samples[0]
        return estimate_seconds(spec, self.t_max / dt) * self.work / (self.t_max * work_rate(spec, dt))

    @property
    def runs_finished(self) -> int:
        return int(self.is_done.sum())

    @property
    def is_complete(self) -> bool:
        return bool(self.is_done.all())

    @property
    def fraction_done(self) -> float:
        return float(self.is_done.mean())

    def slices(self) -> Iterator[float]:
        """Does the missing cells, coarse to fine, and yields the fraction done at least every 15 ms or so."""
        for cell in self._order:
            if not self.is_done[cell]:
                yield from self._work_on(cell)
                self.is_done[cell] = True
                yield self.fraction_done

    def picture(self) -> Array:
        """m over (height, D), where a cell that is not done has the value of the nearest one that is."""
        is_missing = ~self.is_done
        if is_missing.all():
            return np.full(self.m.shape, np.nan)
        nearest = scipy.ndimage.distance_transform_edt(
            is_missing, return_distances=False, return_indices=True
        )
        return np.asarray(self.m[tuple(nearest)])

    def dataset(self) -> "xr.Dataset":
        import xarray as xr

        dims = DIMENSIONS[self.axis], "D"
        is_done = self.is_done.copy()
        variables = {
            "m": (dims, np.where(is_done, self.m, np.nan), {"long_name": f"m at t = {self.t_max:g}"}),
            "done": (dims, is_done.astype(np.int8), {"long_name": "1 with m, or where no run can start"}),
        }
        coords = {
            DIMENSIONS[name]: (DIMENSIONS[name], values, {"long_name": Settings.param[name].label})
            for name, values in ((self.axis, self.heights), ("D", self.D))
        }
        about = {"axis": self.axis, "t_max": self.t_max, "spinlab_version": __version__}
        return xr.Dataset(variables, coords, self.given | about)

    def _spec(self, cell: Cell) -> RunSpec:
        return RunSpec.quietly(self.given | {self.axis: self.heights[cell[0]], "D": self.D[cell[1]]})

    def _work_on(self, cell: Cell) -> Iterator[float]:
        try:
            spec = self._spec(cell)
        except Refusal:
            return
        dt = step_and_advice(spec)[0]
        steps = int(self.t_max / dt + SAME_STEP)
        delay = self.t_max - steps * dt
        task = Task(spec, [None], np.array([steps]), delays=np.array([delay * (delay > SAME_STEP * dt)]))
        result = task.empty_result()
        yield from (self.fraction_done for _ in task.slices(result))
        self.m[cell] = result[0, 0, column("m")]

    @cached_property
    def _order(self) -> list[Cell]:
        """The middles of blocks of 8 × 8 cells first, then those of every fourth, second and each."""

        def coarseness(cell: Cell) -> int:
            return max(step for step in (1, 2, 4, 8) if all((place + 4) % step == 0 for place in cell))

        cells = [(row, place) for row in range(len(self.heights)) for place in range(len(self.D))]
        return sorted(cells, key=coarseness, reverse=True)

    @cached_property
    def _samples(self) -> list[tuple[RunSpec, float]]:
        """The specs and steps of the first few cells that have a run."""
        samples = []
        reason = ""
        for cell in self._order:
            try:
                spec = self._spec(cell)
            except Refusal as error:
                reason = str(error)
                continue
            samples.append((spec, step_and_advice(spec)[0]))
            if len(samples) == 6:
                break
        if not samples:
            raise Refusal(f"No cell of this map can be run. {reason}")
        return samples


def map_bytes(diagram: Map) -> bytes:
    return files.netcdf_bytes(diagram.dataset(), KIND, VERSION)


def open_map(source: Location | bytes, max_bytes: int = files.MAX_BYTES) -> Map:
    """A saved map, from a path or an upload's bytes."""
    dataset = files.read_netcdf(
        source, KIND, VERSION, max_bytes, dict.fromkeys(DIMENSIONS.values(), MOST_VALUES)
    )
    with files.reading_contents():
        axis = check_choice("axis", dataset.attrs["axis"], AXES)
        D, heights = (
            files.numbers(dataset, name, (dataset.sizes[name],)) for name in ("D", DIMENSIONS[axis])
        )
        diagram = Map(given_settings(dataset.attrs, ("D", *AXES)), axis, D, heights, dataset.attrs["t_max"])
        diagram.is_done[:] = files.numbers(dataset, "done", diagram.m.shape) == 1
        diagram.m[:] = files.numbers(dataset, "m", diagram.m.shape)
        if ((diagram.m < 0) | (diagram.m > 1.001)).any():
            raise Refusal("it holds impossible values of m")
    return diagram
