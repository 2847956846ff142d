"""How the other settings give way to one that is being dragged, by as little as will do."""

import contextlib
import math
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from spinlab.errors import Refusal
from spinlab.model import Model
from spinlab.settings import DEFAULTS, INITIAL_STATES, Settings, rounded
from spinlab.simulation.spec import RunSpec
from spinlab.theory import equilibrium
from spinlab.theory.initial import energy_range

_THERMAL = next(name for name, traits in INITIAL_STATES.items() if traits.is_thermal)
_TRIES = 3  # round numbers to try inside a range, since the very end of it may not work

Offers = Iterator[tuple[dict[str, Any], str]]


class Concession(NamedTuple):
    spec: RunSpec
    values: dict[str, Any]  # of the settings that gave way
    sentence: str


def give_way(settings: dict[str, Any], held: Collection[str]) -> Concession:
    """The nearest run to `settings`. Those that are `held` move only if nothing else can help."""
    settings = DEFAULTS | settings
    for values, sentence in _offers(settings, held):
        with contextlib.suppress(Refusal):
            return Concession(RunSpec.quietly(settings | values), values, sentence)
    return Concession(RunSpec.quietly(settings), {}, "")  # which says why not


def _offers(settings: dict[str, Any], held: Collection[str]) -> Offers:
    yield {}, ""
    low, high = _energies(settings)
    if low < high and not {"energy", "T"} & set(held):
        yield from _nearest_start(settings)
    if "beta_fd" not in held and "energy" in held and 0 < (settings["energy"] or 0) <= low:
        yield from _sharper_edge(settings)
    if "initial" not in held or low >= high:
        why = "at D = 0 no band has a width" if low >= high else "no band can be this cold"
        sentence = f"The run starts in equilibrium, since {why}."
        if low >= high or _wanted_energy(settings) < high:
            thermal = settings | {"initial": _THERMAL}
            yield {"initial": _THERMAL}, sentence
            for values, more in _nearest_start(thermal):
                yield values | {"initial": _THERMAL}, f"{sentence} {more}"
    yield from _nearest_start(settings)


def _nearest_start(settings: dict[str, Any]) -> Offers:
    """Moves whichever of ε and T sets the start to just inside what the state can hold."""
    (low, high), wanted = _energies(settings), _wanted_energy(settings)
    if not low < high:
        return
    rises = wanted < (low + high) / 2
    state = "band" if INITIAL_STATES[settings["initial"]].is_band else "state"
    way, end = ("raised", "least") if rises else ("lowered", "most")
    for energy in _round_numbers_inside(low, high) if rises else _round_numbers_inside(high, low):
        if settings["energy"] is None and settings["T"] is not None:
            T = _temperature(settings, low if rises else energy)
            for each in _round_numbers_inside(T, 2 * T if rises else T / 2):
                yield {"T": each}, f"T {way} to {rounded(each, 9)}, the {end} that this {state} can match."
        yield {"energy": energy}, f"ε {way} to {rounded(energy, 9)}, the {end} that this {state} can hold."


def _sharper_edge(settings: dict[str, Any]) -> Offers:
    if "beta_fd" not in INITIAL_STATES[settings["initial"]].uses:
        return
    beta_fd = settings["beta_fd"]
    while beta_fd < Settings.param["beta_fd"].slider.high:
        beta_fd = float(f"{1.2 * beta_fd:.2g}")
        if _energies(settings | {"beta_fd": beta_fd})[0] < settings["energy"]:
            yield {"beta_fd": beta_fd}, f"β_FD raised to {rounded(beta_fd)}, so that a band can be this thin."


def _round_numbers_inside(edge: float, other_edge: float) -> list[float]:
    """The first few past `edge`, in steps of its second digit."""
    width = abs(other_edge - edge)
    digits = 1 - math.floor(math.log10(min(width, abs(edge) or width / 10)))
    side, scale = math.copysign(1, other_edge - edge), 10.0**digits
    first = math.floor(side * edge * scale + 1e-9) + 1
    return [round(side * (first + k) / scale, digits) for k in range(_TRIES)]


def _energies(settings: dict[str, Any]) -> tuple[float, float]:
    return energy_range(_model(settings), settings["initial"], settings["beta_fd"], settings["field"])


def _wanted_energy(settings: dict[str, Any]) -> float:
    if settings["energy"] is not None or settings["T"] is None:
        return float(settings["energy"] or 0.0)
    return equilibrium(_model(settings), T=settings["T"], field=settings["field"]).energy


def _temperature(settings: dict[str, Any], energy: float) -> float:
    try:
        return equilibrium(_model(settings), energy=energy, field=settings["field"]).T
    except Refusal:
        return float(Settings.param["T"].bounds[0])


def _model(settings: dict[str, Any]) -> Model:
    return Model(settings["n"], settings["D"])
