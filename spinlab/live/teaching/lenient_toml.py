"""TOML as editors save it and people type it: read where there is no doubt, or else explained."""

import codecs
import json
import re
import tomllib
from collections.abc import Callable, Collection, Iterator
from typing import Any

from spinlab.errors import Refusal
from spinlab.settings import quoted

Warn = Callable[[str], None]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\x1a"
_FENCED = re.compile(r"\A```\w*\n(.*)```\s*\Z", re.DOTALL)  # as copied from a page of Markdown
_TOKEN = re.compile(
    rf"""(?P<text>"{{3}}(?:\\.|[^\\])*?(?:"{{3,5}}|\Z)|"(?:\\[^\n]|[^"\\\n])*"?)
    |(?P<literal>'{{3}}.*?(?:'{{3,5}}|\Z)|'[^'\n]*'?)
    |(?P<comment>\#[^\n]*)
    |(?P<space>(?:[^\S\n]|[{_INVISIBLE}])+)
    |(?P<word>[\w-]+)|.""",
    re.VERBOSE | re.DOTALL,
)
# A value that does not begin as TOML's texts, lists and tables do: on a line of its own, or between braces.
_CURLY = {
    False: re.compile(r"[“”„]{3}(.*?)[“”]{3}|[“”„‘«]([^\n]*)[“”’»](?=[^\S\n]*(?:\#|\n|\Z))", re.DOTALL),
    True: re.compile(r"[“”„‘«]([^“”’»\n]*)[“”’»]"),
}
_BARE = {
    False: re.compile(r"""[^\s"'“”„‘«\[{#][^\n#]*"""),
    True: re.compile(r"""[^\s"'“”„‘«\[{#,}=](?:[^\n#,}=]|(?<=\d),(?=\d[\d.,e+-]*\s*[,}]))*"""),
}
# Of TOML's escapes, \b, \f and \r before a letter, and \n and \t before these, can only be LaTeX.
_LATEX = r"[bfr][a-z]+|(?:nu|nabla|neq|tau|theta|times|tilde|to|tanh?|tfrac|text[a-z]{0,2})(?![a-z])"
_BACKSLASH = re.compile(
    rf"""\\(?:({_LATEX})|[btnfr"\\]|[ \t]*\n|u[\da-fA-F]{{4}}|U[\da-fA-F]{{8}}|([a-zA-Z]*))"""
)
_ADVICE = {
    "Cannot overwrite|twice|Duplicate|Cannot mutate|Cannot redefine": "This key is given twice: keep one.",
    "Expected '='|Invalid statement|Invalid initial": "Write key = value, or begin a comment with #.",
    "Illegal character|Unterminated|Expected \"'": 'Close the text with ", or put """ around several lines.',
    "Unclosed": "Put commas between the entries, and close each { with } and each [ with ].",
    "Expected newline": 'Give each key a line of its own, and put """ around a text that has " in it.',
    "": 'Write key = value, with "straight quotes" around a text.',
}


def read_toml(data: bytes, warn: Warn, counts: Collection[str] = ()) -> dict[str, Any]:
    """The file's table. What TOML has no spelling for, such as 0,8 or llg, comes as text.

    `counts` are the keys whose values may run to thousands, where 10.000 may not mean 10.
    """
    text = _FENCED.sub(r"\n\1", _decoded(data))
    if not text.strip():
        raise Refusal("the file is empty.")
    try:
        return tomllib.loads("".join(_mended(text, warn, counts)))
    except (ValueError, RecursionError) as error:
        lines = text.rstrip().split("\n")
        place = re.search(r"at line (\d+)", str(error))
        number = min(int(place[1]), len(lines)) if place else len(lines)
        advice = next(advice for cause, advice in _ADVICE.items() if re.search(cause, str(error)))
        raise Refusal(
            f"line {number}, {quoted(lines[number - 1].strip())}, cannot be read. {advice}"
        ) from None


def _decoded(data: bytes) -> str:
    if data.startswith((b"{\\rtf", b"PK\3\4", b"\xd0\xcf\x11\xe0", b"%PDF")):
        raise Refusal("it is a word processor's document. Save it as plain text, in UTF-8.")
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8"
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), unmarked)
    try:
        return re.sub(r"\r\n?", "\n", data.decode(encoding))
    except UnicodeDecodeError as error:  # nothing in the file says which code page it is in
        line = data.count(b"\n", 0, error.start) + 1
        raise Refusal(
            f"line {line} has a character that is not UTF-8. Save the file again as UTF-8."
        ) from None


def _mended(text: str, warn: Warn, counts: Collection[str]) -> Iterator[str]:
    """The same in strict TOML, piece by piece. Valid TOML keeps its meaning, but for LaTeX's backslashes."""
    brackets: list[str] = []
    place, key, previous, held_lines = 0, "", "", ""
    while token := _TOKEN.match(text, place):
        piece, kind, in_braces = token[0], token.lastgroup, brackets[-1:] == ["{"]
        if kind in ("space", "comment"):
            place = token.end()
            yield " " if piece.strip(_INVISIBLE) else ""
            continue
        if previous == "=" and (value := _CURLY[in_braces].match(text, place)):
            token, piece = value, _as_text(value[value.lastindex or 0])
        elif previous == "=" and (value := _BARE[in_braces].match(text, place)):
            token, piece = (
                value,
                _bare_value(value[0].strip().strip(_INVISIBLE), text[value.end() : value.end() + 2]),
            )
            if key in counts and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", piece):
                thousands = piece.replace(".", "")
                warn(f"{key} = {piece} is read as {float(piece):g}. For thousands, write {thousands}.")
        elif kind == "text":
            piece = _BACKSLASH.sub(lambda escape: _backslash(escape, warn), piece)
        elif piece in "[{":
            brackets.append(piece)
        elif piece in "]}":
            del brackets[-1:]
        place, key = token.end(), piece.strip("\"'") if kind else key
        if piece == "\n" and in_braces:  # TOML wants braces on one line; later lines keep their numbers
            held_lines += piece
            continue
        if previous == "," and piece != "}":  # held back, since TOML wants none before a closing brace
            yield ","
        if piece == "\n":
            piece, held_lines = piece + held_lines, ""
        previous = piece
        yield "" if piece == "," else piece


def _bare_value(value: str, following: str) -> str:
    if value.lower() in ("true", "false"):
        return value.lower()
    try:
        tomllib.loads(f"value = {value}")
    except ValueError:
        # These would be cut short at what may be no comment, or swallow the next key.
        is_doubtful = re.match(r"#\d|=", following) or re.match(r"[\d.,]+[\s,;]+\w+ *=", value)
        return value if is_doubtful else _as_text(value)
    return value


def _as_text(value: str) -> str:
    return json.dumps(value, ensure_ascii=False)


def _backslash(escape: re.Match[str], warn: Warn) -> str:
    if escape.lastindex is None:
        return escape[0]
    warn(f"{escape[0]} is shown as it is typed, since texts are not LaTeX. Type the symbol itself, as in β.")
    return "\\" + escape[0]
