"""The lab's messages, and the line that says which setting gave way to a slider."""

from typing import Any

import panel as pn
import param

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.live.lab import Lab
from spinlab.live.labels import describe
from spinlab.settings import in_symbols


class Notices(Themed):
    """With the CSS class `floating` they lie over the foot of the window."""

    messages = param.List(item_type=dict)
    concession = param.String()

    sheets = ("notices.css",)
    _esm = Script("notices.js")

    def __init__(self, lab: Lab, **params: Any) -> None:
        self._lab = lab
        super().__init__(
            messages=pn.bind(_as_text, lab.param.messages), concession=lab.param.concession, **params
        )

    def _handle_msg(self, accepted: int) -> None:
        lab = self._lab
        with lab.by_hand():
            for message in lab.messages:
                if message.number == accepted and message.alternative:
                    lab.param.update(message.alternative)


def _as_text(messages: tuple[Any, ...]) -> list[dict[str, Any]]:
    return [
        {
            "number": each.number,
            "text": in_symbols(each.text),
            "refusal": each.is_refusal,
            "offer": _offer(each.alternative),
        }
        for each in messages
    ]


def _offer(alternative: dict[str, Any] | None) -> str:
    if not alternative:
        return ""
    start = {name: value for name, value in alternative.items() if name in ("initial", "energy")}
    return f"Use {describe(start or alternative)}"
