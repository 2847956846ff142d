"""Scripts and styles: compressed once for all visitors, and kept by their browsers."""

import asyncio
import gzip
import zlib
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path

from tornado.web import HTTPError, RequestHandler

_YEAR, _DAY = 365 * 86400, 86400
# Not from mimetypes: the Windows registry may call these text/plain, which browsers refuse.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

_compressor = ThreadPoolExecutor(1, "spinlab-files")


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
        self.set_header("Content-Type", kind)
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
    path = (Path(root) / name).resolve()
    if not (path.is_relative_to(Path(root).resolve()) and path.is_file()):
        raise FileNotFoundError(name)

    def compress() -> tuple[bytes, str, str]:
        content, kind = path.read_bytes(), _TYPES.get(path.suffix, "text/plain")
        return gzip.compress(content, compresslevel=6), kind, f'W/"{zlib.crc32(content):x}"'

    return _compressor.submit(compress)
