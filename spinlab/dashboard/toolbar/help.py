"""The page's own keys, its theme and projector buttons, and the dialog that explains every control."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import param

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.live.lab import Lab
from spinlab.live.options import OPTION_NAMES
from spinlab.settings import NAMES
from spinlab.version import __version__

_OPTIONS = [name for name in OPTION_NAMES if not name.startswith(("ramp_", "study_"))]
_EXPLAINED = (*NAMES, *_OPTIONS, "reverse", "kick", "ramp")


def _faster(lab: Lab) -> dict[str, Any]:
    return {
        "speed": math.inf if 2 * lab.speed > Lab.param.speed.slider.high else float(f"{2 * lab.speed:.3g}")
    }


def _slower(lab: Lab) -> dict[str, Any]:
    speed = min(lab.speed / 2, Lab.param.speed.slider.high)
    return {"speed": max(float(f"{speed:.3g}"), Lab.param.speed.bounds[0])}


class _Key(NamedTuple):
    meaning: str
    button: str = ""  # the `setting` of the one that does the same; by default the key fires that event
    values: Callable[[Lab], dict[str, Any]] | None = None
    do: Callable[[Lab], None] | None = None


# Those with only a meaning act in the browser: see shortcuts.js.
_KEYS = {
    "Space": _Key("Run or pause", "running", lambda lab: {"running": not lab.running}),
    "S": _Key("Step", "step"),
    "R": _Key("Restart", "restart"),
    "←": _Key("Back in time"),
    "→": _Key("Forward in time"),
    "Ctrl-Z": _Key("Undo", "undo", do=Lab.undo),
    "Ctrl-Shift-Z": _Key("Redo", "redo", do=Lab.redo),
    "N": _Key("New seed", "new_seed", lambda _: {"seed": None}),
    "+": _Key("Faster", values=_faster),
    "-": _Key("Slower", values=_slower),
    "P": _Key("Pin", "pin"),
    "4": _Key("Repeat at 4N", "repeat_larger"),
    "B": _Key("Repeat in a bath", "repeat_in_bath"),
    "E": _Key("Reverse: the echo", "reverse"),
    "K": _Key("Kick", "kick"),
    "V": _Key("Sphere or flat"),
    "L": _Key("Lessons"),
    "C": _Key("Copy link"),
    "D": _Key("Light or dark"),
    "F": _Key("Projector mode"),
    "?": _Key("Help"),
}


class Help(Themed):
    keys = param.List([[name, key.meaning, key.button] for name, key in _KEYS.items()])
    glossary = param.List([[Lab.param[name].label, Lab.param[name].doc] for name in _EXPLAINED])
    version = param.String(__version__)

    sheets = ("help.css",)
    _esm = Script("help.js")

    def __init__(self, lab: Lab, **params: Any) -> None:
        super().__init__(**params)
        self._lab = lab

    def _handle_msg(self, name: str) -> None:
        lab, key = self._lab, _KEYS[name]
        with lab.by_hand():
            if key.do:
                key.do(lab)
            elif key.values:
                lab.param.update(key.values(lab))
            elif key.button:
                lab.param.update({key.button: True})
