"""Keeps a long run on disk as it goes, so that neither a kill nor a power cut costs much of it."""

import os
import shlex
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import click

from spinlab.simulation.formats.disk import Output, free_name

SHORTEST_WAIT, LONGEST_WAIT = 2.0, 60.0  # seconds
_WAIT_PER_SAVE = 50  # so that saving takes at most 2% of the time


class Checkpoints:
    """They go beside `out`, under a free name: they must not replace a finished or another stopped run."""

    def __init__(self, contents: Callable[[], bytes], out: Path) -> None:
        self._contents, self._out = contents, out
        self._output: Output | None = None
        self._began = time.monotonic()
        self._due = self._began + SHORTEST_WAIT

    def following(self, show: Callable[[float], None]) -> Callable[[float], None]:
        """A progress callback that also saves when it is time."""

        def progress(fraction: float) -> None:
            show(fraction)
            if fraction < 1:
                self.save_if_due()

        return progress

    def save_if_due(self) -> None:
        if (now := time.monotonic()) < self._due:
            return
        is_first = self._output is None
        try:
            place = self.save()
            if is_first:
                click.echo(f"Keeping the run in {place} until it is done.", err=True)
        except OSError as error:  # the disk may have room again by the end
            click.echo(f"Note: no checkpoint was kept. {error}", err=True)
        # The first save also loads the libraries.
        cost = 0.0 if is_first else time.monotonic() - now
        wait = min(max((now - self._began) / 10, SHORTEST_WAIT), LONGEST_WAIT)
        self._due = time.monotonic() + max(wait, _WAIT_PER_SAVE * cost)

    def save(self) -> Path:
        data = self._contents()
        self._output = self._output or Output(free_name(self._out, "interrupted"))
        self._output.write(data)
        return self._output.place

    def remove(self) -> None:
        if self._output:
            self._output.remove()


def as_argument(path: Path) -> str:
    """As it has to be typed in a shell."""
    return subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))
