"""The waits for a first trace, against an earlier commit's, with both timed in turn. About six minutes.

python benchmarks/waits.py [--against COMMIT] [launches] [switches] [hundred]
"""

import argparse
import asyncio
import compileall
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

from earlier import HERE, RELEASE, export
from page_client import PageClient
from playwright.async_api import async_playwright
from report import Report
from served import Server, chromium_path
from tornado.httpclient import AsyncHTTPClient
from visits import blank_page, open_in_chromium

ROUNDS = 3
FIRST_VISIT = 10  # seconds for which a first launch stays up after its first trace


def serving(source: Path, kernels: str) -> Server:
    return Server(cwd=source, env={"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": kernels})


async def first_trace(page: Any, server: Server, began: float) -> float:
    await open_in_chromium(None, server.url, page)
    waited = time.monotonic() - began
    await page.context.close()
    return waited


async def launch_twice(browser: Any, source: Path) -> list[float]:
    waits = []
    with tempfile.TemporaryDirectory() as kernels:
        for is_later in (False, True):
            page = await blank_page(browser)
            began = time.monotonic()
            with serving(source, kernels) as server:
                waits.append(await first_trace(page, server, began))
                page = await blank_page(browser)
                await asyncio.sleep(2 if is_later else FIRST_VISIT)
                if is_later:
                    waits.append(await first_trace(page, server, time.monotonic()))
                await page.context.close()
    return waits


async def launches(report: Report, browser: Any, earlier: Path) -> None:
    rounds = [[await launch_twice(browser, source) for source in (HERE, earlier)] for _ in range(ROUNDS)]
    targets = {"the very first launch": 0.4, "a later launch": 0.5, "a running server": 0.5}
    for place, (what, target) in enumerate(targets.items()):
        ours, theirs = (median(each[side][place] for each in rounds) for side in (0, 1))
        report.at_most(
            f"first trace from {what}", ours / theirs, target, "×", f"{ours:.2f} s and {theirs:.2f} s"
        )


async def switches(report: Report, *_: Any) -> None:
    with tempfile.TemporaryDirectory() as kernels, serving(HERE, kernels) as server:
        tab = await PageClient(server.url).open()
        await asyncio.sleep(20)
        for dynamics, place in (("llg", 1), ("monte_carlo", 2)):
            tab.choose("dynamics", place)
            waited = await tab.until(lambda sections: "curves" in sections)
            waited += await tab.until(lambda _, then=tab.time: tab.time > then)
            report.at_most(f"first switch to {dynamics}, 20 s after a first launch", waited, 1, " s")
        tab.close()


async def hundred(report: Report, _: Any, earlier: Path) -> None:
    AsyncHTTPClient.configure(None, max_clients=200)
    waits = []
    for source in (HERE, earlier):
        with tempfile.TemporaryDirectory() as kernels:
            with serving(source, kernels) as server:
                (await PageClient(server.url).open()).close()
                await asyncio.sleep(FIRST_VISIT)
            with serving(source, kernels) as server:
                await asyncio.to_thread(server.health)
                began = time.monotonic()
                tabs = await asyncio.gather(
                    *(PageClient(server.url).open(with_files=True) for _ in range(100))
                )
                waits.append(time.monotonic() - began)
                for tab in tabs:
                    tab.close()
    ours, theirs = waits
    report.at_most(
        "100 tabs at once, until all stream", ours / theirs, 0.4, "×", f"{ours:.1f} s and {theirs:.1f} s"
    )


async def main() -> None:
    parts = {part.__name__: part for part in (launches, switches, hundred)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--against", default=RELEASE)
    arguments = parser.parse_args()
    report = Report(f"Waits, against {arguments.against}")
    with tempfile.TemporaryDirectory() as folder:
        earlier = export(arguments.against, Path(folder))
        for source in (HERE, earlier):
            compileall.compile_dir(source / "spinlab", quiet=1)  # as an installation does
        async with async_playwright() as playwright:
            browser = await playwright.chromium.launch(executable_path=chromium_path(playwright))
            for name in arguments.parts or parts:
                await parts[name](report, browser, earlier)


asyncio.run(main())
