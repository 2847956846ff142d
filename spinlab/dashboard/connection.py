"""The page's protocol: one reply to each request, and nothing unasked.

A request is JSON. The first has `hello`, with the address's `query` and perhaps the key of a tab to `resume`.
Later ones have `commands` (see `Tab`), or `bye`. Since the browser sends its next request only after a reply,
a stalled or hidden tab queues nothing and causes no work. static/js/wire.js is the other end.
"""

import asyncio
import json
from typing import Any

from spinlab.dashboard.classroom import RESUME_SECONDS, Classroom
from spinlab.dashboard.lab import Message
from spinlab.dashboard.outbox import Outbox
from spinlab.dashboard.scheduler import explain
from spinlab.dashboard.tab import Tab

_AFTER_A_COMMAND = 0.03  # seconds until the first look at what it did
_RESUMED = "The connection dropped for a while. Your run goes on from where it was."
_LOST = (
    "The server was restarted, or gave this tab's place away. "
    "Your settings are back, and the run starts again."
)


class Connection:
    def __init__(self, classroom: Classroom) -> None:
        self._classroom, self._outbox = classroom, Outbox()
        self._key = ""

    def reply(self, text: str) -> bytes:
        try:
            self._answer(json.loads(text))
            return self._outbox.take()
        except Exception as error:  # the tab must hear something, or it would wait for ever
            self._outbox = Outbox()
            self._outbox.put("refused", explain(error))
            return self._outbox.take()

    def end(self) -> None:
        """The websocket has gone. Its tab is kept for a while, in case the browser comes back."""
        if tab := self._tab:
            tab.is_connected = False
            asyncio.get_running_loop().call_later(
                RESUME_SECONDS, self._classroom.dismiss_if_abandoned, tab.key
            )

    @property
    def _tab(self) -> Tab | None:
        return self._classroom.tabs.get(self._key)

    def _answer(self, request: dict[str, Any]) -> None:
        if "hello" in request and self._tab is None:
            self._greet(str(request["hello"].get("query", "")), str(request["hello"].get("resume", "")))
        tab, outbox = self._tab, self._outbox
        if tab is None:
            outbox.put("lost", True)
        elif request.get("bye"):
            self._classroom.dismiss(tab)
            self._outbox = Outbox()  # it remembers the run, and Bokeh keeps this connection a while yet
        else:
            tab.answer(request, outbox)
            wait = self._classroom.interval(tab, outbox.busy)
            outbox.put("wait", _AFTER_A_COMMAND if request.get("commands") else wait)

    def _greet(self, query: str, resume: str) -> None:
        tab = self._classroom.resume(resume)
        if tab is None:
            tab = self._classroom.admit(query)
            tab.lab.messages.extend([Message(_LOST)] if resume else [])
        else:
            tab.lab.messages.append(Message(_RESUMED))
        self._key, self._outbox = tab.key, Outbox()
        self._outbox.put("key", tab.key)
