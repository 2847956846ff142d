"""The values on the controls, the address, and messages."""

from typing import Any

from spinlab.dashboard import edits
from spinlab.dashboard.lab import Lab
from spinlab.dashboard.labels import describe
from spinlab.dashboard.options import format_value
from spinlab.dashboard.outbox import Outbox
from spinlab.theory import critical_point, equilibrium
from spinlab.theory.thermal import has_equilibrium


def refresh(lab: Lab, outbox: Outbox, insist: bool) -> None:
    """`insist` sends the values even if none has changed, which puts a refused entry back."""
    run = lab.run
    key = run, run.settings, run.changes, lab.options, lab.lesson, lab.running
    if insist:
        outbox.forget("controls")
    outbox.offer_for(key, "controls", lambda: _controls(lab))
    if lab.messages:
        outbox.put("messages", [_message(*message) for message in lab.messages])
        lab.messages.clear()


def _controls(lab: Lab) -> dict[str, Any]:
    spec = lab.shown
    settings, applicable = spec.as_dict(), edits.applicable(spec.as_dict())
    is_isolated = spec.dynamics == "hamiltonian"
    if is_isolated and has_equilibrium(spec.model, spec.energy) and "energy" in spec.given:
        settings["T"] = equilibrium(spec.model, energy=spec.energy).T
    texts = {name: format_value(value) for name, value in (settings | lab.options).items()}
    for name in ("energy", "T"):
        if settings[name] != spec.given.get(name) or len(texts[name]) > 10:
            texts[name] = f"{settings[name]:.6g}"
    other = ""
    if is_isolated and "energy" in applicable:
        hidden = "T" if lab.control == "energy" else "energy"
        applicable = [*(name for name in applicable if name != hidden), "control"]
        other = f"{'T' if hidden == 'T' else 'ε'} = {texts[hidden]} in equilibrium"
    return {
        "values": texts,
        "applicable": applicable,
        "other": other,
        "energy_range": edits.slider_range(spec, critical_point(spec.model).energy),
        "running": lab.running,
        "lesson": lab.lesson,
        "link": lab.link,
    }


def _message(text: str, is_refusal: bool, alternative: dict[str, Any] | None) -> dict[str, Any]:
    message: dict[str, Any] = {"text": text, "refusal": is_refusal}
    if alternative:
        values = {name: format_value(value) for name, value in alternative.items()}
        start = {name: value for name, value in alternative.items() if name in ("initial", "energy")}
        message["offer"] = {"label": f"Use {describe(start)}", "values": values}
    return message
