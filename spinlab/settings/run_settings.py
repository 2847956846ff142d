"""The settings of a run."""

import math
import re
from collections.abc import Mapping
from typing import Any

import param

from spinlab.errors import Refusal
from spinlab.settings.checks import check_number, plain, quoted
from spinlab.settings.choices import DYNAMICS, INITIAL_STATES
from spinlab.settings.parameters import Choice, Integer, Number, Slider

_STRONGEST_FIELD = 10


class Settings(param.Parameterized):
    """The settings of one run."""

    n = Integer(
        1,
        bounds=(1, 8),
        slider=Slider(1, 8, "whole"),
        label="Exponent n",
        symbol="n",
        doc="The anisotropy energy is D cos²ⁿθ.",
    )
    D = Number(
        5.0,
        bounds=(0, 100),
        slider=Slider(0, 100, "square"),
        step=0.1,
        label="Anisotropy D",
        symbol="D",
        doc="How strongly spins are pressed towards the equator.",
    )
    N = Integer(
        10_000,
        bounds=(2, 1_000_000),
        slider=Slider(2, 1_000_000, "log"),
        label="Spins N",
        symbol="N",
        doc="More spins give less noise and longer plateaus.",
    )
    dynamics = Choice(
        default="hamiltonian",
        objects={traits.label: name for name, traits in DYNAMICS.items()},
        acts_live=True,
        label="Dynamics",
        doc="Precession at fixed energy, precession in a heat bath, or Metropolis moves.",
    )
    energy = Number(
        None,
        bounds=(-0.5 - _STRONGEST_FIELD, 100),
        slider=Slider(0, 1),  # the page narrows it to what the state can hold
        step=0.001,
        label="Energy ε",
        symbol="ε",
        doc="Energy per spin of the starting state. If left out, it follows from T.",
    )
    T = Number(
        None,
        bounds=(1e-4, 1000),
        slider=Slider(0.02, 2),
        step=0.01,
        acts_live=True,
        label="Temperature T",
        symbol="T",
        doc="Temperature of the bath. If left out, it follows from ε.",
    )
    gamma = Number(
        0.05,
        bounds=(0, 10),
        slider=Slider(0.0001, 2, "log"),
        step=0.0001,
        acts_live=True,
        label="Damping γ",
        symbol="γ",
        doc="Coupling to the LLG bath, which acts in a time of 1/γ.",
    )
    field = Number(
        0.0,
        bounds=(-_STRONGEST_FIELD, _STRONGEST_FIELD),
        slider=Slider(-0.5, 0.5),
        step=0.005,
        acts_live=True,
        label="Field B",
        symbol="B",
        doc="An outside field along x, which pulls the spins its way.",
    )
    initial = Choice(
        default="fermi_dirac",
        objects={traits.label: name for name, traits in INITIAL_STATES.items()},
        label="Initial state",
        doc="Fermi–Dirac and waterbag are bands round the equator, with soft and sharp edges.",
    )
    beta_fd = Number(
        1000.0,
        bounds=(0.01, math.inf),
        slider=Slider(1, 10_000, "log"),
        step=1,
        label="Edge β_FD",
        symbol="β_FD",
        doc="Sharpness of the Fermi–Dirac band's edge; inf is the waterbag.",
    )
    method = Choice(
        default="auto",
        objects={"Tuned": "auto", "Paper's": "paper"},
        label="Method",
        doc="The tuned integrators, or the paper's own (much slower) schemes.",
    )
    dt = Number(
        None,
        bounds=(1e-6, 10),
        step=0.001,
        label="Time step",
        symbol="dt",
        doc="If left out, it is chosen from n, D, γ and the state.",
    )
    seed = Integer(
        None,
        bounds=(0, 2**63 - 1),
        label="Seed",
        doc="The same seed gives the same run. If left out, a fresh one is drawn.",
    )


NAMES = tuple(name for name in Settings.param if name != "name")
DEFAULTS = {name: Settings.param[name].default for name in NAMES}
CHANGEABLE = tuple(name for name in NAMES if Settings.param[name].acts_live)
RAMPABLE = tuple(name for name in CHANGEABLE if isinstance(Settings.param[name], Number))


def applicable(settings: Mapping[str, Any]) -> list[str]:
    """The names among `settings` that have an effect with its dynamics and initial state."""
    chosen = DEFAULTS | dict(settings)
    used = DYNAMICS[chosen["dynamics"]].uses + INITIAL_STATES[chosen["initial"]].uses
    optional = {name for entry in DYNAMICS.values() for name in entry.uses}
    optional |= {name for entry in INITIAL_STATES.values() for name in entry.uses}
    return [name for name in settings if name in used or name not in optional]


def check(name: str, value: Any) -> Any:
    """The value of a setting as a plain Python object, or a Refusal that says what is allowed."""
    if name not in NAMES:
        raise Refusal(f"{quoted(name)} is not a setting. The settings are {', '.join(NAMES)}.")
    declared, value = Settings.param[name], plain(value)
    if isinstance(declared, Choice):
        if not isinstance(value, str) or value not in declared.objects:
            raise Refusal(f"{name} = {quoted(value)} is not one of {', '.join(declared.objects)}.")
        return str(value)
    if value is None and declared.allow_None:
        return None
    if name == "seed" and isinstance(value, str) and re.fullmatch(r"[0-9]{10,19}", value):
        value = int(value)  # as a NetCDF file holds one that is too large for its integers
    low, high = declared.bounds
    return check_number(name, value, low, high, integer=isinstance(declared, Integer))


def in_symbols(message: str) -> str:
    """A refusal or a note for the page, which shows "γ = −1" where code and links have "gamma = -1"."""
    for name in NAMES:
        message = re.sub(rf"\b{name}(?= = )", Settings.param[name].symbol or name, message)
    return re.sub(r"(?<= )-(?=\d)", "−", message)
