"""The web server behind `spinlab serve`."""

import errno
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import psutil
from bokeh.server.urls import per_app_patterns
from panel.io.server import WSHandler, get_server
from tornado.web import RequestHandler

from spinlab.dashboard import figures
from spinlab.dashboard.classroom import Classroom
from spinlab.dashboard.host import Host
from spinlab.dashboard.page import Dashboard
from spinlab.dashboard.scheduler import Account
from spinlab.settings import Settings
from spinlab.version import __version__

DEFAULT_PORT = 5006
_PORTS_TRIED = 50
_LONGEST_MESSAGE = 2**20  # a piece of an upload, in base64


@dataclass(frozen=True)
class Doors:
    """Where the server listens, and which pages may open its websocket."""

    address: str
    port: int
    prefix: str = ""
    origins: Sequence[str] = ()
    same_origin: bool = False  # also a page under whatever name the request itself was sent to


class Health(RequestHandler):
    """Answers without building a page."""

    def initialize(self, classroom: Classroom) -> None:
        self._classroom = classroom

    def get(self) -> None:
        host = self._classroom.host
        self.set_header("Cache-Control", "no-store")
        counts = {"tabs": len(self._classroom.tabs), "spins": host.ledger.total, "jobs": host.jobs}
        self.write({"status": "ok", "version": __version__} | counts)

    head = get


class SameOriginSocket(WSHandler):
    """For a public host, whose name spinlab cannot know."""

    def check_origin(self, origin: str) -> bool:
        return urlsplit(origin).netloc.lower() == self.request.host.lower() or bool(
            super().check_origin(origin)
        )


def make_server(host: Host, doors: Doors) -> Any:
    """A Bokeh server that is bound but not yet started."""
    classroom = Classroom(host)

    def page() -> None:
        Dashboard(classroom).servable()

    if doors.same_origin:  # Bokeh has no hook for this; Panel puts its own handler in the same way
        per_app_patterns[:] = [
            (route, SameOriginSocket if handler is WSHandler else handler)
            for route, handler in per_app_patterns
        ]
    _warm_up(host)
    return get_server(
        {"/": page},
        address=doors.address,
        port=doors.port,
        prefix=doors.prefix,
        websocket_origin=list(doors.origins),
        extra_patterns=[("/health", Health, {"classroom": classroom})],
        location=False,
        websocket_max_message_size=_LONGEST_MESSAGE,
        check_unused_sessions_milliseconds=5000,
        unused_session_lifetime_milliseconds=20_000,
    )


def free_port(address: str, wanted: int | None) -> int:
    """The wanted port, or without one the first free from the default on. 0 asks the system for any."""
    for port in range(DEFAULT_PORT, DEFAULT_PORT + _PORTS_TRIED) if wanted is None else [wanted]:
        try:
            family = socket.AF_INET6 if ":" in address else socket.AF_INET
            with socket.create_server((address, port), family=family) as probe:
                return int(probe.getsockname()[1])
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise OSError(f"Cannot listen on {address} port {port}: {error.strerror}.") from None
    raise OSError(f"Port {port} is in use. Stop what is using it, or choose another with --port.")


def local_addresses() -> list[str]:
    """This machine's IPv4 addresses on its networks, the likeliest for a classroom first."""
    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    found = [
        (
            name.startswith(("docker", "br-", "veth", "virbr", "vmnet", "vbox", "tun", "utun", "vEthernet")),
            entry.address,
        )
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if name in up
        and entry.family == socket.AF_INET
        and not entry.address.startswith(("127.", "169.254."))
    ]
    return [address for _, address in sorted(found, key=lambda pair: pair[0])]


def _warm_up(host: Host) -> None:
    """Starts on what the first tab will ask for, while its browser is still loading."""
    host.kernels.ready(Settings.dynamics, Settings.method)
    for axes in ((True, False), (False, False)):
        host.chores.submit(host.gallery.figure(figures.blank, *axes), Account(), lease=30)
