"""Layouts that carry spinlab's look, and that can put off making their contents."""

from collections.abc import Callable
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import Children, JSComponent

from spinlab.dashboard.base.assets import Script, css
from spinlab.live.lab import Lab


class Themed(JSComponent):
    """A component with base.css, and then the sheets that its class names."""

    sheets: ClassVar[tuple[str, ...]] = ()

    def __init__(self, **params: Any) -> None:
        stylesheets = [*css("base.css", *self.sheets), *params.pop("stylesheets", [])]
        super().__init__(**{"margin": 0, "stylesheets": stylesheets} | params)


class Box(Themed):
    """A row or a column. A child with the CSS class `grow` takes the room that is left."""

    objects = Children()
    look = param.String("column", doc="CSS classes: row or column, perhaps card, and those of layouts.css.")
    label = param.String(doc="Its name as a region, for screen readers.")

    sheets = ("layouts.css",)
    _esm = Script("layouts.js")

    def __init__(self, *objects: Any, **params: Any) -> None:
        super().__init__(objects=list(objects), **params)


def on_first_use(lab: Lab, **makers: Callable[[Lab], Any]) -> Box:
    """One place for these views. Each is made when the lab first shows it, and page.css then switches it."""
    place = Box(look="filled", sizing_mode="stretch_both")

    def fill(view: str) -> None:
        if make := makers.pop(view, None):
            made = pn.panel(make(lab))
            made.styles = {"display": f"var(--display-{view}, none)"}
            place.objects = [*place.objects, made]

    fill(lab.view)
    pn.bind(fill, lab.param.view, watch=True)
    return place
