"""Each setting, dynamics and initial state, declared once. Widgets, links, flags and docs follow."""

from spinlab.errors import SpinlabWarning
from spinlab.settings.checks import check_number, describe_range, quoted, rounded
from spinlab.settings.choices import DYNAMICS, INITIAL_STATES, DynamicsTraits, InitialTraits
from spinlab.settings.parameters import Choice, Integer, Number, Slider
from spinlab.settings.run_settings import (
    CHANGEABLE,
    DEFAULTS,
    NAMES,
    RAMPABLE,
    Settings,
    applicable,
    check,
    in_symbols,
)

__all__ = [
    "CHANGEABLE",
    "DEFAULTS",
    "DYNAMICS",
    "INITIAL_STATES",
    "NAMES",
    "RAMPABLE",
    "Choice",
    "DynamicsTraits",
    "InitialTraits",
    "Integer",
    "Number",
    "Settings",
    "Slider",
    "SpinlabWarning",
    "applicable",
    "check",
    "check_number",
    "describe_range",
    "in_symbols",
    "quoted",
    "rounded",
]
