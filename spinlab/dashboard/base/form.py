"""A layout for many widgets.

Each Bokeh model of a component costs the server 5 to 10 ms for every tab that opens. So a form has one model
for all its widgets, where a `Box` or `pn.Column` would have one for each.
"""

import json
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import panel as pn
import param
from panel.custom import Children

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.widgets import Control


class Group(param.Parameterized):
    """Parts of a form in a row or a column. With a `title`, only that shows until it is opened.

    It is hidden while all its parts are.
    """

    look = param.String("column", doc="CSS classes, as for a Box.")
    title = param.String()
    open = param.Boolean(False)

    def __init__(self, *parts: Any, **params: Any) -> None:
        super().__init__(**params)
        self.parts = parts

    def appearance(self) -> dict[str, Any]:
        return {"look": self.look, "title": self.title, "open": self.open}


class Slot:
    """The place of a widget in a form. The widget is made when it is first shown, or first asked for."""

    def __init__(self, setting: str, make: Callable[[], Control]) -> None:
        self.made: Control | None = None
        self.on_made: Callable[[], None] = lambda: None
        self._setting = setting
        self._make = make

    @property
    def widget(self) -> Control:
        if self.made is None:
            self.made = self._make()
            self.made.visible = False
            self.on_made()
        return self.made

    def show(self, is_shown: bool) -> None:
        if is_shown != bool(self.made and self.made.visible):
            self.widget.visible = is_shown

    def appearance(self) -> dict[str, Any]:
        return self.made.appearance() if self.made else {"setting": self._setting, "visible": False}


_Drawn = Control | Group | Slot


class Form(Themed):
    """Its parts are spinlab's widgets, slots, groups, headings (an empty one is a rule) or any others."""

    look = param.String("column", doc="CSS classes, as for a Box.")
    label = param.String(doc="Its name as a region, for screen readers.")
    outline = param.String(doc="JSON: where each part goes.")
    appearances = param.String(doc="JSON: what each widget and group shows now.")
    others = Children()
    checks_back = param.Boolean(
        doc="In a notebook, a change can be lost if it comes from a cell while a frame is being answered. "
        "So there the browser asks again every second."
    )

    sheets = ("layouts.css",)
    _esm = Script("form.js")

    def __init__(self, *parts: Any, **params: Any) -> None:
        self._is_answering = False
        everything = list(_flattened(parts))
        self._drawn = [part for part in everything if isinstance(part, _Drawn)]
        self._shown = [part.appearance() for part in self._drawn]
        others = [part for part in everything if not isinstance(part, _Drawn | str)]

        def placed(part: Any) -> dict[str, Any]:
            if isinstance(part, str):
                return {"heading": part}
            if part in others:
                return {"other": others.index(part)}
            members = {"parts": list(map(placed, part.parts))} if isinstance(part, Group) else {}
            return {"place": self._drawn.index(part)} | members

        outline = json.dumps(list(map(placed, parts)))
        params["checks_back"] = not (pn.state.curdoc and pn.state.curdoc.session_context)
        super().__init__(outline=outline, appearances=self._as_text(), others=others, **params)
        for place in range(len(self._drawn)):
            self._watch(place)

    def select(self, selector: Any = None) -> list[Any]:
        """Panel calls this several times for each page, and a widget's own `select` is slow."""
        widgets = [made for made in map(_made, self._drawn) if isinstance(made, Control)]
        is_wanted = (lambda part: isinstance(part, selector)) if isinstance(selector, type) else selector
        return [*super().select(selector), *filter(is_wanted, widgets)]

    def _watch(self, place: int) -> None:
        part = self._drawn[place]
        if (made := _made(part)) is not None:
            made.param.watch(partial(self._show, place), list(made.appearance()))
        elif isinstance(part, Slot):
            part.on_made = partial(self._watch, place)

    def _show(self, place: int, *_: Any) -> None:
        self._shown[place] = self._drawn[place].appearance()
        if not self._is_answering:
            self.appearances = self._as_text()

    def _as_text(self) -> str:
        return json.dumps(self._shown, ensure_ascii=False, separators=(",", ":"))

    def _handle_msg(self, message: dict[str, Any]) -> None:
        """One request moves several widgets, which are then sent together."""
        if (place := message["place"]) is None:
            self._send_msg([None, self._as_text()])
            return
        part = self._drawn[place]
        widget = part.widget if isinstance(part, Slot) else part
        self._is_answering = True

        def reply(text: str) -> None:
            self._is_answering = False
            self.appearances = self._as_text()
            self._send_msg([place, text])

        widget.answer(message["request"], reply)


def _made(part: _Drawn) -> Control | Group | None:
    return part.made if isinstance(part, Slot) else part


def _flattened(parts: tuple[Any, ...]) -> Iterator[Any]:
    for part in parts:
        yield part
        yield from _flattened(part.parts) if isinstance(part, Group) else ()
