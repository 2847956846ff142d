"""The one rule for what new values mean for the other settings."""

import contextlib
from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from spinlab.errors import Refusal
from spinlab.settings import CHANGEABLE, DEFAULTS, DYNAMICS, INITIAL_STATES, Settings, applicable
from spinlab.simulation.caloric import DEFAULT_ENERGY, settable
from spinlab.simulation.nearest_valid import give_way
from spinlab.simulation.spec import RunSpec, fresh_seed
from spinlab.theory import critical_point, equilibrium
from spinlab.theory.initial import energy_range
from spinlab.theory.thermal import has_equilibrium

_MAY_CLASH = ("energy", "T", "beta_fd", "field", "D")  # in the order in which they are left out


class Policy(Enum):
    """What happens when the values do not go with the other settings."""

    REFUSE = auto()  # as for a typed value, a script or a flag
    GIVE_WAY = auto()  # the others move by as little as will do, as during a drag
    LEAVE_OUT = auto()  # the values that clash are not used, as in a link


class Edit(NamedTuple):
    """The result of `edit`."""

    spec: RunSpec
    remarks: tuple[str, ...]  # a sentence on each thing that gave way or was left out
    wishes: dict[str, Any]  # the values that gave way: the next edit brings them back if it can


class Conflict(Refusal):
    """A refusal that comes with settings that would work instead."""

    def __init__(self, reason: str, alternative: dict[str, Any]) -> None:
        super().__init__(reason)
        self.alternative = alternative


def edit(
    shown: RunSpec | None,
    values: dict[str, Any],
    policy: Policy = Policy.REFUSE,
    wishes: Mapping[str, Any] | None = None,
) -> Edit:
    """The spec that comes of setting these values on `shown`, or on nothing. A seed of None draws one."""
    if shown is None:
        settings = DEFAULTS | values
        wished = {}
    else:
        settings = _merged(shown, values)
        wished = _wishes_after(shown, values, wishes or {})
    if settings.get("seed") is None:
        settings["seed"] = fresh_seed()
    resolve = {Policy.REFUSE: _refusing, Policy.GIVE_WAY: _giving_way, Policy.LEAVE_OUT: _leaving_out}[policy]
    result = resolve(settings, values, wished)
    return result if shown else result._replace(spec=_holding_default_energy(result.spec))


def _refusing(settings: dict[str, Any], values: dict[str, Any], wishes: dict[str, Any]) -> Edit:
    with contextlib.suppress(Refusal):
        spec = RunSpec.quietly(_wished(settings, wishes))
        return Edit(spec, (), wishes if spec.initial_traits.has_own_energy else {})
    try:
        return Edit(RunSpec.quietly(settings), (), wishes)
    except Refusal as refusal:
        instead = give_way(settings, values).values
        if instead.keys() & values.keys():
            raise
        raise Conflict(str(refusal), values | instead) from None


def _giving_way(settings: dict[str, Any], values: dict[str, Any], wishes: dict[str, Any]) -> Edit:
    settings = _wished(settings, wishes)
    spec, conceded, sentence = give_way(settings, values)
    given_up = {name: settings.get(name) for name in conceded if name not in values}
    kept = wishes if spec.initial_traits.has_own_energy else {}
    return Edit(spec, (sentence,) if sentence else (), given_up | kept)


def _leaving_out(settings: dict[str, Any], values: dict[str, Any], wishes: dict[str, Any]) -> Edit:
    remarks = []
    if settings["D"] == 0 and INITIAL_STATES[settings["initial"]].is_band:
        remarks.append("At D = 0 no band has a width, so the run starts in equilibrium.")
        settings["initial"] = give_way(settings, ["D"]).spec.initial
    for name in _MAY_CLASH:
        try:
            return Edit(RunSpec.quietly(settings), tuple(remarks), {})
        except Refusal as refusal:
            if settings.pop(name, None) not in (None, DEFAULTS[name]):
                remarks.append(str(refusal))
    return Edit(RunSpec.quietly(settings), tuple(remarks), {})


def _holding_default_energy(spec: RunSpec) -> RunSpec:
    """The default ε is a setting like any other, and stays as D moves."""
    is_default = "T" not in spec.given and spec.energy == DEFAULT_ENERGY
    return RunSpec.quietly(spec.given | {"energy": spec.energy}) if is_default else spec


def _wishes_after(shown: RunSpec, values: dict[str, Any], wishes: Mapping[str, Any]) -> dict[str, Any]:
    overruled = {*values, *(("energy", "T") if {"energy", "T"} & values.keys() else ())}
    kept = {name: value for name, value in wishes.items() if name not in overruled}
    takes_energy_away = INITIAL_STATES[values.get("initial", shown.initial)].has_own_energy
    if takes_energy_away and not shown.initial_traits.has_own_energy:
        kept.setdefault("energy", shown.energy)
    return kept


def acts_on_running_spins(shown: RunSpec, values: dict[str, Any]) -> bool:
    """Without a bath, T can only mean the starting state's, and that takes a restart."""
    sets_start = "T" in values and DYNAMICS[values.get("dynamics", shown.dynamics)].isolated
    return set(values) <= set(CHANGEABLE) and None not in values.values() and not sets_start


def with_changes(start: RunSpec, now: dict[str, Any]) -> RunSpec:
    """The settings to show for a run whose changeable settings have these values now."""
    changed = {name: value for name, value in now.items() if value != getattr(start, name)}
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
    return settings
