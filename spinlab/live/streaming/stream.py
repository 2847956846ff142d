"""A lab's frames on their way to a browser: one reply to each request, for all its components together.

The browser asks again only after a reply, so a stalled or hidden tab queues nothing and causes no work.
A request is JSON: `views` maps each view to its component, `hidden` lists those that need no frame, and each
of `commands` is [view, name, arguments...]. The reply holds each view's sections, and the seconds to `wait`.
"""

import json
import secrets
import threading
from collections.abc import Callable
from typing import Any, ClassVar, Protocol, TypeVar
from weakref import WeakValueDictionary

from spinlab.errors import Refusal
from spinlab.live.lab import Lab
from spinlab.live.streaming.updates import Outbox, pack
from spinlab.live.workers.pool import explain
from spinlab.settings import quoted

Method = TypeVar("Method", bound=Callable[..., None])

_MOST_COMMANDS = 16  # in one request
_MOST_VIEWS = 64
_MOST_READERS = 64
_FORGOTTEN_SECONDS = 300
_EAGER_WAIT, _EAGER_SECONDS = 0.03, 0.5  # after a change, until its first frame
_MOST_LAG = 4  # frames
_READOUTS = ("name", "time", "m")  # these change by themselves


def command(method: Method) -> Method:
    """Lets the browser call this method of a feed."""
    method.is_command = True  # type: ignore[attr-defined]
    return method


class Feed:
    """What one view in a browser is sent, and the commands that it may give."""

    changes_lab = False  # in `refresh`; it then goes first, so that no view of that reply is out of date
    may_lag = False  # whether a strained server may leave it out of a few frames that bring no edit

    def __init__(self, lab: Lab) -> None:
        self.lab = lab

    def refresh(self, outbox: Outbox) -> None:
        """Puts what has changed. It runs for every frame, so it must be quick."""

    def is_pressing(self) -> bool:
        """Whether it has news for a whole hall, which then goes ahead in a reply of its own."""
        return False

    def close(self) -> None:
        """The view has gone."""


class Source(Protocol):
    def feed(self) -> Feed: ...


class Stream:
    """A lab's components and the browsers that read them. Only a page that shows one knows the `key`."""

    _by_key: ClassVar[WeakValueDictionary[str, "Stream"]] = WeakValueDictionary()
    _by_lab: ClassVar[WeakValueDictionary[int, "Stream"]] = WeakValueDictionary()
    _making = threading.Lock()

    def __init__(self, lab: Lab) -> None:
        self.lab, self.key = lab, secrets.token_urlsafe(16)
        self.sources: WeakValueDictionary[str, Source] = WeakValueDictionary()
        self.clock = lab.host.clock
        self.heard_at = self.clock.now()
        self.changes = 0  # of the lab's params, so far
        self.is_held = False  # then commands are obeyed, but nothing is computed or sent
        self.is_closed = False
        self.on_hang_up: Callable[[], None] = lambda: None
        self._readers: dict[str, Reader] = {}
        lab.param.watch(self.wake, [name for name in lab.param if name not in _READOUTS])

    @classmethod
    def of(cls, lab: Lab) -> "Stream":
        with cls._making:
            if (stream := cls._by_lab.get(id(lab))) is None:
                stream = cls._by_lab[id(lab)] = cls(lab)
                cls._by_key[stream.key] = stream
            return stream

    @classmethod
    def find(cls, key: str) -> "Stream | None":
        return cls._by_key.get(key)

    def add(self, source: Source) -> str:
        name = secrets.token_urlsafe(6)
        self.sources[name] = source
        return name

    def reader(self, name: str) -> "Reader":
        """The one of that name, or a new one, to which everything is news."""
        with self.lab.lock:
            if name not in self._readers:
                now = self.clock.now()
                for other in sorted(self._readers, key=lambda other: self._readers[other].heard_at):
                    is_forgotten = now - self._readers[other].heard_at > _FORGOTTEN_SECONDS
                    if is_forgotten or len(self._readers) >= _MOST_READERS:
                        self.drop(other)
                self._readers[name] = Reader(self)
            return self._readers[name]

    def drop(self, name: str) -> None:
        with self.lab.lock:
            if reader := self._readers.pop(name, None):
                reader.close()

    def wake(self, *_: Any) -> None:
        """Tells the browsers to ask now."""
        self.changes += 1
        for reader in list(self._readers.values()):
            reader.hurry()

    def call(self) -> None:
        """Tells the browsers to ask once now, for news from another lab."""
        for reader in list(self._readers.values()):
            reader.call()

    def close(self) -> None:
        """From now on, whoever asks is told that the page is `lost`."""
        self.is_closed = True
        self.wake()
        for name in list(self._readers):
            self.drop(name)


class Reader:
    """One browser's connection to a stream. It remembers what each view has been sent."""

    def __init__(self, stream: Stream) -> None:
        self.wake: Callable[[], object] = lambda: None
        self.heard_at = stream.clock.now()
        self._stream = stream
        self._views: dict[str, tuple[Feed, Outbox]] = {}
        self._will_ask = True
        self._eager_until = self.heard_at + _EAGER_SECONDS
        self._is_changed = False
        self._lag = 0  # frames since the feeds that may lag were last refreshed

    def reply(self, request: str) -> bytes:
        with self._stream.lab.lock:
            self._will_ask = True
            try:
                return pack({"lost": True} if self._stream.is_closed else self._answer(json.loads(request)))
            except Exception as error:  # the browser must hear something, or it would wait for ever
                self.close()
                return pack({"failed": explain(error)})
            finally:
                self._will_ask = False

    def is_urgent(self, request: str) -> bool:
        """Whether someone is waiting to see what they have done, or what the lecturer has."""
        is_starting = self._stream.lab.run.frame is None and self._stream.clock.now() < self._eager_until
        has_commands = not request.endswith("[]}")  # they come last
        is_pressing = any(feed.is_pressing() for feed, _ in self._views.values())
        return self._is_changed or is_starting or has_commands or is_pressing

    def hurry(self) -> None:
        self._eager_until = self._stream.clock.now() + _EAGER_SECONDS
        self._is_changed = True
        self.call()

    def call(self) -> None:
        if not self._will_ask:
            self._will_ask = True
            self.wake()

    def close(self) -> None:
        self._show({})

    def _answer(self, request: dict[str, Any]) -> dict[str, Any]:
        lab = self._stream.lab
        now = self.heard_at = self._stream.heard_at = self._stream.clock.now()
        self._show(request["views"])
        for view, name, *arguments in request.get("commands", [])[:_MOST_COMMANDS]:
            self._obey(view, name, arguments)
        if self._stream.is_held:
            return {"wait": _EAGER_SECONDS}
        pressing = {view: pair for view, pair in self._views.items() if pair[0].is_pressing()}
        is_busy = bool(self._views) and (bool(pressing) or lab.tick())
        views = {}
        is_unanswered = lab.run.has_orders_waiting and now < self._eager_until  # as the feeds will find it
        has_news = self._is_changed or now < self._eager_until or request.get("commands")
        is_routine = lab.host.pacer.is_strained and lab.running and not has_news
        self._lag = (self._lag + 1) % _MOST_LAG if is_routine else 0
        for view, (feed, outbox) in (pressing or self._views).items():
            if view not in request.get("hidden", ()) and not (feed.may_lag and self._lag):
                feed.refresh(outbox)
                is_busy |= outbox.busy
                if sections := outbox.take():
                    views[view] = sections
        wait = lab.host.pacer.wait(self, is_busy, lab.host.runs.delay)
        if self._is_changed or (lab.run.frame is None and now < self._eager_until):
            wait, self._is_changed = min(wait, _EAGER_WAIT), is_unanswered
        return {"views": views, "wait": wait}

    def _show(self, views: dict[str, str]) -> None:
        if views.keys() == self._views.keys():
            return
        for view in self._views.keys() - views.keys():
            self._views.pop(view)[0].close()
        for view, name in list(views.items())[:_MOST_VIEWS]:
            if view not in self._views and (source := self._stream.sources.get(name)) is not None:
                self._views[view] = source.feed(), Outbox()
        self._views = dict(sorted(self._views.items(), key=lambda item: not item[1][0].changes_lab))

    def _obey(self, view: str, name: str, arguments: list[Any]) -> None:
        if view not in self._views:
            return
        with self._stream.lab.by_hand():
            method = getattr(self._views[view][0], name, None)
            if method is None or not hasattr(method, "is_command"):
                raise Refusal(f"{quoted(name)} is not a command. Reload the page.")
            method(*arguments)
