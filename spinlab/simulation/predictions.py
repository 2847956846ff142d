"""What theory predicts for the starting state of an isolated run, with refusals where it does not apply."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spinlab.errors import Refusal
from spinlab.model import Array
from spinlab.settings import check_number, quoted
from spinlab.simulation.results import settings_attrs
from spinlab.simulation.spec import RunSpec, check_is_spec
from spinlab.theory import collisions, critical_point, ringing
from spinlab.theory.response import LinearResponse, linear_response
from spinlab.theory.stability import check_anisotropy

if TYPE_CHECKING:
    import xarray as xr

_LARGEST = 1e18  # of a time or a frequency

# The growing mode is a Gaussian vector in the plane, so m² is distributed exponentially over runs.
TYPICAL_SQUARE = {
    "rms": 1.0,
    "mean": math.pi / 4,
    "median": math.log(2),
    "log": math.exp(-np.euler_gamma),
}
"""The square of each kind of average of m, over ⟨m²⟩. "log" is e^⟨ln m⟩."""


def susceptibility(spec: RunSpec, omega: ArrayLike = 0.0) -> Any:
    """The complex χ of the spec's starting state, isolated.

    A weak field B cos ωt gives m_x = B Re(χ e^(iωt)), so a lag is a negative imaginary part.
    `omega` is a number or an array. The state must be stable and unmagnetised.
    """
    response = _stable(spec, "The susceptibility")
    return _shaped_like(omega, response.susceptibility(_numbers("omega", omega, -_LARGEST)))


def fluctuations(spec: RunSpec, t: ArrayLike) -> Any:
    """N⟨m²⟩ over runs from the spec's unmagnetised starting state, at a time or an array of times.

    It does not depend on N, and holds while m is small.
    """
    response = _unmagnetised(spec, "The theory of fluctuations")
    return _shaped_like(t, ringing.fluctuations(response, _numbers("t", t, 0)))


def slow_relaxation(spec: RunSpec, t_max: float) -> "xr.Dataset":
    """`cos2`, `cos4`, `cos2n` and `entropy` from t = 0 to `t_max`, by the kinetic equation of order 1/N².

    It holds for isolated spins at n = 1 above ε_c. The solution in t/N² is kept for other sizes and times.
    """
    import xarray as xr  # half a second that stepping and theory need not wait for

    check_slow_relaxation(spec)
    t_max, state = check_number("t_max", t_max, 0, _LARGEST), spec.initial_state
    solution = collisions.relax(spec.model, state)
    steps = solution.tau * spec.N**2
    t = np.union1d(np.linspace(0, t_max, 201), steps[(steps > 0.1) & (steps < t_max)])

    def moment(k: int) -> Array:
        """Counted from the exact start, which cancels most of the cells' error."""
        values = solution.moment(k)
        return np.asarray(state.moment(k) + np.interp(t, steps, values - values[0]))

    variables = {
        "cos2": ("t", moment(2), {"long_name": "⟨cos²θ⟩"}),
        "cos4": ("t", moment(4), {"long_name": "⟨cos⁴θ⟩"}),
        "cos2n": ("t", moment(2), {"long_name": "⟨cos²ⁿθ⟩"}),
        "entropy": ("t", np.interp(t, steps, solution.entropy), {"long_name": "entropy −∫ g ln g du"}),
    }
    return xr.Dataset(variables, {"t": ("t", t, {"long_name": "time t"})}, settings_attrs(spec))


def check_slow_relaxation(spec: RunSpec) -> None:
    """Refuses, at no cost, a run that `slow_relaxation` would."""
    what = "The 1/N² equation"
    _check_isolated(spec, what)
    if spec.n > 1:
        raise Refusal(f"{what} holds only for n = 1: for n ≥ 2 its integral diverges at the equator.")
    if spec.D == 0:
        raise Refusal(f"{what} needs D above 0: at D = 0 all spins turn together, and nothing relaxes.")
    if spec.energy <= (critical := critical_point(spec.model).energy):
        raise Refusal(
            f"{what} holds only above ε_c = {critical:.4g}: at ε = {spec.energy:.4g} "
            "the spins end magnetised, which it leaves out."
        )
    _stable(spec, what)


def pulse_response(spec: RunSpec, field: float, duration: float, t: ArrayLike) -> Array:
    """m_x after a weak `field` that lasts from t = 0 to `duration`. NaN after hundreds of periods."""
    response = _stable(spec, "The response to a pulse")
    return field * ringing.pulse_response(response, duration, _numbers("t", t, -_LARGEST))


def ringing_frequency(spec: RunSpec) -> float:
    """The ω at which |χ| is largest; 0.0 for a state that only relaxes."""
    return _stable(spec, "The susceptibility").resonance


def growth_prefactor(spec: RunSpec) -> float:
    """A in N⟨m²⟩ → A e^(2Ωt). Times a `TYPICAL_SQUARE`, it places the line for another average."""
    return _unstable(spec).growth_prefactor


def escape_time(spec: RunSpec, level: float, average: str = "log") -> float:
    """When an average of m over runs reaches a `level` well below the plateau.

    `average` is a key of `TYPICAL_SQUARE`. "log" gives the mean of the runs' own times, and "median" theirs.
    """
    response, target = _unstable(spec), spec.N * level**2
    if target <= 1:
        raise Refusal(f"With N = {spec.N}, noise alone is as large as m = {level:.3g}: use more spins.")
    if average != "log":
        return float(ringing.time_to_reach(response, np.array(target / TYPICAL_SQUARE[average])))
    square = np.exp(np.linspace(-14, 3, 171))  # of a run's m, over ⟨m²⟩
    times = ringing.time_to_reach(response, target / square)
    return float(np.average(times, weights=square * np.exp(-square)))


def _check_isolated(spec: RunSpec, what: str) -> None:
    check_is_spec(spec)
    if spec.has_bath:
        raise Refusal(f"{what} holds only for isolated spins, and these are in a bath.")
    if spec.field:
        raise Refusal(f"{what} holds only for a state without a field, and here B = {spec.field:g}.")


def _unmagnetised(spec: RunSpec, what: str) -> LinearResponse:
    _check_isolated(spec, what)
    if (state := spec.initial_state).slope is None:
        raise Refusal(
            f"{what} holds only for an unmagnetised state, such as a band or equilibrium above T_c, "
            f"and this one has m = {state.m:.3g}."
        )
    return linear_response(check_anisotropy(spec.model), state)


def _stable(spec: RunSpec, what: str) -> LinearResponse:
    if not (response := _unmagnetised(spec, what)).is_stable:
        raise Refusal(
            f"{what} holds only for a stable state, and this one is unstable: "
            f"m grows by itself at the rate Ω = {response.growth_rate:.3g}. Use an energy above ε*."
        )
    return response


def _unstable(spec: RunSpec) -> LinearResponse:
    if (response := _unmagnetised(spec, "The exponential growth of m")).is_stable:
        raise Refusal("This state is stable, so m does not grow exponentially.")
    return response


def _numbers(name: str, values: ArrayLike, low: float) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:  # rows of unequal length
        array = np.array(None)
    if array.dtype.kind not in "iuf":
        raise Refusal(f"{name} = {quoted(values)} is not allowed: use a real number, or an array of them.")
    for extreme in (array.min(initial=0), array.max(initial=0)):
        check_number(name, extreme, low, _LARGEST)
    return array.astype(float)


def _shaped_like(given: Any, values: np.ndarray) -> Any:
    """A number for a number, a DataArray on the same coordinates for a DataArray, or else the array."""
    if values.ndim == 0:
        return values.item()
    return type(given)(values, given.coords, given.dims) if hasattr(given, "coords") else values
