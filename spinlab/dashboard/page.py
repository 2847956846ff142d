"""The Panel side of the page: an HTML template made from the declared settings, and one wire to the tab.

The controls are native HTML, not Panel widgets: a widget costs the event loop over 10 ms for each tab that
opens, and thirty tabs open at once.
"""

import asyncio
import hashlib
import mimetypes
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import panel as pn
import segno
from bokeh.embed.bundle import extension_dirs
from panel.custom import JSComponent
from panel.io.state import set_curdoc

from spinlab.dashboard.classroom import Classroom
from spinlab.dashboard.connection import Connection
from spinlab.dashboard.host import Host
from spinlab.dashboard.options import Options
from spinlab.dashboard.study_form import StudyForm
from spinlab.plots import palette
from spinlab.settings import Settings
from spinlab.studies.scenarios import SCENARIOS
from spinlab.version import __version__

_PACKAGE = Path(__file__).parents[1]
# A checkout keeps static/ beside the package; a wheel has it inside.
STATIC = _PACKAGE / "static" if (_PACKAGE / "static").is_dir() else _PACKAGE.parent / "static"


class Wire(JSComponent):
    """Carries requests and replies over Bokeh's websocket."""

    _esm = """
    export function render({ model }) {
      globalThis.spinlabModel = model;
      dispatchEvent(new Event("spinlab:wire"));
    }"""

    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self._connection = connection

    def _process_bokeh_event(self, doc: Any, event: Any) -> None:
        """In place of Panel's, whose busy indicator costs more than the answer does."""
        if event.event_name == "data_event":
            reply = self._connection.reply(event.data)
            with set_curdoc(doc), _one_write(doc):
                self._send_msg(reply)


class Dashboard(pn.viewable.Viewer):
    """One tab's page. It does no work until the browser says hello, so a plain GET costs next to nothing."""

    def __init__(self, classroom: Classroom | None = None) -> None:
        super().__init__()
        self._classroom = classroom or _default_classroom()
        self._connection = Connection(self._classroom)

    def __panel__(self) -> Wire:
        return Wire(self._connection)

    def servable(self, *_: Any, **__: Any) -> None:
        """Makes this the page of the session that is being served."""
        document, connection = pn.state.curdoc, self._connection
        pn.config.browser_info = False
        # Panel's Location would raise on a second "?", so the browser sends the address itself.
        self.__panel__().server_doc(document, title="spinlab", location=False)
        document.config.update(reconnect_session=False, notify_connection_status=False)
        document.on_session_destroyed(lambda context: connection.end())
        document.template = _template()
        root = f"{pn.state.rel_path}/" if pn.state.rel_path else ""
        document.template_variables.update(_variables(self._classroom.host), static=root + _static_url())


@cache
def _default_classroom() -> Classroom:
    return Classroom(Host())


@contextmanager
def _one_write(document: Any) -> Iterator[None]:
    """Makes Bokeh's eight writes for a request one: each is a system call, and gives up the GIL."""
    connection: Any = next(iter(document.session_context.session._subscribed_connections), None)
    socket = connection and connection._socket.ws_connection
    if socket is None or socket.stream.closed():
        yield
        return
    connection.ok = lambda request: None  # the reply is acknowledgement enough
    stream, pieces, written = socket.stream, [], asyncio.get_running_loop().create_future()
    written.set_result(None)

    def collect(data: bytes) -> asyncio.Future[None]:
        pieces.append(data)
        return written

    stream.write = collect
    try:
        yield
    finally:
        del stream.write
    stream.set_nodelay(True)  # Nagle's algorithm would hold a reply back for 40 ms
    stream.write(b"".join(pieces))


@cache
def _static_url() -> str:
    """Serves static/ under a name that changes with its contents, so that no browser keeps a stale script."""
    files = sorted(path for path in STATIC.rglob("*") if path.is_file())
    name = "spinlab-" + hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:10]
    extension_dirs[name] = STATIC
    mimetypes.add_type("text/javascript", ".js")  # the Windows registry may say text/plain
    return f"static/extensions/{name}"


@cache
def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(STATIC / "html")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.get_template("page.html")


@cache
def _variables(host: Host) -> dict[str, Any]:
    families: dict[str, dict[str, Any]] = {}
    for key, lesson in host.lessons.items():
        family = families.setdefault(lesson.family, {"title": lesson.texts["title"], "variants": {}})
        family["variants"][key] = lesson.stages[0].spec.n
    code = segno.make(host.join_address, micro=False) if host.join_address else None
    return {
        "settings": Settings.param.objects(),
        "options": Options.param.objects(),
        "study": StudyForm.param.objects(),
        "lessons": list(families.values()),
        "scenarios": {key: scenario.title for key, scenario in SCENARIOS.items() if scenario.study},
        "colours": {"light": vars(palette.LIGHT), "dark": vars(palette.DARK), "series": palette.SERIES},
        "font": palette.FONT,
        "modules": sorted(path.name for path in (STATIC / "js").glob("*.js")),
        "join_address": host.join_address,
        "join_code": code.svg_data_uri(scale=10, light="white") if code else "",
        "version": __version__,
    }
