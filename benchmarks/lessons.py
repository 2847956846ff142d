"""How long each lesson takes to play, on a real server that is held to one core (on Linux)."""

import asyncio
import time

import psutil
from page_client import PageClient
from report import Report
from served import Server

from spinlab.dashboard.lessons import read_lessons


async def play(server: Server, key: str) -> float:
    client = await PageClient(server.url).open()
    await client.command("lesson", key, until=lambda sections: "frame" in sections)
    began = time.monotonic()
    await client.command("run_lesson", until=lambda sections: sections.get("controls", {}).get("running"))
    await client.until(lambda sections: not sections.get("controls", {}).get("running", True))
    client.close()
    return time.monotonic() - began


async def main() -> None:
    report = Report("Lessons")
    with Server() as server:
        process = psutil.Process(server.process.pid)
        for thread in process.threads():
            psutil.Process(thread.id).cpu_affinity(process.cpu_affinity()[:1])
        for key in read_lessons():
            report.at_most(key, await play(server, key), 30, " s")


if __name__ == "__main__":
    asyncio.run(main())
