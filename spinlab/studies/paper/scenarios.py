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
    """A sweep of γ, each run until γt = `gamma_t`, and then for as long as m needs to grow."""
    return Design("gamma", gammas, runs, tuple(gamma_t / gamma + 80 for gamma in gammas), **options)


def _scenario(
    title: str, settings: dict[str, Any], exponent: float | None, study: Design, report: Design | None = None
) -> Scenario:
    report = report or study
    return Scenario(title, settings, study, report, _at_paper_scale(report), exponent)


def _at_paper_scale(design: Design) -> Design:
    """Hundreds of runs, and a sweep of N carried one size further, with durations that keep their trend."""
    if design.sweep != "N":
        return replace(design, runs=PAPER_RUNS)
    sizes, t_max = design.values, design.t_max
    if isinstance(t_max, tuple):
        t_max = (*t_max, round(t_max[-1] ** 2 / t_max[-2]))
    larger = sizes[-1] * round(sizes[-1] / sizes[-2])
    return replace(design, values=(*sizes, larger), runs=PAPER_RUNS, t_max=t_max)


# For each plateau and n: the study of the page, then that of the report. The report's runs last just over
# two lifetimes, and go mostly to the ends of the range, which decide the exponent.
_PLATEAUS = {
    "magnetised": {
        1: (
            _sizes({1000: 96, 2000: 48, 4000: 24, 8000: 12}, 200, 1, stage="relaxation"),
            _sizes({1000: 192, 2000: 48, 4000: 16, 8000: 12}, 320, 0.85, stage="relaxation"),
        ),
        2: (
            _sizes({250: 96, 500: 64, 1000: 32, 2000: 16}, 500, 1, stage="relaxation"),
            _sizes({500: 128, 1000: 32, 2000: 12, 4000: 8}, 900, 0.82, stage="relaxation"),
        ),
    },
    "unmagnetised": {
        1: (
            _sizes({125: 128, 250: 96, 500: 48, 1000: 20}, 600, 1.2),
            _sizes({250: 192, 500: 32, 1000: 16, 2000: 12}, 800, 1.2),
        ),
        2: (
            _sizes({125: 128, 250: 96, 500: 48, 1000: 32}, 500, 1),
            _sizes({250: 128, 500: 48, 1000: 24, 2000: 16}, 600, 0.9),
        ),
    },
    "hidden": {
        1: (
            _sizes({32: 256, 64: 128, 128: 48, 256: 16}, 1500, 1.6),
            _sizes({64: 384, 128: 64, 256: 16, 512: 12}, 2500, 1.62),
        ),
        2: (
            _sizes({32: 256, 64: 128, 128: 32, 256: 10}, 1000, 1.65),
            _sizes({64: 256, 128: 32, 256: 24}, 4500, 1.35),
        ),
    },
}


def _isolated(paper: PaperModel) -> dict[str, Scenario]:
    magnetised, unmagnetised, hidden = (
        (exponent, *designs[paper.n])
        for exponent, designs in zip(paper.exponents, _PLATEAUS.values(), strict=True)
    )
    growth = _sizes({1000: 256, 3000: 192, 10_000: 96, 30_000: 48, 100_000: 48}, None, stage="escape")
    more_runs = replace(growth, runs=(400, 400, 96, 48, 48))
    return {
        "equilibrium": Scenario(
            "The phase transition", paper.at(paper.stable, initial="equilibrium", N=10_000)
        ),
        "growth": _scenario(
            "Growth from the unstable state", paper.at(paper.unstable, N=10_000), None, growth, more_runs
        ),
        "magnetised-plateau": _scenario(
            "The magnetised plateau", paper.at(paper.unstable, N=2000), *magnetised
        ),
        "unmagnetised-plateau": _scenario(
            "The unmagnetised plateau", paper.at(paper.stable, N=500), *unmagnetised
        ),
        "hidden-relaxation": _scenario("Relaxation that m cannot see", paper.at(paper.hot, N=128), *hidden),
    }


def _in_a_bath(paper: PaperModel) -> dict[str, Scenario]:
    first = paper.n == 1
    llg = {"dynamics": "llg", "gamma": 0.05, "N": 2000}
    sizes = {500: 64, 1500: 32, 5000: 16, 15_000: 10}
    band = _dampings((0.002, 0.005, 0.02, 0.05), 12, 0.6, observable="cos4" if first else "cos2")

    def averaged(t_max: float, t_last: float) -> tuple[Design, Design]:
        """The report follows the largest size for longer, since the final levels are its time averages."""
        study = _sizes(sizes, t_max)
        return study, replace(study, runs=(96, 32, 12, 8), t_max=(t_max, t_max, t_max, t_last))

    return {
        # The bath acts on the band's shape. m must then still grow, at a rate that γ hardly changes.
        "bath": _scenario(
            "A bath ends the plateau",
            paper.at(paper.stable, **llg | {"N": 4000}),
            -1,
            band,
            replace(band, runs=(16, 12, 12, 32)),
        ),
        "bath-unstable": _scenario(
            "The unstable state in a bath",
            paper.at(paper.unstable, **llg),
            0,
            *(averaged(60, 80) if first else averaged(150, 260)),
        ),
        "bath-energy": _scenario(
            "The energy in a bath",
            paper.at(paper.unstable, **llg | {"N": 10_000 if first else 3000}),
            -1,
            _dampings((0.01, 0.02, 0.05, 0.1), 8 if first else 16, 1.5, observable="energy", stage="escape"),
        ),
        "bath-stable": _scenario(
            "The stable state in a bath",
            paper.at(paper.stable, **llg),
            0,
            *(averaged(120, 240) if first else averaged(220, 420)),
        ),
        "bath-hot": _scenario(
            "Above ε_c in a bath",
            paper.at(paper.hot, **llg),
            0,
            _sizes({500: 192, 1500: 96, 5000: 32, 15_000: 16}, 20),
        ),
    }


def _monte_carlo(paper: PaperModel) -> dict[str, Scenario]:
    moves = {"dynamics": "monte_carlo", "N": 5000}
    sizes = {1000: 96, 4000: 48, 16_000: 24, 64_000: 16}
    return {
        "monte-carlo-unstable": _scenario(
            "Monte Carlo from the unstable state", paper.at(paper.unstable, **moves), 0, _sizes(sizes, 300)
        ),
        "monte-carlo": _scenario(
            "Monte Carlo from the stable state", paper.at(paper.stable, **moves), 0, _sizes(sizes, 450)
        ),
    }


def _crossover(paper: PaperModel) -> dict[str, Scenario]:
    """The paper has it for n = 1 only."""
    study = Design("gamma", (0, 1e-5, 1e-3, 1e-2, 1e-1), (16, 16, 32, 48, 48), (4000, 4000, 1500, 400, 100))
    settings = paper.at(paper.stable, dynamics="llg", gamma=0.001, N=500)
    report = replace(study, runs=(48, 48, 32, 96, 96), t_max=(2000, 2000, 800, 200, 100))
    scenario = _scenario("The crossover from weak to strong γ", settings, None, study, report)
    return {"crossover": scenario} if paper.n == 1 else {}


SCENARIOS: dict[str, Scenario] = {
    f"{name}-n{n}": replace(scenario, title=f"{scenario.title}, n = {n}")
    for n, paper in MODELS.items()
    for group in (_isolated, _in_a_bath, _monte_carlo, _crossover)
    for name, scenario in group(paper).items()
}
