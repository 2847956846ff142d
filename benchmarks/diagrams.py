"""The wait for a phase diagram that no tab has shown, and how late it makes the frames of other tabs.

An earlier commit is measured in turn, for the ratio.
"""

import asyncio
import tempfile
from pathlib import Path

import numpy as np
from earlier import HERE, RELEASE, export
from page_client import PageClient
from report import Report
from served import Server

OTHER_TABS = 3
ROUNDS = 3
EDGES = 6  # new values of β_FD for each plane in each round
PLANES = {"(D, ε)": "energy", "(D, T)": "temperature"}


async def measure(server: Server, plane: str, edges: range) -> tuple[list[float], list[float]]:
    """For each new β_FD: the seconds until its diagram, and by how much another tab's frame was late."""
    others = [await PageClient(server.url, f"?seed={seed}").open() for seed in range(OTHER_TABS)]
    tab = await PageClient(server.url, f"?seed=9&beta_fd=900&diagram={plane}").open()
    await asyncio.sleep(4)  # for the first diagrams, and whatever they import
    usual = np.median([np.median(np.diff(other.frame_times)) for other in others])
    waits = []
    delays = []
    for edge in edges:
        seen = [len(other.frame_times) - 1 for other in others]
        tab.type("beta_fd", str(edge))
        waits.append(await tab.until(lambda sections: "backdrop" in sections or "figure" in sections))
        await asyncio.sleep(0.4)
        gaps = [np.diff(other.frame_times[first:]).max() for other, first in zip(others, seen, strict=True)]
        delays.append(max(gaps) - usual)
    for each in (tab, *others):
        each.close()
    return waits, delays


def main(earlier: Path) -> None:
    folders = [HERE, earlier]
    report = Report("A phase diagram that no tab has shown")
    for name, plane in PLANES.items():
        results: dict[Path, list[tuple[list[float], list[float]]]] = {folder: [] for folder in folders}
        for _ in range(ROUNDS):
            for folder in folders:
                with Server(cwd=folder, env={"PYTHONPATH": str(folder.resolve())}) as server:
                    results[folder].append(asyncio.run(measure(server, plane, range(1001, 1001 + EDGES))))
        ours, *theirs = (np.concatenate(rounds, axis=1) for rounds in results.values())
        wait = np.median(ours[0])
        report.row(f"{name}: median wait", "", f"{wait:.3f} s")
        for waits, delays in theirs:
            detail = f"it takes {np.median(waits):.3f} s, and delays a frame by {delays.max():.3f} s"
            report.at_most(f"{name}: against {RELEASE}", wait / np.median(waits), 0.3, "×", detail)
        report.at_most(f"{name}: longest delay of another tab's frame", ours[1].max(), 0.1, " s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(export(RELEASE, Path(temporary)))
