"""Small deviations of N spins from an equilibrium, from the covariances of one spin.

Arrays run over the means of S along m, of u², of u⁴ and of u²ⁿ.
"""

from functools import lru_cache

import numpy as np

from spinlab.model import Array
from spinlab.theory.circle import circle
from spinlab.theory.quadrature import unit_rule
from spinlab.theory.thermal import Equilibrium


@lru_cache(maxsize=256)
def standard_deviations(state: Equilibrium, N: int, isolated: bool) -> Array:
    """Of the four means, and then of the energy."""
    single = _covariances(state)
    feedback = max(state.T - single[0, 0], state.T / np.sqrt(N))  # N limits it at the transition
    together = single + np.outer(single[0], single[0]) / feedback
    gradient = _energy_gradient(state)
    with_energy = together @ gradient
    variances = np.append(together.diagonal(), gradient @ with_energy)
    if isolated and variances[-1] > 0:
        variances -= np.append(with_energy, variances[-1]) ** 2 / variances[-1]
    return np.asarray(np.sqrt(np.abs(variances) / N))


def slopes_with_mz_squared(state: Equilibrium) -> Array:
    """How the four means change with m_z², at a fixed energy. With no field, precession conserves both.

    The weight of a spin gains a factor e^(λu), with λ = m_z/⟨u²⟩. Its alignment and 1/T then shift, so that
    m stays the mean spin and the energy stays as it is.
    """
    single = _covariances(state)
    causes = np.column_stack([single[0], -state.model.D * single[3], single[1] / (2 * state.moment(2) ** 2)])
    conditions = np.array([causes[0] / state.T + [-1, state.m, 0], _energy_gradient(state) @ causes])
    shifts = np.linalg.lstsq(conditions[:, :2], [0, 0.5] - conditions[:, 2])[0]
    return np.asarray(causes @ [*shifts, 1])


def _energy_gradient(state: Equilibrium) -> Array:
    return np.array([-state.m - abs(state.field), 0, 0, state.model.D])


def _covariances(state: Equilibrium) -> Array:
    nodes, weights = unit_rule(80)
    u = nodes * state.reach
    shares = weights * state.density(u)
    s = np.sqrt(1 - u * u)
    about_z = circle(state.alignment * s)
    result = np.cov([s * about_z.cosine, u**2, u**4, u ** (2 * state.model.n)], aweights=shares, ddof=0)
    result[0, 0] += np.average(s * s * about_z.variance, weights=shares)
    return result
