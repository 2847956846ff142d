"""A real server on loopback, and Chromium's view of it. The browser tests use these too."""

import asyncio
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import psutil


class Server:
    """`spinlab serve` with these flags, or any `command` in which {port} stands for a free port."""

    def __init__(
        self, *flags: str, command: list[str] | None = None, path: str = "/", port: int = 0, **options: Any
    ) -> None:
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}{path}"
        command = command or [
            sys.executable,
            "-m",
            "spinlab",
            "serve",
            "--no-browser",
            "--port",
            "{port}",
            *flags,
        ]
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        self.process = subprocess.Popen(
            [part.format(port=self.port) for part in command],
            env=os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1"} | options.pop("env", {}),
            stdout=self._log,
            stderr=subprocess.STDOUT,
            **options,
        )

    def __enter__(self) -> "Server":
        deadline = time.monotonic() + 60
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection(("127.0.0.1", self.port), timeout=1).close()
                return self
            except OSError:
                time.sleep(0.02)
        self.stop()
        raise RuntimeError(f"The server did not start:\n{self.output}")

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def output(self) -> str:
        return os.pread(self._log.fileno(), 10**6, 0).decode(errors="replace")

    @property
    def tracebacks(self) -> list[str]:
        """Without those that Panel's own server logs when a tab closes while it is being written to."""
        found = re.findall(r"^Traceback.*\n(?:\s.*\n)+.*", self.output, re.MULTILINE)
        return [each for each in found if not re.search(r"^tornado\S+ClosedError", each, re.MULTILINE)]

    @property
    def cpu_seconds(self) -> float:
        return sum(psutil.Process(self.process.pid).cpu_times()[:2])

    @property
    def megabytes(self) -> float:
        return psutil.Process(self.process.pid).memory_info().rss / 1e6

    @property
    def peak_megabytes(self) -> float:
        """Linux only."""
        return (
            int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[0])
            * 1024e-6
        )

    def get(self, path: str = "", headers: dict[str, str] | None = None) -> str:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(
            urllib.request.Request(self.url + path, headers=headers or {}), timeout=30
        ) as response:
            return response.read().decode()

    def health(self) -> dict[str, Any]:
        return json.loads(self.get("health"))

    def wait_until(self, condition: Callable[[dict[str, Any]], bool]) -> None:
        deadline = time.monotonic() + 60
        while not condition(health := self.health()):
            if time.monotonic() > deadline:
                raise TimeoutError(health)
            time.sleep(0.1)

    def stop(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.process.kill()


def on_own_loop(coroutine: Coroutine[Any, Any, Any]) -> Any:
    """On a thread, since Playwright keeps an event loop going on this one."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, asyncio.wait_for(coroutine, 120)).result()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def chromium_path(playwright: Any) -> str | None:
    """A Chromium on PATH, or else Playwright's own. The headless build spends no time on its own window."""
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    own = playwright.chromium.executable_path
    return next(filter(None, map(shutil.which, names)), own if Path(own).exists() else None)
