"""How a component finds its scripts and styles in static/.

`spinlab serve` offers them at addresses that browsers cache, with all the scripts joined into one. Anywhere
else, as in a notebook, there is no address to count on, and they travel with the component.
"""

import hashlib
import json
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
# A checkout keeps static/ beside the package; a wheel has it inside.
STATIC = _PACKAGE / "static" if (_PACKAGE / "static").is_dir() else _PACKAGE.parent / "static"

# The only forms that the scripts may use.
_IMPORT = re.compile(r'^import (?:(\{.*\}) from )?"\./([\w-]+\.js)";', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?(?:function|class|const) ([\w$]+))", re.MULTILINE)

_url: str | None = None


class Script:
    """A component's `_esm`: a file in static/js, which may import its neighbours."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, *_: object) -> str:
        return _entry_point(self._name, is_served=_url is not None)


def css(*names: str) -> list[str]:
    """Files in static/css, for a component's `stylesheets`."""
    return [f"{_url}/css/{name}" if _url else static_text(f"css/{name}") for name in names]


def joined(*names: str) -> str:
    """These scripts and all that they import, as one expression: a function from a name to its exports.

    A page runs each script once, when it is first needed, however many such expressions it has.
    """
    needed = dict.fromkeys(each for name in names for each in _with_imports(name))
    files = "".join(f'"{name}": (need) => {{\n{_function_body(name)}\n}},\n' for name in needed)
    return f'({static_text("js/link.js")})("spinlab{fingerprint()}", {{\n{files}}})'


def served_script() -> str:
    """What a server's page loads before its components."""
    names = sorted(path.name for path in (STATIC / "js").glob("*.js") if path.name != "link.js")
    return f"globalThis.spinlabScript = {joined(*names)};"


def static_url() -> str | None:
    """Where static/ is served, relative to the page, or None if it is not."""
    return _url


def serve_at(url: str | None) -> None:
    """For the server to say that it offers static/ at this address, and that its page has `served_script`."""
    global _url
    _url = url


@cache
def fingerprint() -> str:
    """Changes with the files, so that no browser keeps a stale one."""
    files = sorted(path for path in STATIC.rglob("*") if path.is_file())
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:10]


@cache
def static_text(path: str) -> str:
    return (STATIC / path).read_text(encoding="utf-8")


@cache
def _entry_point(name: str, is_served: bool) -> str:
    # As a string, the code is spared Panel's transpiler.
    script = "spinlabScript" if is_served else f"Function({json.dumps(f'return {joined(name)}')})()"
    return f'export const {{ render }} = {script}("{name}");'


def _with_imports(name: str) -> list[str]:
    imported = [other for _, other in _IMPORT.findall(static_text(f"js/{name}"))]
    return list(dict.fromkeys([*(each for other in imported for each in _with_imports(other)), name]))


def _function_body(name: str) -> str:
    def as_call(found: re.Match[str]) -> str:
        names, other = found.groups()
        return (f"const {names.replace(' as ', ': ')} = " if names else "") + f'need("{other}");'

    source = _IMPORT.sub(as_call, static_text(f"js/{name}"))
    exports = ", ".join(exported for _, exported in _EXPORT.findall(source))
    statements = _EXPORT.sub(r"\1", source)
    return f'"use strict";\n{statements}return {{ {exports} }};'
