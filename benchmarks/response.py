"""The predictions of docs/response.md beside simulation. Name some parts to run only those."""

import math
import sys

import numpy as np
from report import Report

import spinlab as sl
from spinlab.simulation import predictions

GOLDEN = (math.sqrt(5) - 1) / 2
QUARTIC = {"n": 2, "D": 15, "beta_fd": 100}


def lattice(spec, rings=4000):
    """Spins without sampling noise: rings of equal probability, of eight spins each."""
    u = np.repeat(spec.initial_state.quantile((np.arange(rings) + 0.5) / rings), 8)
    phi, s = (np.arange(8) + np.arange(rings)[:, None] * GOLDEN).ravel() * math.pi / 4, np.sqrt(1 - u * u)
    return np.column_stack([s * np.cos(phi), s * np.sin(phi), u])


def after_a_step(spec, field, t, rings=4000):
    """m_x/B at these times, in a field that is switched on at t = 0. They must be multiples of 0.05."""
    spins = lattice(spec, rings)
    settings = {"N": len(spins), "n": spec.n, "D": spec.D, "field": field, "dt": 0.05 / spec.n}
    sim, mx = sl.Simulation(sl.RunSpec.quietly(settings), spins=spins), []
    for interval in np.diff(t, prepend=0):
        sim.advance(interval)
        mx.append(sim.observe().mx)
    return np.array(mx) / field


def susceptibility_of(step_response, t, omega):
    """χ = ∫G e^(−iωt) dt with G the slope of the response, faded out so that ringing does not count."""
    fade = np.cos(np.clip(2 * t / t[-1] - 1, 0, 1) * math.pi / 2) ** 2
    kernel = fade * np.exp(-1j * omega * t)
    return -np.trapezoid(step_response * np.gradient(kernel, t), t)


def with_error(values, digits):
    return f"{np.mean(values):.{digits}f} ± {np.std(values, ddof=1) / math.sqrt(len(values)):.{digits}f}"


def name(settings):
    return ", ".join(f"{key} = {value}" for key, value in settings.items())


def susceptibility():
    report, t = Report("χ(0) and χ(1): theory, and a lattice of spins"), np.arange(1201) * 0.05
    for settings in (
        {"energy": 0.1473, "initial": "waterbag"},
        {"energy": 0.1473, "beta_fd": 60},
        {"energy": 0.3863},
        {"energy": 0.3863, "initial": "equilibrium"},
        {"energy": 0.0487, **QUARTIC},
        {"energy": 0.1925, **QUARTIC},
    ):
        spec = sl.RunSpec(**settings)
        for field, frequencies in ((1e-6, (0, 1)), (1e-2, (0,))):
            measured = after_a_step(spec, field, t, 16_000)
            chi = [(sl.susceptibility(spec, w), susceptibility_of(measured, t, w)) for w in frequencies]
            cells = (" and ".join(f"{value:.4f}" for value in column) for column in zip(*chi, strict=True))
            report.row(f"{name(settings)}, B = {field:g}", *cells)


def fluctuations():
    report = Report("N⟨m²⟩: theory, and 1000 runs")
    for settings, times in (
        ({"energy": 0.0212, "N": 10_000}, [1.5]),
        ({"energy": 0.0111, "N": 10_000, **QUARTIC}, [3]),
        ({"energy": 0.1925, "N": 1000, **QUARTIC}, [30]),
        ({"energy": 0.3863, "N": 1000, "initial": "equilibrium"}, [10]),
        ({"energy": 0.3863, "N": 10_000, "initial": "equilibrium"}, [10]),
        ({"energy": 0.1473, "N": 1000}, [2, 5, 10]),
        ({"energy": 0.1473, "N": 10_000}, [2, 5, 10]),
    ):
        spec = sl.RunSpec(seed=1, **settings)
        runs = sl.ensemble(spec, times[-1], runs=1000, samples=11)
        for t in times:
            measured = spec.N * runs.m.sel(t=t).values ** 2
            report.row(
                f"{name(settings)}, t = {t}", f"{sl.fluctuations(spec, t):.4g}", with_error(measured, 2)
            )


def first_passages(runs, level):
    """When each run's m first reaches the level, taking it to grow exponentially between samples."""
    logs, t = np.log(runs.m.values / level), runs.t.values
    after = np.argmax(logs > 0, axis=1)
    low, high = (logs[np.arange(len(logs)), index] for index in (after - 1, after))
    assert (low <= 0).all()
    assert (high > 0).all()
    return t[after - 1] + (t[after] - t[after - 1]) * low / (low - high)


def escape():
    report = Report("Mean time to reach m: theory, and 400 runs")
    for settings in ({"energy": 0.0212}, {"energy": 0.06}, {"energy": 0.0111, **QUARTIC}):
        for N in (2000, 20_000):
            spec = sl.RunSpec(N=N, seed=2, **settings)
            runs = sl.ensemble(spec, 3 * predictions.escape_time(spec, 0.25), runs=400, samples=61)
            for level in (0.1, 0.25):
                predicted, measured = predictions.escape_time(spec, level), first_passages(runs, level)
                report.row(
                    f"{name(settings)}, N = {N}, m = {level}", f"{predicted:.2f}", with_error(measured, 2)
                )


def relaxation():
    report = Report("1000 × the rise of ⟨u⁴⟩ at t/N² = 0.01, 0.05 and 0.25: theory, and runs")
    for energy, N, count in (
        (0.3863, 64, 2000),
        (0.3863, 128, 1000),
        (0.3863, 256, 300),
        (0.3863, 1024, 80),
        (0.26, 128, 500),
        (0.7, 128, 500),
    ):
        spec = sl.RunSpec(energy=energy, N=N, seed=3)
        t = np.array([0.01, 0.05, 0.25] if N < 1000 else [0.01]) * N**2
        theory = sl.slow_relaxation(spec, t[-1]).cos4
        runs = sl.ensemble(spec, t[-1], runs=count, samples=26).cos4
        predicted, measured = (1000 * (x.interp(t=t) - x.isel(t=0)).values.T for x in (theory, runs))
        cells = ", ".join(f"{x:.2f}" for x in predicted), ", ".join(with_error(x, 2) for x in measured)
        report.row(f"ε = {energy}, N = {N}, {count} runs", *cells)


def plateau():
    report = Report(
        "m on the plateau of a waterbag: Lynden-Bell, and 8 runs of 50 000 spins over t = 100…200"
    )
    for n, D, energies in ((1, 5, (0.005, 0.0212, 0.05, 0.07)), (2, 15, (0.002, 0.0111, 0.02))):
        for energy in energies:
            spec = sl.RunSpec(n=n, D=D, energy=energy, initial="waterbag", N=50_000, seed=4)
            measured = sl.ensemble(spec, 200, runs=8, samples=401).m.sel(t=slice(100, None)).mean("t").values
            vlasov = sl.plateau_height(spec.model, energy, math.inf)
            what = f"n = {n}, D = {D}, ε = {energy} (plateau_height {vlasov:.3f})"
            report.row(what, f"{sl.lynden_bell(spec.model, energy).m:.4f}", with_error(measured, 4))


if __name__ == "__main__":
    for part in (susceptibility, fluctuations, escape, relaxation, plateau):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
