"""The three dynamics as one would first write them in numba: explicit loops over an (N, 3) array.

Nothing is allocated inside a loop, divisions are unchecked, and random numbers come from NumPy's generator.
"""

import numba
import numpy as np

plain = numba.njit(error_model="numpy")


@plain
def _mean(spins):
    x = y = z = 0.0
    for i in range(len(spins)):
        x += spins[i, 0]
        y += spins[i, 1]
        z += spins[i, 2]
    return x / len(spins), y / len(spins), z / len(spins)


@plain
def _slopes(spins, n, D, out):
    hx, hy, mz = _mean(spins)
    for i in range(len(spins)):
        x, y, z = spins[i, 0], spins[i, 1], spins[i, 2]
        hz = mz - 2 * n * D * z ** (2 * n - 1)
        out[i, 0] = y * hz - z * hy
        out[i, 1] = z * hx - x * hz
        out[i, 2] = x * hy - y * hx


@plain
def _shift(spins, factor, slopes, out):
    for i in range(len(spins)):
        for axis in range(3):
            out[i, axis] = spins[i, axis] + factor * slopes[i, axis]


@plain
def runge_kutta(spins, n, D, dt, steps):
    k1, k2, k3, k4 = np.empty_like(spins), np.empty_like(spins), np.empty_like(spins), np.empty_like(spins)
    trial = np.empty_like(spins)
    for _ in range(steps):
        _slopes(spins, n, D, k1)
        _shift(spins, dt / 2, k1, trial)
        _slopes(trial, n, D, k2)
        _shift(spins, dt / 2, k2, trial)
        _slopes(trial, n, D, k3)
        _shift(spins, dt, k3, trial)
        _slopes(trial, n, D, k4)
        for i in range(len(spins)):
            for axis in range(3):
                spins[i, axis] += dt / 6 * (k1[i, axis] + 2 * k2[i, axis] + 2 * k3[i, axis] + k4[i, axis])


@plain
def _llg_stage(spins, at, noise, n, D, gamma, dt, weight, out):
    mx, my, mz = _mean(at)
    for i in range(len(spins)):
        x, y, z = at[i, 0], at[i, 1], at[i, 2]
        bx = mx * dt + noise[i, 0]
        by = my * dt + noise[i, 1]
        bz = (mz - 2 * n * D * z ** (2 * n - 1)) * dt + noise[i, 2]
        tx, ty, tz = y * bz - z * by, z * bx - x * bz, x * by - y * bx
        out[i, 0] = spins[i, 0] + weight * (tx - gamma * (y * tz - z * ty))
        out[i, 1] = spins[i, 1] + weight * (ty - gamma * (z * tx - x * tz))
        out[i, 2] = spins[i, 2] + weight * (tz - gamma * (x * ty - y * tx))


@plain
def stochastic_midpoint(spins, n, D, T, gamma, dt, steps, rng):
    middle, noise = np.empty_like(spins), np.empty_like(spins)
    spread = np.sqrt(2 * gamma * T * dt / (1 + gamma**2))
    for _ in range(steps):
        for i in range(len(spins)):
            for axis in range(3):
                noise[i, axis] = spread * rng.standard_normal()
        _llg_stage(spins, spins, noise, n, D, gamma, dt, 0.5, middle)
        _llg_stage(spins, middle, noise, n, D, gamma, dt, 1.0, spins)


@plain
def metropolis(spins, n, D, T, sweeps, rng):
    N = len(spins)
    mx, my, mz = _mean(spins)
    for _ in range(sweeps * N):
        i = int(rng.random() * N)  # rng.integers is several times slower under numba
        u, phi = 2 * rng.random() - 1, 2 * np.pi * rng.random()
        radius = np.sqrt(1 - u * u)
        x, y, z = spins[i, 0], spins[i, 1], spins[i, 2]
        new_x, new_y = radius * np.cos(phi), radius * np.sin(phi)
        dx, dy, dz = new_x - x, new_y - y, u - z
        change = D * (u ** (2 * n) - z ** (2 * n)) - (mx - x / N) * dx - (my - y / N) * dy - (mz - z / N) * dz
        if change <= 0 or rng.random() < np.exp(-change / T):
            spins[i, 0], spins[i, 1], spins[i, 2] = new_x, new_y, u
            mx, my, mz = mx + dx / N, my + dy / N, mz + dz / N
