"""Which regime a run is in, and what to expect of it."""

from dataclasses import dataclass

from spinlab.model import Model
from spinlab.simulation.spec import RunSpec
from spinlab.theory import Equilibrium, critical_point, equilibrium, growth_rate, stability_threshold
from spinlab.theory.initial import BANDS, edge_sharpness
from spinlab.theory.thermal import COLDEST, HOTTEST, has_equilibrium


@dataclass(frozen=True)
class Regime:
    title: str
    sentence: str
    critical: Equilibrium
    threshold: float  # ε*
    growth_rate: float | None  # Ω, if the spins are a band
    equilibrium: Equilibrium  # where the run ends

    @property
    def disordered(self) -> bool:
        """Whether m ends at zero, so that only a moment of cos θ shows the relaxation."""
        return self.equilibrium.m == 0


def regime_of(spec: RunSpec, isolated_at: float | None = None) -> Regime:
    """The regime of a run. `isolated_at` is the energy that it had when a bath was switched off."""
    model, beta_fd = spec.model, edge_sharpness(spec.initial, spec.beta_fd)
    is_band = spec.initial in BANDS and isolated_at is None
    energy = spec.energy if isolated_at is None else isolated_at
    final = equilibrium(model, T=spec.T) if spec.has_bath else _isolated_equilibrium(model, energy)
    threshold = stability_threshold(model, beta_fd)
    rate = growth_rate(model, energy, beta_fd) if is_band else None
    if spec.has_bath:
        title, sentence = _in_a_bath(spec, final)
    elif is_band:
        title, sentence = _isolated_band(model, final, unstable=bool(rate) and energy < threshold)
    elif isolated_at is not None:
        title, sentence = (
            "Isolated again",
            f"The spins keep the energy that the bath left them, ε = {energy:.4g}.",
        )
    else:
        title, sentence = _ISOLATED[spec.initial]
    return Regime(title, sentence, critical_point(model), threshold, rate, final)


def moment_symbol(k: int) -> str:
    """For instance ⟨cos⁴θ⟩."""
    return f"⟨cos{str(k).translate(str.maketrans('0123456789', '⁰¹²³⁴⁵⁶⁷⁸⁹'))}θ⟩"


_ISOLATED = {
    "equilibrium": (
        "In equilibrium",
        "The spins start in equilibrium, so expect only fluctuations of order 1/√N.",
    ),
    "isotropic": (
        "Isotropic",
        "Spins that point anywhere are at infinite temperature, and stay so on their own.",
    ),
    "aligned": (
        "Ground state",
        "Aligned spins have the lowest energy, and nothing moves until a bath warms them.",
    ),
}


def _isolated_equilibrium(model: Model, energy: float) -> Equilibrium:
    if has_equilibrium(model, energy):
        return equilibrium(model, energy=energy)
    return equilibrium(model, T=COLDEST if energy <= -0.5 else HOTTEST)


def _in_a_bath(spec: RunSpec, final: Equilibrium) -> tuple[str, str]:
    pace = (
        f"in a time set by 1/γ = {_rounded(1 / spec.gamma)}" if spec.dynamics == "llg" else "by random moves"
    )
    phase, side = ("magnetised", "below") if final.m else ("unmagnetised", "above")
    return (
        f"Bath {side} T_c",
        f"The bath takes the spins to {phase} equilibrium {pace}, with no lasting plateau.",
    )


def _rounded(value: float) -> str:
    """To three digits: 4000 rather than 4e+03."""
    return f"{float(f'{value:.3g}'):.9g}"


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
