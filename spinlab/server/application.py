"""A Bokeh server for the page, with spinlab's own routes ahead of Bokeh's."""

import asyncio
import math
import socket
from typing import Any

import panel as pn
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from panel.io.application import build_applications
from panel.io.resources import DIST_DIR, LOCAL_DIST
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop, PeriodicCallback
from tornado.web import ErrorHandler
from tornado.websocket import WebSocketClosedError

from spinlab.dashboard.base import assets
from spinlab.dashboard.page import Dashboard
from spinlab.live.tabs import ARRIVING_SECONDS
from spinlab.live.workers.host import Host, use_host
from spinlab.live.workers.pool import Account, BackgroundTask, log
from spinlab.plots.live import blank
from spinlab.server import process
from spinlab.server.frame_queue import FrameQueue
from spinlab.server.garbage import GarbageSchedule
from spinlab.server.handlers import DocumentSocket, FrameSocket, Health, Page, PageQueue
from spinlab.server.listening import Listener
from spinlab.server.static_files import CompressedFiles, script_tags
from spinlab.settings import Settings

_LONGEST_MESSAGE = 2**20  # bytes, over either websocket
_FIRST_PAGE_FIRST = 0.05  # seconds, in which a request that is waiting gets its turn
_LONGEST_HEADERS = 2**17  # a long link comes again as the Referer


class Application(BokehTornado):
    def __init__(self, host: Host, listener: Listener) -> None:
        super().__init__(
            build_applications({"/": self._serve_page}, location=False),
            prefix=listener.prefix,
            extra_websocket_origins=["*"],  # find_handler decides
            include_headers=[],  # Bokeh would write them all into the page
            include_cookies=[],
            compress_response=True,
            websocket_max_message_size_bytes=_LONGEST_MESSAGE,
            check_unused_sessions_milliseconds=1000,
            unused_session_lifetime_milliseconds=1000 * ARRIVING_SECONDS,
            session_token_expiration=2 * ARRIVING_SECONDS,
            ico_path=str(DIST_DIR / "images" / "favicon.ico"),
        )
        self._listener = listener
        self.garbage = GarbageSchedule(lambda: len(self.get_sessions("/")))
        session = {"application_context": self.applications["/"], "bokeh_websocket_path": f"{self.prefix}/ws"}
        routes = [
            ("/?", Page, session | {"queue": PageQueue(host)}),
            ("/ws", DocumentSocket, session | {"compression_level": 1, "mem_level": 4}),
            (f"/{host.socket}", FrameSocket, {"queue": FrameQueue(host.pacer)}),
            ("/health", Health, {"host": host}),
            (f"/{assets.static_url()}/(.*)", CompressedFiles, {"root": assets.STATIC, "is_versioned": True}),
            (r"/static/extensions/panel/(.*\.(?:js|css))", CompressedFiles, {"root": DIST_DIR}),
            (r"/static/(js/.*\.js)", CompressedFiles, {"root": settings.bokehjs_path()}),
        ]
        self.add_handlers(".*", [(self.prefix + path, *handler) for path, *handler in routes])

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        origin = request.headers.get("Origin")
        if "Upgrade" in request.headers and origin and not self._listener.allows(origin, request.host):
            log.error("Refused a page from %r. To allow it, start with --origin and that name.", origin)
            return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})
        return super().find_handler(request, **options)

    def _serve_page(self) -> None:
        pn.state.curdoc.template_variables["dist_url"] = LOCAL_DIST  # Panel's own styles, and not from a CDN
        Dashboard().servable()
        self.garbage.page_built()


def start_server(host: Host, listener: Listener, sockets: list[socket.socket]) -> BaseServer:
    """The server answers on these sockets once its `io_loop` is started."""
    host.socket = "frames"
    use_host(host)
    assets.serve_at(f"assets/{assets.fingerprint()}")
    process.prepare()
    script_tags()
    application = Application(host, listener)
    http = HTTPServer(application, max_header_size=_LONGEST_HEADERS, max_body_size=_LONGEST_MESSAGE)
    http.add_sockets(sockets)
    server = BaseServer(IOLoop.current(), application, http)
    server.start()
    PeriodicCallback(application.garbage.collect_if_due, 1000).start()
    server.io_loop.add_callback(lambda: asyncio.get_running_loop().set_exception_handler(_log_failure))
    server.io_loop.call_later(_FIRST_PAGE_FIRST, _warm_up, host)
    return server


def _warm_up(host: Host) -> None:
    """Gets ready what the first frame needs, while the first browser is busy with its scripts."""
    host.kernels.ready(Settings.dynamics, Settings.method)
    figures = BackgroundTask.of(lambda: (blank(True, False), blank(False, False)))
    host.tasks.submit(figures, Account(), lease=math.inf)


def _log_failure(loop: asyncio.AbstractEventLoop, failure: dict[str, Any]) -> None:
    """Panel leaves a write unawaited if its tab closes meanwhile, which is no fault."""
    if not isinstance(failure.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(failure)
