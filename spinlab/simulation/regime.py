"""Which regime a run is in, and what to expect of it."""

from dataclasses import dataclass

from spinlab.model import Model
from spinlab.settings import rounded
from spinlab.simulation.caloric import nearest_equilibrium
from spinlab.simulation.spec import RunSpec
from spinlab.theory import Equilibrium, critical_point, equilibrium, growth_rate, stability_threshold


@dataclass(frozen=True)
class Regime:
    """A field leaves no transition and no stationary band, so there the last three are None."""

    title: str
    sentence: str
    equilibrium: Equilibrium  # where the run ends
    critical: Equilibrium | None = None
    threshold: float | None = None  # ε*
    growth_rate: float | None = None  # Ω, if the spins are a band

    @property
    def disordered(self) -> bool:
        """Whether m ends at zero, so that only a moment of cos θ shows the relaxation."""
        return self.equilibrium.m == 0


def regime_of(spec: RunSpec, isolated_at: float | None = None) -> Regime:
    """The regime of a run or a stretch. `isolated_at` is its energy, if a bath or a field has changed it."""
    model, start = spec.model, spec.initial_traits
    energy = spec.energy if isolated_at is None else isolated_at
    final = heading_for(spec, energy)
    if spec.field:
        return Regime(*_in_a_field(spec, energy, is_thermal=start.is_thermal and isolated_at is None), final)

    is_band = start.is_band and isolated_at is None
    threshold = stability_threshold(model, spec.edge)
    rate = growth_rate(model, energy, spec.edge) if is_band else None
    if spec.has_bath:
        words = _in_a_bath(spec, final)
    elif is_band:
        words = _isolated_band(model, final, unstable=bool(rate) and energy < threshold)
    elif isolated_at is not None:
        words = (
            "Isolated again",
            f"The spins keep the energy that they were left with, ε = {rounded(energy, 4)}.",
        )
    else:
        words = start.when_isolated
    return Regime(*words, final, critical_point(model), threshold, rate)


def moment_symbol(k: int) -> str:
    """For instance ⟨cos⁴θ⟩."""
    return f"⟨cos{str(k).translate(str.maketrans('0123456789', '⁰¹²³⁴⁵⁶⁷⁸⁹'))}θ⟩"


def heading_for(spec: RunSpec, energy: float) -> Equilibrium:
    """Where spins of this energy end: at the bath's T, or else at that energy."""
    if spec.has_bath:
        return equilibrium(spec.model, T=spec.T, field=spec.field)
    return nearest_equilibrium(spec.model, energy, spec.field)


def _in_a_field(spec: RunSpec, energy: float, is_thermal: bool) -> tuple[str, str]:
    field = f"B = {rounded(spec.field)}"
    if spec.has_bath:
        return (
            "Bath in a field",
            f"The bath takes the spins to equilibrium {_pace(spec)}. At {field} that is magnetised at any T, "
            "so there is no transition.",
        )
    if is_thermal:
        return "Equilibrium in a field", f"At {field}, expect only fluctuations of order 1/√N about its m."
    return (
        "Isolated in a field",
        f"The spins keep ε = {rounded(energy, 4)}. At {field} there is no transition, "
        "and the theory of a band's stability does not hold.",
    )


def _in_a_bath(spec: RunSpec, final: Equilibrium) -> tuple[str, str]:
    phase, side = ("magnetised", "below") if final.m else ("unmagnetised", "above")
    return (
        f"Bath {side} T_c",
        f"The bath takes the spins to {phase} equilibrium {_pace(spec)}, with no lasting plateau.",
    )


def _pace(spec: RunSpec) -> str:
    is_damped = "gamma" in spec.dynamics_traits.uses
    return f"in a time set by 1/γ = {rounded(1 / spec.gamma)}" if is_damped else "by random moves"


def _isolated_band(model: Model, final: Equilibrium, unstable: bool) -> tuple[str, str]:
    if unstable:
        then = "stalls on a plateau, then creeps to equilibrium" if final.m else "then fades away again"
        return "Unstable", f"Below ε*, m grows exponentially from noise at the rate Ω, {then}."
    if final.m:
        return (
            "Quasistationary",
            "Below ε_c the spins should magnetise, but m stays near 0 for a time that grows with N.",
        )
    slow = moment_symbol(model.slow_power)
    return (
        "Above ε_c",
        f"m stays near 0, and only {slow} shows the slow relaxation, which takes longer for larger N.",
    )
