"""The initial states, as distributions on the sphere.

Each is a module that its entry in `INITIAL_STATES` names, with a `state` and an `energy_range`.
"""

from functools import lru_cache
from pkgutil import resolve_name

from spinlab.model import Model
from spinlab.settings import INITIAL_STATES
from spinlab.theory.initial.state import InitialState

__all__ = ["InitialState", "energy_range", "initial_state"]


@lru_cache(maxsize=64)
def initial_state(
    model: Model, initial: str, energy: float, beta_fd: float, field: float = 0.0
) -> InitialState:
    """The named state at this energy, unless it has an energy of its own."""
    return resolve_name(INITIAL_STATES[initial].code).state(model, energy, beta_fd, field)


def energy_range(model: Model, initial: str, beta_fd: float, field: float = 0.0) -> tuple[float, float]:
    """The energies that a state can hold, ends excluded. Both are the same if it has only one."""
    return resolve_name(INITIAL_STATES[initial].code).energy_range(model, beta_fd, field)
