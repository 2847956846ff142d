"""The size of a replay, how soon it plays, and how long the lessons take as a static site."""

import asyncio
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from page_client import PageClient
from playwright.sync_api import sync_playwright
from report import Report
from served import Server, chromium_path

OPENINGS = 5
QUIET_SECONDS = 5
# From the start of the navigation until the time has moved, and until every plot has been drawn too.
WATCH = """
const deep = (selector, within = document) => [...within.querySelectorAll("*")].flatMap((each) =>
  [...(each.matches(selector) ? [each] : []), ...(each.shadowRoot ? deep(selector, each.shadowRoot) : [])]);
globalThis.moments = {};
const timer = setInterval(() => {
  if (Number(deep("#timeline")[0]?.ariaValueNow) > 0) moments.moving ??= performance.now();
  const isDrawn = (stage) => stage.firstChild?.style.visibility === "";
  if (!moments.moving || !deep(".stage").every(isDrawn)) return;
  moments.drawn = performance.now();
  clearInterval(timer);
}, 20);
"""


def export(*arguments: object) -> float:
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "spinlab", "export", *map(str, arguments)], check=True, capture_output=True
    )
    return time.perf_counter() - began


def opening_seconds(path: Path) -> tuple[float, float]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(playwright))
        moments = []
        for _ in range(OPENINGS):
            context = browser.new_context(viewport={"width": 1366, "height": 768}, offline=True)
            page = context.new_page()
            page.add_init_script(WATCH)
            page.goto(path.as_uri())
            moments.append(page.wait_for_function("moments.drawn && moments", polling=200).json_value())
            context.close()
    moving, drawn = (statistics.median(each[name] for each in moments) / 1000 for name in ("moving", "drawn"))
    return moving, drawn


def replays(report: Report, folder: Path) -> None:
    sizes = {}
    for N in (10_000, 100_000):
        seconds = export(f"?N={N}&seed=1", "--t-max", 1000, "--out", folder / f"{N}.html")
        sizes[N] = (folder / f"{N}.html").stat().st_size / 1e6
        report.at_most(f"replay to t = 1000, N = {N}", sizes[N], 3, " MB", f"made in {seconds:.0f} s")
    report.at_most("size at N = 100000 over size at N = 10000", sizes[100_000] / sizes[10_000], 1)
    moving, drawn = opening_seconds(folder / "10000.html")
    report.at_most("from opening until it plays", moving, 1, " s", f"median of {OPENINGS}")
    report.row("until every plot is drawn too", "", f"{drawn:.2f} s")


def server(report: Report, folder: Path) -> None:
    """Another tab's frames while one tab records the default run."""

    async def visit(url: str) -> tuple[float, float, float, float]:
        other = await PageClient(url, "?seed=2&accelerate=0").open()
        saver = await PageClient(url, "?seed=1&at=1000&full=1").open()
        while saver.time < 999:
            await asyncio.sleep(0.2)
        began = time.monotonic()
        await asyncio.sleep(QUIET_SECONDS)
        asked = time.monotonic()
        saver.send("SaveMenu", "save", "html")
        seconds = await saver.until(
            lambda sections: (news := sections.get("download")) and news["sent"] == news["size"]
        )
        before = [each for each in other.frame_times if began < each < asked]
        during = [each for each in other.frame_times if each > asked]
        for client in (other, saver):
            client.close()
        return seconds, len(before) / (asked - began), len(during) / seconds, float(np.diff(during).max())

    with Server() as running:
        seconds, before, during, longest = asyncio.run(visit(running.url))
    report.row("Save, for the default run to t = 1000", "", f"{seconds:.1f} s")
    detail = f"{during:.1f} against {before:.1f} a second; the longest gap was {longest:.2f} s"
    report.row("another tab's frames meanwhile", "", f"{during / before:.0%} ({detail})")


def site(report: Report, folder: Path) -> None:
    seconds = export("--lessons", "--out", folder / "site")
    sizes = [path.stat().st_size / 1e6 for path in (folder / "site").iterdir()]
    detail = f"{len(sizes) - 1} lessons, {sum(sizes):.0f} MB, the largest {max(sizes):.1f} MB"
    report.at_most("all lessons as a site", seconds, 180, " s", detail)


if __name__ == "__main__":
    table = Report("Export")
    with tempfile.TemporaryDirectory() as temporary:
        for part in (replays, server, site):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(table, Path(temporary))
