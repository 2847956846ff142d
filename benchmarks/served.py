"""A real server on loopback, and Chromium's view of it. The browser tests use these too."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path
from typing import Any

# Counts the frames that the page's own script receives.
COUNT_FRAMES = """async () => {
  const { on } = await import(document.querySelector("link[href$='/wire.js']").href);
  globalThis.frameCount = 0;
  on("frame", () => globalThis.frameCount++);
}"""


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

    def get(self, path: str = "") -> str:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(self.url + path, timeout=30) as response:
            return response.read().decode()

    def health(self) -> dict[str, Any]:
        return json.loads(self.get("health"))

    def stop(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.process.kill()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def chromium_path(playwright: Any) -> str | None:
    """A Chromium on PATH, or else Playwright's own if it is installed."""
    names = ("chromium", "chromium-browser", "google-chrome")
    own = playwright.chromium.executable_path
    return next(filter(None, map(shutil.which, names)), own if Path(own).exists() else None)
