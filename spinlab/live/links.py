"""Links that replay a run, such as `?n=2&D=15&seed=7&changes=12.5:dynamics:llg/20:T:0.3`."""

import difflib
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import unquote, urlencode

from spinlab.errors import Refusal
from spinlab.live.options import DEFAULT_OPTIONS, OPTION_NAMES, parse_value
from spinlab.parsing import format_setting, parse_number
from spinlab.settings import DEFAULTS, NAMES, check_number, quoted
from spinlab.simulation.changes import LATEST, Change
from spinlab.simulation.formats.change_text import read_changes
from spinlab.simulation.timeline import Timeline

if TYPE_CHECKING:
    from spinlab.live.workspace import Workspace

KEYS = (*NAMES, "changes", "at", "lesson", *OPTION_NAMES)
LONGEST_OFFERED = 4000  # characters; proxies refuse twice as many, and the address travels in headers too
_LONGEST_READ, _MOST_KEYS = 60_000, 80
_UNSAID = ("method", "field")  # when they have their defaults
# In a query "+" is a space, but people type it unescaped in 1e+4.
_SPACE = re.compile(r"(?<![\d.][eE])\+")
_STUCK_ON = ")]}>.,;:!*\"'’”»…"  # what a sentence in a chat or a mail leaves at the end of a link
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
    changes: tuple[Change, ...] | None = None
    at: float | None = None  # the time at which it opens, paused
    lesson: str = ""
    problems: list[str] = field(default_factory=list)


def read_link(query: str, lessons: Collection[str] = ()) -> Link:
    """Reads each key on its own, so that a bad one costs only itself."""
    link, seen = Link(), set()
    if "=" not in query:  # it may have been escaped as a whole
        query = unquote(query[: 3 * _LONGEST_READ])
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
                _read_mended(link, key, text, lessons)
                seen.add(key)
        except Refusal as refusal:
            link.problems.append(str(refusal))
    return link


def write_link(timeline: Timeline, extras: dict[str, Any]) -> str:
    """`extras` are the other keys, such as `lesson`, `at` and the options."""
    given = timeline.spec.given
    values = {name: value for name, value in given.items() if name not in _UNSAID or value != DEFAULTS[name]}
    values |= {"changes": timeline.text} if timeline.changes else {}
    return "?" + urlencode(
        {key: format_setting(value) for key, value in (values | extras).items()}, safe=":/,"
    )


class Offer(NamedTuple):
    link: str | None
    problem: str  # why there is none


def offer_link(workspace: "Workspace") -> Offer:
    """A link to what the workspace shows. It is remembered, and waits for the end of a drag."""
    shown = workspace.shown
    run = shown.run
    at = run.sought if run.sought is not None else run.frame.step_time if run.frame else 0.0
    lesson = shown.lesson.key if shown.lesson else ""
    source = (run.archive, run.archive.earliest, workspace.options, lesson, 0.0 if shown.running else at)
    if source != workspace.link[0] and not (workspace.dragging and workspace.link[1]):
        workspace.link = source, _offer(workspace, lesson, source[-1])
    offer: Offer = workspace.link[1]
    return offer


def _offer(workspace: "Workspace", lesson_key: str, at: float) -> Offer:
    """A link only if it would open, and replay this very run."""
    archive = workspace.shown.run.archive
    timeline = archive.timeline
    if timeline.spec.from_own_spins:
        return Offer(
            None, "This run started from spins of your own, which a link cannot hold. Save it instead."
        )
    if archive.earliest:
        return Offer(None, "This run's file cannot be played again from its start. Save it instead.")
    extras: dict[str, Any] = {"at": at} if at else {}
    usual = DEFAULT_OPTIONS
    if lesson := workspace.host.lessons.get(lesson_key):
        usual = usual | lesson.options
        extras["lesson"] = lesson_key
        extras |= {"changes": ""} if lesson.stages[0].changes and not timeline.changes else {}
    extras |= {name: value for name, value in workspace.options.items() if value != usual[name]}
    if len(link := write_link(timeline, extras)) > LONGEST_OFFERED:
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


def _read_mended(link: Link, key: str, text: str, lessons: Collection[str]) -> None:
    """Reads the text as it is, or else without what a chat or mail program may have done to it."""
    mended = unquote(unquote(text)).rstrip(_STUCK_ON)
    if key == "lesson":
        link.lesson = mended if text not in lessons and mended in lessons else text
        return
    try:
        _read_key(link, key, text)
    except Refusal as refusal:
        try:
            _read_key(link, key, mended or text)
        except Refusal:
            raise refusal from None


def _read_key(link: Link, key: str, text: str) -> None:
    if key == "changes":
        link.changes = tuple(read_changes(text))
    elif key == "at":
        link.at = check_number(key, parse_number(key, text), 0, LATEST)
    elif (value := parse_value(key, text)) is not None:
        (link.settings if key in NAMES else link.options)[key] = value
