"""The bias of the LLG scheme's equilibrium at N = ∞, computed without any sampling.

Let L be the exact generator, and Lψ = ⟨f⟩ − f. If one step from the Boltzmann state moves ⟨ψ⟩ by d,
the scheme's own stationary state has ⟨f⟩ off by d/dt, to first order. The step is taken on a quadrature
grid, with all 27 kicks, by the kernel's own formula. The mean field then magnifies the result.
"""

import itertools
import warnings

import numba
import numpy as np
from numpy.polynomial import chebyshev, legendre
from report import Report
from scipy.spatial.transform import Rotation

import spinlab as sl
from spinlab.dynamics import llg
from spinlab.dynamics.noise import THREE_POINT_VARIANCE

KICKS = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=3)))
ODDS = np.where(KICKS == 0, 1 - THREE_POINT_VARIANCE, THREE_POINT_VARIANCE / 2).prod(axis=1)


@numba.njit(error_model="numpy")
def _bathed(spins, kicks, pull, n, steepness, heat):
    out = np.empty((len(spins) * len(kicks), 3))
    for k in range(len(out)):
        a, b = spins[k // len(kicks)], kicks[k % len(kicks)]
        new = llg.bathed((a[0], a[1], a[2]), (b[0], b[1], b[2]), pull, n, steepness, llg.kick_size(heat))
        out[k, 0], out[k, 1], out[k, 2] = new
    return out


def anisotropy(spec, spins):
    return -2 * spec.n * spec.D * spins[:, 2:] ** (2 * spec.n - 1) * [0, 0, 1]


def half_precession(spec, dt, spins, weights):
    for turn, twist in zip(llg.HALF_TURNS, llg.HALF_TWISTS, strict=True):
        spins = Rotation.from_rotvec(-turn * dt * (weights @ spins)).apply(spins)
        spins = Rotation.from_rotvec([-turn * dt * spec.field, 0, 0]).apply(spins)
        spins = Rotation.from_rotvec(-twist * dt * anisotropy(spec, spins)).apply(spins)
    return spins


def step(spec, dt, spins, weights):
    spins, damping = half_precession(spec, dt, spins, weights), spec.gamma * dt / 2
    m = weights @ spins
    pull = tuple(damping * (m + np.array([spec.field, 0, 0])))
    spins = _bathed(spins, KICKS, pull, spec.n, damping * 2 * spec.n * spec.D, spec.gamma * spec.T * dt)
    weights = np.outer(weights, ODDS).ravel()
    spins += damping * (weights @ spins - m)
    spins /= np.linalg.norm(spins, axis=1, keepdims=True)
    return half_precession(spec, dt, spins, weights), weights


def bias(spec: sl.RunSpec, dt: float) -> tuple[float, float]:
    """The error in m, and the relative error in ⟨cos²ⁿθ⟩."""
    n, D, T = spec.n, spec.D, spec.T
    h = sl.equilibrium(spec.model, T=T, field=spec.field).mx + spec.field
    top, angles = min(1, (22 * T / D) ** (0.5 / n)) if D else 1, 24 + int(4 * np.sqrt(abs(h) / T))
    u, weights = (np.repeat(each, angles) for each in legendre.leggauss(40))
    u, phi = top * u, np.tile(np.arange(angles) * 2 * np.pi / angles, 40)
    spins = np.column_stack([np.sqrt(1 - u * u) * np.cos(phi), np.sqrt(1 - u * u) * np.sin(phi), u])
    weights = weights * np.exp((h * spins[:, 0] - abs(h) - D * u ** (2 * n)) / T)
    weights /= weights.sum()

    def basis(spins):  # polynomials that a half turn about x leaves as they are
        waves, heights = np.vander(spins @ [1, 1j, 0], 8, True), chebyshev.chebvander(spins[:, 2] / top, 11)
        even, odd = (
            waves.real[..., None] * heights[:, None, ::2],
            waves.imag[..., None] * heights[:, None, 1::2],
        )
        return np.hstack([even.reshape(len(spins), -1), odd.reshape(len(spins), -1)])

    # Galerkin's method for ψ, in combinations of the basis that are orthonormal in their gradients.
    east = np.column_stack([-np.sin(phi), np.cos(phi), 0 * u])
    velocity = np.cross(spins, anisotropy(spec, spins) + np.array([h, 0, 0]))
    *gradient, flow = (
        (basis(spins + 1e-6 * way) - basis(spins - 1e-6 * way)) / 2e-6
        for way in (east, np.cross(spins, east), velocity)
    )
    sizes, vectors = np.linalg.eigh(sum((each.T * weights) @ each for each in gradient))
    vectors = (vectors / np.sqrt(abs(sizes) + 1e-300))[:, sizes > 1e-11 * sizes[-1]]
    before = weights @ basis(spins)
    tests = ((basis(spins) - before) @ vectors).T * weights
    f = np.column_stack([spins[:, 0], u ** (2 * n)])
    psi = vectors @ np.linalg.solve(spec.gamma * T * np.eye(len(tests)) - tests @ flow @ vectors, tests @ f)

    moved, moved_weights = step(spec, dt, spins, weights)
    shifts = (moved_weights @ basis(moved) - before) @ psi / dt
    responses = (weights * spins[:, 0]) @ (f - weights @ f) / T
    m_error = shifts[0] / (1 - responses[0])
    return m_error, (shifts[1] + responses[1] * m_error) / (weights @ f[:, 1])


def at_magnetisation(model: sl.Model, m: float) -> float:
    """The temperature, roughly."""
    temperatures = np.linspace(0.02, 0.5, 97)
    return min(temperatures, key=lambda T: abs(sl.equilibrium(model, T=T).m - m))


def worst(specs: list[sl.RunSpec]) -> list[tuple[float, str]]:
    """Of each error at the automatic step, with where it is found."""
    steps = [sl.Simulation(spec).dt for spec in specs]
    errors = np.array([bias(spec, dt) for spec, dt in zip(specs, steps, strict=True)])
    places = [
        f"D = {spec.D:g}, T = {spec.T:.3g}, γ = {spec.gamma:g}, B = {spec.field:g}, step {dt:.3g}"
        for spec, dt in zip(specs, steps, strict=True)
    ]
    return [(abs(column).max(), places[abs(column).argmax()]) for column in errors.T]


def against_a_run() -> None:
    report = Report("The computed bias against a long run, at a step that is far too long")
    spec = sl.RunSpec(
        N=20_000, D=15, T=0.44, gamma=0.05, dynamics="llg", initial="equilibrium", dt=0.25, seed=1
    )
    with warnings.catch_warnings(action="ignore"):
        blocks = sl.run(spec, 8400, samples=2101).m.values[101:].reshape(10, -1).mean(axis=1)
    measured, error = blocks.mean() - sl.equilibrium(spec.model, T=spec.T).m, blocks.std(ddof=1) / np.sqrt(10)
    report.row("error in m", f"{bias(spec, spec.dt)[0]:.4f}", f"{measured:.4f} ± {error:.4f}")


def survey() -> None:
    report = Report(
        "Worst bias under LLG: D = 0.5 to 100, γ = 0.005 to 10, m from 0.3 up, hot, and in a field"
    )
    for n in (1, 2, 3, 8):
        specs = []
        for D in (0.5, 5, 10, 15, 40, 100):
            cold = [(at_magnetisation(sl.Model(n, D), m), 0) for m in (0.3, 0.6, 0.95)]
            for (T, B), gamma in itertools.product(
                [*cold, (5, 0), (0.6, 0.1), (1, 10)], (0.002, 0.02, 0.05, 0.15, 1, 10)
            ):
                specs.append(
                    sl.RunSpec(n=n, D=D, T=T, gamma=gamma, field=B, dynamics="llg", initial="equilibrium")
                )
        (m, m_place), (moment, moment_place) = worst(specs)
        report.at_most(f"n = {n}: m", m, 0.002, detail=m_place)
        report.at_most(f"n = {n}: ⟨cos²ⁿθ⟩", 100 * moment, 0.5, "%", moment_place)


if __name__ == "__main__":
    against_a_run()
    survey()
