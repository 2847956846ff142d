"""What ties the full page to its browser tab: the address bar, reloading, and the state of the connection."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import urlencode

import jinja2
import panel as pn
import param
from bokeh.settings import settings
from bokeh.util.token import generate_jwt_token

from spinlab.dashboard.base.assets import STATIC, Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.streaming import Feed, StreamingComponent, command
from spinlab.errors import Refusal
from spinlab.live.lab import Lab
from spinlab.live.links import read_link
from spinlab.live.streaming.stream import Stream
from spinlab.live.streaming.updates import Outbox
from spinlab.live.tabs import ARRIVING_SECONDS, KEPT_SECONDS, tabs_of
from spinlab.live.workers.host import current_host

_RESUMED = "The connection dropped for a while. Your run goes on from where it was."
_FORGOTTEN = f"The server was restarted, or let this tab go, as it does within {KEPT_SECONDS // 60} minutes."
_COPIED = "This is a copy of another tab."
_MOST_UNCONFIRMED = 5
_LONGEST_SECRET = 64


class Holdings(NamedTuple):
    """What a tab has that its address does not. The browser keeps this, so that a loss can be named."""

    pins: int = 0
    has_study: bool = False
    is_in_address: bool = True  # of the run

    @classmethod
    def of(cls, lab: Lab) -> "Holdings":
        return cls(len(lab.pins), bool(lab.workspace.shown.studies), bool(lab.link) or lab.following)

    @property
    def names(self) -> list[str]:
        pins = "the pinned run" if self.pins == 1 else f"the {self.pins:d} pinned runs"
        named = {"the run": not self.is_in_address, pins: self.pins, "the study": self.has_study}
        return [name for name, is_held in named.items() if is_held]


def tab_lab() -> Lab:
    """The lab of the session that is being served, with its link opened. A full server refuses."""
    document = pn.state.curdoc
    context = document and document.session_context
    if context is None or context.request is None:
        return Lab()
    tabs = tabs_of(current_host())
    tab = tabs.admit(
        _query(context.request), lambda: context.session and context.session.request_expiration()
    )
    document.on_session_destroyed(lambda _: tabs.leave(tab))
    document.config.update(reconnect_session=False, notify_connection_status=False)  # connection.js does both
    # Bokeh's own token, which is written into the page, holds the request's cookies and headers.
    secret = settings.secret_key_bytes()
    token = generate_jwt_token(context.id, secret, signed=bool(secret), expiration=2 * ARRIVING_SECONDS)
    document.template_variables["bare_token"] = token
    assert tab.lab is not None
    return tab.lab


def is_seeded_by_link(lab: Lab) -> bool:
    tab = tabs_of(lab.host).of(lab)
    return tab is not None and "seed" in read_link(tab.query).settings


def turn_away(refusal: Refusal) -> None:
    """Makes the session that is being served say that the server is full."""
    pn.Spacer().server_doc(title="spinlab", location=False)  # Panel has words of its own for an empty page
    pn.state.curdoc.template = _FULL
    pn.state.curdoc.template_variables["reason"] = str(refusal)


def full_page(reason: str) -> str:
    return _FULL.render(reason=reason)


_FULL = jinja2.Template((STATIC / "html" / "full.html").read_text(encoding="utf-8"), autoescape=True)


class Connection(StreamingComponent, Themed):
    """One belongs on the full page, with the lab of `tab_lab`. Nothing of it shows while all is well."""

    is_loaded = param.Boolean(False, doc="Panel drops what changes in a page that is still loading.")

    sheets = ("connection.css",)
    _esm = Script("connection.js")

    def __init__(self, lab: Lab, **params: Any) -> None:
        super().__init__(lab, **params)
        pn.state.onload(lambda: self.param.update(is_loaded=True))

    def feed(self) -> Feed:
        return _ConnectionFeed(self.lab)


class _ConnectionFeed(Feed):
    may_lag = True

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._tabs, self._stream = tabs_of(lab.host), Stream.of(lab)
        self._tab = self._tabs.of(lab)

    @command
    def hello(
        self, key: str, how: str, held: Sequence[Any] = (), unconfirmed: Sequence[str] = (), browser: str = ""
    ) -> None:
        """`key` is that of the page that this one replaces. `how` that ended is "dropped", "left" or "".

        It `held` these `Holdings`, and never heard whether the `unconfirmed` edits had arrived.
        """
        if self._tab is None:
            return
        if self._tabs.greet(self._tab, str(key), bool(how), str(browser or "")[:_LONGEST_SECRET]):
            words = _RESUMED if how == "dropped" and not self.lab.following else ""
            is_loss = False
        else:
            holdings = Holdings(*held)
            words = (
                _starting_afresh(holdings, is_copy=not how, is_following=self.lab.following) if key else ""
            )
            is_loss = bool(holdings.names)
        if unconfirmed:
            edits = "; ".join(str(edit)[:80] for edit in unconfirmed[-_MOST_UNCONFIRMED:])
            words += f" The server never confirmed this, so it was probably lost: {edits}."
        if words:  # a refusal stays until it has been read
            self.lab.tell(words.strip(), is_refusal=is_loss or bool(unconfirmed))

    def refresh(self, outbox: Outbox) -> None:
        lab, tab = self.lab, self._tab
        outbox.offer_for(None, "server", lambda: {"join": lab.host.join_address, "key": tab and tab.key})
        outbox.offer_for((self._stream.changes, lab.link), "link", self._link)
        outbox.offer("held", list(Holdings.of(lab)))
        outbox.offer("idle", None if lab.following else 60 * lab.host.limits.idle_minutes)
        outbox.offer("crowded", lab.host.pacer.is_crowded)

    def _link(self) -> dict[str, Any]:
        lab, lecture = self.lab, self.lab.workspace.lecture
        query = lab.link
        address = f"?follow={lecture.code}" if lecture and lab.following else query
        return {"query": query, "problem": "" if query else lab.link_problem, "address": address or ""}


def _starting_afresh(held: Holdings, is_copy: bool, is_following: bool) -> str:
    """What to tell a page that could not go on from an earlier one."""
    if is_following or (is_copy and not held.names):
        return ""
    sentences = [_COPIED if is_copy else _FORGOTTEN]
    if not held.is_in_address:
        sentences.append("No link could hold your run, so this is the default one.")
    else:
        sentences.append("The run starts again from the settings in the address.")
    if held.names:
        sentences.append(f"{'Left in that tab' if is_copy else 'Lost'}: {', '.join(held.names)}.")
    return " ".join(sentences)


def _query(request: Any) -> str:
    """As it was typed: Panel's own reading of it fails on a second "?"."""
    return str(request.query or urlencode(request.arguments, doseq=True))
