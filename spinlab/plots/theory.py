"""HoloViews plots of the exact theory."""

import math
from collections.abc import Generator
from typing import Any

import holoviews as hv
import numpy as np

from spinlab.kinetic.plateau import plateau_height
from spinlab.model import Model
from spinlab.plots import palette
from spinlab.plots.guides import mixed_height
from spinlab.plots.strokes import INK, MUTED, Ends, line, on_axes, symbol, upright, words
from spinlab.settings import rounded
from spinlab.simulation.predictions import ringing_frequency, susceptibility
from spinlab.simulation.spec import RunSpec
from spinlab.theory import (
    Equilibrium,
    band,
    critical_point,
    equilibrium,
    growth_rate,
    phase_diagram,
    stability_threshold,
)
from spinlab.theory.expansion import expanded_growth_rate

_PLATEAU_POINTS = 12
_M_ENDS = (-0.03, 1.03)


def magnetisation_curve(model: Model, field: float = 0.0, hottest: float = 1.0) -> hv.Overlay:
    """m_eq(ε)."""
    states = _states(model, field, hottest)
    curve = line([state.energy for state in states], [state.m for state in states], palette.BLUE)
    return _against_energy(states, [curve], "m", _M_ENDS)


def plateau_curves(model: Model, beta_fd: float) -> Generator[float, None, hv.Overlay]:
    """m_eq(ε) near the unstable bands, with their plateau: at N = ∞, and by Lynden-Bell for a waterbag."""
    low, high = band.energy_range(model, beta_fd)[0], stability_threshold(model, beta_fd)
    shares = (1 - np.cos(np.linspace(0.25, math.pi, _PLATEAU_POINTS))) / 2
    energies = low + (high - low) * shares if high > low else shares[:0]
    heights: list[float] = []
    for energy in energies.tolist():
        yield len(heights) / _PLATEAU_POINTS
        heights.append(plateau_height(model, energy, beta_fd))
    states, waterbags = _states(model, 0.0, 1.0), stability_threshold(model, math.inf) * shares
    layers = [
        line([state.energy for state in states], [state.m for state in states], palette.BLUE, "equilibrium"),
        line(energies, heights, palette.VERMILION, "plateau, N = ∞"),
        line(
            waterbags,
            [mixed_height(model, each) or math.nan for each in waterbags],
            palette.GREEN,
            "Lynden-Bell",
            line_dash="dashed",
        ),
    ]
    top = 1.25 * max(critical_point(model).energy, high, 1e-3)  # they span only a sliver of all energies
    return _against_energy(states, layers, "m", _M_ENDS, (-0.15 * top, top), legend_position="top_right")


def caloric_curve(model: Model, field: float = 0.0, hottest: float = 1.0) -> hv.Overlay:
    """T(ε), with its kink at ε_c."""
    states = _states(model, field, hottest)
    curve = line([state.energy for state in states], [state.T for state in states], palette.BLUE)
    return _against_energy(states, [curve], "T", (0, hottest))


def transition_curve(model: Model, field: float = 0.0, hottest: float = 1.0) -> hv.Overlay:
    """m_eq(T), for a ramp to be drawn over."""
    states, critical = _states(model, field, hottest), critical_point(model).T
    curve = line([state.T for state in states], [state.m for state in states], INK, line_width=1.5)
    marks = (
        [_field_named(field, hottest, 1.0)]
        if field
        else [upright(critical), *symbol(0.99 * critical, 0.9, "T_c")]
    )
    return on_axes([*marks, curve], "T", "m", (0, hottest), _M_ENDS)


def growth_curve(model: Model, beta_fd: float, has_field: bool = False) -> hv.Overlay:
    """Ω(ε) from the dispersion integral, beside the paper's expansion in 1/β_FD."""
    low, high = band.energy_range(model, beta_fd)
    threshold = stability_threshold(model, beta_fd)
    end = (min(1.3 * threshold, high) if threshold else high) or 1
    energies = np.linspace(low, end, 90)[1:-1] if model.D else np.empty(0)
    exact = [growth_rate(model, energy, beta_fd) for energy in energies]
    series = np.array([expanded_growth_rate(model, energy, beta_fd) for energy in energies], dtype=float)
    top = 1.5 * max([*exact, 1e-3])
    layers = [
        line(energies, exact, palette.BLUE, "exact"),
        line(energies, series, palette.ORANGE, "paper's expansion", line_dash="dashed"),
    ]
    if has_field:
        faint = line(energies, exact, MUTED, line_dash="dashed", line_width=1.25)
        layers = [faint, words(end / 2, 0.85 * top, "Ω and ε* hold only at B = 0.")]
    if not model.D:
        layers = [words(0.5, top / 2, "At D = 0, m is conserved.", MUTED)]
    return on_axes(layers, "ε", "Ω", (0, end), (-0.03 * top, top), legend_position="top_right")


def response_curve(spec: RunSpec) -> hv.Overlay:
    """χ(ω) of the starting state, and where there is one, of unmagnetised equilibrium at its energy."""
    resonance, static = ringing_frequency(spec), susceptibility(spec).real
    end = 2 * resonance or 6.0
    omega = np.linspace(0, end, 400)
    chi = susceptibility(spec, omega)
    # An undamped mode is a pole, which must neither set the scale nor be drawn as a line across the plot.
    top = min(np.abs(chi).max(), 2.5 * np.quantile(np.abs(chi), 0.8))
    layers = [
        line(omega, np.where(np.abs(chi) > 6 * top, np.nan, chi.real), palette.BLUE, "Re χ"),
        line(omega, np.where(np.abs(chi) > 6 * top, np.nan, -chi.imag), palette.ORANGE, "−Im χ"),
    ]
    numbers = [f"χ(0) = {rounded(static)}"]
    if (
        not spec.initial_traits.is_thermal
        and critical_point(spec.model).energy < spec.energy < spec.model.max_energy
    ):
        thermal = susceptibility(spec.replace(initial="equilibrium", energy=spec.energy), omega).real
        layers.append(line(omega, thermal, MUTED, "Re χ, equilibrium", line_dash="dashed", line_width=1.5))
        numbers.append(f"in equilibrium {rounded(thermal[0])}")
        top = max(top, min(thermal.max(), 8 * top))
    if resonance:
        layers.append(upright(resonance))
        numbers.append(f"rings at ω = {rounded(resonance)}")
    low = max(min(1.2 * chi.real.min(), -0.25 * top * len(numbers)), -1.1 * top)
    layers.append(
        words(0.03 * end, low, "\n".join(numbers), size=11, text_align="left", text_baseline="bottom")
    )
    return on_axes(layers, "ω", "χ", (0, end), (1.04 * low, 1.3 * top), legend_position="top_right")


def _states(model: Model, field: float, hottest: float) -> list[Equilibrium]:
    if not field:
        return phase_diagram.caloric_curve(model, hottest)
    temperatures = np.union1d(np.linspace(0.001, 0.7, 50), np.linspace(0.7, hottest, 16))
    return [equilibrium(model, T=T, field=field) for T in temperatures]


def _field_named(field: float, x: float, y: float) -> hv.Text:
    return words(
        x, y, f"B = {rounded(field)}: no transition ", MUTED, text_align="right", text_baseline="top"
    )


def _against_energy(
    states: list[Equilibrium],
    layers: list[Any],
    name: str,
    ylim: Ends,
    xlim: Ends | None = None,
    **options: Any,
) -> hv.Overlay:
    field, critical = states[0].field, critical_point(states[0].model).energy
    xlim = xlim or (-0.5 - abs(field), max(states[-1].energy, 0.1))
    marks = [upright(critical), *symbol(0.98 * critical, (0.45 if options else 0.72) * ylim[1], "ε_c")]
    marks = [_field_named(field, xlim[1], ylim[1])] if field else marks
    return on_axes([*marks, *layers], "ε", name, xlim, ylim, **options)
