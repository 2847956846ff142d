"""A class on one server: protocol clients and one real Chromium tab, all on loopback. About five minutes.

python benchmarks/classroom.py [cold] [alone] [thirty] [hundred] [vote] [small]
"""

import asyncio
import random
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from page_client import PageClient
from playwright.async_api import async_playwright
from report import Report
from served import Server, chromium_path
from tornado.httpclient import AsyncHTTPClient
from visits import blank_page, bytes_of_visits, open_in_chromium

SHARED = "?N=100000&seed=1&speed=30&accelerate=0"
# The settings with their ranges, and the section that comes with the first frame after the change.
CHANGES = [
    ("a change of the running spins", [("field", 0.01, 0.05)], "curves"),
    ("a restart", [("energy", 0.03, 0.07), ("D", 4, 6)], "shades"),
]
SMALL_HOST = (
    "from spinlab.live.workers import kernels, quota; "
    "kernels.memory_limit = quota.memory_limit = lambda: 512 * 10**6; "
    "from spinlab.cli import main; main()"
)


async def frame_rates(clients: list[PageClient], page: Any, seconds: float) -> tuple[float, float]:
    """New frames a second: at the slowest client, and in Chromium."""
    before, began = await page.evaluate("frameCount"), time.monotonic()
    await asyncio.sleep(seconds)
    after, ended = await page.evaluate("frameCount"), time.monotonic()
    counts = [sum(began <= when <= ended for when in client.frame_times) for client in clients]
    return min(counts, default=0) / (ended - began), (after - before) / (ended - began)


async def toggle(client: PageClient, next_label: str) -> float:
    client.press("running")
    return await client.until(lambda sections: f'\\"{next_label}\\"' in sections.get("patch", ""))


async def judge_frames(
    report: Report, case: str, clients: list[PageClient], page: Any, seconds: float
) -> None:
    slowest, in_chromium = await frame_rates(clients, page, seconds)
    detail = f"Chromium {in_chromium:.1f}"
    report.at_least(f"{case}: frames a second, slowest tab", min(slowest, in_chromium), 5, "", detail)


async def judge_changes(report: Report, case: str, clients: list[PageClient], seconds: float) -> None:
    """At random moments of so long, each tab makes a change. Then the same for the next kind."""

    async def use(client: PageClient, chance: random.Random, settings: list[Any], section: str) -> float:
        await asyncio.sleep(chance.uniform(0, seconds))
        name, low, high = chance.choice(settings)
        client.type(name, f"{chance.uniform(low, high):.5f}")
        return await client.until(lambda sections: section in sections)

    for kind, *how in CHANGES:
        uses = (use(each, random.Random(f"{case}{kind}{k}"), *how) for k, each in enumerate(clients))
        times = await asyncio.gather(*uses)
        detail = f"median {np.median(times):.2f}"
        report.at_most(f"{case}: {kind}, 95th percentile", np.percentile(times, 95), 0.3, " s", detail)


async def open_clients(server: Server, count: int, query: str = "", **options: Any) -> list[PageClient]:
    return await asyncio.gather(*(PageClient(server.url, query).open(**options) for _ in range(count)))


async def open_at_once(browser: Any, server: Server, count: int) -> tuple[list[PageClient], Any, float]:
    """Without a seed in its link, each tab has a run of its own."""
    began, opening = time.monotonic(), open_clients(server, count - 1, with_files=True)
    clients, page = await asyncio.gather(opening, open_in_chromium(browser, server.url))
    return clients, page, time.monotonic() - began


def close(clients: list[PageClient]) -> None:
    for client in clients:
        client.close()


async def cold(report: Report, browser: Any) -> None:
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as cache, Server(env={"NUMBA_CACHE_DIR": cache}) as server:
        page = await open_in_chromium(browser, server.url)
        report.at_most("first trace on the very first launch", time.monotonic() - began, 25, " s")
        await page.close()


async def alone(report: Report, browser: Any) -> None:
    began = time.monotonic()
    with Server("--origin", "*") as server:
        page = await open_in_chromium(browser, server.url)
        report.at_most("first trace from launch, kernels cached", time.monotonic() - began, 8, " s")
        await page.close()
        first, later = await bytes_of_visits(browser, server)
        report.at_most("a first visit", first / 1e6, 1.2, " MB")
        report.at_most("a later visit", later / 1e6, 0.1, " MB")

        page = await blank_page(browser)
        await asyncio.sleep(5)
        began = time.monotonic()
        await open_in_chromium(browser, server.url, page)
        report.at_most("first trace from a running server", time.monotonic() - began, 2, " s")
        await asyncio.sleep(1)
        report.at_least("alone: frames a second in Chromium", (await frame_rates([], page, 2))[1], 15)
        await page.close()

        costs = []
        for _ in range(2):
            before, client = server.cpu_seconds, await PageClient(server.url, SHARED).open()
            await client.until(lambda _, client=client: client.time > 120)
            costs.append(server.cpu_seconds - before)
            client.close()
        detail = f"{costs[1]:.2f} s and {costs[0]:.2f} s"
        report.at_most("server CPU, second tab on a link over first", costs[1] / costs[0], 0.333, "", detail)

        client, times = await PageClient(server.url, "?N=1e6&speed=inf").open(), []
        for _ in range(10):
            times.append(await toggle(client, "Run"))
            await toggle(client, "Pause")
            await asyncio.sleep(0.1)
        report.at_most("alone at N = 10⁶, flat out: slowest of 10 pauses", max(times), 0.2, " s")


async def thirty(report: Report, browser: Any) -> None:
    with Server() as server:
        clients, page, seconds = await open_at_once(browser, server, 30)
        report.at_most("30 tabs opened at once on a fresh server: all streaming", seconds, 15, " s")
        clients.pop().stall()
        await PageClient(server.url, "?N=1e6&speed=inf").open()
        studying, spins = PageClient(server.url, "?view=study&energy=0.16"), server.health()["spins"]
        await studying.connect()
        await studying.start()
        studying.type("study_runs", "200")
        studying.press("start")
        while server.health()["spins"] <= spins + 10_000:  # a study claims spins when it starts
            await asyncio.sleep(0.2)
        case = "30 tabs, beside a stalled one, N = 10⁶ flat out and a study"
        await judge_frames(report, case, clients, page, 4)
        await judge_changes(report, case, clients, 4)
        await page.close()


async def hundred(report: Report, browser: Any) -> None:
    with Server() as server:
        clients, page, seconds = await open_at_once(browser, server, 100)
        report.at_most("100 tabs opened at once on a fresh server: all streaming", seconds, 30, " s")
        await asyncio.sleep(1)
        await judge_frames(report, "100 tabs, at once", clients, page, 8)
        await judge_frames(report, "100 tabs, the next 30 s", clients, page, 30)  # the recordings overflow
        await judge_changes(report, "100 tabs", clients, 8)
        size = sum(each.bytes for each in clients) / sum(len(each.frame_times) for each in clients)
        report.row("a frame", "", f"{size / 1e3:.1f} kB")
        report.at_most("memory with 100 tabs", server.megabytes, 1000, " MB")

        close(clients[1:])
        lecturer = clients[0]
        lecturer.send("Presenting", "present", server.url)
        await lecturer.until(lambda sections: "invitation" in sections)
        link = lecturer.latest["invitation"]["address"]
        clients = await open_clients(server, 98, link.removeprefix(server.url))
        await open_in_chromium(browser, link, page)
        slowest, in_chromium = await frame_rates(clients, page, 4)
        report.at_least("100 tabs that follow one: frames a second, slowest", min(slowest, in_chromium), 5)
        await page.close()

        levels = [server.megabytes]
        close([*clients, lecturer])
        clients = await open_clients(server, 100)
        levels.append(server.megabytes)
        detail = f"{levels[0]:.0f} MB and {levels[1]:.0f} MB"
        report.at_most(
            "memory with the third hundred over the second", levels[1] / levels[0], 1.1, "", detail
        )
        close(clients)
        began = time.monotonic()
        await asyncio.to_thread(server.wait_until, lambda health: health["tabs"] + health["jobs"] == 0)
        report.at_most("100 tabs closed at once: no tab or job is left", time.monotonic() - began, 2, " s")


async def vote(report: Report, _: Any) -> None:
    """A hundred followers vote within two seconds. One in five votes twice, and the later vote counts."""

    async def arrive(query: str) -> PageClient:
        client = PageClient(server.url, query)
        await client.connect()
        await client.start()
        await client.until(lambda _: client.latest.get("card") and client.latest.get("frame"))
        return client

    async def cast(client: PageClient, chance: random.Random) -> tuple[int, float]:
        card = client.latest["card"]
        choice = chance.randrange(len(card["choices"]))
        await asyncio.sleep(chance.uniform(0, 2))
        if chance.random() < 0.2:
            client.send("LessonCard", "vote", card["poll"], (choice + 1) % len(card["choices"]))
        client.send("LessonCard", "vote", card["poll"], choice)
        return choice, await client.until(lambda _: client.latest["card"]["own"] == choice)

    async def lead(what: str, has_arrived: Callable[[dict[str, Any]], Any], *command: Any) -> None:
        waiting = [each.until(lambda _, each=each: has_arrived(each.latest["card"])) for each in followers]
        began = time.monotonic()
        lecturer.send("LessonCard", *command)
        await asyncio.gather(*waiting)
        report.at_most(f"100 followers: {what} reaches the last", time.monotonic() - began, 1, " s")
        await asyncio.sleep(2)

    with Server("--max-tabs", "101") as server:
        lecturer = await arrive("?lesson=plateau-n1")
        lecturer.send("Presenting", "present", server.url)
        await lecturer.until(lambda sections: "invitation" in sections)
        link = lecturer.latest["invitation"]["address"].removeprefix(server.url)
        followers = await asyncio.gather(*(arrive(link) for _ in range(100)))
        await asyncio.sleep(2)
        choices, times = zip(
            *await asyncio.gather(*(cast(each, random.Random(k)) for k, each in enumerate(followers))),
            strict=True,
        )
        report.row("100 votes in 2 s: the slowest is confirmed", "", f"{max(times):.2f} s")
        await lead("the tally", lambda card: card["tallies"], "tally")
        counted = [count for _, count in lecturer.latest["card"]["tallies"][0]]
        cast_for = [choices.count(place) for place in range(len(counted))]
        report.row("100 votes in 2 s: the tally", str(cast_for), str(counted), counted == cast_for)
        await lead("the second question", lambda card: not card["tallies"], "ask", "Sooner, Later")
        moving = asyncio.gather(*(each.until(lambda _, each=each: each.time > 0) for each in followers))
        await lead("the experiment", lambda card: card["phase"] == "experiment", "run")
        report.row("100 followers: the last sees the spins move", "", f"{max(await moving):.2f} s")
        await lead("the explanation", lambda card: card["phase"] == "explanation", "reveal")
        await lead("the next lesson", lambda card: card["key"] == "bath-n1", "open", "bath-n1")
        close([lecturer, *followers])


async def small(report: Report, _: Any) -> None:
    """The server is told that it has 512 MB, compiles afresh, and is asked for all that it will give."""
    command = [sys.executable, "-c", SMALL_HOST, "--no-browser", "--port", "{port}"]
    greedy = ["?N=1e6", "?N=3e5", "?N=1e5&dynamics=llg&T=0.3", "?infinite=1", "?view=theory"]
    with (
        tempfile.TemporaryDirectory() as cache,
        Server(command=command, env={"NUMBA_CACHE_DIR": cache}) as server,
    ):
        for _ in range(2):
            links = [f"{link}&speed=inf" for link in (*greedy, *["?N=50000"] * 40)]
            clients = [PageClient(server.url, link) for link in links]
            await asyncio.gather(*(client.open() for client in clients), return_exceptions=True)
            await asyncio.sleep(2)
            health = server.health()
            close(clients)
        detail = f"{health['tabs']} tabs and {health['spins']} spins admitted"
        report.at_most("a full 512 MB host: peak memory", server.peak_megabytes, 512, " MB", detail)


async def main(names: list[str]) -> None:
    parts = {part.__name__: part for part in (cold, alone, thirty, hundred, vote, small)}
    AsyncHTTPClient.configure(None, max_clients=200)
    report = Report("Classroom")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium_path(playwright))
        for name in names or parts:
            await parts[name](report, browser)


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1:]))
