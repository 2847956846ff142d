"""Links that replay a run, such as `?n=2&D=15&seed=7&changes=12.5:dynamics:llg/20:T:0.3`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote, urlencode

from spinlab.dashboard.options import OPTION_NAMES, format_value, parse_value
from spinlab.parsing import parse_number, parse_setting
from spinlab.settings import NAMES, Settings, check_number, quoted
from spinlab.simulation.simulation import CHANGEABLE, MAX_CHANGES, Change
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import LONGEST_DURATION

KEYS = (*NAMES, "changes", "lesson", *OPTION_NAMES)
_LONGEST, _MOST_KEYS = 60_000, 50
# In a query "+" is a space, but people type it unescaped in 1e+4.
_SPACE = re.compile(r"(?<![\d.][eE])\+")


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
    pairs = [pair.partition("=") for pair in re.split(r"[?&](?:amp;)?", query[:_LONGEST]) if pair]
    if len(query) > _LONGEST or len(pairs) > _MOST_KEYS:
        link.problems.append("The link is too long, so only its start was read.")
        pairs = pairs[:-1][:_MOST_KEYS]
    for raw_key, _, raw_text in pairs:
        key, text = (unquote(_SPACE.sub(" ", part)).strip() for part in (raw_key, raw_text))
        try:
            if key in seen:
                raise ValueError(f"The link gives {key} twice, so {quoted(text)} was left out.")
            _read_key(link, key, text)
            seen.add(key)
        except ValueError as error:
            link.problems.append(str(error))
    return link


def write_link(spec: RunSpec, changes: Sequence[Change], lesson: str, options: dict[str, Any]) -> str:
    values = spec.given
    if values["method"] == Settings.method:
        del values["method"]
    values["changes"] = "/".join(
        ":".join(format_value(part) for part in (time, *(each for pair in settings.items() for each in pair)))
        for time, settings in changes
    )
    texts = {key: format_value(value) for key, value in (values | {"lesson": lesson} | options).items()}
    return "?" + urlencode({key: text for key, text in texts.items() if text}, safe=":/")


def _read_key(link: Link, key: str, text: str) -> None:
    if key not in KEYS:
        similar = [known for known in KEYS if known.lower() == key.lower().replace("-", "_")]
        advice = f"Did you mean {similar[0]}?" if similar else f"The settings are {', '.join(NAMES)}."
        raise ValueError(f"The link's key {quoted(key)} is unknown. {advice}")
    if key == "lesson":
        link.lesson = text
    elif key == "changes":
        link.changes = _read_changes(text)
    elif (value := parse_value(key, text)) is not None:
        (link.settings if key in NAMES else link.options)[key] = value


def _read_changes(text: str) -> list[Change]:
    entries = [entry.split(":") for entry in text.split("/") if entry]
    if len(entries) > MAX_CHANGES:
        raise ValueError(f"changes has {len(entries)} entries, and a run can take {MAX_CHANGES}.")
    changes: list[Change] = []
    for time, *parts in entries:
        if not parts or len(parts) % 2 or not set(parts[::2]) <= set(CHANGEABLE) or "" in parts:
            raise ValueError(
                f"changes = {quoted(text)} is not allowed: write time:setting:value, as in 20:T:0.3, "
                f"for {', '.join(CHANGEABLE)}."
            )
        name, earliest = "a time in changes", changes[-1].time if changes else 0
        when = check_number(name, parse_number(name, time), earliest, LONGEST_DURATION)
        settings = {
            key: parse_setting(key, value) for key, value in zip(parts[::2], parts[1::2], strict=True)
        }
        changes.append(Change(when, {key: value for key, value in settings.items() if value is not None}))
    return changes
