"""The model of Das and Gupta, with J = k_B = 1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spinlab.settings import Settings, check

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Model:
    """N unit spins with energy per spin ε = −|m|²/2 + D⟨u²ⁿ⟩ − B m_x, where m = ⟨S⟩ and u = cos θ = S_z."""

    n: int = Settings.n
    D: float = Settings.D

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", check("n", self.n))
        object.__setattr__(self, "D", check("D", self.D))

    @property
    def max_energy(self) -> float:
        """The energy at infinite temperature, where spins point anywhere."""
        return self.D / (2 * self.n + 1)

    @property
    def slow_power(self) -> int:
        """The k for which ⟨uᵏ⟩ shows the relaxation above ε_c, where the energy pins ⟨u²ⁿ⟩."""
        return 4 if self.n == 1 else 2

    def energy(self, spins: Array, field: float = 0.0) -> float:
        """Energy per spin of an array of shape (N, 3), in the field B."""
        m = spins.mean(axis=0)
        return float(-m @ m / 2 + self.D * np.mean(spins[:, 2] ** (2 * self.n)) - field * m[0])

    def field(self, spins: Array, field: float = 0.0) -> Array:
        """The field on each spin, h = m + B x̂ − 2nD u²ⁿ⁻¹ ẑ, with shape (N, 3)."""
        total = np.tile(spins.mean(axis=0), (len(spins), 1))
        total[:, 0] += field
        total[:, 2] -= 2 * self.n * self.D * spins[:, 2] ** (2 * self.n - 1)
        return total
