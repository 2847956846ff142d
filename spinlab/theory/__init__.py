"""Exact results for infinitely many spins, as pure functions."""

from spinlab.theory.mixing import lynden_bell
from spinlab.theory.stability import growth_rate, stability_threshold
from spinlab.theory.thermal import Equilibrium, critical_point, equilibrium

__all__ = [
    "Equilibrium",
    "critical_point",
    "equilibrium",
    "growth_rate",
    "lynden_bell",
    "stability_threshold",
]
