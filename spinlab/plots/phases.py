"""HoloViews phase diagrams, against the anisotropy D.

`regions` is "band" for the regimes of an isolated band, "equilibrium" for its two phases alone, or "field",
where none of them holds. A `wide` diagram also has room for cold and hot baths.
"""

import math
from typing import Any

import holoviews as hv
import numpy as np

from spinlab.model import Array, Model
from spinlab.plots import palette
from spinlab.plots.diagram_axes import energy_ends, temperature_ends
from spinlab.plots.strokes import INK, MUTED, Ends, area, line, on_axes, symbol, words
from spinlab.theory import band, phase_diagram


def energy_diagram(
    n: int, beta_fd: float, largest_D: float = 20.0, regions: str = "band", wide: bool = False
) -> hv.Overlay:
    """The (D, ε) plane with ε_c and ε*."""
    D, ends = _anisotropies(largest_D), energy_ends(n, wide)
    lines = phase_diagram.energy_boundaries(n, D, beta_fd)
    floor = np.array([band.energy_range(Model(n, each), beta_fd)[0] for each in D])
    layers = _layers(lines, floor, np.minimum(D / (2 * n + 1), ends[1]), ends, regions, ("ε_c", "ε*"))
    return on_axes(layers, "D", "ε", (0, largest_D), ends)


def temperature_diagram(
    n: int, beta_fd: float, largest_D: float = 20.0, regions: str = "band", wide: bool = False
) -> hv.Overlay:
    """The same in the (D, T) plane. Below the shading, equilibrium energies are negative and hold no band."""
    D, ends = _anisotropies(largest_D), temperature_ends(wide)
    lines = phase_diagram.temperature_boundaries(n, D, beta_fd)
    floor = phase_diagram.temperatures_at(n, D, np.zeros_like(D))
    layers = _layers(lines, floor, np.full_like(D, ends[1]), ends, regions, ("T_c", "T(ε*)"))
    return on_axes(layers, "D", "T", (0, largest_D), ends)


def _anisotropies(largest: float) -> Array:
    # Crowded at small D, where the boundaries bend.
    return largest * np.linspace(0, 1, 60) ** 2


def _layers(
    lines: phase_diagram.Boundaries,
    floor: Array,
    ceiling: Array,
    ends: Ends,
    regions: str,
    names: tuple[str, str],
) -> list[Any]:
    D, bottom, height = lines.D, np.full_like(floor, ends[0]), ends[1] - ends[0]
    if regions == "field":
        return [
            line(D, lines.critical, MUTED, line_dash="dashed", line_width=1.25),
            words(
                0.985 * D[-1],
                lines.critical[-1],
                "transition at B = 0",
                MUTED,
                text_align="right",
                text_baseline="bottom",
            ),
            words(D[-1] / 2, ends[0] + 0.92 * height, "In a field there is no transition."),
        ]
    unstable_top = np.clip(lines.threshold, floor, ceiling)
    ordered_top = np.clip(lines.critical, unstable_top if regions == "band" else bottom, ceiling)
    parts = [("magnetised", bottom, ordered_top, palette.PURPLE)]
    if regions == "band":
        parts = [
            ("too cold for a band", bottom, floor, ""),
            ("unstable", floor, unstable_top, palette.VERMILION),
            ("quasistationary", unstable_top, ordered_top, palette.GREEN),
        ]
    layers, at = [], len(D) * 3 // 4
    for name, low, high, colour in [*parts, ("unmagnetised", ordered_top, ceiling, palette.SKY)]:
        layers += [area(D, low, high, colour)] if colour else []
        if high[at] - low[at] > 0.06 * height:
            layers.append(words(D[at], (low[at] + high[at]) / 2, name, INK if colour else MUTED))
    layers += [line(D, lines.critical, INK), *symbol(0.985 * D[-1], lines.critical[-1], names[0])]
    if regions == "band":
        threshold = np.where(lines.threshold > floor, lines.threshold, math.nan)
        layers.append(line(D, threshold, palette.VERMILION))
        if abs(threshold[-1] - lines.critical[-1]) > 0.07 * height:
            layers += symbol(0.985 * D[-1], threshold[-1], names[1])
    return layers
