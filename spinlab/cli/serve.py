"""`spinlab serve`: the page."""

import gc
import os
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from typing import Any

import click
import param

from spinlab.cli.options import Command, Number, given
from spinlab.errors import Refusal
from spinlab.live.workers.quota import LIMIT_NAMES, Limits
from spinlab.parsing import format_setting

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_EVERYWHERE = ("0.0.0.0", "::")


def _limit_options(command: Command) -> Command:
    for name in reversed(LIMIT_NAMES):
        declared = Limits.param[name]
        kind = Number(*declared.bounds, integer=isinstance(declared, param.Integer))
        explanation = f"{declared.doc} [default: {format_setting(declared.default)}]"
        command = click.option(f"--{name.replace('_', '-')}", type=kind, help=explanation)(command)
    return command


@click.command()
@click.option("--port", type=Number(0, 65535, integer=True), help="[default: 5006, or the next free one]")
@click.option("--address", help="Where to listen. [default: 127.0.0.1, this machine only]")
@click.option("--no-browser", is_flag=True, help="Do not open the page in a browser.")
@click.option("--classroom", is_flag=True, help="Listen on the local network, and show the address to join.")
@click.option(
    "--origin",
    "origins",
    multiple=True,
    envvar="SPINLAB_ORIGINS",
    metavar="HOST[:PORT]",
    help="A name that people reach the page by, such as a proxy's. May be repeated.",
)
@click.option("--prefix", default="", metavar="PATH", help="Serve under this path, such as /spinlab.")
@click.option("--lessons", metavar="FOLDER", help="A folder with lessons of your own.")
@_limit_options
def serve(
    port: int | None,
    address: str | None,
    no_browser: bool,
    classroom: bool,
    origins: tuple[str, ...],
    prefix: str,
    lessons: str | None,
    **limits: Any,
) -> None:
    """Serve the page. This is also what plain `spinlab` does."""
    _on_signals(_exit_now)
    gc.disable()  # until the imports are done: they make many objects, and no garbage
    from spinlab.live.teaching.lessons import read_lessons
    from spinlab.live.workers.host import Host
    from spinlab.server import listening

    address = address or ("0.0.0.0" if classroom else "127.0.0.1")
    port, prefix = listening.free_port(address, port), listening.checked_prefix(prefix)
    names = _classroom_names(address, listening.local_addresses) if classroom else []
    own = [] if address in (*_EVERYWHERE, *_LOOPBACK) else [address]
    allowed = [f"{name}:{port}" for name in ("localhost", "127.0.0.1", *own, *names) if ":" not in name]
    allowed = [listening.checked_origin(origin) for origin in (*allowed, *origins)]
    is_public = address not in _LOOPBACK and not classroom and not origins
    join_address = f"http://{names[0]}:{port}{prefix}/" if classroom else ""

    host = Host(Limits.from_environment(**given(limits)), read_lessons(lessons), join_address)
    listener = listening.Listener(address, port, prefix, allowed, same_origin=is_public or address == "::1")
    sockets = listener.open()
    host.kernels.compile_ahead()
    url = f"http://{own[0] if own else 'localhost'}:{port}{prefix}/"
    click.echo(f"spinlab is at {url}  (Ctrl-C stops it)")
    if classroom:
        _invite(join_address)
    if not no_browser:  # on a thread, since a text-mode browser would not return
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    from spinlab.server.application import start_server  # Panel loads while the browser starts

    start_server(host, listener, sockets).io_loop.start()


def _classroom_names(address: str, local_addresses: Callable[[], list[str]]) -> list[str]:
    """What the class may type: this machine's addresses, and its name."""
    addresses = local_addresses() if address in _EVERYWHERE else [address]
    if not addresses:
        raise Refusal("This machine is on no network that a class could join. Connect it, and try again.")
    name = socket.gethostname().lower()
    return [*addresses, name, f"{name.removesuffix('.local')}.local"]


def _invite(address: str) -> None:
    import segno

    click.echo(f"The class joins at {address}")
    segno.make(address, micro=False).terminal(compact=True, border=2)
    sys.stdout.flush()


def _on_signals(handler: Callable[..., None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)


def _exit_now(*_: Any) -> None:
    # The server keeps no files, and an orderly exit could crash or hang in a thread that is compiling.
    os._exit(0)
