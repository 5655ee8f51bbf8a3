"""CPU limits, in the files that the kernel keeps for control groups."""

import os
from pathlib import Path

import pytest

from builders import text_file
from hydrobridge.system import cores

V1 = "5:cpuset:/\n4:cpu,cpuacct:/docker/ab12\n0::/"


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "50000\n"}


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        (None, {}, 8),
        ("0::/", {"cpu.max": "max 100000\n"}, 8),
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/", {"cpu.max": "3200000 100000\n"}, 8),
        ("0::/a/b", {"a/b/cpu.max": "400000 100000", "a/cpu.max": "200000 100000"}, 2),
        ("0::/a", {"b/cpu.max": "100000 100000", "a/cpu.max": ""}, 8),
        (V1, v1("cpu,cpuacct/docker/ab12", 150000), 3),
        (V1, v1("cpu", 100000), 2),
        (V1, v1("cpu", -1), 8),
    ],
)
def test_the_least_of_affinity_and_quotas(monkeypatch, membership, files, expected):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(cores, "_MEMBERSHIP", Path("cgroup"))
    monkeypatch.setattr(cores, "_GROUPS", Path("groups"))
    if membership:
        text_file("cgroup", membership)
    for name, text in files.items():
        text_file(f"groups/{name}", text)
    assert cores.usable_cores() == expected
