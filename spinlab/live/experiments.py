"""The changes that the page's experiments make to the running spins."""

import math
from typing import Any

from spinlab.errors import Refusal
from spinlab.live.run.live_run import Request
from spinlab.settings import DEFAULTS, Settings, check
from spinlab.simulation.spec import RunSpec
from spinlab.studies.plan import dynamics_using

NUDGE = 0.01  # radians
_KICK_DURATION = 0.2  # well under a period of the ringing
_STRONGEST_KICK, _KICK_OVER_NOISE = 0.04, 8.0  # B × duration: still linear, and well above 1/√N


def other_dynamics(spec: RunSpec) -> dict[str, Any]:
    """No bath if the run has one, or else one that is coupled through γ."""
    if spec.has_bath:
        return {"dynamics": DEFAULTS["dynamics"]}
    return (
        {"dynamics": spec.dynamics} | dynamics_for(spec, "gamma") | {"gamma": spec.gamma or DEFAULTS["gamma"]}
    )


def reversal(spec: RunSpec, nudged: bool) -> dict[str, Any]:
    if spec.has_bath:
        raise Refusal("A bath's noise cannot be reversed: choose Isolated first.")
    return {"reverse": True} | ({"nudge": NUDGE} if nudged else {})


def ramp(spec: RunSpec, name: str, to: float, over: float) -> dict[str, Any]:
    return dynamics_for(spec, name) | {name: check(name, to), "over": over}


def kick(spec: RunSpec) -> Request:
    """A weak pulse of the field, for a whole number of steps."""
    strength = min(_STRONGEST_KICK, _KICK_OVER_NOISE / math.sqrt(spec.N))

    def pulse(dt: float) -> list[tuple[float, dict[str, Any]]]:
        duration = dt * max(1, round(_KICK_DURATION / dt))
        field = round(spec.field + float(f"{strength / duration:.2g}"), 12)
        return [
            (0.0, {"field": min(field, Settings.param["field"].bounds[1])}),
            (duration, {"field": spec.field}),
        ]

    return pulse


def dynamics_for(spec: RunSpec, name: str) -> dict[str, Any]:
    """If the dynamics has no use for this setting and another has, the change to that one."""
    users = dynamics_using(name)
    return {"dynamics": users[0]} if users and spec.dynamics not in users else {}
