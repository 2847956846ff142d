"""What a lab tells whoever watches it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import param

from spinlab.live.workers.pool import explain
from spinlab.simulation.editing import Conflict

_MESSAGES_KEPT = 12


class Message(NamedTuple):
    """Plain text for the user, and perhaps settings to offer instead."""

    text: str
    is_refusal: bool = False
    alternative: dict[str, Any] | None = None
    number: int = 0  # counts up, so that a view can tell which are new


class Readouts(param.Parameterized):
    time = param.Number(0.0, constant=True, doc="The run's time, a few times a second.")
    m = param.Number(0.0, constant=True, doc="The magnetisation at that time.")
    spec = param.Parameter(constant=True, doc="The settings on show, as a RunSpec.")
    regime = param.Parameter(constant=True, doc="What theory expects of them.")
    applicable = param.Parameter((), constant=True, doc="The settings and experiments that have an effect.")
    energy_range = param.Parameter((0.0, 1.0), constant=True, doc="The energies worth dragging through.")
    concession = param.String("", constant=True, doc="Which setting has given way to a drag, and why.")
    previewing = param.Boolean(False, constant=True, doc="Whether a drag's run has yet to start.")
    pins = param.List([], constant=True, doc="The pinned runs.")
    messages = param.Parameter((), constant=True, doc="The latest notes and refusals.")
    following = param.Boolean(False, constant=True, doc="Whether this lab shows a presenter's run.")

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turns a failure inside into a message."""
        try:
            yield
        except Exception as error:
            self.tell(explain(error), True, error.alternative if isinstance(error, Conflict) else None)

    def tell(self, text: str, is_refusal: bool = False, alternative: dict[str, Any] | None = None) -> None:
        with self.lock:
            number = self.messages[-1].number + 1 if self.messages else 1
            message = Message(text, is_refusal, alternative, number)
            self.store(messages=(*self.messages, message)[-_MESSAGES_KEPT:])
