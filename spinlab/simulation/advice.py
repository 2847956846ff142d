"""What to tell someone who steers a run in a way that will not do what they expect."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

from spinlab.settings import CHANGEABLE, NAMES, RAMPABLE, Settings, rounded
from spinlab.simulation.changes import idle
from spinlab.simulation.spec import RunSpec


def doubts(settings: dict[str, Any], current: RunSpec) -> Iterator[str]:
    """Notes on a change that has led to `current`."""
    if "reverse" in settings and current.has_bath:
        yield "The spins are reversed, but will not retrace their path: a bath does not run backwards."
    if "reverse" in settings and current.field:
        yield f"The field is reversed too, to B = {rounded(current.field)}, or there would be no echo."
    for name in RAMPABLE if "over" in settings else ():
        if name in settings and name in idle(current.as_dict()):
            symbol, dynamics = Settings.param[name].symbol, current.dynamics_traits.short_label
            yield f"The ramp of {symbol} has no effect while the dynamics is {dynamics}."


def instead_of_assigning(name: str) -> str:
    """What to do in place of `sim.name = value`, even if the name is misspelt."""
    spellings = {
        word.lower(): setting
        for setting in NAMES
        for word in (setting, Settings.param[setting].symbol, *Settings.param[setting].label.split())
    }
    guesses = get_close_matches(name.lower(), [word for word in spellings if len(word) > 1], 1, 0.65)
    setting = name if name in NAMES else spellings.get(guesses[0] if guesses else name.lower())
    if name == "spins":
        return "start a new run with Simulation(sim.spec, spins=...), or use sim.change(...) for its settings"
    if name in ("t", "time"):
        return "use sim.advance(...) to move on, or sim.change(...) for a setting"
    if setting in CHANGEABLE:
        return f"use sim.change({setting}=...)"
    new_run = f"start a new run with Simulation(sim.spec.replace({setting}=...)), since " if setting else ""
    return f"{new_run}sim.change(...) alters only {', '.join(CHANGEABLE)}"
