"""The paper's figures, by its numbers: which panels each has, and which scenario each panel is drawn from."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from spinlab.model import Model
from spinlab.plots import study as plots
from spinlab.plots import theory
from spinlab.plots.palette import SERIES
from spinlab.plots.report import predictions as predicted
from spinlab.plots.scene import Line, Scene, of_lines, padded
from spinlab.studies.paper.comparisons import spec_of
from spinlab.studies.paper.reproduction import EDGES, PROFILE_MU, boundaries_table, profile_table
from spinlab.studies.paper.scenarios import MODELS, SCENARIOS

PREDICTIONS = "Beyond the paper: predictions"


@dataclass(frozen=True)
class Part:
    """One panel of a figure. `draw` takes the study of the scenario `key`, or None for theory alone."""

    key: str
    title: str
    draw: Callable[[Any], Scene]


@dataclass(frozen=True)
class Figure:
    """`tables` name the CSV files of a figure that has no study behind it."""

    number: int
    title: str
    caption: str
    panels: tuple[Part, ...]
    tables: tuple[str, ...] = ()


def sections() -> dict[str, list[Figure]]:
    return {
        "Equilibrium and stability": _theory(),
        "The three regimes, n = 1": _isolated(1, 4),
        "The three regimes, n = 2": _isolated(2, 8),
        "In a bath, n = 1": [_bath(1, 12), _crossover(13), _monte_carlo(1, 14)],
        "In a bath, n = 2": [_bath(2, 15), _monte_carlo(2, 16)],
        PREDICTIONS: _predictions(17),
    }


def _theory() -> list[Figure]:
    def for_each_model(title: str, draw: Callable[[int], Scene]) -> list[Part]:
        return [Part(f"equilibrium-n{n}", title.format(**vars(MODELS[n])), _fixed(draw, n)) for n in MODELS]

    def model(n: int) -> Model:
        return Model(n, MODELS[n].D)

    at = "n = {n}, D = {D:g}"
    diagrams = for_each_model("Boundaries, n = {n}", _boundaries) + for_each_model(
        f"Growth rate, {at}, β_FD = {{beta_fd:g}}", lambda n: theory.growth_curve(model(n), MODELS[n].beta_fd)
    )
    curves = for_each_model(f"Magnetisation, {at}", lambda n: theory.magnetisation_curve(model(n)))
    curves += for_each_model(f"Caloric curve, {at}", lambda n: theory.caloric_curve(model(n)))
    return [
        Figure(
            1,
            "Phase diagrams",
            "Equilibrium is magnetised below ε_c. Below ε*, a band of spins round the equator is unstable: "
            "m grows at the rate Ω. For a Fermi–Dirac band, ε* is the highest energy at which Ω = 0.001. We "
            "solve the whole dispersion integral, where the paper expands it in 1/β_FD.",
            tuple(diagrams),
            tuple(f"phase-diagram-n{n}" for n in MODELS),
        ),
        Figure(
            2,
            "Magnetisation and the caloric curve",
            "The transition is continuous: m_eq falls to zero at ε_c, where the caloric curve has a kink.",
            tuple(curves),
            tuple(f"equilibrium-n{n}" for n in MODELS),
        ),
        Figure(
            3,
            "The Fermi–Dirac band",
            "Every run below starts from such a band. As β_FD grows, its edge sharpens into the waterbag's.",
            (
                Part("equilibrium-n1", f"Density in cos θ, μ = {PROFILE_MU}", _fixed(_profile, False)),
                Part("equilibrium-n1", "Its edge, close up", _fixed(_profile, True)),
            ),
            ("profile",),
        ),
    ]


def _isolated(n: int, first_number: int) -> list[Figure]:
    growth = f"growth-n{n}"
    return [
        Figure(
            first_number,
            "Growth from the unstable state",
            "Below ε*, m starts at its noise floor of 1/√N and grows exponentially. So √N·m does not depend "
            "on N, and the time to escape grows as ln N/2Ω.",
            (
                Part(growth, "Magnetisation", plots.mean_curves),
                Part(growth, "Shifted by the escape time", plots.shifted_curves),
                Part(growth, "Scaled by √N", plots.growth_collapse),
                Part(growth, "Escape time", plots.lifetimes),
            ),
        ),
        Figure(
            first_number + 1,
            "The magnetised plateau",
            "The same state, followed for longer. The growth stops short of equilibrium, and the gap "
            "then closes slowly: the more slowly, the larger N is.",
            _plateau(f"magnetised-plateau-n{n}", plots.late_curves),
        ),
        Figure(
            first_number + 2,
            "The unmagnetised plateau",
            "Between ε* and ε_c the band is stable, and m stays near its floor although equilibrium is "
            "magnetised. The last two panels start from the same state in a bath.",
            _plateau(f"unmagnetised-plateau-n{n}", plots.mean_curves) + _in_a_bath(f"bath-stable-n{n}"),
        ),
        Figure(
            first_number + 3,
            "Relaxation above ε_c",
            "Neither the band nor equilibrium is magnetised, and the energy pins one moment of cos θ, so the "
            "relaxation shows in another. The last two panels start from the same state in a bath.",
            _plateau(f"hidden-relaxation-n{n}", plots.mean_curves) + _in_a_bath(f"bath-hot-n{n}"),
        ),
    ]


def _plateau(key: str, curves: Callable[[Any], Scene]) -> tuple[Part, ...]:
    return (
        Part(key, "Relaxation", curves),
        Part(key, "Lifetime", plots.lifetimes),
        Part(key, "Scaled by the paper's exponent", partial(plots.collapse, alpha=SCENARIOS[key].exponent)),
        Part(key, "Scaled by the fitted exponent", plots.collapse),
    )


def _in_a_bath(key: str) -> tuple[Part, ...]:
    return Part(key, "In a bath", plots.mean_curves), Part(key, "Lifetime in a bath", plots.lifetimes)


def _bath(n: int, number: int) -> Figure:
    sizes, energy, band = f"bath-unstable-n{n}", f"bath-energy-n{n}", f"bath-n{n}"
    return Figure(
        number,
        "The Landau–Lifshitz–Gilbert bath",
        "The bath has the temperature that equilibrium has at the starting energy. It heats the band at a "
        "rate ∝ γ. The energy comes back as m grows, which precession drives too, so only the rise collapses "
        "in γt. The paper's caption gives no values of γ, so "
        "ours lie round its usual 0.05. The last two panels are not in the paper: they test the 1/γ law on "
        "the shape of the stable band, which does not wait for m to grow.",
        (
            Part(sizes, "Magnetisation", plots.mean_curves),
            Part(sizes, "Its time to relax", plots.lifetimes),
            Part(sizes, "Energy", partial(plots.mean_curves, observable="energy")),
            Part(energy, "Energy against γt", plots.collapse),
            Part(band, "The stable band against γt", plots.collapse),
            Part(band, "Its lifetime", plots.lifetimes),
        ),
    )


def _crossover(number: int) -> Figure:
    key = "crossover-n1"
    return Figure(
        number,
        "The crossover from weak to strong γ",
        "A bath that is slower than the finite-size relaxation changes little, and a faster one takes over. "
        "The curve for γ = 0 is the isolated run. No single power law is expected across the crossover.",
        (Part(key, "Magnetisation", plots.mean_curves), Part(key, "Lifetime", plots.lifetimes)),
    )


def _monte_carlo(n: int, number: int) -> Figure:
    keys = {"unstable": f"monte-carlo-unstable-n{n}", "stable": f"monte-carlo-n{n}"}
    return Figure(
        number,
        "Monte Carlo",
        "Metropolis moves at the temperatures of the two baths above, with t in sweeps. New directions are "
        "uniform on the sphere, since the paper's uniform θ would break detailed balance.",
        (
            *(Part(key, f"From the {state} state", plots.mean_curves) for state, key in keys.items()),
            *(Part(key, f"Time to relax, {state} state", plots.lifetimes) for state, key in keys.items()),
        ),
    )


def _predictions(first_number: int) -> list[Figure]:
    def panel(key: str, title: str, draw: Callable[..., Scene]) -> Part:
        return Part(key, title, partial(draw, spec_of(key)))

    return [
        Figure(
            first_number,
            "The escape time, prefactor included",
            "The theory of fluctuations gives N⟨m²⟩ → A exp(2Ωt), and so the mean time at which a run first "
            "reaches a given m. Neither the slope nor the height of the line is fitted.",
            tuple(panel(f"growth-n{n}", f"n = {n}", predicted.escape_times) for n in MODELS),
        ),
        Figure(
            first_number + 1,
            "The height of the plateau",
            "Lynden-Bell's theory takes a waterbag of this energy, and supposes that it mixes fully. The "
            "Vlasov equation follows the band itself, as plateau_height does.",
            tuple(panel(f"magnetised-plateau-n{n}", f"n = {n}", predicted.plateau_heights) for n in MODELS),
        ),
        Figure(
            first_number + 2,
            "The slow relaxation above ε_c, n = 1",
            "Collisions of order 1/N cancel, and those of order 1/N² give the curve, with nothing fitted. "
            "Between the levels of N spins a small system has further to go, which hides the N² law.",
            (
                panel("hidden-relaxation-n1", "Against t/N²", predicted.slow_relaxation),
                panel("hidden-relaxation-n1", "The two lifetimes", predicted.scaled_lifetimes),
            ),
        ),
    ]


def _fixed(draw: Callable[..., Scene], *arguments: Any) -> Callable[[Any], Scene]:
    return lambda _study: draw(*arguments)


def _boundaries(n: int) -> Scene:
    table = boundaries_table(n)
    D = table.D.values
    critical, *thresholds = (column.values for column in table.data_vars.values())
    lines = [Line(x=D, y=critical, label="ε_c", colour="ink")]
    for edge, threshold, colour in zip(EDGES, thresholds, SERIES, strict=False):
        line = Line(x=D, y=threshold, label=f"ε*, β_FD = {edge:g}", colour=colour)
        lines.append(line | Line(label="ε*, waterbag", dash="dashed") if math.isinf(edge) else line)
    return of_lines(lines, "D", "ε", x=(0, D[-1]), y=(0, 1.1 * critical.max()))


def _profile(close_up: bool) -> Scene:
    table = profile_table()
    lines = [
        Line(x=table.theta.values, y=column.values, label=f"β_FD = {edge:g}", colour=colour)
        for edge, column, colour in zip(EDGES, table.data_vars.values(), SERIES, strict=False)
    ]
    heights = padded(0, max(line["y"].max() for line in lines), room=0.06).ends
    scene = of_lines(lines, "θ", "p(θ)", x=(0, math.pi), y=heights)
    ticks = [(quarter * math.pi / 4, text) for quarter, text in enumerate(("0", "π/4", "π/2", "3π/4", "π"))]
    return scene | (Scene(x=(0.7, 0.87)) if close_up else Scene(xMarks=ticks))
