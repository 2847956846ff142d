"""The phase diagrams, against the anisotropy D.

`regions` is "band" for the regimes of an isolated band, "equilibrium" for its two phases alone, or "field",
where none of them holds. A `wide` diagram also has room for cold and hot baths.
"""

import math

import numpy as np

from spinlab.model import Array, Model
from spinlab.plots import palette
from spinlab.plots.diagram_axes import energy_ends, temperature_ends
from spinlab.plots.scene import Band, Line, Scene, Text, key_of, note
from spinlab.theory import band, phase_diagram

_ALONG = np.linspace(0, 1, 36) ** 3  # shares of the D axis, crowded where the boundaries bend
_NAMES_AT = 29  # the one near the middle
_AXES = {"ε": "energy ε", "T": "temperature T"}


def energy_diagram(
    n: int, beta_fd: float, largest_D: float = 20.0, regions: str = "band", wide: bool = False
) -> Scene:
    """The (D, ε) plane with ε_c and ε*."""
    D, ends = largest_D * _ALONG, energy_ends(n, wide)
    floor = np.array([band.energy_range(Model(n, each), beta_fd)[0] for each in D])
    lines = phase_diagram.energy_boundaries(n, D, beta_fd)
    return _diagram(lines, floor, np.minimum(D / (2 * n + 1), ends[1]), ends, regions, "ε", "ε*")


def temperature_diagram(
    n: int, beta_fd: float, largest_D: float = 20.0, regions: str = "band", wide: bool = False
) -> Scene:
    """The same in the (D, T) plane. Below the shading, equilibrium energies are negative and hold no band."""
    D, ends = largest_D * _ALONG, temperature_ends(wide)
    floor = phase_diagram.temperatures_at(n, D, np.zeros_like(D))
    lines = phase_diagram.temperature_boundaries(n, D, beta_fd)
    return _diagram(lines, floor, np.full_like(D, ends[1]), ends, regions, "T", "T(ε*)")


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
