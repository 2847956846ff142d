"""The command line: flags in, text and files out."""

import importlib
import sys
import warnings
from contextlib import nullcontext
from typing import Any

import click

from spinlab.cli.terminal import forgiving_streams, stopping_on_signals
from spinlab.errors import Refusal, SpinlabWarning
from spinlab.version import __version__

# Each is the function of that name in the module of that name, imported on use for a quick start.
COMMANDS = ("serve", "theory", "run", "measure", "study", "reproduce", "export")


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
    """Runs a command. A refusal is one message and exit status 2; a bug keeps its traceback."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if not arguments or (arguments[0].startswith("-") and arguments[0] not in ("-h", "--help", "--version")):
        arguments = ["serve", *arguments]
    # The server has nothing to save, and its own way to stop.
    with forgiving_streams(), nullcontext() if arguments[0] == "serve" else stopping_on_signals():
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                spinlab.main(arguments, prog_name="spinlab", standalone_mode=False)
        except (click.ClickException, Refusal, OSError) as error:
            click.echo(f"Error: {_advice(error)}", err=True)
            sys.exit(2)
        except (click.Abort, KeyboardInterrupt) as error:
            if isinstance(error.__context__, EOFError):  # which Click takes for the end of a prompt's input
                raise _as_bug(error.__context__) from None
            click.echo("Interrupted.", err=True)
            sys.exit(130)
        except Exception as error:
            _as_bug(error)
            raise


def _advice(error: Exception) -> str:
    if isinstance(error, click.ClickException):
        return error.format_message()
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error)


def _as_bug(error: Exception) -> Exception:
    if not isinstance(error, MemoryError):
        error.add_note(f"This is a fault in spinlab {__version__}, not in what you typed. Please report it.")
    return error


def _show_warning(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    if issubclass(category, SpinlabWarning):
        click.echo(f"Note: {message}", err=True)
    else:
        click.echo(warnings.formatwarning(message, category, filename, lineno), err=True, nl=False)
