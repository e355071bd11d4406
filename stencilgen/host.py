"""What this process may use of its machine: cores, memory, and a folder for caches."""

import math
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

_CGROUP = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def allowed_cores() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def _cgroups(controller: str) -> list[Path]:
    """The folders of this process's cgroup and of those above it, in versions 2 and 1. Slurm nests them deeply."""
    places = {"": "/", controller: "/"}
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, names, place = line.split(":", 2)
            places |= {name: place for name in names.split(",") if name in places}
    own = {name: Path(place.lstrip("/")) for name, place in places.items()}
    return [_CGROUP / name / group for name, path in own.items() for group in (path, *path.parents)]


def cpu_quotas() -> dict[Path, int]:
    """In cores, by cgroup. A container sees all of its host's cores, even if it is given the time of only a few."""
    quotas = {}
    for group in _cgroups("cpu"):
        for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
            with suppress(OSError, ValueError):
                quota, period = (int(word) for name in names for word in (group / name).read_text().split())
                if quota > 0:
                    quotas[group] = math.ceil(quota / period)
    return quotas


def usable_cores() -> int:
    return min([len(allowed_cores()), *cpu_quotas().values()])


def memory_limits() -> dict[Path, int]:
    """In bytes, by cgroup, and the machine's own under the root."""
    limits = {}
    with suppress(AttributeError, ValueError):
        limits[Path("/")] = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for group in _cgroups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits[group] = int((group / name).read_text())
    return limits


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
