"""The N = ∞ solvers: speed, accuracy, convergence, and runs of a million spins beside them."""

import time
import tracemalloc

import numpy as np
from report import Report
from scipy.optimize import brentq
from scipy.signal import find_peaks

import spinlab as sl
from spinlab.model import Array
from spinlab.simulation.infinite import InfiniteSystem, warm_up_infinite
from spinlab.studies.paper.scenarios import MODELS, SCENARIOS
from spinlab.theory.quadrature import panel_rule

DYNAMICS = ("hamiltonian", "llg", "monte_carlo")


def scenarios() -> dict[str, sl.RunSpec]:
    """Each different equation among the paper's scenarios, the ends of their sweeps of γ included."""
    names: dict[sl.RunSpec, str] = {}
    for name, scenario in SCENARIOS.items():
        spec = sl.RunSpec(**scenario.settings | {"N": 2})
        names.setdefault(spec, name)
        if scenario.report and scenario.report.sweep == "gamma":
            gammas = [gamma for gamma in scenario.report.values if gamma > 0]
            for gamma in (min(gammas), max(gammas)):
                names.setdefault(spec.replace(gamma=gamma), f"{name}, γ = {gamma:g}")
    return {name: spec for spec, name in names.items()}


def speed() -> None:
    report = Report("N = ∞: each scenario to t = 100 on one core")
    longest_step = drift = 0.0
    for name, spec in scenarios().items():
        start = time.thread_time()
        system = InfiniteSystem(spec)
        energy = system.observe()[4]
        while system.time < 100 and not system.note:
            before = time.thread_time()
            system.step(100)
            longest_step = max(longest_step, time.thread_time() - before)
            drift = drift if spec.has_bath else max(drift, abs(system.observe()[4] - energy))
        seconds = time.thread_time() - start
        details = system.note or f"estimated error {system.error:.0e}"
        if system.precise_until < 100:
            details += f", ripples resolved to t = {system.precise_until:.0f}"
        report.row(name, "< 3 s", f"{seconds:.2f} s ({details})", seconds < 3 and not system.note)
    report.at_most("Vlasov energy drift", drift, 1e-6)
    report.at_most("longest call to step()", 1e3 * longest_step, 20, " ms")

    for dynamics in DYNAMICS:
        tracemalloc.start()
        moments(InfiniteSystem(sl.RunSpec(dynamics=dynamics, energy=0.0212, gamma=0.001)), [5.0])
        report.row(f"peak memory, {dynamics}", "", f"{tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()


def moments(system: InfiniteSystem, times: list[float]) -> Array:
    """m and ⟨cos²θ⟩ at each time."""
    rows = []
    for until in times:
        while system.time < until and not system.note:
            system.step(until)
        rows.append([np.nan] * 2 if system.note else system.observe()[[0, 5]])
    return np.array(rows)


def accuracy() -> None:
    report = Report("N = ∞: against exact theory")
    for n, paper in MODELS.items():
        spec = sl.RunSpec(**paper.at(paper.unstable))
        rate = sl.growth_rate(spec.model, spec.energy, spec.beta_fd)
        m = moments(InfiniteSystem(spec, 1e-9), [10 / rate, 13 / rate])[:, 0]
        report.at_most(f"Ω, n = {n}, relative error", abs(np.log(m[1] / m[0]) / 3 - 1), 1e-3)
        start = time.thread_time()
        height = sl.plateau_height(spec.model, spec.energy, spec.beta_fd)
        report.row(f"plateau height, n = {n}", "", f"{height:.3f} ({time.thread_time() - start:.2f} s)")
    for dynamics in DYNAMICS[1:]:
        worst = 0.0
        for paper in MODELS.values():
            for energy in (paper.unstable, paper.stable, paper.hot):
                spec = sl.RunSpec(**paper.at(energy, dynamics=dynamics))
                end, state = sl.infinite_limit(spec, 1e6).isel(t=-1), sl.equilibrium(spec.model, T=spec.T)
                errors = end.m - state.m, end.cos2 - state.moment(2), end.cos4 - state.moment(4)
                worst = max(worst, *map(float, map(abs, errors)))
        report.at_most(f"{dynamics}: final m and moments, six states", worst, 1e-4)


def convergence() -> None:
    report = Report("N = ∞: largest error in m at resolution 0.25, 0.5 and 1, against resolution 2")
    paper = MODELS[1]
    for name, settings, t_max in (
        ("Vlasov, unstable", paper.at(paper.unstable), 5),
        ("Vlasov, unstable", paper.at(paper.unstable), 20),
        ("Vlasov, stable", paper.at(paper.stable), 20),
        ("Fokker–Planck, γ = 0.01", paper.at(paper.unstable, dynamics="llg", gamma=0.01), 20),
        ("master equation", paper.at(paper.stable, dynamics="monte_carlo"), 200),
    ):
        times = np.linspace(0, t_max, 41).tolist()
        *curves, best = (
            moments(InfiniteSystem(sl.RunSpec(**settings), 0.01, resolution), times)[:, 0]
            for resolution in (0.25, 0.5, 1, 2)
        )
        errors = (f"{np.max(np.abs(curve - best)):.0e}" for curve in curves)
        report.row(f"{name}, to t = {t_max}", "", ", ".join(errors).replace("nan", "ends early"))


def tilted_sample(spec: sl.RunSpec, m0: float, rng: np.random.Generator, tries: int = 2) -> Array:
    """Spins from the initial state times e^(a S_x), by rejection from `tries` times as many."""
    u, weights = panel_rule(spec.initial_state.edges)
    x = np.outer(np.sqrt(1 - u * u), np.cos((np.arange(16) + 0.5) * np.pi / 16))
    weights = (weights * spec.initial_state.profile(u))[:, None]
    a = brentq(lambda a: np.average(x, weights=weights * np.exp(a * x)) - m0, 0, 5)
    spins = spec.initial_state.sample(rng, tries * spec.N).T
    return spins[rng.random(len(spins)) < np.exp(a * (spins[:, 0] - 1))][: spec.N]


def sampled(spec: sl.RunSpec, m0: float, times: list[float]) -> Array:
    sim, rows = sl.Simulation(spec, tilted_sample(spec, m0, np.random.default_rng(spec.seed))), []
    for until in times:
        sim.advance(until - sim.time)
        seen = sim.observe()
        rows.append([seen.m, seen.moment(2), sim.time])
    return np.array(rows)


def a_million_spins() -> None:
    report = Report("N = ∞ against N = 10⁶: m and ⟨cos²θ⟩ at eight times, in sampling errors")
    m0, small, runs, times = 0.1, 20_000, 24, [1.0, 2, 3, 5, 8, 12, 20, 30]
    for n, paper in MODELS.items():
        for dynamics in DYNAMICS[1:]:
            spec = sl.RunSpec(**paper.at(paper.unstable, dynamics=dynamics, N=10**6, seed=runs))
            large = sampled(spec, m0, times)
            # The spread of small runs, scaled by 1/√N, is the sampling error of the large one.
            others = [sampled(spec.replace(N=small, seed=seed), m0, times)[:, :2] for seed in range(runs)]
            error = np.std(others, axis=0, ddof=1) * np.sqrt(small / spec.N)
            gap = np.abs(large[:, :2] - moments(InfiniteSystem(spec, m0), large[:, 2].tolist()))
            detail = f"largest gap in m {gap[:, 0].max():.1e}"
            report.at_most(f"{dynamics}, n = {n}: largest of 16", float((gap / error).max()), 4, " σ", detail)


def own_spins() -> None:
    report = Report("N = ∞ from a run's own spins: m within 0.03 of the run's, over 20 seeds")
    times = np.linspace(0, 40, 161)
    for n, energy in ((1, MODELS[1].unstable), (1, 0.07), (2, MODELS[2].unstable)):
        for N in (2000, 10_000):
            peaks = []
            for seed in range(20):
                spec = sl.RunSpec(**MODELS[n].at(energy, N=N, seed=seed))
                run = sl.run(spec, times[-1], samples=len(times)).m.values
                system = InfiniteSystem(spec, spins=sl.Simulation(spec).spins)
                apart = (
                    i for i, t in enumerate(times) if not abs(moments(system, [t])[0, 0] - run[i]) < 0.03
                )
                peaks.append(len(find_peaks(run[: next(apart, None)], height=0.3, prominence=0.02)[0]))
            seeds = sum(count >= 2 for count in peaks)
            detail = f"median {np.median(peaks):g} peaks"
            report.at_least(f"n = {n}, ε = {energy}, N = {N}: seeds with two peaks", seeds, 19, detail=detail)


if __name__ == "__main__":
    for each in DYNAMICS:
        warm_up_infinite(1, each)
    speed()
    accuracy()
    convergence()
    a_million_spins()
    own_spins()
