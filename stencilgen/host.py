"""What this process may use of its machine: cores, and a folder for caches."""

import math
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

_CGROUP = Path("/sys/fs/cgroup")
#: The files that hold a container's CPU time and the period for which it is granted, in cgroups 2 and 1.
_QUOTA_FILES = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))


def allowed_cores() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def within_quota(cores: int) -> int:
    """A container sees all of its host's cores, even if it is given the time of only a few."""
    for names in _QUOTA_FILES:
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in names for word in (_CGROUP / name).read_text().split())
            if quota > 0:
                return min(cores, math.ceil(quota / period))
    return cores


def usable_cores() -> int:
    return within_quota(len(allowed_cores()))


def cache_folder(name: str) -> Path:
    """A folder for what can be made again. Without a home to write in, it lasts for this run."""
    folder = Path(os.environ.get("STENCILGEN_CACHE") or platformdirs.user_cache_dir("stencilgen")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except OSError:
        pass
    return Path(tempfile.mkdtemp(prefix="stencilgen-"))
