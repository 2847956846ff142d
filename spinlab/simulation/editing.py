"""What an edit of one setting means for the others."""

import contextlib
from typing import Any

from spinlab.errors import Refusal
from spinlab.settings import CHANGEABLE, DYNAMICS, INITIAL_STATES, Settings, applicable
from spinlab.simulation.caloric import settable
from spinlab.simulation.nearest_valid import give_way
from spinlab.simulation.spec import RunSpec, fresh_seed
from spinlab.theory import critical_point, equilibrium
from spinlab.theory.initial import energy_range
from spinlab.theory.thermal import has_equilibrium


class Conflict(Refusal):
    """A refusal that comes with settings that would work instead."""

    def __init__(self, reason: str, alternative: dict[str, Any]) -> None:
        super().__init__(reason)
        self.alternative = alternative


class Editor:
    """Makes the spec that an edit asks for. A setting that had to give way comes back as soon as it can."""

    def __init__(self) -> None:
        self._wishes: dict[str, Any] = {}

    def strictly(self, shown: RunSpec, values: dict[str, Any]) -> RunSpec:
        settings, wishes = _merged(shown, values), self._wishes_after(shown, values)
        with contextlib.suppress(Refusal):
            spec = RunSpec.quietly(_wished(settings, wishes))
            self._wishes = wishes if spec.initial_traits.has_own_energy else {}
            return spec
        try:
            spec = RunSpec.quietly(settings)
        except Refusal as refusal:
            instead = give_way(settings, values).values
            if instead.keys() & values.keys():
                raise
            raise Conflict(str(refusal), values | instead) from None
        self._wishes = wishes
        return spec

    def leniently(self, shown: RunSpec, values: dict[str, Any]) -> tuple[RunSpec, str]:
        """The spec, and a sentence on what gave way."""
        wishes = self._wishes_after(shown, values)
        settings = _wished(_merged(shown, values), wishes)
        spec, conceded, sentence = give_way(settings, values)
        self._wishes = {name: settings.get(name) for name in conceded if name not in values}
        self._wishes |= wishes if spec.initial_traits.has_own_energy else {}
        return spec, sentence

    def _wishes_after(self, shown: RunSpec, values: dict[str, Any]) -> dict[str, Any]:
        overruled = {*values, *(("energy", "T") if {"energy", "T"} & values.keys() else ())}
        wishes = {name: value for name, value in self._wishes.items() if name not in overruled}
        takes_energy_away = INITIAL_STATES[values.get("initial", shown.initial)].has_own_energy
        if takes_energy_away and not shown.initial_traits.has_own_energy:
            wishes.setdefault("energy", shown.energy)
        return wishes


def acts_on_running_spins(shown: RunSpec, values: dict[str, Any]) -> bool:
    """Without a bath, T can only mean the starting state's, and that takes a restart."""
    sets_start = "T" in values and DYNAMICS[values.get("dynamics", shown.dynamics)].isolated
    return set(values) <= set(CHANGEABLE) and None not in values.values() and not sets_start


def with_changes(start: RunSpec, changed: dict[str, Any]) -> RunSpec:
    """The settings to show for a run that has been changed on its way."""
    if not changed or start.from_own_spins:
        return start.with_values(changed) if changed else start
    # T goes on following ε, unless a bath could not have taken it from there, or the field has moved it.
    is_fixed = start.T in Settings.param["T"].bounds or "field" in changed
    energy = None if start.initial_traits.has_own_energy else start.energy
    kept = {"energy": energy, "T": start.T if is_fixed or energy is None else start.given.get("T")}
    return give_way(start.given | kept | changed, changed).spec


def values_on_show(spec: RunSpec) -> dict[str, Any]:
    """Without a bath, T is that of ε, whatever T an earlier bath has left in the spec."""
    values, model = spec.as_dict(), spec.model
    hides_T = spec.dynamics_traits.isolated and {"energy", "T"} <= spec.given.keys()
    if hides_T and has_equilibrium(model, spec.energy, spec.field):
        values["T"] = settable("T", equilibrium(model, energy=spec.energy, field=spec.field).T)
    return values


def controls_in_effect(spec: RunSpec, control: str) -> tuple[str, ...]:
    """The settings and experiments that have an effect. Without a bath, `control` picks one of ε and T."""
    names, is_isolated = applicable(spec.as_dict()), spec.dynamics_traits.isolated
    if is_isolated and "energy" in names:
        names.remove("T" if control == "energy" else "energy")
        names.append("control")
    return (*names, "ramp", "kick", *(("reverse", "nudge") if is_isolated else ()))


def slider_range(spec: RunSpec) -> tuple[float, float]:
    """The energies worth dragging through: all that the state can hold, up to well above ε_c."""
    low, high = energy_range(spec.model, spec.initial, spec.beta_fd, spec.field)
    high = min(high, max(2.5 * critical_point(spec.model).energy, 1.2 * spec.energy, 2 * low))
    margin = (high - low) / 200
    return low + margin, high - margin


def _wished(settings: dict[str, Any], wishes: dict[str, Any]) -> dict[str, Any]:
    if not wishes or INITIAL_STATES[settings["initial"]].has_own_energy:
        return settings
    drops_T = wishes.get("energy") is not None and DYNAMICS[settings["dynamics"]].isolated
    return settings | ({"T": None} if drops_T else {}) | wishes


def _merged(shown: RunSpec, values: dict[str, Any]) -> dict[str, Any]:
    """The settings of the run to start. Of ε and T, what the user did not set follows the other."""
    settings = shown.given | values
    in_bath = not DYNAMICS[settings["dynamics"]].isolated
    if INITIAL_STATES[settings["initial"]].has_own_energy:
        settings |= {"energy": values.get("energy"), "T": settings.get("T") or shown.T}
    elif shown.initial_traits.has_own_energy:
        settings |= {} if in_bath else {"T": values.get("T")}
    elif not in_bath and (values.get("T") is None) != (values.get("energy") is None):
        settings |= {"energy": values.get("energy"), "T": values.get("T")}
    elif not in_bath and settings.get("energy") is not None:
        settings["T"] = values.get("T")  # an old bath's T is not on show, so it must not linger
    elif in_bath and values.get("T") is not None and set(values) <= set(CHANGEABLE):
        settings["energy"] = shown.energy  # as on running spins, a new bath leaves the start alone
    if settings.get("seed") is None:
        settings["seed"] = fresh_seed()
    return settings
