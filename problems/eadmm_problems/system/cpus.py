"""How many workers this machine, or this container, has room for."""

import math
import os
from pathlib import Path


def cpu_allowance(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """The cores that this process may use, within its control group's quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join((cgroup / f).read_text() for f in files).split())
        except (OSError, ValueError):  # No such file, or "max" for no limit.
            continue
        if quota > 0:
            return max(1, min(cores, math.ceil(quota / period)))
    return cores
