"""What is measured on the spins: one table, from which files, studies and the page follow."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

from spinlab.dynamics.formulas import odd_power
from spinlab.dynamics.state import Vector

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


class Observable(NamedTuple):
    """The average over the spins of `of_spin(x, y, u, n)`, or else `of_means(means, constants)`, which finds
    those averages, and n, D and field, by name. numba compiles either; x, y and u are lanes of spins.
    """

    symbol: str
    long_name: str
    of_spin: Callable[[float, float, float, int], float] | None = None
    of_means: Callable[[Any, Any], float] | None = None
    power: Callable[[int], int] | None = None  # n -> k, if this is ⟨cosᵏθ⟩, which theory can predict

    def symbol_for(self, n: int) -> str:
        """The symbol with n filled in: ⟨cos²ⁿθ⟩ is ⟨cos⁴θ⟩ at n = 2."""
        return self.symbol.replace("²ⁿ", str(2 * n).translate(_SUPERSCRIPTS))


def _magnetisation(means: Any, constants: Any) -> float:
    return math.sqrt(means.mx * means.mx + means.my * means.my + means.mz * means.mz)


def _energy(means: Any, constants: Any) -> Any:
    square = means.mx * means.mx + means.my * means.my + means.mz * means.mz
    return constants.D * means.cos2n - 0.5 * square - constants.field * means.mx


OBSERVABLES = {
    "m": Observable("m", "magnetisation |m|", of_means=_magnetisation),
    "mx": Observable("m_x", "magnetisation along x", lambda x, y, u, n: x),
    "my": Observable("m_y", "magnetisation along y", lambda x, y, u, n: y),
    "mz": Observable("m_z", "magnetisation along z", lambda x, y, u, n: u),
    "energy": Observable("ε", "energy per spin ε", of_means=_energy),
    "cos2": Observable("⟨cos²θ⟩", "⟨cos²θ⟩", lambda x, y, u, n: u * u, power=lambda n: 2),
    "cos4": Observable("⟨cos⁴θ⟩", "⟨cos⁴θ⟩", lambda x, y, u, n: (u * u) * (u * u), power=lambda n: 4),
    "cos2n": Observable(
        "⟨cos²ⁿθ⟩", "⟨cos²ⁿθ⟩", lambda x, y, u, n: u * odd_power(u, n), power=lambda n: 2 * n
    ),
}


def column(name: str) -> int:
    """Where an observable stands in a row of them."""
    return list(OBSERVABLES).index(name)


def row_from_moments(
    m: Vector, moment: Callable[[int], float], n: int, D: float, field: float
) -> list[float]:
    """OBSERVABLES of a distribution, from m and k -> ⟨uᵏ⟩. One that these do not fix is NaN."""
    means = {name: moment(entry.power(n)) if entry.power else math.nan for name, entry in OBSERVABLES.items()}
    means |= dict(zip(("mx", "my", "mz"), m, strict=True))
    known = SimpleNamespace(**means), SimpleNamespace(n=n, D=D, field=field)
    return [entry.of_means(*known) if entry.of_means else means[name] for name, entry in OBSERVABLES.items()]
