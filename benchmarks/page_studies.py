"""A map and a scan through a real server, from the click on, and what they cost the other tabs."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from page_client import PageClient
from report import Report
from served import Server

OTHER_TABS = 3
SCAN = "?view=study&study_kind=scan&seed=1&scan_points=15&scan_sizes=100,300,1000"


def frame_rate(tabs: list[PageClient], since: float) -> float:
    frames = [sum(moment > since for moment in tab.frame_times) for tab in tabs]
    return float(np.mean(frames)) / (time.monotonic() - since)


def says(words: str) -> Callable[[dict[str, Any]], bool]:
    return lambda sections: words in str(sections.get("patch", ""))


async def simulate(server: Server, query: str) -> tuple[float, float]:
    """The seconds until the first picture, which has a run for every 8 × 8 cells, and until the last."""

    def has_picture(sections: dict[str, Any]) -> bool:
        cells = sections.get("map", {}).get("cells")
        return bool(cells) and np.isfinite(cells["values"]).sum() >= 9

    tab = await PageClient(server.url, query).open()
    await asyncio.sleep(2)
    tab.send("PhaseDiagram", "press", "start")
    first = await tab.until(has_picture)
    rest = await tab.until(
        lambda sections: [each[0] for each in sections.get("buttons", ())] == ["hide"], 300
    )
    tab.close()
    return first, first + rest


async def scan(server: Server) -> float:
    tab = PageClient(server.url, SCAN)
    await tab.connect()
    await tab.start()
    await tab.until(says("of one core"))
    tab.press("start")
    seconds = await tab.until(says("runs are done"))
    seconds += await tab.until(says("of one core"), 300)  # the estimate returns at the end
    tab.close()
    return seconds


async def measure(server: Server, report: Report) -> None:
    for name, query in {"n = 1": "?full=1&seed=1", "n = 2": "?full=1&seed=1&n=2&D=15&energy=0.0111"}.items():
        used = server.cpu_seconds
        first, whole = await simulate(server, query)
        report.at_most(
            f"24 × 24 map, {name}, N = 1000, t = 100, beside its live run: first picture", first, 2, " s"
        )
        report.at_most("all of it", whole, 20, " s", f"{server.cpu_seconds - used:.0f} s of CPU")
    used = server.cpu_seconds
    seconds = await scan(server)
    detail = f"{server.cpu_seconds - used:.0f} s of CPU"
    report.at_most("scan of 15 temperatures at N = 100, 300, 1000", seconds, 30, " s", detail)

    others = [await PageClient(server.url, f"?seed={seed}&accelerate=0").open() for seed in range(OTHER_TABS)]
    began = time.monotonic()
    await asyncio.sleep(5)
    usual = frame_rate(others, began)
    began = time.monotonic()
    await simulate(server, "?full=1&seed=2")
    ratio = frame_rate(others, began) / usual
    report.row("frames of three other tabs during a map", "", f"{ratio:.2f}× of {usual:.0f} a second")
    for tab in others:
        tab.close()


if __name__ == "__main__":
    with Server() as running:
        asyncio.run(measure(running, Report("Maps and scans on the page")))
