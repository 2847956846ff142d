"""The height of the magnetised plateau that an unstable band relaxes to."""

from functools import lru_cache

import numpy as np

from spinlab.errors import Refusal
from spinlab.kinetic.solver import Conditions
from spinlab.kinetic.start import starting_distribution
from spinlab.kinetic.vlasov import Vlasov
from spinlab.model import Array, Model
from spinlab.settings import Settings, quoted
from spinlab.theory.initial import initial_state
from spinlab.theory.stability import THRESHOLD_RATE, growth_rate

_TILT = 1e-3
_RESOLUTION = 0.4

# Counted in steps, of which a ripple takes about ten, whatever n and D are.
_STEPS_AFTER_RISE, _STEPS_AVERAGED = 600, 450


def plateau_height(model: Model, energy: float, beta_fd: float = Settings.beta_fd) -> float:
    """The m that a Fermi–Dirac state (`beta_fd=math.inf`: a waterbag) settles about at N = ∞.

    It is a time average of the Vlasov solution, right to about 0.005, and 0.0 if the state is stable:
    if Ω ≤ 10⁻³, as for `stability_threshold`.
    """
    if not isinstance(model, Model):
        raise Refusal(f"model = {quoted(model)} is not allowed: use a Model.")
    if growth_rate(model, energy, beta_fd) <= THRESHOLD_RATE:
        return 0.0
    return float(solve_plateau(model, float(energy), float(beta_fd))[0])


@lru_cache(maxsize=1024)
def solve_plateau(
    model: Model,
    energy: float,
    beta_fd: float,
    field: float = 0.0,
    tilt: float = _TILT,
    resolution: float = _RESOLUTION,
) -> Array:
    """The levels of m, ⟨u²⟩, ⟨u⁴⟩ and ⟨u^2n⟩ that a band comes to."""
    start = starting_distribution(initial_state(model, "fermi_dirac", energy, beta_fd), tilt)
    solver = Vlasov(model, start, Conditions(field=field), resolution, energy_tolerance=1e-4)
    rows: list[Array] = []
    record, end, interval = 0.0, 0, solver.dt
    while len(rows) <= end:
        solver.advance_to(solver.time + interval)
        rows.append(np.abs(solver.moments()))
        if rows[-1][0] > 1.2 * record:  # still rising
            record, end = rows[-1][0], len(rows) + _STEPS_AFTER_RISE
    # A window with soft ends keeps the ripples out of the mean.
    return np.asarray(np.average(rows[-_STEPS_AVERAGED:], axis=0, weights=np.hanning(_STEPS_AVERAGED)))
