"""The settings of a run. Their widgets come from the declarations, so a new setting needs no edit here."""

from typing import Any

import panel as pn
import param

from spinlab.dashboard.base.form import Form, Group
from spinlab.dashboard.base.widgets import Button, Control, Segments, widget_for
from spinlab.dashboard.controls.experiments import experiments
from spinlab.dashboard.controls.run_bar import transport
from spinlab.dashboard.notices import Notices
from spinlab.live.lab import Lab
from spinlab.settings import CHANGEABLE, DEFAULTS, INITIAL_STATES, NAMES, in_symbols

_NUMERICS = ("method", "dt")
_EITHER = ("energy", "T")  # without a bath, each follows from the other
_OF_STATES = {name for state in INITIAL_STATES.values() for name in state.uses}
_START = [name for name in NAMES if name in _OF_STATES and name not in _EITHER]
_LIVE = sorted(CHANGEABLE, key=lambda name: name != "dynamics")
_MODEL = [name for name in NAMES if name not in {*_OF_STATES, *_LIVE, *_NUMERICS, "initial", "seed"}]


class Controls(pn.viewable.Viewer):
    """Every setting that has an effect, and the experiments.

    If `alone`, it brings its own Run button and messages. Layout parameters go to its card.
    """

    lab = param.ClassSelector(class_=Lab, constant=True)

    def __init__(self, lab: Lab, alone: bool = True, **layout: Any) -> None:
        super().__init__(lab=lab)
        self._widgets: list[Control] = []
        self._set_by = Segments.from_param(lab.param.control)
        self._start_T = widget_for(lab.param.T, description="Start with the energy that this T has.")
        self._numerics = Group(*self._made(*_NUMERICS, placeholder="auto"), title="Numerics")
        new_seed = Button(
            label="New seed",
            description="Run again with other random numbers.",
            icon="dice",
            look="bare symbol",
            setting="new_seed",
            lab=lab,
            on_click=lambda _: lab.param.update(seed=None),
        )
        start = [*self._made("initial", "energy"), self._start_T, self._set_by, *self._made(*_START)]
        parts = [
            *("Model", *self._made(*_MODEL)),
            *("Start", *start),
            *("Dynamics", *self._made(*_LIVE)),
            *("Experiments", *experiments(lab)),
            *("", Group(*self._made("seed"), new_seed, look="row seed"), self._numerics),
        ]
        if alone:
            parts = [Group(*transport(lab), look="row run-bar"), *parts, Notices(lab)]
            layout = {"width": 290, "margin": 5} | layout
        self._card = Form(*parts, look="card column settings", label="Settings", **layout)
        [self._energy] = [widget for widget in self._widgets if widget.setting == "energy"]
        self._show_applicable()
        self._show_energy_range()
        self._show_other()
        self._show_numerics()

    def __panel__(self) -> Form:
        return self._card

    def _made(self, *names: str, **params: Any) -> list[Control]:
        lab = self.lab
        widgets = [
            Segments.from_param(lab.param[name])
            if name == "dynamics"
            else widget_for(lab.param[name], **params)
            for name in names
        ]
        for widget in widgets:
            widget.visible = widget.setting in lab.applicable
        self._widgets += widgets
        return widgets

    @param.depends("lab.applicable", "lab.dynamics", watch=True)
    def _show_applicable(self) -> None:
        """T belongs to the bath if there is one, and otherwise to the start."""
        applicable, is_isolated = self.lab.applicable, self.lab.spec.dynamics_traits.isolated
        for widget in (*self._widgets, self._set_by):
            widget.visible = widget.setting in applicable and not (widget.setting == "T" and is_isolated)
        self._start_T.visible = "T" in applicable and is_isolated

    @param.depends("lab.energy_range", watch=True)
    def _show_energy_range(self) -> None:
        low, high = self.lab.energy_range
        self._energy.param.update(start=low, end=high)

    @param.depends("lab.energy", "lab.T", "lab.applicable", watch=True)
    def _show_other(self) -> None:
        lab = self.lab
        if "control" in lab.applicable:
            other = lab.param["T" if lab.control == "energy" else "energy"]
            self._set_by.note = in_symbols(f"{other.symbol} = {getattr(lab, other.name):.6g} in equilibrium")

    @param.depends(*(f"lab.{name}" for name in _NUMERICS), watch=True)
    def _show_numerics(self) -> None:
        if any(getattr(self.lab, name) != DEFAULTS[name] for name in _NUMERICS):
            self._numerics.open = True
