"""How a run is shown, as opposed to what is run. Controls and URL keys derive from here."""

import math
from typing import Any

import param

from spinlab.parsing import format_setting, parse_choice, parse_number, parse_setting
from spinlab.settings import check_number, quoted

_SWITCH = {
    **dict.fromkeys(("1", "true", "on", "yes", ""), True),
    **dict.fromkeys(("0", "false", "off", "no"), False),
}


class Options(param.Parameterized):
    speed = param.Number(
        1.0,
        bounds=(0.01, math.inf),
        label="Speed",
        doc="Simulated time per second, from slow motion to flat out.",
    )
    accelerate = param.Boolean(
        True, label="Speed up", doc="Go faster as t grows, so that fast and slow stages are both seen."
    )
    log_t = param.Boolean(
        True, label="log t", doc="A logarithmic time axis shows early and late times together."
    )
    log_m = param.Boolean(False, label="log m", doc="On a logarithmic m axis, exponential growth stands out.")
    infinite = param.Boolean(
        False,
        label="N = ∞",
        doc="Lay the solution for infinitely many spins over the traces and the histogram.",
    )
    view = param.Selector(
        objects={"Lab": "lab", "Theory": "theory", "Study": "study", "Model": "model"},
        label="View",
        doc="The live run, the exact curves, averages over many runs, or the equations.",
    )
    diagram = param.Selector(
        objects={"D, ε": "energy", "D, T": "temperature", "m(ε)": "magnetisation", "T(ε)": "caloric"},
        label="Diagram",
        doc="The phase diagram in either plane, the equilibrium magnetisation, or the caloric curve.",
    )
    plateau = param.Boolean(
        False, label="Plateau height", doc="Add the m that an unstable state first settles at, for N = ∞."
    )
    control = param.Selector(
        objects={"ε": "energy", "T": "T"},
        label="Set by",
        doc="Set the energy or the temperature, and see the other.",
    )


OPTION_NAMES = tuple(name for name in Options.param if name != "name")


def parse_value(name: str, text: str) -> Any:
    """The checked value of an option or a setting, from text as people type it."""
    if name not in OPTION_NAMES:
        return parse_setting(name, text)
    declared = Options.param[name]
    if isinstance(declared, param.Selector):
        return parse_choice(name, text, declared.names)
    if isinstance(declared, param.Boolean):
        if text.strip().lower() not in _SWITCH:
            raise ValueError(f"{name} = {quoted(text)} is not one of 1 (on) and 0 (off).")
        return _SWITCH[text.strip().lower()]
    flat_out = text.strip().lower() in ("flat out", "max")
    return check_number(name, math.inf if flat_out else parse_number(name, text), *declared.bounds)


def format_value(value: Any) -> str:
    return str(int(value)) if isinstance(value, bool) else format_setting(value)
