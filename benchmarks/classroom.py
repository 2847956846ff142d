"""A class on one server: protocol clients and one real Chromium tab, all on loopback. About five minutes.

python benchmarks/classroom.py [launch] [class] [hundred] [memory]
"""

import asyncio
import random
import sys
import tempfile
import time
from typing import Any

import numpy as np
import psutil
from page_client import PageClient
from playwright.async_api import async_playwright
from report import Report
from served import COUNT_FRAMES, Server, chromium_path
from tornado.httpclient import AsyncHTTPClient

WINDOW = 8.0  # seconds over which frames are counted, and then over which commands are timed
MOVING = "() => /[1-9]/.test(document.querySelector('#clock').textContent)"
FLAT_OUT = {"N": "1e6", "speed": "inf"}
CHANCE = random.Random(1)


async def blank_page(browser: Any) -> Any:
    """With an empty cache."""
    return await (await browser.new_context(viewport={"width": 1366, "height": 768})).new_page()


async def open_in_chromium(browser: Any, url: str, page: Any = None) -> Any:
    page = page or await blank_page(browser)
    await page.goto(url)
    await page.wait_for_function(MOVING, timeout=120_000)
    await page.locator("#trace-m .stage canvas").first.wait_for(state="attached")
    await page.evaluate(COUNT_FRAMES)
    return page


async def frame_rates(clients: list[PageClient], page: Any) -> tuple[float, float]:
    """New frames a second: at the slowest client, and in Chromium."""
    before, began = await page.evaluate("frameCount"), time.monotonic()
    await asyncio.sleep(WINDOW)
    after, ended = await page.evaluate("frameCount"), time.monotonic()
    counts = [sum(began <= when <= ended for when in client.frame_times) for client in clients]
    return min(counts, default=0) / (ended - began), (after - before) / (ended - began)


async def response_times(clients: list[PageClient]) -> tuple[float, float]:
    """The 95th percentiles for a pause to be confirmed, and for a new setting's first frame to arrive."""
    pauses, changes = [], []

    async def use(client: PageClient, chance: random.Random) -> None:
        for _ in range(2):
            await asyncio.sleep(chance.uniform(0, WINDOW / 2))
            pauses.append(
                await client.command("pause", until=lambda s: not s.get("controls", {}).get("running", 1))
            )
            await client.command("play", until=lambda s: s.get("controls", {}).get("running"))
            await asyncio.sleep(chance.uniform(0, WINDOW / 2))
            name, low, high = chance.choice([("energy", 0.01, 0.07), ("D", 4, 8)])
            value = f"{chance.uniform(low, high):.5f}"
            changes.append(await client.command("set", {name: value}, until=lambda s: "shades" in s))

    await asyncio.gather(*(use(client, random.Random(CHANCE.random())) for client in clients))
    return float(np.percentile(pauses, 95)), float(np.percentile(changes, 95))


async def judge(
    report: Report, case: str, clients: list[PageClient], page: Any, has_targets: bool = True
) -> None:
    slowest, in_chromium = await frame_rates(clients, page)
    pause, change = await response_times(clients)
    if has_targets:
        report.at_least(
            f"{case}: frames a second, slowest tab",
            min(slowest, in_chromium),
            5,
            "",
            f"Chromium {in_chromium:.1f}",
        )
        report.at_most(f"{case}: pause, 95th percentile", pause, 0.3, " s")
        report.at_most(f"{case}: changed setting, 95th percentile", change, 0.3, " s")
    else:
        report.row(f"{case}: frames a second, slowest tab", "", f"{slowest:.1f} (Chromium {in_chromium:.1f})")
        report.row(f"{case}: pause / changed setting, 95th percentile", "", f"{pause:.2f} s / {change:.2f} s")


async def open_at_once(browser: Any, server: Server, count: int) -> tuple[list[PageClient], Any, float]:
    began = time.monotonic()
    clients = (PageClient(server.url).open(with_files=True) for _ in range(count - 1))
    page, *opened = await asyncio.gather(open_in_chromium(browser, server.url), *clients)
    return opened, page, time.monotonic() - began


def megabytes(server: Server) -> float:
    return psutil.Process(server.process.pid).memory_info().rss / 1e6


async def launch(report: Report, browser: Any) -> None:
    with tempfile.TemporaryDirectory() as cache:
        for case, target in (("on the very first launch", 25), ("from launch, kernels cached", 8)):
            began = time.monotonic()
            with Server(env={"NUMBA_CACHE_DIR": cache}) as server:
                page = await open_in_chromium(browser, server.url)
                report.at_most(f"first trace {case}", time.monotonic() - began, target, " s")
                await page.close()
                if target == 8:
                    page = await blank_page(browser)
                    await asyncio.sleep(5)
                    began = time.monotonic()
                    await open_in_chromium(browser, server.url, page)
                    report.at_most("first trace from a running server", time.monotonic() - began, 2, " s")
                    await asyncio.sleep(2)
                    report.at_least(
                        "alone: frames a second in Chromium", (await frame_rates([], page))[1], 15
                    )
                    await page.close()
                    await million_alone(report, server)


async def million_alone(report: Report, server: Server) -> None:
    client = await PageClient(server.url, "?N=1e6&speed=inf").open()
    times = []
    for _ in range(20):
        times.append(
            await client.command("pause", until=lambda s: not s.get("controls", {}).get("running", 1))
        )
        await client.command("play", until=lambda s: "frame" in s)
        await asyncio.sleep(0.1)
    client.close()
    report.at_most("alone at N = 10⁶, flat out: slowest of 20 pauses", max(times), 0.2, " s")


async def thirty(report: Report, browser: Any) -> None:
    with Server() as server:
        clients, page, seconds = await open_at_once(browser, server, 30)
        report.at_most("30 tabs opened at once on a fresh server: all streaming", seconds, 15, " s")
        await judge(report, "30 tabs", clients, page)

        greedy = clients.pop()
        await greedy.command("set", FLAT_OUT, until=lambda s: "shades" in s)
        await judge(report, "one at N = 10⁶ flat out", clients, page)

        await greedy.command("set", {"N": "10000", "speed": "1"})
        await greedy.command("study_choose", "unmagnetised-plateau-n1")
        await greedy.command("study_enter", "runs", "200")
        await greedy.command("study_start", until=lambda s: s.get("study", {}).get("progress"))
        await judge(report, "one running a study", clients, page)
        report.at_most("memory with 30 tabs", megabytes(server), 1000, " MB")
        await page.close()
        for client in (*clients, greedy):
            client.close()


async def hundred(report: Report, browser: Any) -> None:
    with Server() as server:
        clients, page, seconds = await open_at_once(browser, server, 100)
        report.row("100 tabs opened at once: all streaming", "", f"{seconds:.1f} s")
        await judge(report, "100 tabs", clients, page, has_targets=False)
        report.row("memory with 100 tabs", "", f"{megabytes(server):.0f} MB")
        await page.close()
        for client in clients:
            client.close()


async def memory(report: Report, browser: Any) -> None:
    with Server() as server:
        levels = []
        for _ in range(10):
            clients = await asyncio.gather(*(PageClient(server.url).open() for _ in range(30)))
            await asyncio.sleep(5)
            levels.append(megabytes(server))
            for client in clients:
                client.close()
        growth = f"{levels[0]:.0f} MB after 30, {levels[4]:.0f} after 150, {levels[9]:.0f} after 300"
        report.at_most(
            "memory over 300 tabs opened and closed: last over middle",
            levels[9] / levels[4],
            1.05,
            "",
            growth,
        )
        await asyncio.sleep(2)
        health = server.health()
        report.at_most("tabs and jobs left afterwards", health["tabs"] + health["jobs"], 0)


async def main(names: list[str]) -> None:
    parts = {"launch": launch, "class": thirty, "hundred": hundred, "memory": memory}
    AsyncHTTPClient.configure(None, max_clients=100)
    report = Report("Classroom")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium_path(playwright))
        for name in names or parts:
            await parts[name](report, browser)


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1:]))
