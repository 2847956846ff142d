"""The cores and memory that this process may really use, inside a container too."""

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def available_cores() -> int:
    """The cores that the process may run on, or its CPU quota rounded up if that is less."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(allowed, cpu_quota()))


def memory_limit() -> int:
    """In bytes: the machine's memory, or the container's if that is less."""
    import psutil

    return int(min(psutil.virtual_memory().total, memory_quota()))


@cache
def cpu_quota(process: Path = _PROCESS) -> float:
    """In cores; infinite if there is none."""
    quotas = []
    for group in _control_groups(process, "cpu"):
        found = _numbers(group / "cpu.max") or [
            *_numbers(group / "cpu.cfs_quota_us"),
            *_numbers(group / "cpu.cfs_period_us"),
        ]
        if len(found) == 2:
            quotas.append(found[0] / found[1])
    return min(quotas, default=math.inf)


@cache
def memory_quota(process: Path = _PROCESS) -> float:
    """In bytes; infinite if there is none."""
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    files = [group / name for group in _control_groups(process, "memory") for name in names]
    return min((limit for file in files for limit in _numbers(file)), default=math.inf)


def _control_groups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup (v1 or v2) and of those above it, whose limits bind it too."""
    memberships = [line.split(":", 2) for line in _text(process / "cgroup").splitlines()]
    for mount in _text(process / "mountinfo").splitlines():
        place, _, system = (part.split() for part in mount.partition(" - "))
        if system[:1] == ["cgroup2"]:
            wanted = ""
        elif system[:1] == ["cgroup"] and controller in system[-1].split(","):
            wanted = controller
        else:
            continue
        root, folder = place[3], Path(place[4])
        for own in (PurePosixPath(each[2]) for each in memberships if wanted in each[1].split(",")):
            # A container may see only its own part of the tree, mounted as if it were the whole.
            below = own.relative_to(root) if own.is_relative_to(root) else PurePosixPath()
            yield from (folder / each for each in (below, *below.parents))


def _numbers(path: Path) -> list[int]:
    """Leaves out "max" and -1, which mean no limit."""
    return [int(word) for word in _text(path).split() if word.isdigit() and int(word)]


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "replace")
    except OSError:
        return ""
