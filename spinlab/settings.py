"""Every setting's name, bounds, default and help text. Widgets, links, flags and docs derive from here."""

import math
import numbers
from typing import Any

import param


class SpinlabWarning(UserWarning):
    """A result was produced, but not quite as asked."""


class Settings(param.Parameterized):
    """The settings of one run."""

    n = param.Integer(1, bounds=(1, 8), label="Exponent n", doc="The anisotropy energy is D cos²ⁿθ.")
    D = param.Number(
        5.0, bounds=(0, 100), label="Anisotropy D", doc="How strongly spins are pressed towards the equator."
    )
    N = param.Integer(
        10_000, bounds=(2, 1_000_000), label="Spins N", doc="More spins give less noise and longer plateaus."
    )
    dynamics = param.Selector(
        default="hamiltonian",
        objects={"Isolated": "hamiltonian", "LLG bath": "llg", "Monte Carlo": "monte_carlo"},
        label="Dynamics",
        doc="Precession at fixed energy, precession in a heat bath, or Metropolis moves.",
    )
    energy = param.Number(
        None,
        bounds=(-0.5, 100),
        label="Energy ε",
        doc="Energy per spin of the starting state. If left out, it follows from T.",
    )
    T = param.Number(
        None,
        bounds=(1e-4, 1000),
        label="Temperature T",
        doc="Temperature of the bath. If left out, it follows from ε.",
    )
    gamma = param.Number(
        0.05, bounds=(0, 10), label="Damping γ", doc="Coupling to the LLG bath, which acts in a time of 1/γ."
    )
    initial = param.Selector(
        default="fermi_dirac",
        objects={
            "Fermi–Dirac": "fermi_dirac",
            "Waterbag": "waterbag",
            "Equilibrium": "equilibrium",
            "Isotropic": "isotropic",
            "Aligned": "aligned",
        },
        label="Initial state",
        doc="Fermi–Dirac and waterbag are bands round the equator, with soft and sharp edges.",
    )
    beta_fd = param.Number(
        1000.0,
        bounds=(0.01, math.inf),
        label="Edge β_FD",
        doc="Sharpness of the Fermi–Dirac band's edge; inf is the waterbag.",
    )
    method = param.Selector(
        default="auto",
        objects={"Tuned": "auto", "Paper's": "paper"},
        label="Method",
        doc="The tuned integrators, or the paper's own (much slower) schemes.",
    )
    dt = param.Number(
        None,
        bounds=(1e-6, 10),
        label="Time step",
        doc="If left out, it is chosen from n, D, γ and the state.",
    )
    seed = param.Integer(
        None,
        bounds=(0, 2**63 - 1),
        label="Seed",
        doc="The same seed gives the same run. If left out, a fresh one is drawn.",
    )


NAMES = tuple(name for name in Settings.param if name != "name")


def check(name: str, value: Any) -> Any:
    """The value of a setting as a plain Python object, or a ValueError that says what is allowed."""
    if name not in NAMES:
        raise ValueError(f"{quoted(name)} is not a setting. The settings are {', '.join(NAMES)}.")
    declared = Settings.param[name]
    if isinstance(declared, param.Selector):
        if not isinstance(value, str) or value not in declared.objects:
            raise ValueError(f"{name} = {quoted(value)} is not one of {', '.join(declared.objects)}.")
        return str(value)
    if value is None and declared.allow_None:
        return None
    low, high = declared.bounds
    return check_number(name, value, low, high, integer=isinstance(declared, param.Integer))


def check_number(name: str, value: Any, low: float, high: float, *, integer: bool = False) -> Any:
    """`value` as an int or a float from `low` to `high` inclusive, or a ValueError."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if is_number and low <= value <= high and not (integer and value % 1):
        is_huge = isinstance(value, int) and abs(value) > 1e308  # which float() would refuse
        return int(value) if integer else float((math.inf if value > 0 else -math.inf) if is_huge else value)
    raise ValueError(f"{name} = {quoted(value)} is not allowed: use {describe_range(low, high, integer)}.")


def describe_range(low: float, high: float, integer: bool = False) -> str:
    """For instance "a whole number from 1 to 8"."""
    limits = (f"{limit:.0f}" if isinstance(limit, float) and integer else limit for limit in (low, high))
    first, last = (f"{limit:.10g}" if isinstance(limit, float) else limit for limit in limits)
    return f"{'a whole number' if integer else 'a number'} from {first} to {last}"


def quoted(value: Any) -> str:
    """A value for a message: text in quotes, anything long cut short."""
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:59] + "…"
