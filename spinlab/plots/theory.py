"""The exact theory's curves. Their words go in the key, where no curve can run through them."""

import math
from collections.abc import Generator

import numpy as np

from spinlab.errors import Refusal
from spinlab.kinetic.plateau import plateau_height
from spinlab.model import Model
from spinlab.plots.guides import mixed_height
from spinlab.plots.palette import BLUE, GREEN, ORANGE, VERMILION
from spinlab.plots.scene import Line, Scene, of_lines, upright
from spinlab.settings import rounded
from spinlab.simulation.predictions import ringing_frequency, susceptibility
from spinlab.simulation.spec import RunSpec
from spinlab.theory import band, critical_point, equilibrium, growth_rate, phase_diagram, stability_threshold
from spinlab.theory.expansion import expanded_growth_rate

_PLATEAU_POINTS = 12
_SYMBOLS = {"m": "m", "energy": "ε", "T": "T"}


def magnetisation_curve(model: Model, field: float = 0.0, hottest: float = 1.0) -> Scene:
    """m_eq(ε)."""
    return _equilibrium_curve(model, field, hottest, "energy", "m", BLUE)


def caloric_curve(model: Model, field: float = 0.0, hottest: float = 1.0) -> Scene:
    """T(ε), with its kink at ε_c."""
    return _equilibrium_curve(model, field, hottest, "energy", "T", BLUE)


def transition_curve(model: Model, field: float = 0.0, hottest: float = 1.0) -> Scene:
    """m_eq(T), for a ramp to be drawn over."""
    return _equilibrium_curve(model, field, hottest, "T", "m", "ink")


def plateau_curves(model: Model, beta_fd: float) -> Generator[float, None, Scene]:
    """m_eq(ε) near the unstable bands, with their plateau: at N = ∞, and by Lynden-Bell for a waterbag."""
    low, high = band.energy_range(model, beta_fd)[0], stability_threshold(model, beta_fd)
    shares = (1 - np.cos(np.linspace(0.25, math.pi, _PLATEAU_POINTS))) / 2
    energies = low + (high - low) * shares if high > low else shares[:0]
    heights: list[float] = []
    for energy in energies.tolist():
        yield len(heights) / _PLATEAU_POINTS
        heights.append(plateau_height(model, energy, beta_fd))
    waterbags = stability_threshold(model, math.inf) * shares
    mixed = np.array([mixed_height(model, each) or math.nan for each in waterbags])
    whole = magnetisation_curve(model)
    lines = [
        *whole["lines"],
        Line(x=energies, y=np.array(heights), colour=VERMILION, label="plateau, N = ∞"),
        Line(x=waterbags, y=mixed, colour=GREEN, dash="dashed", label="Lynden-Bell"),
    ]
    top = 1.25 * max(critical_point(model).energy, high, 1e-3)  # they span only a sliver of all energies
    return of_lines(lines, "ε", "m", x=(-0.15 * top, top), y=whole["y"])


def growth_curve(model: Model, beta_fd: float, has_field: bool = False, is_band: bool = True) -> Scene:
    """Ω(ε) from the dispersion integral, beside the paper's expansion in 1/β_FD."""
    if not model.D:
        return of_lines([], "ε", "Ω", "At D = 0, m is conserved.", x=(0, 1), y=(0, 1))
    low, high = band.energy_range(model, beta_fd)
    threshold = stability_threshold(model, beta_fd)
    end = min(1.3 * threshold, high) if threshold else high
    energies = np.linspace(low, end, 90)[1:-1]
    exact = Line(x=energies, y=np.array([growth_rate(model, energy, beta_fd) for energy in energies]))
    top = 1.15 * max(exact["y"].max(), 1e-3)
    if has_field:
        lines = [exact | Line(colour="muted", dash="dashed", label="Ω and ε* hold only at B = 0")]
    else:
        series = np.array([expanded_growth_rate(model, energy, beta_fd) for energy in energies], dtype=float)
        expansion = Line(x=energies, y=series, colour=ORANGE, dash="dashed", label="paper's expansion")
        lines = [exact | Line(colour=BLUE, label="exact"), expansion]
    remark = "" if is_band or has_field else "For an isolated band, which these spins are not."
    return of_lines(lines, "ε", "Ω", remark, x=(0, end), y=(-0.03 * top, top))


def response_curve(spec: RunSpec, is_past: bool = False) -> Scene:
    """χ(ω) of the starting state, and where there is one, of unmagnetised equilibrium at its energy.

    `is_past` says that a bath or a field has since changed the spins.
    """
    caveat = "This is about the start: the run has changed since."
    try:
        resonance = ringing_frequency(spec)
    except Refusal as refusal:
        raise Refusal(f"{refusal} {caveat}" if is_past else str(refusal)) from None
    omega = np.linspace(0, 2 * resonance or 6.0, 400)
    chi = susceptibility(spec, omega)
    # An undamped mode is a pole, which must neither set the scale nor be drawn as a line across the plot.
    top = min(np.abs(chi).max(), 2.5 * np.quantile(np.abs(chi), 0.8))
    tame = np.where(np.abs(chi) > 6 * top, complex(math.nan, math.nan), chi)
    lines = [
        Line(x=omega, y=tame.real, colour=BLUE, label="Re χ"),
        Line(x=omega, y=-tame.imag, colour=ORANGE, label="−Im χ"),
    ]
    static = f"χ(0) = {rounded(susceptibility(spec).real)}"
    is_hot = critical_point(spec.model).energy < spec.energy < spec.model.max_energy
    if is_hot and not spec.initial_traits.is_thermal:
        thermal = susceptibility(spec.replace(initial="equilibrium", energy=spec.energy), omega).real
        lines.append(Line(x=omega, y=thermal, colour="muted", dash="dashed", label="Re χ, equilibrium"))
        static += f", in equilibrium {rounded(thermal[0])}"
        top = max(top, min(thermal.max(), 8 * top))
    if resonance:
        lines.append(upright(resonance, f"rings at ω = {rounded(resonance)}"))
    low = max(min(1.2 * chi.real.min(), -0.05 * top), -1.1 * top)
    remark = f"{static}. {caveat}" if is_past else static
    return of_lines(
        lines, "ω", "χ of the start" if is_past else "χ", remark, x=(0, omega[-1]), y=(low, 1.1 * top)
    )


def _equilibrium_curve(
    model: Model, field: float, hottest: float, across: str, up: str, colour: str
) -> Scene:
    if field:
        temperatures = np.union1d(np.linspace(0.001, 0.7, 50), np.linspace(0.7, hottest, 16))
        states = [equilibrium(model, T=T, field=field) for T in temperatures]
    else:
        states = phase_diagram.caloric_curve(model, hottest)
    x, y = (np.array([getattr(state, name) for state in states]) for name in (across, up))
    ends = {"m": (-0.03, 1.03), "T": (0, hottest), "energy": (-0.5 - abs(field), max(states[-1].energy, 0.1))}
    lines = [Line(x=x, y=y, colour=colour, label="equilibrium")]
    if not field:
        critical = getattr(critical_point(model), across)
        lines.append(upright(critical, f"{_SYMBOLS[across]}_c = {rounded(critical)}"))
    remark = f"B = {rounded(field)}: no transition" if field else ""
    return of_lines(lines, _SYMBOLS[across], _SYMBOLS[up], remark, x=ends[across], y=ends[up])
