"""What acts on the run: play, step, speed and the experiments. And what acts on its plot: axes and pins."""

from functools import partial
from typing import Any

import panel as pn

from spinlab.dashboard.base.disclosure import Disclosure
from spinlab.dashboard.base.form import Form, Group
from spinlab.dashboard.base.widgets import Button
from spinlab.dashboard.controls.experiments import experiments, ramp
from spinlab.dashboard.controls.time_readout import TimeReadout
from spinlab.live.lab import Lab


def run_bar(page: Disclosure) -> Form:
    return Form(
        Group(*transport(page), TimeReadout(page.lab, css_classes=["clock"]), look="row run-bar"),
        Group(*experiments(page), ramp(page, look="column card dropdown"), look="row experiments"),
        Group(*_comparisons(page), look="row comparisons"),
        label="Run",
    )


def transport(page: Disclosure) -> list[Any]:
    lab = page.lab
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
        page.slot("step", icon="step", look="symbol", repeats=True),
        page.slot("restart", icon="restart", css_classes=["restart"]),
        page.slot("speed", infinity="flat out", css_classes=["inline", "speed"]),
        page.slot("accelerate"),
    ]


def _comparisons(page: Disclosure) -> list[Any]:
    return [
        Group(*map(page.slot, ("log_t", "log_m", "infinite")), look="row axes"),
        page.slot("pin", icon="pin"),
        page.slot("clear_pins", when=lambda: len(page.lab.pins) > 1),
        page.slot("repeat_larger"),
        page.slot("repeat_in_bath", partial(_repeat_in_bath, page.lab)),
    ]


def _repeat_in_bath(lab: Lab) -> Button:
    button = Button.from_param(lab.param.repeat_in_bath)
    button.label = pn.bind(
        lambda spec: "Repeat isolated" if spec.has_bath else "Repeat in a bath", lab.param.spec
    )
    return button
