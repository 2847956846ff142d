"""How a component finds its scripts and styles in static/.

`spinlab serve` offers them at addresses that browsers cache. Anywhere else, as in a notebook, there is no
address to count on, and they travel with the component.
"""

import hashlib
import json
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
# A checkout keeps static/ beside the package; a wheel has it inside.
STATIC = _PACKAGE / "static" if (_PACKAGE / "static").is_dir() else _PACKAGE.parent / "static"

_IMPORT = re.compile(r'(?:\bfrom|^import) "\./([\w-]+\.js)"', re.MULTILINE)

_url: str | None = None


class Script:
    """A component's `_esm`: a file in static/js, which may import its neighbours."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, *_: object) -> str:
        return _entry_point(self._name, _url)


def css(*names: str) -> list[str]:
    """Files in static/css, for a component's `stylesheets`."""
    return [f"{_url}/css/{name}" if _url else static_text(f"css/{name}") for name in names]


def sources(name: str) -> dict[str, str]:
    """A script and all that it imports, in the order in which loader.js takes them."""
    return {each: static_text(f"js/{each}") for each in _with_imports(name)}


def static_url() -> str | None:
    """Where static/ is served, relative to the page, or None if it is not."""
    return _url


def modules() -> list[str]:
    """The scripts that a page may fetch ahead."""
    return [f"{_url}/js/{name}" for name in _script_names()] if _url else []


def serve_at(url: str | None) -> None:
    """For the server to say that it offers static/ at this address."""
    global _url
    _url = url


@cache
def fingerprint() -> str:
    """Changes with the files, so that no browser keeps a stale one."""
    files = sorted(path for path in STATIC.rglob("*") if path.is_file())
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:10]


@cache
def _entry_point(name: str, url: str | None) -> str:
    arguments = json.dumps([name, url, {} if url else sources(name), fingerprint()], ensure_ascii=False)
    return f"{static_text('js/loader.js')}\nexport const {{ render }} = await load(...{arguments});"


def _with_imports(name: str) -> list[str]:
    """Each file comes after those that it imports."""
    earlier = [
        each for imported in _IMPORT.findall(static_text(f"js/{name}")) for each in _with_imports(imported)
    ]
    return list(dict.fromkeys([*earlier, name]))


@cache
def _script_names() -> list[str]:
    return sorted(path.name for path in (STATIC / "js").glob("*.js") if path.name != "loader.js")


@cache
def static_text(path: str) -> str:
    return (STATIC / path).read_text(encoding="utf-8")
