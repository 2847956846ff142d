"""Finds and reads the files in a folder of lessons. What their keys mean is in `lessons`."""

import difflib
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from spinlab.errors import Refusal
from spinlab.live.teaching.lenient_toml import Keys, Warn, read_toml
from spinlab.paths import Location, user_path
from spinlab.settings import SpinlabWarning, quoted

Result = TypeVar("Result")

MOST_BYTES = 10**6
_COUNTS = ("N", "seed", "until", "beta_fd")
_SUFFIX = re.compile(r"\.toml(\.txt)?$", re.IGNORECASE)  # Notepad and TextEdit add .txt
_LITTER = re.compile(r"^(\._|\.#|~\$)|(~|#|\.bak|\.sw.)$")  # of editors, and of macOS


@dataclass(frozen=True)
class Entry:
    """A value of a file, which knows its place, so that a refusal or a note can name the line and the run."""

    value: Any
    keys: Keys
    lines: dict[Keys, int]
    warn: Warn

    def part(self, key: str | int) -> "Entry":
        return replace(self, value=self.value[key], keys=(*self.keys, key))

    def table(self, known: Collection[str]) -> dict[str, "Entry"]:
        """Its parts, with keys such as `Title` or `look-for` spelled as they are known."""
        if not isinstance(self.value, dict):
            name = self.name
            raise self.refusal(
                f"{name} = {quoted(self.value)} is not a table. Write {name} = {{ key = value, ... }}."
            )
        parts: dict[str, Entry] = {}
        for key in self.value:
            alike = [each for each in known if _letters(each) == _letters(key)]
            is_meant = len(alike) == 1 and alike[0] not in self.value and alike[0] not in parts
            parts[alike[0] if is_meant else key] = self.part(key)
        return parts

    @property
    def name(self) -> str:
        return next((key for key in reversed(self.keys) if isinstance(key, str)), "the lesson")

    def refusal(self, text: str) -> Refusal:
        return Refusal(self._placed(text))

    def note(self, text: str) -> None:
        self.warn(self._placed(text))

    @contextmanager
    def blamed(self) -> Iterator[Any]:
        """Gives the value. A refusal inside gets this place."""
        try:
            yield self.value
        except Refusal as error:
            raise self.refusal(str(error)) from None

    def _placed(self, text: str) -> str:
        enclosing = (self.keys[:count] for count in range(len(self.keys), 0, -1))
        places = [f"line {self.lines[keys]}" for keys in enclosing if keys in self.lines][:1]
        places += [
            f"run {key + 1}"
            for name, key in pairwise(self.keys)
            if isinstance(key, int) and _letters(str(name)) == "runs"
        ]
        return f"{', '.join(places)}: {text}" if places else text


def read_folder(folder: Location, interpret: Callable[[str, Entry], Result]) -> list[Result]:
    """`interpret(key, contents)` of each lesson, in numeric order. Warnings and refusals name the file."""
    results = []
    for path, key in _keys(_lesson_paths(user_path(folder))).items():
        doubts: list[str] = []
        try:
            table, lines = read_toml(_contents(path), doubts.append, _COUNTS)
            results.append(interpret(key, Entry(table, (), lines, doubts.append)))
        except Refusal as error:
            if path.suffix == ".toml":
                notes = "".join(f" See also {doubt}" for doubt in doubts[:1])
                raise Refusal(f"The lesson {path.name} cannot be used: {error}{notes}") from error
            doubts = [f"it is left out, because {error}"]  # it may never have been meant as a lesson
        for doubt in list(dict.fromkeys(doubts))[:20]:
            warn_at_launch(f"The lesson {path.name}: {doubt}")
    return results


def warn_at_launch(message: str) -> None:
    warnings.warn(message, SpinlabWarning, stacklevel=2)


def suggestion(key: str, known: Collection[str]) -> str:
    """A sentence on what an unknown key should be."""
    close = difflib.get_close_matches(key[:80], known, 1)
    return f"Did you mean {close[0]}?" if close else f"The keys here are {', '.join(known)}."


def _letters(key: str) -> str:
    return re.sub(r"[\W_]", "", key.lower())


def _lesson_paths(folder: Path) -> list[Path]:
    if folder.is_file():
        return [folder]
    if not folder.is_dir():
        raise Refusal(f"The lessons folder {folder} does not exist.")
    paths = sorted((path for path in folder.iterdir() if not _LITTER.search(path.name)), key=_numeric_order)
    lessons = [path for path in paths if _SUFFIX.search(path.name) and not path.is_dir()]
    for message in _overlooked([path for path in paths if path not in lessons]):
        warn_at_launch(message)
    if not lessons:
        warn_at_launch(f"The folder {folder} has no lessons: their names end in .toml.")
    return lessons


def _numeric_order(path: Path) -> tuple[list[int | str], str]:
    parts = re.split(r"(\d+)", path.name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], path.name


def _overlooked(others: list[Path]) -> Iterator[str]:
    for path in (path for path in others if not path.name.startswith(".")):
        try:
            if path.is_dir():
                if any(_SUFFIX.search(inner.name) for inner in path.iterdir()):
                    yield f"The lessons in the subfolder {path.name} are not read: move them up to use them."
            elif ".toml" in path.name.lower() or (
                path.suffix.lower() != ".md" and re.search(rb"(?m)^look_for *=", _contents(path))
            ):
                yield f"{path.name} is not read as a lesson: save it as plain text, ending in .toml."
        except (OSError, Refusal):
            continue


def _keys(paths: list[Path]) -> dict[Path, str]:
    """The name without its number. If several share one, links to it lead where they always did."""
    keys: dict[Path, str] = {}
    owners: dict[str, Path] = {}
    for path in sorted(paths, key=lambda path: (path.suffix == ".toml", path.name), reverse=True):
        stem = _SUFFIX.sub("", path.name)
        usual = re.sub(r"^\d+-", "", stem)
        key = next((key for key in (usual, stem) if key not in owners), path.name)
        if key != usual:
            warn_at_launch(
                f"The lessons {path.name} and {owners[usual].name} would both have the key {usual}, "
                f"so {path.name} has the key {key}. Rename one of them."
            )
        keys[path], owners[key] = key, path
    return {path: keys[path] for path in paths}


def _contents(path: Path) -> bytes:
    if not path.is_file():  # opening a pipe would wait for ever
        raise Refusal("it is a link to nothing, or a device.")
    if (size := path.stat().st_size) > MOST_BYTES:
        raise Refusal(f"it has {size:,} bytes, and the limit for a lesson is {MOST_BYTES / 1e6:g} MB.")
    try:
        return path.read_bytes()
    except OSError as error:
        raise Refusal(f"it cannot be opened: {error.strerror}.") from error
