"""Where the server listens, and which pages may open its websockets."""

import errno
import re
import socket
from collections.abc import Sequence
from dataclasses import dataclass

import psutil
from tornado.netutil import bind_sockets

from spinlab.errors import Refusal
from spinlab.settings import quoted

DEFAULT_PORT = 5006
_PORTS_TRIED = 50


@dataclass(frozen=True)
class Listener:
    address: str
    port: int
    prefix: str = ""
    origins: Sequence[str] = ()
    same_origin: bool = False  # also a page under whatever name the request itself was sent to

    def open(self) -> list[socket.socket]:
        """From now on a browser's request waits for the server, and is not turned away."""
        return bind_sockets(self.port, self.address, backlog=1024)

    def allows(self, origin: str, requested_host: str) -> bool:
        from bokeh.server.util import check_allowlist  # the port opens before Bokeh is loaded

        name = _without_usual_port(origin.lower().partition("://")[2])
        if self.same_origin and name == _without_usual_port(requested_host.lower()):
            return True
        # To Bokeh, a pattern without a port stands for every port.
        allowed = [each for each in self.origins if each == "*" or (":" in each) == (":" in name)]
        return bool(name) and check_allowlist(name, allowed)


def checked_prefix(prefix: str) -> str:
    if not re.fullmatch(r"[\w/-]*", prefix, re.ASCII):
        raise Refusal(f"--prefix = {quoted(prefix)} is not allowed: use letters, digits, - and /.")
    return f"/{prefix.strip('/')}".rstrip("/")


def checked_origin(origin: str) -> str:
    name = re.sub(r"^https?://", "", origin.strip().lower()).partition("/")[0]
    if not re.fullmatch(r"\*|[\w.-]+(:\d+)?", name, re.ASCII):
        raise Refusal(f"--origin = {quoted(origin)} is not allowed: use a host, or host:port.")
    return _without_usual_port(name)


def _without_usual_port(name: str) -> str:
    """Browsers leave these out."""
    return re.sub(r":(80|443)$", "", name)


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
