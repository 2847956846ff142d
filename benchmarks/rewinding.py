"""How soon a seek is answered over the frame socket, and whether a run full of changes slows other tabs."""

import asyncio
import time

import numpy as np
from page_client import PageClient
from report import Report
from served import Server, on_own_loop

from spinlab.simulation.changes import Change
from spinlab.simulation.formats.change_text import write_changes

END = 1000
SEEKS = 100
WATCHED_SECONDS = 5


def timeline(tab: PageClient) -> dict:
    return tab.frames["Traces"]["timeline"]


async def seeks(url: str, dynamics: str) -> np.ndarray:
    """For each seek, the seconds until the first response and until the exact picture."""
    tab = await PageClient(url, f"?N=10000&seed=1&dynamics={dynamics}&speed=inf").open()
    await tab.until(lambda _: tab.time >= END)
    generator = np.random.default_rng(1)
    # Half are spread as on a linear time axis, and half as on a logarithmic one.
    times = np.append(generator.uniform(0, END, SEEKS // 2), END ** generator.uniform(-0.3, 1, SEEKS // 2))
    waits = []
    for t in generator.permutation(times).tolist():

        def is_heard(_: dict, t: float = t) -> bool:
            return timeline(tab)["sought"] == t or is_exact(_)

        def is_exact(_: dict, t: float = t) -> bool:
            return timeline(tab)["sought"] is None and abs(tab.time - t) <= timeline(tab)["step"]

        tab.send("Traces", "seek", t)
        waits.append(await asyncio.gather(tab.until(is_heard), tab.until(is_exact)))
    tab.close()
    return np.array(waits)


async def frame_rates(url: str) -> list[float]:
    """Of one tab: alone, and then beside a link with 30 000 changes that runs flat out."""
    tab = await PageClient(url, "?N=2000&seed=1").open()
    changes = [Change(k / 10, {"T": 0.3 + k % 2 / 10}) for k in range(1, 30_001)]
    rates = []
    for query in ("", f"?N=100&dynamics=llg&speed=inf&changes={write_changes(changes)}"):
        other = query and await PageClient(url, query).open()
        began = time.monotonic()
        await asyncio.sleep(WATCHED_SECONDS)
        rates.append(sum(each > began for each in tab.frame_times) / WATCHED_SECONDS)
    assert other.time > 10, other.latest
    return rates


report = Report("Rewinding")
with Server() as server:
    for dynamics in ("hamiltonian", "llg", "monte_carlo"):
        first, exact = np.percentile(on_own_loop(seeks(server.url, dynamics)), 95, axis=0)
        report.at_most(f"first response to a seek, {dynamics}, 95th percentile", first, 0.1, " s")
        report.at_most(f"exact picture, N = 10⁴ to t = {END}, {dynamics}, 95th percentile", exact, 0.2, " s")
    alone, beside = on_own_loop(frame_rates(server.url))
    report.at_least(
        "frame rate beside 30 000 changes, to that alone", beside / alone, 0.5, "×", f"{alone:.0f}/s"
    )
