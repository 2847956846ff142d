"""Each scheme once more, in plain NumPy and with the kernel's own random words. Spins have shape (N, 3)."""

import numpy as np
from scipy.spatial.transform import Rotation

from spinlab.dynamics import llg, monte_carlo, precession


def splitmix64(seed, indices):
    with np.errstate(over="ignore"):
        z = np.uint64(seed) + (np.asarray(indices, np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        z = (z ^ z >> 30) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ z >> 27) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> 31


def dot(a, b):
    return np.sum(a * b, axis=-1, keepdims=True)


def unit(spins):
    return spins / np.sqrt(dot(spins, spins))


def llg_slope(spins, field, gamma):
    torque = np.cross(spins, field)
    return torque - gamma * np.cross(spins, torque)


def luck(draws):
    return ((draws & 0x7FFFFFFF) + 0.5) / 2**31


class Twin:
    """Each scheme is a method that takes the spins through the step with this number."""

    def __init__(self, spec, keys, rates):
        self.spec, self.keys, self.rates, self.dt = spec, keys, rates, spec.dt

    def at(self, name, steps):
        return getattr(self.spec, name) + self.rates.get(name, 0) * steps * self.dt

    def words(self, counter, count):
        return splitmix64(splitmix64(self.keys[0], counter) ^ self.keys[1], np.arange(count))

    def anisotropy(self, spins):
        return -2 * self.spec.n * self.spec.D * spins[:, 2:] ** (2 * self.spec.n - 1) * [0, 0, 1]

    def field(self, spins, steps, m=None):
        m = spins.mean(axis=0) if m is None else m
        return m + np.array([self.at("field", steps), 0, 0]) + self.anisotropy(spins)

    def energy(self, spins, steps):
        m = spins.mean(axis=0)
        anisotropy = self.spec.D * np.mean(spins[:, 2] ** (2 * self.spec.n))
        return anisotropy - m @ m / 2 - self.at("field", steps) * m[0]

    def splitting(self, spins, step, turns=precession.TURNS, twists=precession.TWISTS):
        for turn, twist in zip(turns, twists, strict=True):
            spins = Rotation.from_rotvec(-turn * self.dt * spins.mean(axis=0)).apply(spins)
            spins = Rotation.from_rotvec([-turn * self.dt * self.at("field", step), 0, 0]).apply(spins)
            spins = Rotation.from_rotvec(-twist * self.dt * self.anisotropy(spins)).apply(spins)
            step += twist
        return spins

    def runge_kutta(self, spins, step):
        slopes = [0]
        for node in (0, 0.5, 0.5, 1):
            trial = spins + node * self.dt * slopes[-1]
            slopes.append(np.cross(trial, self.field(trial, step + node)))
        return spins + self.dt / 6 * (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4])

    def bath(self, spins, step):
        spins = self.splitting(spins, step, llg.HALF_TURNS, llg.HALF_TWISTS)
        m, damping = spins.mean(axis=0), self.at("gamma", step + 0.5) * self.dt

        def drift(spins):
            field = self.field(spins, step + 0.5, m)
            return damping / 2 * (field - spins * dot(spins, field))

        shorts = self.words(2 * step, 6 * len(spins)).view(np.int16)
        kicks = np.trunc((shorts + 0.5) / 21845).reshape(-1, 3, 8).swapaxes(1, 2).reshape(-1, 3)[: len(spins)]
        heat = damping * self.at("T", step + 0.5)
        spins = spins + drift(spins)
        w = np.sqrt(heat * (1 + heat) / 2 / (10923 / 32768)) * (kicks - spins * dot(spins, kicks))
        spins = kicked = ((1 - dot(w, w)) * spins + 2 * w) / (1 + dot(w, w))
        for _ in range(3):
            spins = kicked + damping / 2 * self.anisotropy(spins) * (1 - kicked[:, 2:] ** 2)
        for _ in range(2):
            spins = kicked + drift(spins)
        spins = unit(spins + damping / 2 * (spins.mean(axis=0) - m))
        return self.splitting(spins, step + 0.5, llg.HALF_TURNS, llg.HALF_TWISTS)

    def midpoint(self, spins, step):
        turns, lucks = self.words(step, 2 * len(spins)).view(np.int32).reshape(-1, 2).T
        normal = np.sqrt(-2 * np.log(luck(lucks))) * np.exp(1j * np.pi * turns / 2**31)
        T, gamma = self.at("T", step + 0.5), self.at("gamma", step + 0.5)
        noise = np.sqrt(2 * gamma * T * self.dt / (1 + gamma**2)) * normal.view(float).reshape(-1, 4)[:, :3]
        middle = spins + llg_slope(spins, self.field(spins, step + 0.5) * self.dt + noise, gamma) / 2
        return unit(spins + llg_slope(middle, self.field(middle, step + 0.5) * self.dt + noise, gamma))

    def metropolis(self, spins, step):
        N, batch = len(spins), monte_carlo.BATCH
        for number in range(round(step * self.dt * N), round((step + 1) * self.dt * N)):
            draws = self.words(number - number % batch, 2 * batch).view(np.int32)
            site, turn, chance, height = map(int, draws[number % batch :: batch])
            u, phi, now = (height + 0.5) / 2**31, np.pi * turn / 2**31, (number + 0.5) / N / self.dt
            trial, radius = spins.copy(), np.sqrt(1 - u * u)
            trial[site % 2**32 * N >> 32] = radius * np.cos(phi), radius * np.sin(phi), u
            cost = N * (self.energy(trial, now) - self.energy(spins, now))
            if luck(chance) < np.exp(-cost / self.at("T", now)):
                spins = trial
        return spins
