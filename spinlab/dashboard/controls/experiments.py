"""What can be done to running spins, beyond changing a setting."""

from functools import partial
from typing import Any

import panel as pn

from spinlab.dashboard.base.disclosure import Disclosure
from spinlab.dashboard.base.form import Group, Slot
from spinlab.dashboard.base.widgets import Control, Segments, widget_for
from spinlab.live.lab import Lab

_RAMP = ("ramp", "ramp_setting", "ramp_to", "ramp_over")


def experiments(page: Disclosure) -> list[Slot]:
    def slot(name: str, *names: str, **params: Any) -> Slot:
        make = partial(_disabled_without_effect, page.lab, name)
        return page.slot(name, make, lambda: page.shows(name, *names), **params)

    return [
        slot("reverse", "nudge", icon="reverse"),
        slot("nudge", "reverse", css_classes=["plain"]),
        slot("kick", icon="kick"),
    ]


def ramp(page: Disclosure, look: str = "column") -> Group:
    slot = partial(page.slot, when=lambda: page.shows(*_RAMP))
    return Group(
        slot(
            "ramp_setting", partial(Segments.from_param, page.lab.param.ramp_setting), note="Sweep steadily"
        ),
        slot("ramp_to"),
        slot("ramp_over"),
        slot("ramp", label="Start the ramp", icon="ramp"),
        title="Ramp",
        look=look,
    )


def _disabled_without_effect(lab: Lab, name: str, **params: Any) -> Control:
    widget = widget_for(lab.param[name], **params)
    widget.disabled = pn.bind(lambda applicable: name not in applicable, lab.param.applicable)
    return widget
