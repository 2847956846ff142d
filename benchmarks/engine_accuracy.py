"""The accuracy of the automatic step away from the paper's points."""

import itertools

import numpy as np
from report import Report

import spinlab as sl

STARTS = (
    *({"initial": "equilibrium", "T": T} for T in (0.02, 0.3, 0.6, 5)),
    {"initial": "waterbag", "energy": 0.005},
    {"initial": "isotropic"},
)
BATHS = (  # n, D, T, gamma
    (1, 5, 0.3, 2),
    (1, 5, 0.02, 0.5),
    (1, 5, 5, 2),
    (1, 100, 0.46, 0.02),
    (1, 100, 0.3, 2),
    (1, 0, 0.2, 2),
    (2, 15, 0.4, 2),
    (2, 100, 0.05, 0.5),
    (4, 30, 0.35, 0.05),
    (8, 100, 0.3, 2),
    (8, 10, 0.1, 0.5),
    (8, 10, 20, 0.5),
)


def energy_error(spec: sl.RunSpec, steps: int) -> float:
    sim = sl.Simulation(spec)
    sim.step(steps)
    energy = sim.traces().energy
    return float(abs(energy - energy[0]).max())


def isolated() -> None:
    report = Report("Worst energy error in 10⁴ steps, for D = 0.5, 10, 100 and six cold to isotropic starts")
    for n, N in itertools.product((1, 2, 4, 8), (2, 16, 200, 2000)):
        specs = [sl.RunSpec(n=n, D=D, N=N, seed=1, **start) for D in (0.5, 10, 100) for start in STARTS]
        error, worst = max(((energy_error(spec, 10_000), spec) for spec in specs), key=lambda pair: pair[0])
        detail = f"D = {worst.D:g}, {worst.initial}, ε = {worst.energy:.3g}"
        report.at_most(f"n = {n}, N = {N}", error, 1e-6, detail=detail)


def in_a_field() -> None:
    report = Report("The same in a field, for |B| = 0.1 to 10, at N = 200")
    for n in (1, 2, 4, 8):
        cases = itertools.product((0.5, 10, 100), (0.1, 0.5, -2, 10), (*STARTS[1::3], STARTS[-1]))
        specs = [sl.RunSpec(n=n, D=D, N=200, field=B, seed=1, **start) for D, B, start in cases]
        error, worst = max(((energy_error(spec, 10_000), spec) for spec in specs), key=lambda pair: pair[0])
        report.at_most(
            f"n = {n}", error, 1e-6, detail=f"D = {worst.D:g}, B = {worst.field:g}, {worst.initial}"
        )


def bathed() -> None:
    report = Report("Equilibrium under LLG, N = 2·10⁴")
    for n, D, T, gamma in BATHS:
        spec = sl.RunSpec(n=n, D=D, T=T, gamma=gamma, N=20_000, dynamics="llg", initial="equilibrium", seed=1)
        dt = sl.Simulation(spec).dt
        traces = sl.run(spec, 8800 * dt, samples=441).isel(t=slice(41, None))
        exact = sl.equilibrium(spec.model, T=T)
        # Above T_c, m is only noise. At D = 0 it wanders off the plane, and takes the moments with it.
        name, value = ("m", exact.m) if exact.m else ("cos2", exact.moment(2))
        blocks = traces[name].values.reshape(8, -1).mean(axis=1)
        error = blocks.std(ddof=1) / np.sqrt(8)
        detail = f"± {error:.1g}, step {dt:.2g}"
        if D:
            detail += f"; ⟨cos²ⁿθ⟩ off by {float(traces.cos2n.mean()) / exact.moment(2 * n) - 1:+.2%}"
        what = f"error in {name}, n = {n}, D = {D}, T = {T}, γ = {gamma}"
        bias = abs(blocks.mean() - value)
        report.row(what, "≤ 0.002 + 2 standard errors", f"{bias:.2g} {detail}", bias <= 0.002 + 2 * error)


if __name__ == "__main__":
    isolated()
    in_a_field()
    bathed()
