"""Scripts and styles: compressed once for all visitors, and kept by their browsers."""

import asyncio
import gzip
import zlib
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, lru_cache
from pathlib import Path

import bokeh
import panel as pn
from bokeh.settings import settings
from panel.io.resources import DIST_DIR
from tornado.web import HTTPError, RequestHandler

from spinlab.dashboard.base import assets

_YEAR, _DAY = 365 * 86400, 86400
# Not from mimetypes: the Windows registry may call these text/plain, which browsers refuse.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_JOINED = "spinlab.js"
_SHIM_OPTIONS = '<script type="esms-options">{"shimMode": true}</script>'  # as Panel sets them

_compressor = ThreadPoolExecutor(1, "spinlab-files")


@cache
def script_tags() -> str:
    """The HTML that loads the page's scripts. Their compression begins, on the other core.

    Panel would work out a longer list again for each visitor, in a seventh of the time that a page takes.
    """
    shims = next(DIST_DIR.glob("bundled/reactiveesm/*/dist/es-module-shims.min.js")).relative_to(DIST_DIR)
    of_panel = ("static/extensions/panel", DIST_DIR, pn.__version__)
    of_bokeh = ("static", settings.bokehjs_path(), bokeh.__version__)
    scripts = [
        (shims.as_posix(), *of_panel),
        *((f"js/{name}.min.js", *of_bokeh) for name in ("bokeh", "bokeh-widgets", "bokeh-tables")),
        ("panel.min.js", *of_panel),
        (_JOINED, assets.static_url(), assets.STATIC, assets.fingerprint()),
    ]
    for name, _, root, _ in scripts:
        compressed(root, name)
    tags = (f'<script src="{address}/{name}?v={version}"></script>' for name, address, _, version in scripts)
    return _SHIM_OPTIONS + "".join(tags)


class CompressedFiles(RequestHandler):
    """Tornado's own compression would spend 50 ms of the event loop on every first visit."""

    def initialize(self, root: Path, is_versioned: bool = False) -> None:
        self._root, self._is_versioned = root, is_versioned

    async def get(self, name: str) -> None:
        try:
            reading = compressed(self._root, name)
            content, kind, tag = reading.result() if reading.done() else await asyncio.wrap_future(reading)
        except (OSError, ValueError):
            raise HTTPError(404) from None
        lifetime = f"{_YEAR}, immutable" if self._is_versioned or "v" in self.request.arguments else _DAY
        self.set_header("Cache-Control", f"public, max-age={lifetime}")
        self.set_header("Content-Type", f"{kind}; charset=utf-8")
        self.set_header("Etag", tag)
        if self.check_etag_header():
            self.set_status(304)
        elif "gzip" in self.request.headers.get("Accept-Encoding", ""):
            self.set_header("Content-Encoding", "gzip")
            self.write(content)
        else:
            self.write(gzip.decompress(content))

    head = get


@lru_cache(maxsize=200)
def compressed(root: Path, name: str) -> Future[tuple[bytes, str, str]]:
    """The compressed bytes, their type and their Etag. A wrong name takes no place in the cache."""
    read = _reader(root, name)

    def compress() -> tuple[bytes, str, str]:
        content = read()
        kind = _TYPES.get(Path(name).suffix, "text/plain")
        return gzip.compress(content, compresslevel=6), kind, f'W/"{zlib.crc32(content):x}"'

    return _compressor.submit(compress)


def _reader(root: Path, name: str) -> Callable[[], bytes]:
    if (root, name) == (assets.STATIC, _JOINED):
        return lambda: assets.served_script().encode()
    path = (Path(root) / name).resolve()
    if not (path.is_relative_to(Path(root).resolve()) and path.is_file()):
        raise FileNotFoundError(name)
    return path.read_bytes
