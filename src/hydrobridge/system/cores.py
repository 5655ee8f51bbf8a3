"""How many cores this process may keep busy, which in a container is less than the machine has."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """The cores that it may run on, or its tightest CPU quota if that is less, rounded up."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([allowed or 1, *map(math.ceil, _quotas())])


def _quotas() -> Iterator[float]:
    for folder, files in _control_groups():
        # No limit is an absent file, "max" or -1.
        with suppress(OSError, ValueError):
            words = b" ".join((folder / name).read_bytes() for name in files).split()
            quota, period = map(int, words)
            if quota > 0 and period > 0:
                yield quota / period


def _control_groups() -> Iterator[tuple[Path, tuple[str, ...]]]:
    """Its own and those above it. A container may see its own group as the topmost."""
    try:
        lines = os.fsdecode(_MEMBERSHIP.read_bytes()).splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, name = line.partition(":")[2].partition(":")
        group = PurePosixPath(name.lstrip("/"))
        for each in (group, *group.parents):
            if not controllers:
                yield _GROUPS / each, ("cpu.max",)
            elif "cpu" in controllers.split(","):
                for mount in (controllers, "cpu"):
                    yield _GROUPS / mount / each, ("cpu.cfs_quota_us", "cpu.cfs_period_us")
