"""Which controls a page shows: the main ones and those in use, or with `lab.full` all of them."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import param

from spinlab.dashboard.base.form import Slot
from spinlab.dashboard.base.widgets import Control, widget_for
from spinlab.live.lab import Lab
from spinlab.live.options import DEFAULT_OPTIONS
from spinlab.settings import DEFAULTS

_MAIN = {"n", "D", "N", "energy", "T", "control", "dynamics", "gamma", "running", "restart", "full"}
_USUAL = {name: value for name, value in (DEFAULTS | DEFAULT_OPTIONS).items() if name not in {*_MAIN, "seed"}}
_IN_OTHER_VIEWS = {name for name in _USUAL if name == "plateau" or name.startswith("study_")}


class Disclosure:
    """A control is in use if it is off its default, or if the open lesson names it.

    It then stays, so that it cannot vanish from under the hand, until the lesson or `lab.full` changes.
    With `everything`, as for a component on its own, `lab.full` does not matter.
    """

    def __init__(self, lab: Lab, everything: bool = False, is_seeded: bool = False) -> None:
        self.lab = lab
        self._everything = everything
        self._drawn_seed = None if is_seeded else lab.seed  # a seed's default is one that nobody chose
        self._occasion = (lab.lesson, lab.full)
        self._in_use = self._named_by_lesson() | self._off_default()
        self._listeners: list[Callable[[], None]] = []
        lab.param.watch(self._refresh, [*_USUAL, "seed", "full", "lesson", "applicable", "pins"])

    @property
    def is_full(self) -> bool:
        return self._everything or bool(self.lab.full)

    def shows(self, *names: str) -> bool:
        """Whether any of these params has its control on the page."""
        return self.is_full or any(name in _MAIN or name in self._in_use for name in names)

    def watch(self, listener: Callable[[], None]) -> None:
        """Calls it now, and whenever what is shown may have changed."""
        self._listeners.append(listener)
        listener()

    def slot(
        self,
        name: str,
        make: Callable[..., Control] | None = None,
        when: Callable[[], bool] | None = None,
        **params: Any,
    ) -> Slot:
        """The place of a param's widget. It shows `when` that holds, by default when the param does."""
        slot = Slot(name, partial(make or (lambda **own: widget_for(self.lab.param[name], **own)), **params))
        self.watch(lambda: slot.show(when() if when else self.shows(name)))
        return slot

    def _refresh(self, *_: Any) -> None:
        lab = self.lab
        if lab.lesson != self._occasion[0] or lab.following:
            self._drawn_seed = lab.seed
        if self._occasion != (lab.lesson, lab.full):
            self._occasion = (lab.lesson, lab.full)
            self._in_use = self._named_by_lesson()
        self._in_use |= self._off_default()
        for listener in self._listeners:
            listener()

    def _off_default(self) -> set[str]:
        usual = _USUAL | {"seed": self._drawn_seed}
        names = {name for name, value in usual.items() if getattr(self.lab, name) != value}
        return names | ({"view"} if names & _IN_OTHER_VIEWS else set())

    def _named_by_lesson(self) -> set[str]:
        """A lesson that says "press Kick" needs that button."""
        lab = self.lab
        if not lab.lesson:
            return set()
        text = " ".join(lab.host.lessons[lab.lesson].texts.values())
        return {
            name
            for name, declared in lab.param.objects("existing").items()
            if any(re.search(rf"\b{re.escape(word)}\b", text) for word in _words_for(name, declared))
        }


def _words_for(name: str, declared: param.Parameter) -> list[str]:
    if name == "projection":
        return list(declared.names)
    return [declared.label] if isinstance(declared, param.Boolean) else []
