"""A tab without a browser. It loads the page, opens both websockets, and does what the page's scripts do.

It builds a whole session, takes the frames of every component, and works the widgets. It draws nothing.
"""

import asyncio
import gzip
import json
import re
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any
from urllib.parse import urljoin, urlsplit

from tornado.httpclient import AsyncHTTPClient, HTTPRequest, HTTPResponse
from tornado.websocket import WebSocketClosedError, websocket_connect

from spinlab.live.streaming.updates import unpack

Sections = dict[str, Any]
PATIENCE = 120


class PageClient:
    """`latest` has the last of each section, and `frame_times` the moments at which the clock moved."""

    def __init__(self, url: str, query: str = "") -> None:
        self.url, self.query = url, query
        self.latest: Sections = {}
        self.frames: Sections = {}  # the last section "frame" of each component
        self.frame_times: list[float] = []
        self.time, self.bytes = 0.0, 0
        self._views: dict[str, str] = {}  # each component's class, and its source
        self._widgets: dict[str, tuple[str, int | None]] = {}  # by setting: its model, and place in a form
        self._commands: list[list[Any]] = []
        self._sockets: list[Any] = []
        self._tasks: list[asyncio.Task[None]] = []
        self._timer: asyncio.TimerHandle | None = None
        self._asked_at: float | None = None
        self._is_wanted = False
        self._watchers: list[tuple[Callable[[Sections], Any], asyncio.Future[None]]] = []

    async def connect(
        self, origin: str | None = None, host: str | None = None, with_files: bool = False
    ) -> None:
        """`origin` and `host` only set headers. `with_files` also downloads the scripts and styles."""
        answer = await self._fetch(self.url + self.query)
        page, self.url = gzip.decompress(answer.body).decode(), answer.effective_url.partition("?")[0]
        files = set(re.findall(r'(?:src|href)="([^"]*(?:static|assets)/[^"]+)"', page))
        for path in files if with_files else ():
            await self._fetch(urljoin(self.url, path))
        own = urlsplit(self.url).netloc
        self._headers = {"Origin": origin or f"http://{own}", "Host": host or own}
        token = re.findall(r'"token":"([^"]+)"', page)[0]
        self._bokeh = await self._socket("ws", subprotocols=["bokeh", token], compression_options={})
        await self._read()
        self._write("PULL-DOC-REQ", {})
        for model in _components((await self._read())["doc"]["roots"]):
            data = model["attributes"]["data"]["attributes"]
            if "channel" in data:
                self._channel = dict(data["channel"]["entries"])
                name = model["attributes"]["class_name"]
                self._views[model["id"] if name in self._views else name] = self._channel["source"]
            elif "appearances" in data:
                for place, widget in enumerate(json.loads(data["appearances"])):
                    self._widgets.setdefault(widget.get("setting"), (model["id"], place))
            elif name := data.get("setting"):
                self._widgets.setdefault(name, (model["id"], None))
        self._write_event("document_ready", [])

    async def start(self, earlier: "PageClient | None" = None) -> "PageClient":
        """Begins to ask for frames; as the reloaded page of `earlier`, if that is given."""
        self._frames = await self._socket(self._channel["socket"])
        self._frames.write_message(self._channel["stream"])
        self._tasks = [asyncio.create_task(each) for each in (self._take_frames(), self._take_patches())]
        replaced = (earlier.latest["server"]["key"], "left") if earlier else ("", "")
        self.send("Connection", "hello", *replaced)
        return self

    async def open(self, with_files: bool = False) -> "PageClient":
        """Connects, and returns once the trace has begun to move."""
        await self.connect(with_files=with_files)
        await self.start()
        await self.until(lambda _: self.time > 0)
        return self

    async def until(self, condition: Callable[[Sections], Any], timeout: float = PATIENCE) -> float:
        """The seconds until a reply's sections, or a `patch` of the widgets, meet the condition."""
        began, future = time.monotonic(), asyncio.get_running_loop().create_future()
        self._watchers.append((condition, future))
        await asyncio.wait_for(future, timeout)
        return time.monotonic() - began

    def type(self, setting: str, text: str) -> None:
        """Enters a value in the setting's field."""
        self._work(setting, [["typed", text]])

    def choose(self, setting: str, place: int) -> None:
        self._work(setting, [["place", place]])

    def press(self, button: str) -> None:
        self._work(button, [])

    def send(self, component: str, *command: Any) -> None:
        self._commands.append([component, *command])
        self._ask()

    def stall(self) -> None:
        """Stops asking and reading, but keeps the connections."""
        self._asked_at = time.monotonic()  # as if a reply never came
        for each in (*self._tasks, *filter(None, [self._timer])):
            each.cancel()

    def close(self) -> None:
        self.stall()
        for socket in self._sockets:
            socket.close()

    # As static/js/wire.js does.

    def _ask(self) -> None:
        self._is_wanted = self._asked_at is not None
        if self._asked_at is None:
            if self._timer:
                self._timer.cancel()
            self._asked_at = time.monotonic()
            with suppress(WebSocketClosedError):  # `_take_frames` tells whoever waits
                self._frames.write_message(json.dumps({"views": self._views, "commands": self._commands}))
            self._commands = []

    async def _take_frames(self) -> None:
        while (message := await self._frames.read_message()) is not None:
            if not message:
                self._ask()
                continue
            reply, now = unpack(message), time.monotonic()
            self.bytes += len(message)
            if "wait" not in reply:
                break
            self._note(reply.get("views", {}), now)
            rest, self._asked_at = max(reply["wait"] - (now - (self._asked_at or now)), 0.01), None
            rest = 0 if self._commands or self._is_wanted else rest
            self._timer = asyncio.get_running_loop().call_later(rest, self._ask)
        for _, future in self._watchers:
            if not future.done():
                future.set_exception(ConnectionError(f"No more frames: {message and unpack(message)}"))

    def _note(self, views: dict[str, Sections], now: float) -> None:
        sections = {name: content for view in views.values() for name, content in view.items()}
        self.latest |= sections
        self.frames |= {name: view["frame"] for name, view in views.items() if "frame" in view}
        if (frame := views.get("Spins", {}).get("frame")) and frame["t"] != self.time:
            self.time = frame["t"]
            self.frame_times.append(now)
        self._tell_watchers(sections)

    def _tell_watchers(self, sections: Sections) -> None:
        for condition, future in self._watchers:
            if not future.done() and condition(sections):
                future.set_result(None)
        self._watchers = [watcher for watcher in self._watchers if not watcher[1].done()]

    # Bokeh's protocol.

    async def _take_patches(self) -> None:
        while (part := await self._bokeh.read_message()) is not None:
            if self._watchers:
                self._tell_watchers({"patch": part})

    def _work(self, name: str, request: list[list[Any]]) -> None:
        (model, place), data = self._widgets[name], {"type": "map", "entries": request}
        if place is not None:
            data = {"type": "map", "entries": [["place", place], ["request", data]]}
        self._write_event("data_event", [["model", {"id": model}], ["data", data]])

    def _write_event(self, name: str, entries: list[Any]) -> None:
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": entries}}
        self._write(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]}
        )

    def _write(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": uuid.uuid4().hex, "msgtype": kind}, {}, content):
            self._bokeh.write_message(json.dumps(part))

    async def _read(self) -> dict[str, Any]:
        """A message is a header, metadata, content, and two parts for each buffer."""
        header, _, content = [json.loads(await self._bokeh.read_message()) for _ in range(3)]
        for _ in range(2 * header.get("num_buffers", 0)):
            await self._bokeh.read_message()
        return content

    async def _fetch(self, url: str) -> HTTPResponse:
        options = {"headers": {"Accept-Encoding": "gzip"}, "decompress_response": False}
        timeouts = {"connect_timeout": PATIENCE, "request_timeout": PATIENCE}
        return await AsyncHTTPClient().fetch(url, **options, **timeouts)

    async def _socket(self, path: str, **options: Any) -> Any:
        address = f"{self.url.replace('http', 'ws', 1).rstrip('/')}/{path}"
        request = HTTPRequest(
            address, headers=dict(self._headers), connect_timeout=PATIENCE, request_timeout=PATIENCE
        )
        self._sockets.append(socket := await websocket_connect(request, **options))
        socket.protocol.set_nodelay(True)
        return socket


def _components(item: Any) -> Iterator[dict[str, Any]]:
    """The JSComponents in a serialised document."""
    if isinstance(item, dict) and "class_name" in item.get("attributes", ()):
        yield item
    for part in item.values() if isinstance(item, dict) else item if isinstance(item, list) else ():
        yield from _components(part)
