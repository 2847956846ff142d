"""What can be done to running spins, beyond changing a setting."""

from typing import Any

import panel as pn

from spinlab.dashboard.base.form import Group
from spinlab.dashboard.base.widgets import Button, Control, Entry, Segments, Switch
from spinlab.live.lab import Lab


def experiments(lab: Lab) -> list[Group]:
    reverse = Button.from_param(lab.param.reverse, icon="reverse")
    nudge = Switch.from_param(lab.param.nudge, css_classes=["plain"])
    kick = Button.from_param(lab.param.kick, icon="kick")
    _enable_with(lab, "reverse", reverse, nudge)
    _enable_with(lab, "kick", kick)
    return [Group(reverse, nudge, kick, look="row experiments"), Group(*_ramp(lab), title="Ramp")]


def _ramp(lab: Lab) -> list[Any]:
    setting = Segments.from_param(lab.param.ramp_setting, note="Sweep steadily")
    fields = [Entry.from_param(lab.param.ramp_to), Entry.from_param(lab.param.ramp_over)]
    return [setting, *fields, Button.from_param(lab.param.ramp, label="Start the ramp", icon="ramp")]


def _enable_with(lab: Lab, experiment: str, *widgets: Control) -> None:
    for widget in widgets:
        widget.disabled = pn.bind(lambda applicable: experiment not in applicable, lab.param.applicable)
