"""HoloViews plots of the exact theory."""

import math
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.core.properties import value

from spinlab.model import Array, Model
from spinlab.plots import palette
from spinlab.theory import band, critical_point, growth_rate, phase_diagram, stability_threshold
from spinlab.theory.expansion import expanded_growth_rate

hv.Store.set_current_backend("bokeh")

INK, MUTED = palette.LIGHT.ink, palette.LIGHT.muted


def energy_diagram(n: int, beta_fd: float, largest_D: float = 20.0) -> hv.Overlay:
    """The (D, ε) plane with ε_c, ε* and the regimes of an isolated band."""
    D = _anisotropies(largest_D)
    lines = phase_diagram.energy_boundaries(n, D, beta_fd)
    top = 1.9 * max(lines.critical.max(), lines.threshold.max())
    floor = np.array([band.energy_range(Model(n, each), beta_fd)[0] for each in D])
    ceiling = np.minimum(D / (2 * n + 1), top)
    return _regimes(lines, floor, ceiling, ("ε_c", "ε*")).opts(**_axes("D", "ε", (0, largest_D), (0, top)))


def temperature_diagram(n: int, beta_fd: float, largest_D: float = 20.0) -> hv.Overlay:
    """The same in the (D, T) plane. Below the shading, equilibrium energies are negative and hold no band."""
    D = _anisotropies(largest_D)
    lines = phase_diagram.temperature_boundaries(n, D, beta_fd)
    floor = phase_diagram.temperatures_at(n, D, np.zeros_like(D))
    regimes = _regimes(lines, floor, np.full_like(D, 0.56), ("T_c", "T(ε*)"))
    cold = _label(0.62 * largest_D, (0.3 + floor[-len(D) // 4]) / 2, "too cold for a band", MUTED)
    return (regimes * cold).opts(**_axes("D", "T", (0, largest_D), (0.3, 0.56)))


def magnetisation_curve(model: Model, plateau: Sequence[tuple[float, float]] = ()) -> hv.Overlay:
    """m_eq(ε), and beside it the height of the magnetised plateau at the given (ε, m) points."""
    states = phase_diagram.caloric_curve(model)
    layers = [
        _line([state.energy for state in states], [state.m for state in states], palette.BLUE, "equilibrium")
    ]
    if plateau:
        energies, heights = zip(*plateau, strict=True)
        layers.append(_line(energies, heights, palette.VERMILION, "plateau, N = ∞"))
    overlay = _against_energy(model, layers, "m", (-0.03, 1.03), states[-1].energy)
    if plateau:  # it spans only a sliver of the whole range
        top = 1.25 * max(critical_point(model).energy, plateau[-1][0])
        overlay = overlay.opts(xlim=(-0.15 * top, top))
    return overlay.opts(legend_position="top_left")


def caloric_curve(model: Model) -> hv.Overlay:
    """T(ε), with its kink at ε_c."""
    states = phase_diagram.caloric_curve(model)
    curve = _line([state.energy for state in states], [state.T for state in states], palette.BLUE)
    return _against_energy(model, [curve], "T", (0, states[-1].T), states[-1].energy)


def growth_curve(model: Model, beta_fd: float) -> hv.Overlay:
    """Ω(ε) from the dispersion integral, beside the paper's expansion in 1/β_FD."""
    low, high = band.energy_range(model, beta_fd)
    threshold = stability_threshold(model, beta_fd)
    end = min(1.3 * threshold, high) if threshold else high
    energies = np.linspace(low, end, 90)[1:-1] if model.D else np.empty(0)
    exact = [growth_rate(model, energy, beta_fd) for energy in energies]
    series = [expanded_growth_rate(model, energy, beta_fd) for energy in energies]
    layers = [
        _line(energies, exact, palette.BLUE, "exact"),
        _line(
            energies, np.array(series, dtype=float), palette.ORANGE, "paper's expansion", line_dash="dashed"
        ),
    ]
    top = 1.5 * max([*exact, 1e-3])
    if not model.D:
        layers = [_label(0.5, top / 2, "At D = 0, m is conserved.", palette.LIGHT.muted)]
    return hv.Overlay(layers).opts(
        legend_position="top_right", **_axes("ε", "Ω", (0, end or 1), (-0.03 * top, top))
    )


def _anisotropies(largest: float) -> Array:
    # Crowded at small D, where the boundaries bend.
    return largest * np.linspace(0, 1, 60) ** 2


def _regimes(
    lines: phase_diagram.Boundaries, floor: Array, ceiling: Array, names: tuple[str, str]
) -> hv.Overlay:
    D = lines.D
    unstable_top = np.clip(lines.threshold, floor, ceiling)
    ordered_top = np.clip(lines.critical, unstable_top, ceiling)
    regions = (
        ("unstable", floor, unstable_top, palette.VERMILION),
        ("quasistationary", unstable_top, ordered_top, palette.GREEN),
        ("unmagnetised", ordered_top, ceiling, palette.SKY),
    )
    at = len(D) * 3 // 4
    layers = []
    for name, low, high, colour in regions:
        area = hv.Area((D, low, high), vdims=["y", "top"])
        layers.append(area.opts(fill_color=colour, fill_alpha=0.2, line_alpha=0))
        if high[at] - low[at] > 0.04 * (ceiling.max() - floor.min()):
            layers.append(_label(D[at], (low[at] + high[at]) / 2, name, INK))
    threshold = np.where(lines.threshold > floor, lines.threshold, math.nan)
    for name, values, colour in zip(
        names, (lines.critical, threshold), (INK, palette.VERMILION), strict=True
    ):
        layers.append(_line(D, values, colour))
        if math.isfinite(values[-1]):
            layers += _symbol(0.985 * D[-1], values[-1], name)
    return hv.Overlay(layers)


def _against_energy(
    model: Model, layers: list[hv.Curve], name: str, limits: tuple[float, float], highest: float
) -> hv.Overlay:
    critical = critical_point(model).energy
    mark = hv.VLine(critical).opts(color=MUTED, line_dash="dotted", line_width=1)
    label = _symbol(0.98 * critical, 0.72 * limits[1], "ε_c")
    return hv.Overlay([mark, *layers, *label]).opts(**_axes("ε", name, (-0.5, max(highest, 0.1)), limits))


def _line(x: Any, y: Any, colour: str, label: str = "", **style: Any) -> hv.Curve:
    return hv.Curve((x, y), label=label).opts(color=colour, line_width=2, **style)


def _label(x: float, y: float, text: str, colour: str, size: int = 12, **style: Any) -> hv.Text:
    font = {"text_font_size": f"{size}px", "text_font": value(palette.FONT)}
    return hv.Text(x, y, text).opts(text_color=colour, **font, **style)


def _symbol(x: float, y: float, name: str) -> list[hv.Text]:
    """A name above and to the left of a point. Canvas text has no subscripts, so "_c" is a second label."""
    place = {"text_align": "right", "text_baseline": "bottom"}
    if not name.endswith("_c"):
        return [_label(x, y, name, INK, 13, **place)]
    return [
        _label(x, y, f"{name[:-2]}\N{NO-BREAK SPACE}\N{HAIR SPACE}", INK, 14, **place),
        _label(x, y, "c", INK, 9, **place),
    ]


def _axes(x: str, y: str, xlim: tuple[float, float], ylim: tuple[float, float]) -> dict[str, Any]:
    return {"xlabel": x, "ylabel": y, "xlim": xlim, "ylim": ylim, "shared_axes": False}
