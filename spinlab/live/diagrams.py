"""Each kind of diagram: its figure, where the run stands on it, and the settings that a place on it means."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from spinlab.plots import theory
from spinlab.plots.phases import Plane, phases
from spinlab.simulation.caloric import nearest_equilibrium, settable
from spinlab.simulation.recording import COLUMNS
from spinlab.theory import Equilibrium

if TYPE_CHECKING:
    from spinlab.live.lab import Lab

Place = tuple[float, float]
Recipe = tuple[Any, ...]  # a function that gives a scene, and then its arguments


class Scale(NamedTuple):
    """How far the axes reach, in a few steps, so that they seldom move and their figures can be shared."""

    energy: Plane
    T: Plane
    hottest: float

    @classmethod
    def of(cls, lab: Lab) -> Scale:
        state = lab.regime.equilibrium
        done = [each for each in lab.snapshot.whole_path.gestures[-20:] if "T" in each.settings]
        T = max([state.T, *(T for each in done for T in (each.settings["T"], each.before["T"]))])
        hottest = next((step for step in (1.0, 1.5, 2.0, 3.0, 5.0, 10.0) if step >= T), 1.0)
        return cls(Plane.holding("energy", state), Plane.holding("T", state), hottest)


class Diagram(NamedTuple):
    symbol: str  # on its button
    title: str
    recipe: Callable[[Lab, Scale], Recipe]
    place_of: Callable[[Equilibrium], Place] | None = None  # if the run stands at its equilibrium
    place: Callable[[Lab], Place | None] = lambda lab: None  # for any other
    settings_at: Callable[[Lab, float, float], dict[str, Any]] | None = None
    is_live: bool = False  # whether the place moves with the spins
    map_plane: str = ""  # if it can be simulated
    is_theory: bool = True  # whether the Theory view has it


def _is_band(lab: Lab) -> bool:
    """Whether the theory of a band's stability speaks of the spins as they are."""
    return lab.regime.growth_rate is not None and not lab.spec.has_bath


def _phases(lab: Lab, plane: Plane) -> Recipe:
    spec = lab.spec
    return phases, plane, spec.n, spec.edge if _is_band(lab) else None, bool(spec.field)


def _curve(plot: Callable[..., Any]) -> Callable[[Lab, Scale], Recipe]:
    return lambda lab, scale: (plot, lab.spec.model, lab.spec.field, scale.hottest)


def _magnetisation(lab: Lab, scale: Scale) -> Recipe:
    if lab.plateau and not lab.spec.field:
        return theory.plateau_curves, lab.spec.model, lab.spec.edge
    return _curve(theory.magnetisation_curve)(lab, scale)


def _growth(lab: Lab, scale: Scale) -> Recipe:
    return theory.growth_curve, lab.spec.model, lab.spec.edge, bool(lab.spec.field), _is_band(lab)


def _response(lab: Lab, scale: Scale) -> Recipe:
    """Theory knows only the start's. A weak kick or a reversal leaves that as it was."""
    start = lab.snapshot.start
    now = lab.spec
    is_past = lab.snapshot.path.is_disturbed or (now.has_bath, now.field) != (start.has_bath, start.field)
    return theory.response_curve, start.with_values({"seed": None, "N": 2}), is_past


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
    return (lab.spec.energy, lab.regime.growth_rate) if _is_band(lab) else None


def _at_energy(lab: Lab, energy: float) -> dict[str, Any]:
    """A bath is set to the temperature that has this energy."""
    if lab.spec.has_bath:
        return _at_temperature(nearest_equilibrium(lab.spec.model, energy, lab.spec.field).T)
    return {"energy": _typed(energy)}


def _at_temperature(T: float) -> dict[str, Any]:
    return {"T": settable("T", _typed(T))}


def _on_caloric_curve(lab: Lab, energy: float, T: float) -> dict[str, Any]:
    return _at_temperature(T) if lab.spec.has_bath else _at_energy(lab, energy)


def _typed(value: float) -> float:
    return float(f"{value:.3g}")


DIAGRAMS = {
    "energy": Diagram(
        "D, ε",
        "Phase diagram in energy",
        lambda lab, scale: _phases(lab, scale.energy),
        place_of=lambda state: (state.model.D, state.energy),
        settings_at=lambda lab, x, y: {"D": round(x, 1)} | _at_energy(lab, y),
        map_plane="energy",
    ),
    "temperature": Diagram(
        "D, T",
        "Phase diagram in temperature",
        lambda lab, scale: _phases(lab, scale.T),
        place_of=lambda state: (state.model.D, state.T),
        settings_at=lambda lab, x, y: {"D": round(x, 1)} | _at_temperature(y),
        map_plane="T",
    ),
    "growth": Diagram(
        "Ω(ε)",
        "Growth rate",
        _growth,
        place=_growth_place,
        settings_at=lambda lab, x, y: {"energy": _typed(x)},
    ),
    "magnetisation": Diagram(
        "m(ε)",
        "Magnetisation",
        _magnetisation,
        place=lambda lab: _measured(lab, "energy"),
        settings_at=lambda lab, x, y: _at_energy(lab, x),
        is_live=True,
    ),
    "caloric": Diagram(
        "T(ε)",
        "Caloric curve",
        _curve(theory.caloric_curve),
        place_of=lambda state: (state.energy, state.T),
        settings_at=_on_caloric_curve,
    ),
    "ramp": Diagram(
        "m(T)",
        "Magnetisation against temperature",
        _curve(theory.transition_curve),
        place=lambda lab: _measured(lab, "T"),
        settings_at=lambda lab, x, y: _at_temperature(x),
        is_live=True,
        is_theory=False,
    ),
    "response": Diagram("χ(ω)", "Response to a field", _response),
}
