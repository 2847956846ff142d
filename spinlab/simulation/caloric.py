"""How a run's energy and temperature follow from each other, on the caloric curve in its field."""

import math
from typing import Any

from spinlab.errors import Refusal
from spinlab.model import Model
from spinlab.settings import DYNAMICS, INITIAL_STATES, Settings, rounded
from spinlab.theory import initial as states
from spinlab.theory.thermal import COLDEST, HOTTEST, Equilibrium, equilibrium, has_equilibrium

DEFAULT_ENERGY = 0.0212  # the paper's unstable state at n = 1, D = 5


def energy_and_temperature(values: dict[str, Any]) -> tuple[float, float, tuple[str, ...]]:
    """ε and T for checked settings in which either may be None, and notes on what could not be as given."""
    model, field, energy, T = Model(values["n"], values["D"]), values["field"], values["energy"], values["T"]
    start, bath = INITIAL_STATES[values["initial"]], not DYNAMICS[values["dynamics"]].isolated
    low, high = states.energy_range(model, values["initial"], values["beta_fd"], field)
    notes: tuple[str, ...] = ()

    if start.has_own_energy:
        if energy is not None and not math.isclose(energy, low, abs_tol=1e-12):
            equilibrium(model, energy=energy, field=field)  # refuses an impossible one
            use = "only sets the bath's temperature" if bath and T is None else "is not used"
            notes = (
                f"The {start.label.lower()} state has ε = {rounded(low)}, so energy = {energy:g} {use}.",
            )
        elif energy is None or not has_equilibrium(model, energy, field):
            energy = _default_energy(-0.5, model.max_energy)
        return low, _temperature(model, energy, field, False) if T is None else T, notes

    if energy is None:
        energy = _default_energy(low, high)
        if T is not None:
            matching = equilibrium(model, T=T, field=field).energy
            if start.is_thermal or low < matching < high or model.D == 0:
                energy = matching
            else:
                reason = f"T = {T:g} means ε = {rounded(matching)}, less energy than this start can hold"
                if not bath:
                    lowest = rounded(1.0005 * equilibrium(model, energy=low, field=field).T, 4)  # never down
                    raise Refusal(
                        f"{reason}: use T above {lowest}, a bath, or the initial state equilibrium."
                    )
                notes = (f"{reason}, so the run starts from the default energy {rounded(energy)}.",)
    # This refuses an energy that the state cannot hold.
    states.initial_state(model, values["initial"], energy, values["beta_fd"], field)
    return energy, _temperature(model, energy, field, bath) if T is None else T, notes


def nearest_equilibrium(model: Model, energy: float, field: float) -> Equilibrium:
    """The equilibrium at this energy, or at the end of the caloric curve that it lies beyond."""
    if has_equilibrium(model, energy, field):
        return equilibrium(model, energy=energy, field=field)
    return equilibrium(model, T=COLDEST if energy <= -0.5 else HOTTEST, field=field)


def settable(name: str, value: float) -> float:
    """The nearest value within the setting's bounds."""
    low, high = Settings.param[name].bounds
    return float(min(max(value, low), high))


def _default_energy(low: float, high: float) -> float:
    return DEFAULT_ENERGY if low < DEFAULT_ENERGY < high else (low + high) / 2


def _temperature(model: Model, energy: float, field: float, bath: bool) -> float:
    T = equilibrium(model, energy=energy, field=field).T
    if bath and settable("T", T) != T:
        coldest, hottest = Settings.param["T"].bounds
        raise Refusal(
            f"energy = {energy:g} needs a bath at T = {rounded(T)}: "
            f"give a T from {coldest:g} to {hottest:g} as well."
        )
    return settable("T", T)
