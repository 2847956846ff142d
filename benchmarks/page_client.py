"""A tab without a browser. It loads the page, and speaks Bokeh's protocol and spinlab's as wire.js does."""

import asyncio
import json
import re
import time
import uuid
from collections.abc import Callable
from typing import Any
from urllib.parse import urljoin, urlsplit

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

from spinlab.dashboard.outbox import unpack

Sections = dict[str, Any]


class PageClient:
    def __init__(self, url: str, query: str = "") -> None:
        self.url, self.query = url, query
        self.latest: Sections = {}
        self.frame_times: list[float] = []
        self._commands: list[list[Any]] = []
        self._nudge = asyncio.Event()
        self._watchers: list[tuple[Callable[[Sections], Any], asyncio.Future[None]]] = []

    async def connect(
        self, origin: str | None = None, host: str | None = None, with_files: bool = False
    ) -> None:
        """`origin` and `host` only set headers. `with_files` also downloads the scripts and styles."""
        http = AsyncHTTPClient()
        page = (await http.fetch(self.url + self.query, request_timeout=120)).body.decode()
        for path in set(re.findall(r'(?:src|href)="([^"]*static/[^"]+)"', page)) if with_files else ():
            await http.fetch(urljoin(self.url, path), request_timeout=120, streaming_callback=lambda _: None)
        token = re.findall(r'"token":"([^"]+)"', page)[0]
        address = self.url.replace("http", "ws", 1).rstrip("/") + "/ws"
        own = urlsplit(self.url).netloc
        headers = {"Origin": origin or f"http://{own}", "Host": host or own}
        request = HTTPRequest(address, headers=headers, connect_timeout=120, request_timeout=120)
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token])
        self._socket.protocol.set_nodelay(True)
        await self._read()
        self._write("PULL-DOC-REQ", {})
        self._wire = (await self._read())[0]["doc"]["roots"][0]["id"]
        self._write_event("document_ready", [])

    async def open(self, with_files: bool = False) -> "PageClient":
        """Connects, and returns once the trace has begun to move."""
        await self.connect(with_files=with_files)
        self._polling = asyncio.create_task(self._poll())
        await self.until(lambda sections: "frame" in sections and sections["frame"]["now"]["t"] > 0)
        return self

    async def until(self, condition: Callable[[Sections], Any], timeout: float = 120) -> None:
        future = asyncio.get_running_loop().create_future()
        self._watchers.append((condition, future))
        await asyncio.wait_for(future, timeout)

    async def command(self, *command: Any, until: Callable[[Sections], Any] = bool) -> float:
        """Sends a command, and returns the seconds until a reply meets the condition."""
        began = time.monotonic()
        self._commands.append(list(command))
        self._nudge.set()
        await self.until(until)
        return time.monotonic() - began

    async def ask(self, request: Sections) -> Sections:
        self._write_event("data_event", [["model", {"id": self._wire}], ["data", json.dumps(request)]])
        while not (buffers := (await self._read())[1]):
            pass
        return unpack(buffers[0])

    def stall(self) -> None:
        """Stops asking and reading, but keeps the connection."""
        self._polling.cancel()

    def close(self, goodbye: bool = True) -> None:
        if hasattr(self, "_polling"):
            self.stall()
        if goodbye:
            self._write_event("data_event", [["model", {"id": self._wire}], ["data", '{"bye": true}']])
        self._socket.close()

    async def _poll(self) -> None:
        request: Sections = {"hello": {"query": self.query}}
        while True:
            asked_at = time.monotonic()
            sections = await self.ask(request)
            self.latest |= sections
            if "frame" in sections:
                self.frame_times.append(time.monotonic())
            for condition, future in self._watchers:
                if "refused" in sections and not future.done():
                    future.set_exception(RuntimeError(sections["refused"]))
                elif not future.done() and condition(sections):
                    future.set_result(None)
            self._watchers = [watcher for watcher in self._watchers if not watcher[1].done()]
            wait = sections.get("wait", 5)
            wait = max(wait - (time.monotonic() - asked_at), wait / 2)
            alarm = asyncio.get_running_loop().call_later(wait, self._nudge.set)
            await self._nudge.wait()
            alarm.cancel()
            self._nudge.clear()
            request, self._commands = {"commands": self._commands}, []

    def _write_event(self, name: str, entries: list[Any]) -> None:
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": entries}}
        self._write(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]}
        )

    def _write(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": uuid.uuid4().hex, "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _read(self) -> tuple[dict[str, Any], list[bytes]]:
        """A Bokeh message is a header, metadata, content, and two parts for each buffer."""
        header, _, content = [json.loads(await self._socket.read_message()) for _ in range(3)]
        parts = [await self._socket.read_message() for _ in range(2 * header.get("num_buffers", 0))]
        return content, parts[1::2]
