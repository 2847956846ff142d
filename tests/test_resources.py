import math
import os

import pytest

from spinlab import resources

V2 = "30 25 0:26 {root} {at}/all rw shared:4 - cgroup2 cgroup2 rw"
V1 = """31 25 0:27 {root} {at}/cpuset rw - cgroup cgroup rw,cpuset
32 25 0:28 {root} {at}/cpu rw - cgroup cgroup rw,cpu,cpuacct
33 25 0:29 {root} {at}/memory rw - cgroup cgroup rw,memory"""
IN_V1 = "5:cpuset:/\n4:cpu,cpuacct:/pod/box\n3:memory:/pod/box\n0::/"


def v1(group, quota, memory):
    files = {"cpu/{}/cpu.cfs_quota_us": quota, "cpu/{}/cpu.cfs_period_us": 100000}
    files["memory/{}/memory.limit_in_bytes"] = memory
    return {name.format(group): value for name, value in files.items()}


def v2(group, quota, memory):
    return {f"all/{group}/cpu.max": f"{quota} 100000", f"all/{group}/memory.max": memory}


@pytest.mark.parametrize(
    ("mounts", "root", "groups", "files", "expected"),
    [
        (V2, "/", "0::/", v2(".", 150000, 512), (1.5, 512)),
        (V2, "/", "0::/pod/box", v2("pod", 50000, 900) | v2("pod/box", 400000, 700), (0.5, 700)),
        (V2, "/", "0::/pod/box", v2("pod/box", "max", "max") | v2("other", 1000, 1), (math.inf, math.inf)),
        (V1, "/", IN_V1, v1("pod", 200000, 300) | v1("pod/box", -1, 2**63 - 4096), (2, 300)),
        (V1, "/pod/box", IN_V1, v1(".", 300000, 800), (3, 800)),
        ("", "/", "", {}, (math.inf, math.inf)),
    ],
)
def test_the_tightest_quota_above_the_process_counts(tmp_path, mounts, root, groups, files, expected):
    for name, value in (
        files | {"cgroup": groups, "mountinfo": mounts.format(root=root, at=tmp_path)}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{value}\n")
    assert (resources.cpu_quota(tmp_path), resources.memory_quota(tmp_path)) == expected


@pytest.mark.parametrize(("quota", "cores"), [(0.25, 1), (2.5, 3), (math.inf, 64)])
def test_a_quota_caps_the_cores_and_the_memory(monkeypatch, quota, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(resources, "cpu_quota", lambda: quota)
    monkeypatch.setattr(resources, "memory_quota", lambda: 2**20)
    assert (resources.available_cores(), resources.memory_limit()) == (cores, 2**20)
