"""Paths as people type and paste them."""

import os
import re
from pathlib import Path
from urllib.parse import urlsplit

from spinlab.errors import Refusal
from spinlab.settings import quoted

Location = str | os.PathLike[str]

_IN_QUOTES = re.compile(r"""(["'])(.*)\1""")
_LEADING_VARIABLE = re.compile(r"^(?:\$(\w+)|\$\{(\w+)\}|%(\w+)%)(?=[/\\]|$)")


def user_path(path: Location) -> Path:
    """Understands `~`, a leading `$HOME`, `file://`, and quotes or spaces left by pasting.

    A file that has the very name that was typed comes first.
    """
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise Refusal(f"{quoted(path)} is not the name of a file or folder.")
    if os.path.lexists(text) and text != "~":
        return Path(text)
    text = match[2] if (match := _IN_QUOTES.fullmatch(text.strip())) else text.strip()
    if text.startswith("file:/"):
        from urllib.request import url2pathname  # slow to load

        text = url2pathname(urlsplit(text).path)
    elif re.match(r"[a-z]{2,}://", text):
        raise Refusal(f"{quoted(text)} is an address: spinlab only opens and saves files on this machine.")
    text = _LEADING_VARIABLE.sub(lambda name: os.environ.get(name[name.lastindex or 0], name[0]), text)
    return Path(os.path.expanduser(text))  # noqa: PTH111, since Path.expanduser raises for "~draft.nc"
