"""Run, step and speed, the clock, how the traces are drawn, and runs to compare."""

from typing import Any

import panel as pn

from spinlab.dashboard.base.form import Form, Group
from spinlab.dashboard.base.widgets import Button, Slider, Switch
from spinlab.dashboard.controls.time_readout import Clock
from spinlab.live.lab import Lab


def run_bar(lab: Lab) -> Form:
    in_bath = Button.from_param(lab.param.repeat_in_bath)
    in_bath.label = pn.bind(
        lambda spec: "Repeat isolated" if spec.has_bath else "Repeat in a bath", lab.param.spec
    )
    comparisons = [
        *(Switch.from_param(lab.param[name]) for name in ("log_t", "log_m", "infinite")),
        Button.from_param(lab.param.pin, icon="pin", css_classes=["pin"]),
        Button.from_param(lab.param.repeat_larger),
        in_bath,
    ]
    return Form(
        Group(*transport(lab), Clock(lab, css_classes=["clock"]), look="row run-bar"),
        Group(*comparisons, look="row comparisons"),
    )


def transport(lab: Lab) -> list[Any]:
    toggle = Button(
        label=pn.bind(lambda running: "Pause" if running else "Run", lab.param.running),
        icon=pn.bind(lambda running: "pause" if running else "play", lab.param.running),
        description="Run or pause.",
        look="primary",
        css_classes=["toggle"],
        setting="running",
        lab=lab,
        on_click=lambda _: lab.param.update(running=not lab.running),
    )
    return [
        toggle,
        Button.from_param(lab.param.step, icon="step", look="symbol"),
        Button.from_param(lab.param.restart, icon="restart", look="symbol"),
        Slider.from_param(lab.param.speed, infinity="flat out", css_classes=["inline", "speed"]),
        Switch.from_param(lab.param.accelerate),
    ]
