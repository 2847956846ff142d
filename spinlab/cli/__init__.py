"""The command line: flags in, text and files out."""

import importlib
import sys
import warnings
from typing import Any

import click

from spinlab.version import __version__

# Each is the function of that name in the module of that name, imported on use for a quick start.
COMMANDS = ("serve", "theory", "run", "study", "reproduce")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(importlib.import_module(f"spinlab.cli.{cmd_name}"), cmd_name)
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="spinlab")
def spinlab() -> None:
    """A laboratory for classical spins with long-range interactions. With no command, serves the page."""


def main(arguments: list[str] | None = None) -> None:
    """Runs a command. A refusal is one message and exit status 2."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if not arguments or (arguments[0].startswith("-") and arguments[0] not in ("-h", "--help", "--version")):
        arguments = ["serve", *arguments]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy code page has no ε
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            spinlab.main(arguments, prog_name="spinlab", standalone_mode=False)
    except (click.ClickException, ValueError, OSError, ArithmeticError) as error:
        message = error.format_message() if isinstance(error, click.ClickException) else str(error)
        click.echo(f"Error: {message}", err=True)
        sys.exit(2)
    except click.Abort:
        click.echo("Interrupted.", err=True)
        sys.exit(130)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Note: {message}", err=True)
