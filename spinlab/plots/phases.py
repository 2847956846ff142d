"""The phase diagrams, against the anisotropy D, and a map's cells to lay over them."""

import math
from typing import NamedTuple

import numpy as np

from spinlab.model import Array, Model
from spinlab.plots import palette
from spinlab.plots.scene import Band, Cells, KeyEntry, Line, Scene, Text, key_of, note
from spinlab.settings import rounded
from spinlab.studies.measuring.maps import Map
from spinlab.theory import Equilibrium, band, critical_point, phase_diagram

_ALONG = np.linspace(0, 1, 36) ** 3  # shares of the D axis, crowded where the boundaries bend
_NAMES_AT = 29  # the one near the middle
_AXES = {"ε": "energy ε", "T": "temperature T"}
_WIDE = {"energy": (-0.5, 1.2), "T": (0.0, 2.0)}  # with room for cold and hot baths
_PALEST = 0.04  # a cell with m = 0, which is to differ from one that has no run


class Plane(NamedTuple):
    """The axes of a phase diagram. They reach in a few steps, so that they seldom move and can be shared."""

    axis: str  # "energy" or "T"
    largest_D: float
    ends: tuple[float, float]

    @classmethod
    def holding(cls, axis: str, state: Equilibrium) -> "Plane":
        model = state.model
        low, high = (0.3, 0.56) if axis == "T" else (0.0, 1.9 * critical_point(Model(model.n, 20.0)).energy)
        ends = (low, high) if low - 1e-9 <= getattr(state, axis) <= high else _WIDE[axis]
        return cls(axis, 20.0 if model.D <= 20 else 100.0, ends)

    @classmethod
    def of(cls, simulated: Map) -> "Plane":
        """The one that the cells fill."""
        ends = [_outer_edges(centres) for centres in (simulated.D, simulated.heights)]
        return cls(simulated.axis, min(ends[0][1], 100.0), ends[1])


def phases(plane: Plane, n: int, edge: float | None = None, has_field: bool = False) -> Scene:
    """The plane with the two phases of equilibrium, or the regimes of an isolated band with this edge."""
    regions = "field" if has_field else "equilibrium" if edge is None else "band"
    beta_fd = edge or math.inf
    D = plane.largest_D * _ALONG
    ceiling = np.full_like(D, plane.ends[1])
    if plane.axis == "T":  # below the floor, equilibrium energies are negative and hold no band
        floor = phase_diagram.temperatures_at(n, D, np.zeros_like(D))
        lines = phase_diagram.temperature_boundaries(n, D, beta_fd)
        return _diagram(lines, floor, ceiling, plane.ends, regions, "T", "T(ε*)")
    floor = np.array([band.energy_range(Model(n, each), beta_fd)[0] for each in D])
    lines = phase_diagram.energy_boundaries(n, D, beta_fd)
    return _diagram(lines, floor, np.minimum(D / (2 * n + 1), ceiling), plane.ends, regions, "ε", "ε*")


def cells_of(simulated: Map) -> Scene:
    """Empty until a cell is done."""
    if not simulated.runs_finished:
        return Scene()
    rows = np.argsort(simulated.heights)
    columns = np.argsort(simulated.D)
    values, picture = (each[np.ix_(rows, columns)].ravel() for each in (simulated.m, simulated.picture()))
    label = f"m at t = {rounded(simulated.t_max, 6)}"
    darkest = max(0.5, math.ceil(10 * np.nan_to_num(picture).max()) / 10)  # so that mere noise stays pale
    cells = Cells(
        x=simulated.D[columns],
        y=simulated.heights[rows],
        values=values,
        shades=_PALEST + (1 - _PALEST) * picture / darkest,
        colour=palette.PURPLE,
        label=label,
    )
    words = f"{label}: 0–{darkest:g}, N = {simulated.largest_N}"
    return Scene(cells=cells, key=[KeyEntry(label=words, dash="block", gradient=("surface", palette.PURPLE))])


def _outer_edges(centres: Array) -> tuple[float, float]:
    half = np.ptp(centres) / (2 * len(centres) - 2) if len(centres) > 1 else 0.05
    return float(f"{round(centres.min() - half, 3) + 0.0:.3g}"), float(f"{centres.max() + half:.3g}")


def _diagram(
    lines: phase_diagram.Boundaries,
    floor: Array,
    ceiling: Array,
    ends: tuple[float, float],
    regions: str,
    symbol: str,
    threshold_name: str,
) -> Scene:
    D, bottom, height = lines.D, np.full_like(floor, ends[0]), ends[1] - ends[0]
    scene = Scene(x=(0, D[-1]), y=ends, xLabel="anisotropy D", yLabel=_AXES[symbol], bands=[], texts=[])
    if regions == "field":
        faint = Line(x=D, y=lines.critical, label=f"{symbol}_c at B = 0", colour="muted", dash="dashed")
        return scene | Scene(
            lines=[faint], key=[*key_of([faint]), note("In a field there is no transition.")]
        )
    scene["lines"] = [Line(x=D, y=lines.critical, label=f"{symbol}_c", colour="ink", width=2)]
    unstable_top = np.clip(lines.threshold, floor, ceiling)
    ordered_top = np.clip(lines.critical, unstable_top if regions == "band" else bottom, ceiling)
    parts = [("magnetised: lined up", bottom, ordered_top, palette.PURPLE)]
    if regions == "band":
        threshold = np.where(lines.threshold > floor, lines.threshold, math.nan)
        scene["lines"].append(Line(x=D, y=threshold, label=threshold_name, colour=palette.VERMILION, width=2))
        parts = [
            ("too cold for a band", bottom, floor, ""),
            ("unstable: lines up fast", floor, unstable_top, palette.VERMILION),
            ("quasistationary: stuck", unstable_top, ordered_top, palette.GREEN),
        ]
    for name, low, high, colour in [*parts, ("unmagnetised: no order", ordered_top, ceiling, palette.SKY)]:
        if colour:
            scene["bands"].append(
                Band(x=np.r_[D, D[::-1]], y=np.r_[low, high[::-1]], colour=colour, label=name)
            )
        if high[_NAMES_AT] - low[_NAMES_AT] > 0.09 * height:
            middle = (low[_NAMES_AT] + high[_NAMES_AT]) / 2
            style = Text(colour="ink" if colour else "muted", align="center", baseline="middle")
            scene["texts"].append(Text(x=0.54 * D[-1], y=middle, label=name) | style)
    return scene | Scene(key=key_of(scene["lines"]))
