"""The dynamics and the initial states. Each has one entry, and all other code asks for its traits.

An entry names its code as text, for `pkgutil.resolve_name`, since that code lies in higher layers.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class DynamicsTraits:
    label: str
    short_label: str  # within a sentence or a legend
    uses: tuple[str, ...]  # of the settings that only some dynamics have a use for
    schemes: str  # its kernels
    solver: str = ""  # its equation for N = ∞, if it has one
    precesses: bool = True  # or else it jumps, and the Vlasov theory (Ω, ε*) says nothing about it
    time_unit: str = ""

    @property
    def isolated(self) -> bool:
        """Without a bath it has no noise, conserves the energy and can be reversed."""
        return "T" not in self.uses

    def has_bath(self, gamma: float) -> bool:
        """Whether a bath acts: one that is coupled through γ does not at γ = 0."""
        return not self.isolated and (gamma > 0 or "gamma" not in self.uses)


@dataclass(frozen=True, kw_only=True)
class InitialTraits:
    label: str
    uses: tuple[str, ...]  # of the settings that only some states have a use for
    code: str  # its distribution, and the energies that it can hold
    is_band: bool = False  # the stability theory applies
    edge: float | None = None  # a band's own β_FD, which overrides the setting
    is_thermal: bool = False  # it is the equilibrium of its energy, in the run's field
    when_isolated: tuple[str, str] = ("Isolated", "The spins keep their energy.")  # unless it is a band

    @property
    def has_own_energy(self) -> bool:
        return "energy" not in self.uses


DYNAMICS = {
    "hamiltonian": DynamicsTraits(
        label="Isolated",
        short_label="isolated",
        uses=("method",),
        schemes="spinlab.dynamics.precession:SCHEMES",
        solver="spinlab.kinetic.vlasov:Vlasov",
    ),
    "llg": DynamicsTraits(
        label="LLG bath",
        short_label="LLG",
        uses=("T", "gamma", "method"),
        schemes="spinlab.dynamics.llg:SCHEMES",
        solver="spinlab.kinetic.fokker_planck:FokkerPlanck",
    ),
    "monte_carlo": DynamicsTraits(
        label="Monte Carlo",
        short_label="Monte Carlo",
        uses=("T",),
        schemes="spinlab.dynamics.monte_carlo:SCHEMES",
        solver="spinlab.kinetic.master:MasterEquation",
        precesses=False,
        time_unit="sweeps",
    ),
}

INITIAL_STATES = {
    "fermi_dirac": InitialTraits(
        label="Fermi–Dirac",
        uses=("energy", "T", "beta_fd"),
        code="spinlab.theory.initial.fermi_dirac",
        is_band=True,
    ),
    "waterbag": InitialTraits(
        label="Waterbag",
        uses=("energy", "T"),
        code="spinlab.theory.initial.waterbag",
        is_band=True,
        edge=math.inf,
    ),
    "equilibrium": InitialTraits(
        label="Equilibrium",
        uses=("energy", "T"),
        code="spinlab.theory.initial.equilibrium",
        is_thermal=True,
        when_isolated=(
            "In equilibrium",
            "The spins start in equilibrium, so expect only fluctuations of order 1/√N.",
        ),
    ),
    "isotropic": InitialTraits(
        label="Isotropic",
        uses=(),
        code="spinlab.theory.initial.isotropic",
        when_isolated=(
            "Isotropic",
            "Spins that point anywhere are at infinite temperature, and stay so on their own.",
        ),
    ),
    "aligned": InitialTraits(
        label="Aligned",
        uses=(),
        code="spinlab.theory.initial.aligned",
        when_isolated=(
            "Ground state",
            "Aligned spins have the lowest energy, and nothing moves until a bath warms them.",
        ),
    ),
}
