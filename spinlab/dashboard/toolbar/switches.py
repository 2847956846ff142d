"""What the header has for the whole page: Undo, all controls or the main ones, and the view."""

from functools import partial

import panel as pn
import param

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.disclosure import Disclosure
from spinlab.dashboard.base.form import Form, Slot
from spinlab.dashboard.base.widgets import Button, Segments
from spinlab.live.lab import Lab


class Switches(Form):
    arrangement = param.Dict(doc="Goes on the page's body as data attributes, which page.css goes by.")

    _esm = Script("switches.js")

    def __init__(self, page: Disclosure) -> None:
        lab = page.lab
        super().__init__(
            page.slot("full", css_classes=["lever"]),
            page.slot("view", partial(Segments.from_param, lab.param.view), css_classes=["views"]),
            _taking_back(page, "undo", "tight"),
            _taking_back(page, "redo", "symbol"),
            look="row switches",
            arrangement=arrangement_of(lab),
        )

        def arrange() -> None:
            has_projection = "true" if page.shows("projection", "turning") else "false"
            self.arrangement = arrangement_of(lab) | {"projection": has_projection}

        page.watch(arrange)


def _taking_back(page: Disclosure, name: str, look: str) -> Slot:
    """The button for `lab.undo` or `lab.redo`, which is there while it has something to do."""
    lab = page.lab
    words = lab.param[f"{name}able"]

    def act(_: object) -> None:
        with lab.reporting():
            getattr(lab, name)()

    def make() -> Button:
        hint = pn.bind(lambda what: f"{name.capitalize()} {what}.", words)
        looks = {"label": name.capitalize(), "icon": name, "look": look, "css_classes": ["taking-back"]}
        return Button(description=hint, setting=name, on_click=act, **looks)

    slot = Slot(name, make)
    lab.param.watch(lambda event: slot.show(bool(event.new)), words.name)
    slot.show(bool(getattr(lab, words.name)))
    return slot


def arrangement_of(lab: Lab) -> dict[str, str]:
    """The sphere is `staged`, with a column to itself, unless a lesson or all the controls need the room."""
    flags = {
        "full": lab.full,
        "lesson": lab.lesson,
        "staged": not (lab.full or lab.lesson),
        "histogram": lab.full or lab.lesson or lab.infinite,
    }
    return {"view": lab.view} | {name: "true" if flag else "false" for name, flag in flags.items()}
