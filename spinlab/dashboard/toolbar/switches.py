"""The header's switches, which arrange the page: all controls or the main ones, and the view."""

from functools import partial

import param

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.disclosure import Disclosure
from spinlab.dashboard.base.form import Form
from spinlab.dashboard.base.widgets import Segments
from spinlab.live.lab import Lab


class Switches(Form):
    arrangement = param.Dict(doc="Goes on the page's body as data attributes, which page.css goes by.")

    _esm = Script("switches.js")

    def __init__(self, page: Disclosure) -> None:
        lab = page.lab
        super().__init__(
            page.slot("full", css_classes=["lever"]),
            page.slot("view", partial(Segments.from_param, lab.param.view), css_classes=["views"]),
            look="row switches",
            arrangement=arrangement_of(lab),
        )
        page.watch(lambda: self.param.update(arrangement=arrangement_of(lab)))


def arrangement_of(lab: Lab) -> dict[str, str]:
    """The sphere is `staged`, with a column to itself, unless a lesson or all the controls need the room."""
    flags = {
        "full": lab.full,
        "lesson": lab.lesson,
        "staged": not (lab.full or lab.lesson),
        "histogram": lab.full or lab.lesson or lab.infinite,
    }
    return {"view": lab.view} | {name: "true" if flag else "false" for name, flag in flags.items()}
