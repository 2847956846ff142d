"""`spinlab theory`: the quick parameter check."""

import json
import math
from typing import Any

import click

from spinlab.cli.options import given, setting_options
from spinlab.errors import Refusal
from spinlab.model import Model
from spinlab.settings import Settings
from spinlab.theory import band, critical_point, equilibrium, growth_rate, stability_threshold
from spinlab.theory.expansion import expanded_growth_rate

LABELS = {
    "n": "n",
    "D": "D",
    "field": "field B",
    "beta_fd": "β_FD",
    "N": "spins N, in a bath",
    "T_c": "critical temperature T_c",
    "energy_c": "critical energy ε_c",
    "energy_star": "stability threshold ε*",
    "energy_star_waterbag": "  for a waterbag",
    "energy": "energy ε",
    "T": "temperature T",
    "m": "equilibrium m",
    "mx": "equilibrium m_x",
    "cos2": "equilibrium ⟨cos²θ⟩",
    "cos4": "equilibrium ⟨cos⁴θ⟩",
    "cos2n": "equilibrium ⟨cos²ⁿθ⟩",
    "heat_capacity": "heat capacity",
    "susceptibility": "susceptibility",
    "binder": "Binder cumulant",
    "growth_rate": "growth rate Ω",
    "growth_rate_expansion": "  by the paper's expansion",
}
_OF_THE_STATE = ("energy", "m", "mx", "cos2", "cos4", "cos2n", "heat_capacity", "susceptibility", "binder")


@click.command()
@setting_options("n", "D", "N", "energy", "T", "field", "beta_fd")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def theory(as_json: bool, **settings: Any) -> None:
    """Print exact theory for a model, and for a state if --energy or -T is given.

    With both, the equilibrium is at T and the growth rate is that of a band at --energy.
    With -N, the equilibrium is the exact one of that many spins in a bath, and m is √⟨m²⟩. Without it,
    N is infinite, as it always is for T_c, ε_c, ε* and Ω.
    A field leaves no transition and no stationary band, so T_c, ε_c, ε* and Ω do not hold in one.
    """
    values = _values(**given(settings))
    if as_json:
        click.echo(json.dumps({key: "inf" if value == math.inf else value for key, value in values.items()}))
        return
    for key, value in values.items():
        # Ω is promised to 1e-5, N spins to 1e-6 and the rest to 1e-7.
        digits = 6 if "growth" in key or ("N" in values and key in _OF_THE_STATE) else 7
        absent = "does not hold in a field" if values["field"] else "does not apply"
        text = absent if value is None else f"{value:.{digits}g}"
        click.echo(f"{LABELS[key]:28}{text}")


def _values(
    n: int = Settings.n,
    D: float = Settings.D,
    beta_fd: float = Settings.beta_fd,
    energy: float | None = None,
    T: float | None = None,
    field: float = 0.0,
    N: int | None = None,
) -> dict[str, Any]:
    model = Model(n, D)
    critical = critical_point(model)
    values: dict[str, Any] = {"n": n, "D": D, "field": field, "beta_fd": beta_fd}
    boundaries = {
        "T_c": critical.T,
        "energy_c": critical.energy,
        "energy_star": stability_threshold(model, beta_fd),
        "energy_star_waterbag": stability_threshold(model, math.inf),
    }
    values |= dict.fromkeys(boundaries) if field else boundaries
    if energy is None and T is None:
        if N is not None:
            raise Refusal(
                "-N gives the equilibrium of that many spins in a bath: give its temperature with -T."
            )
        return values
    at_energy = None if energy is None else equilibrium(model, energy=energy, field=field)
    state = at_energy if at_energy and T is None else equilibrium(model, T=T, field=field)
    energy = state.energy if energy is None else energy
    low, high = band.energy_range(model, beta_fd)
    is_band = low < energy < high and not field
    shown = state if N is None else equilibrium(model, T=state.T, field=field, N=N)
    return (
        values
        | ({} if N is None else {"N": N})
        | {
            "energy": energy if N is None else shown.energy,
            "T": state.T,
            "m": shown.m,
            "mx": shown.mx,
            "cos2": shown.moment(2),
            "cos4": shown.moment(4),
            "cos2n": shown.moment(2 * n),
            "heat_capacity": shown.heat_capacity,
            "susceptibility": shown.susceptibility,
            "binder": shown.binder,
            "growth_rate": growth_rate(model, energy, beta_fd) if is_band else None,
            "growth_rate_expansion": expanded_growth_rate(model, energy, beta_fd) if is_band else None,
        }
    )
