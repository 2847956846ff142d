"""Links that replay a run, such as `?n=2&D=15&seed=7&changes=12.5:dynamics:llg/20:T:0.3`."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import unquote, urlencode

from spinlab.errors import Refusal
from spinlab.live.options import OPTION_NAMES, parse_value
from spinlab.parsing import format_setting
from spinlab.settings import DEFAULTS, NAMES, quoted
from spinlab.simulation.changes import Change
from spinlab.simulation.formats.change_text import read_changes, write_changes
from spinlab.simulation.spec import RunSpec

KEYS = (*NAMES, "changes", "lesson", *OPTION_NAMES)
LONGEST_OFFERED = 4000  # characters; proxies refuse twice as many, and the address travels in headers too
_LONGEST_READ, _MOST_KEYS = 60_000, 80
_UNSAID = ("method", "field")  # when they have their defaults
# In a query "+" is a space, but people type it unescaped in 1e+4.
_SPACE = re.compile(r"(?<![\d.][eE])\+")
_OTHER_NAMES = {
    "epsilon": "energy",
    "eps": "energy",
    "ε": "energy",
    "e": "energy",
    "temperature": "T",
    "temp": "T",
    "γ": "gamma",
    "b": "field",
    "beta": "beta_fd",
}


@dataclass
class Link:
    """What could be read, and a sentence for each key that could not."""

    settings: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)
    lesson: str = ""
    problems: list[str] = field(default_factory=list)


def read_link(query: str) -> Link:
    """Reads each key on its own, so that a bad one costs only itself."""
    link, seen = Link(), set()
    pairs = [pair.partition("=") for pair in re.split(r"[?&](?:amp;)?", query[:_LONGEST_READ]) if pair]
    if len(query) > _LONGEST_READ or len(pairs) > _MOST_KEYS:
        link.problems.append("The link is too long, so only its start was read.")
        pairs = pairs[:-1][:_MOST_KEYS]
    for raw_key, _, raw_text in pairs:
        key, text = (unquote(_SPACE.sub(" ", part)).strip() for part in (raw_key, raw_text))
        try:
            if key in seen:
                raise Refusal(f"The link gives {key} twice, so {quoted(text)} was left out.")
            if _is_ours(key):
                _read_key(link, key, text)
                seen.add(key)
        except Refusal as refusal:
            link.problems.append(str(refusal))
    return link


def write_link(spec: RunSpec, changes: Sequence[Change], lesson: str, options: dict[str, Any]) -> str:
    values = {
        name: value for name, value in spec.given.items() if name not in _UNSAID or value != DEFAULTS[name]
    }
    values |= {"changes": write_changes(changes), "lesson": lesson}
    texts = {key: format_setting(value) for key, value in values.items() if value != ""}
    return "?" + urlencode(texts | {key: format_setting(value) for key, value in options.items()}, safe=":/,")


class Offer(NamedTuple):
    link: str | None
    problem: str  # why there is none


def offer_link(spec: RunSpec, changes: Sequence[Change], lesson: str, options: dict[str, Any]) -> Offer:
    """A link only if it would open, and replay this very run."""
    if spec.from_own_spins:
        return Offer(
            None, "This run started from spins of your own, which a link cannot hold. Save it instead."
        )
    if len(link := write_link(spec, changes, lesson, options)) > LONGEST_OFFERED:
        return Offer(
            None, "This run has had more changes than a link can hold. Save it, or its script, instead."
        )
    return Offer(link, "")


def _is_ours(key: str) -> bool:
    """A key that is nothing like ours was added by a course site or a tracker. A near miss is refused."""
    if key in KEYS:
        return True
    typed = key.lower().replace("-", "_")
    known = _OTHER_NAMES | {name.lower(): name for name in reversed(KEYS)}
    for similar in difflib.get_close_matches(typed, known, n=1, cutoff=0.75):
        raise Refusal(f"The link's key {quoted(key)} is unknown. Did you mean {known[similar]}?")
    return False


def _read_key(link: Link, key: str, text: str) -> None:
    if key == "lesson":
        link.lesson = text
    elif key == "changes":
        link.changes = read_changes(text)
    elif (value := parse_value(key, text)) is not None:
        (link.settings if key in NAMES else link.options)[key] = value
