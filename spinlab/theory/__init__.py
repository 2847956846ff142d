"""Exact results for infinitely many spins, and for N in a bath, as pure functions."""

from spinlab.theory.finite import FiniteEquilibrium
from spinlab.theory.mixing import lynden_bell
from spinlab.theory.stability import growth_rate, stability_threshold
from spinlab.theory.thermal import Equilibrium, critical_point, equilibrium

__all__ = [
    "Equilibrium",
    "FiniteEquilibrium",
    "critical_point",
    "equilibrium",
    "growth_rate",
    "lynden_bell",
    "stability_threshold",
]
