"""Reads numbers and choices as people type them, in links, fields and flags."""

import re
import unicodedata
from decimal import Decimal
from typing import Any

import param

from spinlab.errors import Refusal
from spinlab.settings import NAMES, Settings, check, describe_range, quoted

_MINUS_SIGNS = str.maketrans(dict.fromkeys("−–—‐", "-"))
_POWER_OF_TEN = re.compile(r"(?:(.+?) ?[x×*·] ?)?10(?:\^|\*\*)([+-]?\d+)")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([ _'’,.])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?")
_ONE_SEPARATOR = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,4})?")
# As in 1,000,2,000; 0,5 or 2,500 on its own; and values with only spaces between them.
_DOUBTFUL_LIST = re.compile(r"(?<![.\d])\d+,0\d|^(0,\d+|\d,\d{3})$|^[^,]*\d +(0\.|[1-9])[^,]*$")
_LONGEST = 80


def parse_number(name: str, text: str, *, integer: bool = False) -> int | float:
    """A number from text such as `1e4`, `10 000`, `10⁴`, `0,05` or `−0.2`. Whole numbers stay exact.

    `1,000` is refused as ambiguous, and so is `10.000` where a whole number is wanted.
    """
    typed = _plain_characters(text) if len(text) <= _LONGEST else ""
    if typed.lstrip("+") in ("inf", "infinity", "∞"):
        return float("inf")
    if (match := _ONE_SEPARATOR.fullmatch(typed)) and (match[1] == "," or integer):
        as_thousands = typed.replace(match[1], "")
        as_decimal = float(typed.replace(",", "."))
        raise Refusal(f"{name} = {quoted(text)} is ambiguous: write {as_thousands} or {as_decimal:g}.")
    if not match and (grouped := _GROUPED.fullmatch(typed)):
        typed = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    if power := _POWER_OF_TEN.fullmatch(typed):
        typed = f"{power[1] or 1}e{power[2]}"
    if not _PLAIN.fullmatch(typed):
        raise Refusal(f"{name} = {quoted(text)} is not a number{_range_hint(name)}.")
    number = Decimal(typed.replace(",", "."))
    return int(number) if number.adjusted() < 30 and number == int(number) else float(number)


def parse_setting(name: str, text: str) -> Any:
    """The checked value of one of `Settings`. Blank or `auto` leaves an optional one out."""
    if name not in NAMES:
        return check(name, text)
    declared = Settings.param[name]
    if isinstance(declared, param.Selector):
        return parse_choice(name, text, declared.names)
    if declared.allow_None and text.strip().lower() in ("", "auto", "none"):
        return None
    return check(name, parse_number(name, text, integer=isinstance(declared, param.Integer)))


def split_list(name: str, text: str) -> list[str]:
    """Commas part the values, unless there are semicolons, which leave the comma free as a decimal mark."""
    if ";" not in text and _DOUBTFUL_LIST.search(text.strip()):
        raise Refusal(
            f"{name} = {quoted(text)} is ambiguous: write a list as 1000,2000 or 0.05,0.1, "
            "or put semicolons between the values."
        )
    return text.strip(",; ").split(";" if ";" in text else ",")


def parse_choice(name: str, text: str, labelled: dict[str, str]) -> str:
    """The choice whose value or label matches, whatever the case, spaces and dashes."""
    for label, value in labelled.items():
        if _letters(text) in (_letters(label), _letters(value)):
            return value
    raise Refusal(f"{name} = {quoted(text)} is not one of {', '.join(labelled.values())}.")


def format_setting(value: Any) -> str:
    """The shortest text that `parse_setting` reads back exactly. A switch is 0 or 1."""
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace("e+", "e")
    return "" if value is None else str(value)


def _plain_characters(text: str) -> str:
    # Superscripts get their caret first, or normalising would turn 10⁴ into 104.
    marked = re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text)
    return unicodedata.normalize("NFKC", marked).translate(_MINUS_SIGNS).strip().lower()


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _range_hint(name: str) -> str:
    if name not in NAMES:
        return ""
    declared = Settings.param[name]
    low, high = declared.bounds
    return f": use {describe_range(low, high, isinstance(declared, param.Integer))}"
