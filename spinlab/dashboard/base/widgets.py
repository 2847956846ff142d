"""Small Panel widgets, made with `from_param`.

Unlike the stock ones they have log scales, read numbers as people type them, and label themselves for screen
readers. The browser only asks for a value, one request at a time, and shows what Python answers.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache
from typing import Any, ClassVar, Self

import panel as pn
import param
from panel.widgets import WidgetBase

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.errors import Refusal
from spinlab.live.lab import Lab
from spinlab.parsing import format_setting, parse_number

_IN_PYTHON = ("value", "options", "enter")
_LONGEST_NUMBER = 10  # characters; a longer one was derived, and is shown to six digits


class Control(Themed, WidgetBase):
    """What the widgets share. With a `lab`, which `from_param` finds, they leave it to tell of refusals."""

    value = param.Parameter()
    description = param.String(doc="One line, for the tooltip and for screen readers.")
    gloss = param.String(doc="A few everyday words, which the simple page shows under the label.")
    disabled = param.Boolean(False)
    setting = param.String(doc="The name of the param that it was made from.")
    text = param.String(doc="The value as the browser gets it: JavaScript's numbers cannot hold a seed.")
    kind = param.String(doc="Which widget of widgets.js draws it.")

    _esm = Script("widgets.js")
    _rename: ClassVar = dict.fromkeys(_IN_PYTHON)

    def __init__(self, lab: Lab | None = None, **params: Any) -> None:
        super().__init__(**params)
        self._lab = lab
        self._show()

    @classmethod
    def from_param(cls, parameter: param.Parameter, **params: Any) -> Self:
        lab = parameter.owner if isinstance(parameter.owner, Lab) else None
        return super().from_param(parameter, **{"setting": parameter.name, "lab": lab} | params)

    @param.depends("value", watch=True)
    def _show(self) -> None:
        self.text = format_setting(self.value)

    def appearance(self) -> dict[str, Any]:
        """All that widgets.js reads, for a `Form` to pass on."""
        return {name: getattr(self, name) for name in self._drawn_params()}

    @classmethod
    @cache
    def _drawn_params(cls) -> list[str]:
        own = [name for name in cls.param if name not in Themed.param and name not in _IN_PYTHON]
        return [*own, "visible", "css_classes"]

    def answer(self, request: dict[str, Any], reply: Callable[[str], None]) -> None:
        """Does what the browser asks, and replies with the text to show, even after a refusal."""
        with _one_message(), self._lab.lock if self._lab else nullcontext():
            try:
                with self._reporting():
                    self._obey(request)
            finally:
                reply(self.text)

    def _handle_msg(self, request: dict[str, Any]) -> None:
        self.answer(request, self._send_msg)

    def _obey(self, request: dict[str, Any]) -> None:
        raise NotImplementedError

    def _reporting(self) -> AbstractContextManager[None]:
        return self._lab.by_hand() if self._lab else suppress(Refusal)  # the old value comes back


class Button(Control):
    """For a `param.Event`, or for `on_click`."""

    value = param.Event()
    icon = param.String(doc="A name from icons.js.")
    look = param.String(doc="Any of primary, accented, bare, symbol (only the icon shows) and tight.")
    repeats = param.Boolean(False, doc="Whether a double click counts twice.")
    kind = param.String("Button")

    def __init__(self, on_click: Any = None, **params: Any) -> None:
        super().__init__(**params)
        if on_click:
            self.param.watch(on_click, "value")

    def _show(self) -> None:
        """A button has no value to show."""

    def _obey(self, request: dict[str, Any]) -> None:
        self.param.trigger("value")


class Switch(Control):
    value = param.Boolean(False)
    kind = param.String("Switch")

    def _obey(self, request: dict[str, Any]) -> None:
        self.value = bool(request["checked"])


class Menu(Control):
    options = param.Dict({}, doc="Each label with its value.")
    labels = param.List(item_type=str)
    kind = param.String("Menu")

    @param.depends("value", "options", watch=True)
    def _show(self) -> None:
        values = list(self.options.values())
        place = values.index(self.value) if self.value in values else -1
        self.param.update(labels=list(self.options), text=str(place))

    def _obey(self, request: dict[str, Any]) -> None:
        value = list(self.options.values())[request["place"]]
        if self._lab is None:
            self.value = value
        else:
            with self._lab.giving_way():
                self.value = value


class Segments(Menu):
    """A few choices side by side."""

    note = param.String(doc="A remark in front of them.")
    kind = param.String("Segments")


class Entry(Control):
    """A typed number, or typed text if `value` is text."""

    placeholder = param.String()
    whole = param.Boolean(False)
    enter = param.Callable(doc="Takes what was typed, in place of the widget's own reading of it.")
    kind = param.String("Entry")

    @classmethod
    def from_param(cls, parameter: param.Parameter, **params: Any) -> Self:
        return super().from_param(parameter, **{"whole": isinstance(parameter, param.Integer)} | params)

    @param.depends("value", watch=True)
    def _show(self) -> None:
        text = format_setting(self.value)
        is_long = isinstance(self.value, float) and len(text) > _LONGEST_NUMBER
        self.text = f"{self.value:.6g}" if is_long else text

    def _obey(self, request: dict[str, Any]) -> None:
        typed = str(request["typed"])
        if self.enter is not None:
            self.enter(typed)
        elif self._lab is not None:
            self._lab.enter(self.setting, typed)
        else:
            is_text = isinstance(self.value, str)
            self.value = typed if is_text else parse_number(self.label, typed, integer=self.whole)


class SliderEntry(Entry):
    """A typed field with a track. It takes its range and scale from a declared setting."""

    start = param.Number(0.0)
    end = param.Number(1.0)
    scale = param.Selector(default="linear", objects=["whole", "linear", "square", "log"])
    infinity = param.String(doc="If given, the track ends at infinity, which is shown as this.")
    kind = param.String("Slider")

    @classmethod
    def from_param(cls, parameter: param.Parameter, **params: Any) -> Self:
        if declared := getattr(parameter, "slider", None):
            params = {"start": declared.low, "end": declared.high, "scale": declared.scale} | params
        return super().from_param(parameter, **params)

    def _obey(self, request: dict[str, Any]) -> None:
        if "typed" in request:
            super()._obey(request)
            return
        number = float(request["slid"])
        self._set_dragging(True)
        try:
            self.value = round(number) if self.whole and math.isfinite(number) else number
        finally:
            self._set_dragging(bool(request["dragging"]))

    def _set_dragging(self, is_dragging: bool) -> None:
        if self._lab is not None:
            self._lab.dragging = is_dragging


def _one_message() -> AbstractContextManager[None]:
    """A change moves several widgets. A hold gathers them, but in a notebook it would never let them go."""
    document = pn.state.curdoc
    return pn.io.hold() if document and document.session_context else nullcontext()


def widget_for(parameter: param.Parameter, **params: Any) -> Control:
    """The widget that suits a declaration."""
    kind: type[Control] = SliderEntry if getattr(parameter, "slider", None) else Entry
    if isinstance(parameter, param.Event):
        kind = Button
    elif isinstance(parameter, param.Boolean):
        kind = Switch
    elif isinstance(parameter, param.Selector):
        kind = Menu
    return kind.from_param(parameter, **{name: value for name, value in params.items() if name in kind.param})
