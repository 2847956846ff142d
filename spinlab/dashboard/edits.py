"""What an edit of one setting means for the others."""

from typing import Any

from spinlab.model import Model
from spinlab.settings import Settings
from spinlab.simulation.simulation import CHANGEABLE
from spinlab.simulation.spec import DEFAULT_ENERGY, RunSpec, fresh_seed
from spinlab.theory.initial import BANDS, energy_range

FIXED_ENERGY = ("isotropic", "aligned")


class Refusal(ValueError):
    """A refusal that comes with settings that would work instead."""

    def __init__(self, reason: str, alternative: dict[str, Any]) -> None:
        super().__init__(reason)
        self.alternative = alternative


def applicable(settings: dict[str, Any]) -> list[str]:
    """The names of the settings that have an effect."""
    dynamics, initial = settings["dynamics"], settings["initial"]
    has_effect = {
        "energy": initial not in FIXED_ENERGY,
        "T": initial not in FIXED_ENERGY or dynamics != "hamiltonian",
        "gamma": dynamics == "llg",
        "beta_fd": initial == "fermi_dirac",
        "method": dynamics != "monte_carlo",
    }
    return [name for name in settings if has_effect.get(name, True)]


def is_news(shown: RunSpec, values: dict[str, Any]) -> bool:
    """Without a bath, the T on show is that of ε, whatever T an earlier bath has left in the spec."""
    hides_T = shown.dynamics == "hamiltonian" and {"energy", "T"} <= shown.given.keys()
    differs = any(value is None or value != getattr(shown, name) for name, value in values.items())
    return differs or (hides_T and "T" in values)


def acts_on_running_spins(shown: RunSpec, values: dict[str, Any]) -> bool:
    """Without a bath, T can only mean the starting state's, and that takes a restart."""
    is_isolated = values.get("dynamics", shown.dynamics) == "hamiltonian"
    return (
        set(values) <= set(CHANGEABLE) and None not in values.values() and not ("T" in values and is_isolated)
    )


def edited(shown: RunSpec, values: dict[str, Any]) -> RunSpec:
    """The spec of the run to start. Of ε and T, what the user did not set follows the other."""
    settings = shown.given | values
    in_bath = settings["dynamics"] != "hamiltonian"
    if settings["initial"] in FIXED_ENERGY:
        settings = settings | {"energy": values.get("energy"), "T": settings.get("T") or shown.T}
    elif shown.initial in FIXED_ENERGY:
        settings |= {} if in_bath else {"T": values.get("T")}
    elif not in_bath and (values.get("T") is None) != (values.get("energy") is None):
        settings |= {"energy": values.get("energy"), "T": values.get("T")}
    elif not in_bath and settings.get("energy") is not None:
        settings["T"] = values.get("T")  # an old bath's T is not on show, so it must not linger
    elif in_bath and values.get("T") is not None and set(values) <= set(CHANGEABLE):
        settings["energy"] = shown.energy  # as on running spins, a new bath leaves the start alone
    if settings.get("seed") is None:
        settings["seed"] = fresh_seed()
    try:
        return RunSpec.quietly(settings)
    except ValueError as error:
        if "energy" in values or "T" in values or (settings["D"] == 0 and "initial" in values):
            raise
        raise Refusal(str(error), values | _workable_start(settings)) from None


def workable(settings: dict[str, Any], problems: list[str]) -> RunSpec:
    """The spec of a link. Values that clash are left out, with a note in `problems`."""
    settings = dict(settings)
    if settings.get("D") == 0 and settings.get("initial", Settings.initial) in BANDS:
        problems.append("At D = 0 no band has a width, so the run starts in equilibrium.")
        settings["initial"] = "equilibrium"
    for name in ("energy", "T", "beta_fd", "D"):
        try:
            RunSpec.quietly(settings)
            break
        except ValueError as error:
            if settings.pop(name, None) is not None:
                problems.append(str(error))
    spec = RunSpec.quietly(settings)
    is_default = "T" not in spec.given and spec.energy == DEFAULT_ENERGY
    return RunSpec.quietly(settings | {"energy": spec.energy}) if is_default else spec


def slider_range(spec: RunSpec, critical_energy: float) -> tuple[float, float]:
    """The energies worth dragging through: all that the state can hold, up to well above ε_c."""
    low, high = energy_range(spec.model, spec.initial, spec.beta_fd)
    high = min(high, max(2.5 * critical_energy, 1.2 * spec.energy, 2 * low))
    margin = (high - low) / 200
    return low + margin, high - margin


def _workable_start(settings: dict[str, Any]) -> dict[str, Any]:
    if settings["D"] == 0:  # no band has a width there
        return {"initial": "equilibrium", "energy": -0.1}
    model, initial = Model(settings["n"], settings["D"]), settings["initial"]
    low, high = energy_range(model, initial, settings.get("beta_fd", Settings.beta_fd))
    energy = low + (high - low) * (0.1 if initial in BANDS else 0.5)
    rounded = float(f"{energy:.2g}")
    return {"energy": rounded if low < rounded < high else energy}
