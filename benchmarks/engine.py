"""The engine's speed against plain numba loops, the accuracy it keeps meanwhile, and how it scales with N.

Arguments pick parts: speed, second_core, conservation, thermal_equilibrium, scaling, small_systems.
"""

import itertools
import os
import sys
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import engine_baselines as baselines
import numpy as np
from report import Report

import spinlab as sl
from spinlab.dynamics import warm_up
from spinlab.simulation.batch import RunBlock, block_size

# The paper's models, each at its three energies: unstable, stable, and above the transition.
MODELS = {
    "n = 1, D = 5": (sl.RunSpec(n=1, D=5, beta_fd=1000, seed=1), 0.0212, 0.1473, 0.3863),
    "n = 2, D = 15": (sl.RunSpec(n=2, D=15, beta_fd=100, seed=1), 0.0111, 0.0487, 0.1925),
}
SPEED_UPS = {"hamiltonian": 30, "llg": 250, "monte_carlo": 5}
Work = Callable[[], float]  # does some work and says how much


def best_rates(*works: Work, rounds: int = 9, clock: Callable[[], float] = time.thread_time) -> list[float]:
    """Work per second. Taking turns exposes all to the same noise."""
    rates = np.empty((rounds + 1, len(works)))
    for row in rates:
        for column, work in enumerate(works):
            start = clock()
            row[column] = work() / (clock() - start)
    return list(rates[1:].max(axis=0))  # the first round compiles


def advancing(run: sl.Simulation | RunBlock, duration: float, weight: float = 1) -> Work:
    def work() -> float:
        start = run.time
        run.step(round(duration / run.dt))
        return (run.time - start) * weight

    return work


def baseline(spec: sl.RunSpec, spins: np.ndarray) -> Work:
    rng = np.random.default_rng(1)

    def work() -> float:
        if spec.dynamics == "hamiltonian":
            baselines.runge_kutta(spins, spec.n, spec.D, 0.01, 50)
            return 0.5
        if spec.dynamics == "llg":
            baselines.stochastic_midpoint(spins, spec.n, spec.D, spec.T, spec.gamma, 0.001, 50, rng)
            return 0.05
        baselines.metropolis(spins, spec.n, spec.D, spec.T, 20, rng)
        return 20.0

    return work


def speed() -> None:
    report = Report("Simulated time per second against a plain numba loop, N = 10⁴")
    for dynamics, target in SPEED_UPS.items():
        for name, (model, *energies) in MODELS.items():
            for energy in energies:
                sim = sl.Simulation(model.replace(dynamics=dynamics, energy=energy))
                sim.advance(100)
                ours, plain = best_rates(advancing(sim, 20), baseline(sim.spec, sim.spins))
                detail = f"{ours:.0f} against {plain:.3g}, step {sim.dt:.3g}"
                report.at_least(f"{dynamics}, {name}, ε = {energy}", ours / plain, target, "×", detail)


def second_core() -> None:
    """Linux only: the process is held to one core for half of the turns."""
    report, cores = Report("One run on two cores against one, by the wall clock"), os.sched_getaffinity(0)

    def held_to(allowed: set[int], work: Work) -> Work:
        return lambda: os.sched_setaffinity(0, allowed) or work()

    def side_by_side(*works: Work) -> Work:
        """All that this machine's second core has to give."""

        def both() -> float:
            with ThreadPoolExecutor(2) as pool:
                return sum(pool.map(lambda work: work(), works))

        return both

    for dynamics, N in itertools.product(SPEED_UPS, (10**5, 10**6)):
        alone = sl.Simulation(sl.RunSpec(N=N, dynamics=dynamics, energy=0.1473, seed=1))
        alone.advance(10)
        helped, duration = alone.copy(), (2e7 if dynamics == "monte_carlo" else 3e6) / N
        one, two, apart = best_rates(
            held_to({min(cores)}, advancing(alone, duration)),
            held_to(cores, advancing(helped, duration)),
            held_to(cores, side_by_side(*(advancing(alone.copy(), duration) for _ in range(2)))),
            rounds=7,
            clock=time.perf_counter,
        )
        detail = "the same bits" if np.array_equal(alone.spins, helped.spins) else "**other bits**"
        detail += f"; two separate runs gain {apart / one:.2f}×"
        report.at_least(f"{dynamics}, N = {N}", two / one, 1.6, "×", detail)


def conservation() -> None:
    report = Report("Isolated runs to t = 10⁵, N = 500")
    for name, (model, *energies) in MODELS.items():
        for energy in energies:
            sim = sl.Simulation(model.replace(N=500, energy=energy))
            sim.advance(1e5)
            traces, what = sim.traces(), f"{name}, ε = {energy}"
            error = traces.energy - traces.energy[0]
            early, late = (float(error.sel(t=slice(t, t + 2e4)).mean()) for t in (2e4, 8e4))
            detail = f"its mean moves by {late - early:.0e} from t = 3·10⁴ to 9·10⁴"
            report.at_most(f"energy error, {what}", float(abs(error).max()), 1e-6, detail=detail)
            length = abs(np.linalg.norm(sim.spins, axis=1) - 1).max()
            mz = float(abs(traces.mz - traces.mz[0]).max())
            report.at_most(f"error in spin length and m_z, {what}", max(length, mz), 1e-10)


def thermal_equilibrium() -> None:
    report = Report("Equilibrium in a bath, N = 5·10⁴")
    for dynamics, duration in (("llg", 1320), ("monte_carlo", 4400)):
        for name, (model, energy, *_) in MODELS.items():
            spec = model.replace(N=50_000, dynamics=dynamics, energy=energy, initial="equilibrium")
            m = sl.run(spec, duration, samples=1101).m.values[101:]
            error = m.reshape(10, -1).mean(axis=1).std(ddof=1) / np.sqrt(10)
            exact = sl.equilibrium(spec.model, T=spec.T).m
            detail = f"{m.mean():.4f} ± {error:.4f} against {exact:.4f}"
            what = f"error in m, {dynamics}, {name}, T = {spec.T:.4f}"
            report.at_most(what, abs(m.mean() - exact), 0.002, detail=detail)


def scaling() -> None:
    report = Report("From N = 10⁵ to 10⁶")
    for dynamics in SPEED_UPS:
        warm_up(1, dynamics)
        spec = sl.RunSpec(dynamics=dynamics, energy=0.1473, seed=1)
        sims, memory = zip(*(started_with_memory(spec.replace(N=N)) for N in (10**5, 10**6)), strict=True)
        small, large = best_rates(*(advancing(sim, 3, sim.spec.N) for sim in sims), rounds=3)
        report.at_most(f"{dynamics}: time for a spin, N = 10⁶ over 10⁵", small / large, 1.5, "×")
        detail = f"{memory[0]:.0f} at N = 10⁵"
        report.at_most(f"{dynamics}: peak memory for a spin, N = 10⁶", memory[1], 100, " bytes", detail)


def small_systems() -> None:
    report = Report("Simulated time per second for a spin: blocks of runs at N = 64 over one at N = 10⁴")
    for dynamics in SPEED_UPS:
        for name, (model, _, energy, _) in MODELS.items():
            spec = model.replace(dynamics=dynamics, energy=energy)
            runs = block_size(spec.replace(N=64))
            block, single = RunBlock(spec.replace(N=64), range(runs)), RunBlock(spec, [0])
            small, large = best_rates(advancing(block, 200, 64 * runs), advancing(single, 20, spec.N))
            detail = f"steps {block.dt:.3g} and {single.dt:.3g}"
            report.at_least(f"{dynamics}, {name}, ε = {energy}", 100 * small / large, 60, "%", detail)


def started_with_memory(spec: sl.RunSpec) -> tuple[sl.Simulation, float]:
    """A run at t = 10, and the most bytes a spin that it has needed. The kernels allocate none a spin."""
    tracemalloc.start()
    sim = sl.Simulation(spec)
    sim.advance(10)
    sim.observe()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return sim, peak / spec.N


if __name__ == "__main__":
    for part in (speed, second_core, conservation, thermal_equilibrium, scaling, small_systems):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
