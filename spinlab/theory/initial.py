"""The five initial states, as distributions on the sphere."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.integrate import cumulative_trapezoid

from spinlab.model import Array, Model
from spinlab.theory import band, thermal

BANDS = ("fermi_dirac", "waterbag")


@dataclass(frozen=True)
class InitialState:
    """Even in u = cos θ. Given u, φ is von Mises about +x with concentration `alignment` · sin θ."""

    profile: Callable[[Array], Array]  # the density of u, up to a factor
    edges: Array  # from u = 0 to the state's reach, with the profile smooth in between
    even_moment: Callable[[int], float]
    m: float = 0.0
    alignment: float = 0.0

    def moment(self, k: int) -> float:
        """⟨cosᵏθ⟩."""
        return 0.0 if k % 2 else self.even_moment(k)

    def density(self, u: Array) -> Array:
        return self.profile(u) / self._table[2]

    def cdf(self, u: Array) -> Array:
        grid, cumulative, _ = self._table
        return np.interp(u, grid, cumulative)

    def quantile(self, q: Array) -> Array:
        grid, cumulative, _ = self._table
        return np.interp(q, cumulative, grid)

    def concentration(self, u: Array) -> Array:
        if math.isinf(self.alignment):
            return np.full_like(u, math.inf)
        return self.alignment * np.sqrt(1 - u * u)

    def sample(self, rng: np.random.Generator, N: int) -> Array:
        """N independent spins, with shape (3, N)."""
        spins = np.zeros((3, N))
        if math.isinf(self.alignment):
            spins[0] = 1
            return spins
        u = spins[2]
        u[:] = self.quantile(rng.random(N))
        phi = rng.vonmises(0, self.concentration(u)) if self.alignment else rng.uniform(-np.pi, np.pi, N)
        np.cos(phi, out=spins[0])
        np.sin(phi, out=spins[1])
        spins[:2] *= np.sqrt(1 - u * u)
        return spins

    @cached_property
    def _table(self) -> tuple[Array, Array, float]:
        """A fine grid in u, the cumulative probability on it, and the integral of the profile."""
        panels = len(self.edges) - 1
        half = np.interp(np.linspace(0, panels, 4096 // panels * panels + 1), range(panels + 1), self.edges)
        # Just inside the nodes, so that rounding cannot put the last one beyond a sharp edge.
        mass = cumulative_trapezoid(self.profile(half * (1 - 1e-15)), half, initial=0)
        cumulative = np.concatenate([-mass[:0:-1], mass]) / (2 * mass[-1]) + 0.5
        return np.concatenate([-half[:0:-1], half]), cumulative, 2 * mass[-1]


@lru_cache(maxsize=64)
def initial_state(model: Model, initial: str, energy: float, beta_fd: float) -> InitialState:
    """The named state at this energy. Isotropic and aligned states have an energy of their own."""
    if initial in BANDS:
        shape = band.band_at(model, energy, edge_sharpness(initial, beta_fd))
        return InitialState(shape.profile, shape.edges, shape.moment)
    if initial == "equilibrium":
        state = thermal.equilibrium(model, energy=energy)
        return InitialState(
            state.density, np.array([0, state.reach]), state.moment, state.m, state.m / state.T
        )
    isotropic = initial == "isotropic"
    shape = band.Band(math.inf, 1.0 if isotropic else 1e-200)
    if isotropic:
        return InitialState(shape.profile, shape.edges, shape.moment)
    return InitialState(shape.profile, shape.edges, lambda k: float(k == 0), m=1.0, alignment=math.inf)


def edge_sharpness(initial: str, beta_fd: float) -> float:
    """β_FD of a band: a waterbag ignores the setting."""
    return math.inf if initial == "waterbag" else beta_fd


def energy_range(model: Model, initial: str, beta_fd: float) -> tuple[float, float]:
    """The energies that a state can hold, ends excluded. Both are the same if it has only one."""
    if initial in BANDS:
        return band.energy_range(model, edge_sharpness(initial, beta_fd))
    low = model.max_energy if initial == "isotropic" else -0.5
    high = -0.5 if initial == "aligned" else model.max_energy
    return low, high
