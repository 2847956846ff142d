"""Each kind of diagram: its figure, where the run stands on it, and the settings that a place on it means."""

import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from spinlab.live.lab import Lab
from spinlab.plots.diagram_axes import energy_ends, temperature_ends
from spinlab.simulation.caloric import nearest_equilibrium, settable
from spinlab.simulation.recording import COLUMNS
from spinlab.theory import Equilibrium

Place = tuple[float, float]
Recipe = tuple[Hashable, ...]  # a function of `plots`, by name, and then its arguments


class Scale(NamedTuple):
    """How far the axes reach, in a few steps, so that they seldom move and their figures can be shared."""

    largest_D: float
    wide_energy: bool
    wide_T: bool
    hottest: float

    @classmethod
    def of(cls, lab: Lab) -> "Scale":
        state = lab.regime.equilibrium
        done = lab.snapshot.whole_path.gestures[-20:]
        T = max(
            [
                state.T,
                *(T for each in done if "T" in each.settings for T in (each.settings["T"], each.before["T"])),
            ]
        )
        return cls(
            20.0 if lab.spec.D <= 20 else 100.0,
            not _within(state.energy, energy_ends(lab.spec.n)),
            not _within(state.T, temperature_ends()),
            next((step for step in (1.0, 1.5, 2.0, 3.0, 5.0, 10.0) if step >= T), 1.0),
        )


class Diagram(NamedTuple):
    title: str
    recipe: Callable[[Lab, Scale], Recipe]
    place_of: Callable[[Equilibrium], Place] | None = (
        None  # for one on which the run stands at its equilibrium
    )
    place: Callable[[Lab], Place | None] = lambda lab: None  # for any other
    settings_at: Callable[[Lab, float, float], dict[str, Any]] | None = None
    is_live: bool = False  # whether the place moves with the spins


def _within(value: float, ends: tuple[float, float]) -> bool:
    return ends[0] - 1e-9 <= value <= ends[1]


def _is_band(lab: Lab) -> bool:
    """Whether the theory of a band's stability speaks of the spins as they are."""
    return lab.regime.growth_rate is not None and not lab.spec.has_bath


def _phases(name: str, lab: Lab, scale: Scale, wide: bool) -> Recipe:
    spec = lab.spec
    regions = "field" if spec.field else "band" if _is_band(lab) else "equilibrium"
    return (
        f"spinlab.plots.phases:{name}",
        spec.n,
        spec.edge if regions == "band" else math.inf,
        scale.largest_D,
        regions,
        wide,
    )


def _curve(name: str) -> Callable[[Lab, Scale], Recipe]:
    return lambda lab, scale: (f"spinlab.plots.theory:{name}", lab.spec.model, lab.spec.field, scale.hottest)


def _magnetisation(lab: Lab, scale: Scale) -> Recipe:
    if lab.plateau and not lab.spec.field:
        return "spinlab.plots.theory:plateau_curves", lab.spec.model, lab.spec.edge
    return _curve("magnetisation_curve")(lab, scale)


def _response(lab: Lab, scale: Scale) -> Recipe:
    start = lab.snapshot.start
    return "spinlab.plots.theory:response_curve", start.with_values({"seed": None, "N": 2})


def _measured(lab: Lab, against: str) -> Place | None:
    """The spins' own m. Those of a run that has yet to start are taken to be in equilibrium."""
    frame, state = lab.snapshot.frame, lab.regime.equilibrium
    if frame is None or lab.previewing:
        return (state.T if against == "T" else state.energy), state.m if frame is None else _m(frame.row)
    x = frame.path.temperature_at(frame.time) if against == "T" else frame.row[COLUMNS.index(against)]
    return float(x), _m(frame.row)


def _m(row: Any) -> float:
    return float(row[COLUMNS.index("m")])


def _growth_place(lab: Lab) -> Place | None:
    return None if lab.regime.growth_rate is None else (lab.spec.energy, lab.regime.growth_rate)


def _at_energy(lab: Lab, energy: float) -> dict[str, Any]:
    """A bath is set to the temperature that has this energy."""
    if lab.spec.has_bath:
        return _at_temperature(nearest_equilibrium(lab.spec.model, energy, lab.spec.field).T)
    return {"energy": _typed(energy)}


def _at_temperature(T: float) -> dict[str, Any]:
    return {"T": settable("T", _typed(T))}


def _typed(value: float) -> float:
    return float(f"{value:.3g}")


DIAGRAMS = {
    "energy": Diagram(
        "Phase diagram in energy",
        lambda lab, scale: _phases("energy_diagram", lab, scale, scale.wide_energy),
        place_of=lambda state: (state.model.D, state.energy),
        settings_at=lambda lab, x, y: {"D": round(x, 1)} | _at_energy(lab, y),
    ),
    "temperature": Diagram(
        "Phase diagram in temperature",
        lambda lab, scale: _phases("temperature_diagram", lab, scale, scale.wide_T),
        place_of=lambda state: (state.model.D, state.T),
        settings_at=lambda lab, x, y: {"D": round(x, 1)} | _at_temperature(y),
    ),
    "growth": Diagram(
        "Growth rate",
        lambda lab, _: (
            "spinlab.plots.theory:growth_curve",
            lab.spec.model,
            lab.spec.edge,
            bool(lab.spec.field),
        ),
        place=_growth_place,
        settings_at=lambda lab, x, y: {"energy": _typed(x)},
    ),
    "magnetisation": Diagram(
        "Magnetisation",
        _magnetisation,
        place=lambda lab: _measured(lab, "energy"),
        settings_at=lambda lab, x, y: _at_energy(lab, x),
        is_live=True,
    ),
    "caloric": Diagram(
        "Caloric curve",
        _curve("caloric_curve"),
        place_of=lambda state: (state.energy, state.T),
        settings_at=lambda lab, x, y: _at_temperature(y) if lab.spec.has_bath else _at_energy(lab, x),
    ),
    "response": Diagram("Response to a field", _response),
    "ramp": Diagram(
        "Magnetisation against temperature",
        _curve("transition_curve"),
        place=lambda lab: _measured(lab, "T"),
        settings_at=lambda lab, x, y: _at_temperature(x),
        is_live=True,
    ),
}
