"""For each lesson: how many of 20 seeds show its point, and how long it takes to play on one core."""

import argparse
import time
from itertools import chain

import psutil
from lesson_points import all_lessons, checks
from report import Report

from spinlab.live.lab import Lab
from spinlab.live.workers.host import Host

SEEDS = range(1, 21)


def seconds_to_play(host: Host, key: str) -> float:
    lab = Lab(host=host, lesson=key)
    lab.attach()
    while lab.tick():  # compiling, and drawing the first spins
        time.sleep(0.04)
    began, lab.run_lesson = time.monotonic(), True
    while lab.study.running if lab.view == "study" else lab.running:
        lab.tick()
        time.sleep(0.04)
    return time.monotonic() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("keys", nargs="*", help="the lessons; by default, all")
    parser.add_argument("--only", choices=["seeds", "time"])
    arguments = parser.parse_args()
    lessons = {key: each for key, each in all_lessons().items() if key in (arguments.keys or [key])}
    if arguments.only != "time":
        report = Report(f"Seeds, of {len(SEEDS)}, for which a lesson shows its point")
        for key, lesson in lessons.items():
            failed = [[check.name for check in checks(lesson, seed) if not check.holds] for seed in SEEDS]
            report.at_least(key, failed.count([]), len(SEEDS) - 1, detail="; ".join(chain(*failed)))
    if arguments.only != "seeds":
        if hasattr(process := psutil.Process(), "cpu_affinity"):  # the workers are made later, and inherit it
            process.cpu_affinity(process.cpu_affinity()[:1])
        report, host = Report("Time to play a lesson"), Host(lessons=lessons)
        for key in lessons:
            report.at_most(key, seconds_to_play(host, key), 30, " s")


if __name__ == "__main__":
    main()
