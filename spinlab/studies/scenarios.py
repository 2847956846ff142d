"""The paper's scenarios: the one catalogue behind the lessons, the Study view and `spinlab reproduce`.

Settings come from the captions. Those give few sizes and no durations, so these are ours.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

PAPER_RUNS = 400  # the paper averages "several hundreds to thousand runs"


@dataclass(frozen=True)
class Design:
    """What a study sweeps, with the arguments of `Plan.create`. `runs` and `t_max`: one, or one a value."""

    sweep: str
    values: tuple[float, ...]
    runs: int | Sequence[int]
    t_max: float | Sequence[float] | None = None
    observable: str | None = None
    stage: str | None = None


@dataclass(frozen=True)
class Scenario:
    """`settings` are arguments of `RunSpec`. The designs are one study at three scales.

    `study` takes under half a minute of one core, `report` is the default of `spinlab reproduce`, and `paper`
    has the paper's number of runs. `exponent` is the paper's power of the swept value, if it names one.
    """

    title: str
    settings: dict[str, Any]
    study: Design | None = None
    report: Design | None = None
    paper: Design | None = None
    exponent: float | None = None


@dataclass(frozen=True)
class PaperModel:
    """One of the paper's two models, and the numbers that the paper gives for it."""

    n: int
    D: float
    beta_fd: float
    unstable: float  # the three energies: below ε*, between ε* and ε_c, above ε_c
    stable: float
    hot: float
    critical_energy: float
    threshold: float
    growth_rate: float
    exponents: tuple[float, float, float]  # of the plateau's lifetime at the three energies

    def at(self, energy: float, **settings: Any) -> dict[str, Any]:
        start = {
            "n": self.n,
            "D": self.D,
            "initial": "fermi_dirac",
            "beta_fd": self.beta_fd,
            "energy": energy,
        }
        return start | {"dynamics": "hamiltonian"} | settings


MODELS = {
    1: PaperModel(1, 5.0, 1000.0, 0.0212, 0.1473, 0.3863, 0.2381, 0.0795, 1.915, (1, 1.5, 2)),
    2: PaperModel(2, 15.0, 100.0, 0.0111, 0.0487, 0.1925, 0.1175, 0.0277, 0.859, (1, 1, 1.5)),
}


def _sizes(runs: dict[int, int], t_first: float | None, growth: float = 0.0, **options: Any) -> Design:
    """A sweep of N, from the runs at each size. The duration starts at `t_first` and grows as N^`growth`."""
    sizes = tuple(runs)
    t_max = t_first and tuple(float(f"{t_first * (N / sizes[0]) ** growth:.2g}") for N in sizes)
    return Design("N", sizes, tuple(runs.values()), t_max, **options)


def _dampings(gammas: tuple[float, ...], runs: int, gamma_t: float, **options: Any) -> Design:
    """A sweep of γ, each run until γt = `gamma_t`."""
    return Design("gamma", gammas, runs, tuple(gamma_t / gamma for gamma in gammas), **options)


def _scenario(
    title: str, settings: dict[str, Any], exponent: float | None, study: Design, report: Design | None = None
) -> Scenario:
    report = report or study
    return Scenario(title, settings, study, report, _at_paper_scale(report), exponent)


def _at_paper_scale(design: Design) -> Design:
    """Hundreds of runs, and a sweep of N carried two points further, with durations that keep their trend."""
    if design.sweep != "N":
        return replace(design, runs=PAPER_RUNS)

    def extended(numbers: tuple[float, ...]) -> tuple[float, ...]:
        ratio = numbers[-1] / numbers[-2]
        return (*numbers, round(numbers[-1] * ratio), round(numbers[-1] * ratio**2))

    t_max = extended(design.t_max) if isinstance(design.t_max, tuple) else design.t_max
    return replace(design, values=extended(design.values), runs=PAPER_RUNS, t_max=t_max)


def _isolated(paper: PaperModel) -> dict[str, Scenario]:
    first = paper.n == 1
    magnetised, unmagnetised, hidden = paper.exponents
    return {
        "equilibrium": Scenario(
            "The phase transition", paper.at(paper.stable, initial="equilibrium", N=10_000)
        ),
        "growth": _scenario(
            "Growth from the unstable state",
            paper.at(paper.unstable, N=10_000),
            None,
            _sizes({1000: 256, 3000: 192, 10_000: 128, 30_000: 96, 100_000: 64}, None, stage="escape"),
        ),
        "magnetised-plateau": _scenario(
            "The magnetised plateau",
            paper.at(paper.unstable, N=2000),
            magnetised,
            _sizes({1000: 64, 2000: 32, 4000: 16, 8000: 8}, 500 if first else 1500, 1, stage="relaxation"),
        ),
        "unmagnetised-plateau": _scenario(
            "The unmagnetised plateau",
            paper.at(paper.stable, N=500),
            unmagnetised,
            _sizes({250: 64, 500: 32, 1000: 16, 2000: 8}, 2000, 1.1),
        ),
        "hidden-relaxation": _scenario(
            "Relaxation that m cannot see",
            paper.at(paper.hot, N=128),
            hidden,
            _sizes({32: 256, 64: 128, 128: 32, 256: 16}, 2000 if first else 5000, 1.5 if first else 1),
        ),
    }


def _in_a_bath(paper: PaperModel) -> dict[str, Scenario]:
    first = paper.n == 1
    llg = {"dynamics": "llg", "gamma": 0.05, "N": 2000}
    monte_carlo = {"dynamics": "monte_carlo", "N": 5000}
    sizes = {250: 64, 1000: 32, 4000: 16}
    return {
        "bath": _scenario(
            "A bath ends the plateau",
            paper.at(paper.stable, **llg),
            -1,
            _dampings((0.025, 0.05, 0.1, 0.2), 16, 40),
        ),
        "bath-unstable": _scenario(
            "The unstable state in a bath", paper.at(paper.unstable, **llg), 0, _sizes(sizes, 200)
        ),
        "bath-energy": _scenario(
            "The energy in a bath",
            paper.at(paper.unstable, **llg | {"N": 10_000 if first else 3000}),
            -1,
            _dampings((0.01, 0.02, 0.05, 0.1), 8, 8, observable="energy", stage="escape"),
        ),
        "bath-stable": _scenario(
            "The stable state in a bath", paper.at(paper.stable, **llg), 0, _sizes(sizes, 800)
        ),
        "bath-hot": _scenario("Above ε_c in a bath", paper.at(paper.hot, **llg), 0, _sizes(sizes, 50)),
        "monte-carlo-unstable": _scenario(
            "Monte Carlo from the unstable state",
            paper.at(paper.unstable, **monte_carlo),
            0,
            _sizes(sizes, 300),
        ),
        "monte-carlo": _scenario(
            "Monte Carlo from the stable state", paper.at(paper.stable, **monte_carlo), 0, _sizes(sizes, 600)
        ),
    }


def _crossover(paper: PaperModel) -> Scenario:
    return _scenario(
        "The crossover from weak to strong γ",
        paper.at(paper.stable, dynamics="llg", gamma=0.001, N=500),
        None,
        Design("gamma", (0, 1e-5, 1e-3, 1e-2, 1e-1), 16, (6000, 6000, 6000, 2000, 400)),
    )


SCENARIOS: dict[str, Scenario] = {
    f"{name}-n{n}": replace(scenario, title=f"{scenario.title}, n = {n}")
    for n, paper in MODELS.items()
    for name, scenario in (
        _isolated(paper) | _in_a_bath(paper) | ({"crossover": _crossover(paper)} if n == 1 else {})
    ).items()
}
