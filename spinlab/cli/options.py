"""Flags made from the declared settings, and the progress bar that commands share."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click
import param
from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn

from spinlab.parsing import format_setting, parse_number, parse_setting
from spinlab.paths import user_path
from spinlab.settings import NAMES, Settings, check_number

Command = TypeVar("Command", bound=Callable[..., Any])


class Setting(click.ParamType):
    """One of `Settings`, as people type it."""

    def __init__(self, setting: str) -> None:
        self.setting = setting
        declared = Settings.param[setting]
        self.name = f"[{'|'.join(declared.objects)}]" if isinstance(declared, param.Selector) else "NUMBER"

    def convert(self, value: Any, parameter: click.Parameter | None, context: click.Context | None) -> Any:
        return parse_setting(self.setting, str(value))


class Number(click.ParamType):
    """A number from `low` to `high`, as people type it."""

    name = "number"

    def __init__(self, low: float, high: float, *, integer: bool = False) -> None:
        self.low, self.high, self.integer = low, high, integer

    def convert(self, value: Any, parameter: click.Parameter | None, context: click.Context | None) -> Any:
        name = parameter.opts[-1] if parameter else "value"
        number = parse_number(name, value, integer=self.integer) if isinstance(value, str) else value
        return check_number(name, number, self.low, self.high, integer=self.integer)


class FilePath(click.ParamType):
    """A file or folder, as people type it. A shell leaves the ~ in --out=~/run.nc as it is."""

    name = "path"

    def convert(self, value: Any, parameter: click.Parameter | None, context: click.Context | None) -> Path:
        return user_path(value)


def setting_options(
    *names: str, kinds: Mapping[str, click.ParamType] | None = None
) -> Callable[[Command], Command]:
    """Adds a flag for each named setting (default: all). The command gets None for a flag left out.

    `kinds` says how some of them are read, if not as one value.
    """

    def decorate(command: Command) -> Command:
        for name in reversed(names or NAMES):
            declared = Settings.param[name]
            kind = (kinds or {}).get(name) or Setting(name)
            default = "" if declared.default is None else f" [default: {format_setting(declared.default)}]"
            option = click.option(
                *flags(name), name, type=kind, metavar=kind.name, help=declared.doc + default
            )
            command = option(command)
        return command

    return decorate


def flags(name: str) -> list[str]:
    """`-N` and `--N`; `--beta-fd` and `--beta_fd`."""
    spellings = [f"-{name}"] if len(name) == 1 else [f"--{name.replace('_', '-')}"]
    return list(dict.fromkeys([*spellings, f"--{name}"]))


def given(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings whose flags were used."""
    return {name: value for name, value in settings.items() if value is not None}


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """A bar on standard error. Yields a function that takes the fraction done."""
    with Progress(*Progress.get_default_columns(), TimeElapsedColumn(), console=Console(stderr=True)) as bar:
        task = bar.add_task(description, total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)
