"""How many cores a process, or the ranks on its machine, may keep busy."""

import math
import os
import platform
from contextlib import suppress
from pathlib import Path

from runtime.communicator import Communicator

_CGROUP = Path("/sys/fs/cgroup")
#: The files that hold a container's CPU time and the period for which it is granted, in cgroups 2 and 1.
_QUOTA_FILES = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))


def _allowed() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def _within_quota(cores: int) -> int:
    """A container sees all of its host's cores, even if it is given the time of only a few."""
    for names in _QUOTA_FILES:
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in names for word in (_CGROUP / name).read_text().split())
            if quota > 0:
                return min(cores, math.ceil(quota / period))
    return cores


def usable_cores() -> int:
    return _within_quota(len(_allowed()))


def has_a_core_each(threads: int, comm: Communicator) -> bool:
    """Whether that holds for the threads of all ranks, be they pinned to their own cores or free to share."""
    ranks = comm.allgather((platform.node(), _allowed(), threads))
    here = [(cores, count) for node, cores, count in ranks if node == platform.node()]
    shared = _within_quota(len(set().union(*(cores for cores, _ in here))))
    return all(comm.allgather(threads <= usable_cores() and sum(count for _, count in here) <= shared))
