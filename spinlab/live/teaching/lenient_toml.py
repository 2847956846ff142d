"""TOML as editors save it and people type it: read where there is no doubt, or else explained."""

import codecs
import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any

from spinlab.errors import Refusal
from spinlab.settings import quoted

Warn = Callable[[str], None]
Keys = tuple[str | int, ...]  # that lead to a value, such as ("runs", 0, "T")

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


def read_toml(
    data: bytes, warn: Warn, counts: Collection[str] = ()
) -> tuple[dict[str, Any], dict[Keys, int]]:
    """The file's table, and each value's line. What TOML cannot spell, such as 0,8 or llg, comes as text.

    `counts` are the keys whose values may run to thousands, where 10.000 may not mean 10.
    """
    text = _FENCED.sub(r"\n\1", _decoded(data))
    if not text.strip():
        raise Refusal("the file is empty.")
    try:
        pieces = list(_mended(text, warn, counts))
        return tomllib.loads("".join(piece for piece, _ in pieces)), _lines(pieces)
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


def _mended(text: str, warn: Warn, counts: Collection[str]) -> Iterator[tuple[str, int]]:
    """The same in strict TOML: pieces with their lines. Valid TOML keeps its meaning, but for LaTeX's \\."""
    brackets: list[str] = []
    line = 1
    place, key, previous, held_lines = 0, "", "", ""
    while token := _TOKEN.match(text, place):
        piece, kind, in_braces = token[0], token.lastgroup, brackets[-1:] == ["{"]
        if kind in ("space", "comment"):
            place = token.end()
            yield " " if piece.strip(_INVISIBLE) else "", line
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
                reading = f"{key} = {piece} is read as {float(piece):g}"
                warn(f"line {line}: {reading}. For thousands, write {thousands}.")
        elif kind == "text":
            piece = _BACKSLASH.sub(partial(_backslash, warn=warn, line=line), piece)
        elif piece in "[{":
            brackets.append(piece)
        elif piece in "]}":
            del brackets[-1:]
        place, key = token.end(), piece.strip("\"'") if kind else key
        first_line = line
        line += token[0].count("\n")
        if piece == "\n" and in_braces:  # TOML wants braces on one line; later lines keep their numbers
            held_lines += piece
            continue
        if previous == "," and piece != "}":  # held back, since TOML wants none before a closing brace
            yield ",", first_line
        if piece == "\n":
            piece, held_lines = piece + held_lines, ""
        previous = piece
        yield "" if piece == "," else piece, first_line


def _lines(pieces: list[tuple[str, int]]) -> dict[Keys, int]:
    """Where each value of a valid file begins, since tomllib does not say."""
    lines: dict[Keys, int] = {}
    sections: Counter[Keys] = Counter()
    section: Keys = ()
    around: list[Keys] = []  # the lists and tables that are open
    words: list[str] = []  # of a key or a [section], so far
    keys: Keys | None = None  # of the value that is being read
    for piece, line in pieces:
        if piece.startswith("\n") and not around:
            if words:
                section = tuple(word for word in words if word not in ("[", "]"))
                sections[section] += 1
                section += (sections[section] - 1,) if words[1] == "[" else ()
                lines[section] = line
            words = []
            keys = None
        elif piece == "}" or (piece == "]" and around):
            keys = around.pop()
        elif not piece.strip():
            continue
        elif keys is None and piece == "=":
            keys = (*(around[-1] if around else section), *words)
            words = []
        elif keys is None:
            words += [] if piece == "." else [piece.strip("\"'")]
        elif piece == ",":
            keys = (*keys[:-1], keys[-1] + 1) if isinstance(keys[-1], int) else None
        else:
            lines.setdefault(keys, line)
            if piece in ("[", "{"):
                around.append(keys)
                keys = (*keys, 0) if piece == "[" else None
    return lines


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


def _backslash(escape: re.Match[str], warn: Warn, line: int) -> str:
    if escape.lastindex is None:
        return escape[0]
    warn(f"line {line}: {escape[0]} is shown as typed, since texts are not LaTeX. Type the symbol, as in β.")
    return "\\" + escape[0]
