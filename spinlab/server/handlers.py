"""spinlab's own routes: the page, its frames, and health."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from bokeh.embed.elements import html_page_for_render_items
from bokeh.embed.util import RenderItem
from bokeh.server.views.ws import WSHandler
from panel.io.server import DocHandler
from tornado.web import RequestHandler
from tornado.websocket import WebSocketClosedError, WebSocketHandler

from spinlab.dashboard.base.template import opening
from spinlab.dashboard.connection import full_page
from spinlab.errors import Refusal
from spinlab.live.streaming.stream import Reader, Stream
from spinlab.live.streaming.updates import pack
from spinlab.live.tabs import tabs_of
from spinlab.live.workers.host import Host
from spinlab.server.frame_queue import FrameQueue
from spinlab.server.static_files import script_tags
from spinlab.version import __version__

_REST = 0.1  # after building a page, as a share of the time that it took
_HEAD_START = 0.04  # seconds in which a browser asks for the scripts: building the page will hold up the loop


class PageQueue:
    """Pages are built one by one, with a rest between, so that those who are already in get their frames."""

    def __init__(self, host: Host) -> None:
        self.tabs = tabs_of(host)
        self._lock = asyncio.Lock()
        self._rest_until = 0.0
        self._pacer = host.pacer

    @property
    def is_empty(self) -> bool:
        return not self._pacer.pages_waiting

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        self._pacer.pages_waiting += 1
        async with self._lock:
            self._pacer.pages_waiting -= 1
            await asyncio.sleep(self._rest_until - time.perf_counter())
            began = time.perf_counter()
            yield
            self._rest_until = (now := time.perf_counter()) + _REST * (now - began)


class Page(DocHandler):
    _is_abandoned = False

    def initialize(self, queue: PageQueue, **_: Any) -> None:
        self._queue = queue

    async def get(self) -> None:
        # Bokeh would copy the link into a header of its websocket, and let it name another tab's session.
        self.request.arguments.clear()
        self.set_header("Referrer-Policy", "strict-origin")  # nor need each request repeat a long link
        self.set_header("Cache-Control", "no-store")
        if not self.request.path.endswith("/"):
            await super().get()  # which adds the slash
            return
        async with self._queue.turn():
            try:
                self._queue.tabs.make_room()
            except Refusal as refusal:
                self.set_status(503)
                self.set_header("Retry-After", "5")
                self.write(full_page(str(refusal)))
            else:
                if not self._is_abandoned:
                    await self._write_page()

    async def _write_page(self) -> None:
        self.write(opening(script_tags()))
        if self._queue.is_empty:  # the browser fetches and runs the scripts while the page is built
            self.flush()
            await asyncio.sleep(_HEAD_START)
        session = await self.get_session()
        page = session.document
        items = [RenderItem(token=session.token, roots=page.roots, use_for_title=False)]
        variables = page.template_variables | {"is_opened": True}
        self.write(html_page_for_render_items(("", ""), {}, items, page.title, page.template, variables))

    def on_connection_close(self) -> None:
        self._is_abandoned = True


class DocumentSocket(WSHandler):
    """Bokeh sends a message in parts, and Nagle's algorithm would hold the later ones back for 40 ms."""

    def open(self) -> None:
        self.set_nodelay(True)
        super().open()


class FrameSocket(WebSocketHandler):
    """The first message is a stream's key. Each later one gets a reply; an empty message says "ask now"."""

    ping_interval = ping_timeout = 25  # seconds; a proxy would close a hidden tab's silent socket

    _stream: Stream | None = None
    _reader: Reader | None = None

    def initialize(self, queue: FrameQueue) -> None:
        self._queue = queue

    def check_origin(self, origin: str) -> bool:
        return True  # the application has, for both websockets

    def open(self, *_: str, **__: str) -> None:
        self.set_nodelay(True)

    async def on_message(self, message: str | bytes) -> None:
        if self._reader is not None:
            await self._answer(self._reader, str(message))
        elif (stream := Stream.find(str(message))) is None:
            self._tell(pack({"lost": True}))
            self.close()
        else:
            loop = asyncio.get_running_loop()
            self._stream, self._reader = stream, stream.reader(str(id(self)))
            self._reader.wake = lambda: loop.call_soon_threadsafe(self._hurry)

    def on_close(self) -> None:
        stream, self._stream, self._reader = self._stream, None, None
        if stream is not None:
            stream.drop(str(id(self)))
            stream.on_hang_up()

    async def _answer(self, reader: Reader, request: str) -> None:
        if not reader.is_urgent(request):
            await self._queue.turn(self)
        if self._reader is reader:  # or it has closed meanwhile
            with suppress(WebSocketClosedError):
                # Nothing more is read until this is on its way, so replies cannot pile up.
                await self.write_message(reader.reply(request), binary=True)

    def _hurry(self) -> None:
        if not self._queue.let_through(self):
            self._tell(b"")

    def _tell(self, message: bytes) -> None:
        with suppress(WebSocketClosedError):
            self.write_message(message, binary=True).add_done_callback(lambda sent: sent.exception())


class Health(RequestHandler):
    """Answers without building a page."""

    def initialize(self, host: Host) -> None:
        self._host = host

    def get(self) -> None:
        host, tabs = self._host, tabs_of(self._host)
        self.set_header("Cache-Control", "no-store")
        counts = {
            "tabs": len(tabs.open),
            "spins": host.quota.total,
            "jobs": host.jobs,
            "kept": len(tabs.kept),
        }
        self.write({"status": "ok", "version": __version__} | counts)

    head = get
