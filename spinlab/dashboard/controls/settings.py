"""The settings of a run. Their widgets come from the declarations, so a new setting needs no edit here."""

from functools import partial
from typing import Any

import panel as pn
import param

from spinlab.dashboard.base.disclosure import Disclosure
from spinlab.dashboard.base.form import Form, Group, Slot
from spinlab.dashboard.base.widgets import Button, Segments
from spinlab.dashboard.controls.experiments import experiments, ramp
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
_GLOSSES = {
    "n": "shape of the pull to the equator",
    "D": "strength of that pull",
    "N": "more spins, less noise",
    "energy": "how much the spins start with",
    "T": "how hot the bath is",
    "gamma": "how quickly the bath acts",
    "field": "an outside pull, along x",
    "seed": "fixes the random numbers",
    "dynamics": "Leave the spins alone, or in a heat bath",
}


class Controls(pn.viewable.Viewer):
    """Every setting that has an effect, and the experiments.

    If `alone`, it brings its own Run button and messages. As part of a `page`, it has the settings that the
    page shows, and leaves the experiments to its run bar. Layout parameters go to its card.
    """

    lab = param.ClassSelector(class_=Lab, constant=True)

    def __init__(self, lab: Lab, alone: bool = True, page: Disclosure | None = None, **layout: Any) -> None:
        super().__init__(lab=lab)
        self._page = page or Disclosure(lab, everything=True)
        self._energy = self._slot("energy")
        self._set_by = self._slot("control", make=partial(Segments.from_param, lab.param.control))
        self._numerics = Group(
            *(self._slot(name, placeholder="auto") for name in _NUMERICS), title="Numerics"
        )
        start_T = self._slot(
            "T",
            is_of_start=True,
            gloss="how hot the spins end up",
            description="Start with the energy that this T has.",
        )
        dynamics = self._slot("dynamics", make=partial(Segments.from_param, lab.param.dynamics))
        parts = [
            *("Model", *map(self._slot, _MODEL)),
            *("Start", self._slot("initial"), self._energy, start_T, self._set_by, *map(self._slot, _START)),
            *("Dynamics", dynamics, *map(self._slot, _LIVE[1:])),
        ]
        if page is None:
            parts += [
                "Experiments",
                Group(*experiments(self._page), look="row experiments"),
                ramp(self._page),
            ]
        new_seed = self._page.slot("new_seed", self._new_seed, lambda: self._page.shows("seed"))
        parts += ["", Group(self._slot("seed"), new_seed, look="row seed"), self._numerics]
        if alone:
            parts = [Group(*transport(self._page), look="row run-bar"), *parts, Notices(lab)]
            layout = {"width": 290, "margin": 5} | layout
        self._card = Form(*parts, look="card column settings", label="Settings", **layout)
        self._show_energy_range()
        self._show_other()
        self._show_numerics()

    def __panel__(self) -> Form:
        return self._card

    def _slot(self, name: str, is_of_start: bool = False, **params: Any) -> Slot:
        def is_shown() -> bool:
            # T belongs to the bath if there is one, and otherwise to the start.
            is_elsewhere = name == "T" and is_of_start != self.lab.spec.dynamics_traits.isolated
            return name in self.lab.applicable and self._page.shows(name) and not is_elsewhere

        params.setdefault("gloss", _GLOSSES.get(name, ""))
        return self._page.slot(name, when=is_shown, **params)

    def _new_seed(self) -> Button:
        return Button(
            label="New seed",
            description="Run again with other random numbers.",
            icon="dice",
            look="bare symbol",
            setting="new_seed",
            lab=self.lab,
            on_click=lambda _: self.lab.param.update(seed=None),
        )

    @param.depends("lab.energy_range", watch=True)
    def _show_energy_range(self) -> None:
        low, high = self.lab.energy_range
        self._energy.widget.param.update(start=low, end=high)

    @param.depends("lab.energy", "lab.T", "lab.applicable", watch=True)
    def _show_other(self) -> None:
        lab = self.lab
        if "control" in lab.applicable:
            other = lab.param["T" if lab.control == "energy" else "energy"]
            note = f"{other.symbol} = {getattr(lab, other.name):.6g} in equilibrium"
            self._set_by.widget.note = in_symbols(note)

    @param.depends(*(f"lab.{name}" for name in _NUMERICS), watch=True)
    def _show_numerics(self) -> None:
        if any(getattr(self.lab, name) != DEFAULTS[name] for name in _NUMERICS):
            self._numerics.open = True
