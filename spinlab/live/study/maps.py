"""A map on the page: the phase diagram by simulation, with one run in each cell."""

from typing import Any, Self

import numpy as np

from spinlab.live.labels import describe
from spinlab.live.study.study import DURATIONS, Fields, Study, number, start_for_any_energy
from spinlab.live.workers.pool import Steps
from spinlab.live.workers.quota import Limits
from spinlab.parsing import format_setting
from spinlab.plots.phases import Plane, cells_of
from spinlab.plots.scene import Scene
from spinlab.settings import Settings, check_number, rounded
from spinlab.simulation.formats import files
from spinlab.simulation.regime import heading_for
from spinlab.simulation.spec import RunSpec
from spinlab.studies.measuring import maps
from spinlab.studies.measuring.maps import Map
from spinlab.studies.measuring.scan import key
from spinlab.version import __version__

_MOST_CELLS = 64  # along a side


class MapStudy(Study[Map]):
    kind = noun = "map"
    field_names = ("map_plane", "map_N", "map_t_max", "map_cells")
    own_settings = ("N", "energy", "T")

    @classmethod
    def adapted(cls, spec: RunSpec, fields: Fields) -> RunSpec:
        """A bath can take a state with an energy of its own to any T. Nothing else can use one."""
        start = {} if spec.has_bath and fields["map_plane"] == "T" else start_for_any_energy(spec)
        return RunSpec.quietly(spec.given | start | {"T": spec.T}) if start else spec

    @classmethod
    def planning(cls, spec: RunSpec, fields: Fields, limits: Limits) -> Steps[Map]:
        """It covers the diagram as the page shows it for these settings."""
        N = number(fields, "map_N", Settings.param.N.bounds, integer=True)
        t_max = number(fields, "map_t_max", DURATIONS)
        count = number(fields, "map_cells", (2, _MOST_CELLS), integer=True)
        plane = Plane.holding(fields["map_plane"], heading_for(spec, spec.energy))
        D = _centres(0.0, plane.largest_D, count)
        heights = _centres(*plane.ends, count)
        yield 0.0
        return Map.create(RunSpec.quietly(spec.given | {"N": N}), plane.axis, D, heights, t_max)

    @classmethod
    def read(cls, data: bytes, most_bytes: int) -> Self:
        return cls(maps.open_map(data, most_bytes))

    def netcdf(self) -> bytes:
        return maps.map_bytes(self.plan)

    def csv(self) -> str:
        about = self.plan.given | {"t_max": self.plan.t_max, "spinlab_version": __version__}
        return files.csv_text(self.plan.dataset().assign(about))

    def fields_to_repeat(self) -> Fields:
        return {
            "map_plane": self.plan.axis,
            "map_N": str(self.largest_N),
            "map_t_max": format_setting(self.plan.t_max),
            "map_cells": str(max(self.plan.m.shape)),
        }

    @property
    def varied(self) -> tuple[str, ...]:
        return "D", self.plan.axis

    @property
    def runs_planned(self) -> int:
        return int(self.plan.m.size)

    @property
    def outline(self) -> str:
        dynamics = describe({"dynamics": self.spec.dynamics})
        return f"{dynamics}, {self.runs_planned} runs to t = {rounded(self.plan.t_max, 9)}"

    @property
    def backdrop(self) -> tuple[Any, ...]:
        """The arguments of `phases` for the diagram that it simulates."""
        spec = self.spec
        edge = spec.edge if spec.initial_traits.is_band and not spec.has_bath else None
        return Plane.of(self.plan), spec.n, edge, bool(spec.field)

    def digest(self) -> Steps[Scene]:
        """The cells, to lay over a phase diagram."""
        yield 0.0
        return cells_of(self.plan)

    def run_at(self, mark: Any) -> RunSpec:
        """A mark is a place on the diagram."""
        D, height = (check_number("place", each, -1e4, 1e4) for each in mark)
        return self.plan.spec_at(D, height)


def _centres(low: float, high: float, count: int) -> list[float]:
    """Rounded, so that a cell's run has settings that one could type."""
    step = (high - low) / count
    places = 2 - int(np.floor(np.log10(step)))
    return [key(round(low + step * (place + 0.5), places)) for place in range(count)]
