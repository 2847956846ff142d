"""A run's changes as text: `12.5:dynamics:llg/20:T:0.3:over:50`, or packed where a drag has made many."""

import base64
import binascii
import zlib
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from spinlab.errors import Refusal
from spinlab.parsing import format_setting, parse_number, parse_setting
from spinlab.settings import CHANGEABLE, check_number, quoted
from spinlab.simulation.changes import KEYS, LATEST, MAX_CHANGES, Change, check_change

_PACKED = "z1."  # then the plain text with times as differences, deflated, in base64
_LONGEST_PLAIN, _LONGEST_UNPACKED = 200, 2_000_000


def write_changes(changes: Sequence[Change]) -> str:
    times = [Decimal(repr(change.time)) for change in changes]
    if len(plain := _text(times[:20], changes[:20])) <= _LONGEST_PLAIN and len(changes) <= 20:
        return plain
    gaps = [later - earlier for earlier, later in zip([Decimal(0), *times], times, strict=False)]
    packed = zlib.compress(_text(gaps, changes).encode(), 9)
    return _PACKED + base64.urlsafe_b64encode(packed).decode().rstrip("=")


def read_changes(text: str) -> list[Change]:
    is_packed = text.startswith(_PACKED)
    entries = [entry.split(":") for entry in (_unpacked(text) if is_packed else text).split("/") if entry]
    if len(entries) > MAX_CHANGES:
        raise Refusal(f"changes has {len(entries)} entries, and a run can take {MAX_CHANGES}.")
    changes: list[Change] = []
    clock, name = Decimal(0), "a time in changes"
    for time, *parts in entries:
        if not parts or len(parts) % 2 or not set(parts[::2]) <= set(KEYS) or "" in parts:
            raise Refusal(
                f"changes = {quoted(text)} is not allowed: write time:setting:value, as in 20:T:0.3, "
                f"for {', '.join(CHANGEABLE)}."
            )
        number = check_number(name, parse_number(name, time), 0, LATEST)
        clock = clock + _exact(time) if is_packed else Decimal(repr(number))
        when = check_number(name, float(clock), changes[-1].time if changes else 0, LATEST)
        values = {key: _value(key, value) for key, value in zip(parts[::2], parts[1::2], strict=True)}
        if settings := check_change(values):
            changes.append(Change(when, settings))
    return changes


def _text(times: Sequence[Decimal], changes: Sequence[Change]) -> str:
    return "/".join(
        ":".join(
            [f"{time.normalize():f}", *(f"{key}:{format_setting(value)}" for key, value in settings.items())]
        )
        for time, (_, settings) in zip(times, changes, strict=True)
    )


def _value(key: str, text: str) -> Any:
    return parse_setting(key, text) if key in CHANGEABLE else parse_number(key, text)


def _exact(text: str) -> Decimal:
    try:
        return Decimal(text)
    except ArithmeticError:
        raise _damaged() from None


def _unpacked(text: str) -> str:
    inflater = zlib.decompressobj()
    try:
        packed = base64.urlsafe_b64decode(text.removeprefix(_PACKED) + "==")
        plain = inflater.decompress(packed, _LONGEST_UNPACKED).decode()
    except (binascii.Error, zlib.error, ValueError):
        raise _damaged() from None
    if not inflater.eof:
        raise _damaged()
    return plain


def _damaged() -> Refusal:
    return Refusal("The link's changes are cut short or damaged, so the run plays without them.")
