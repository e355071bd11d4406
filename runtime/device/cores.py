"""How the ranks on a machine share its cores and its memory."""

import math
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from runtime.communicator import Communicator
from stencilgen.host import allowed_cores, cpu_quotas

T = TypeVar("T")


def on_this_machine(value: T, comm: Communicator) -> list[T]:
    """The value of each rank here, this one included."""
    return [theirs for node, theirs in comm.allgather((platform.node(), value)) if node == platform.node()]


def share_of(limits: Mapping[Path, float], comm: Communicator) -> float:
    """This rank's part of the tightest limit. Each is divided among the ranks in its cgroup."""
    here = on_this_machine(set(limits), comm)
    return min((limit / sum(group in each for each in here) for group, limit in limits.items()), default=math.inf)


def own_cores(comm: Communicator) -> int:
    """Cores are divided among the ranks that may run on them, so a rank that is pinned keeps all of its own."""
    mine = allowed_cores()
    here = on_this_machine(mine, comm)
    cores = sum(1 / sum(core in theirs for theirs in here) for core in mine)
    return max(1, math.floor(min(cores, share_of(cpu_quotas(), comm)) + 1e-9))


def has_a_core_each(threads: int, comm: Communicator) -> bool:
    """Whether that holds for the threads of all ranks, be they pinned to their own cores or free to share."""
    here = on_this_machine((allowed_cores(), cpu_quotas(), threads), comm)
    shared = set().union(*(cores for cores, _, _ in here))
    fits = threads <= len(allowed_cores()) and sum(count for _, _, count in here) <= len(shared)
    paid = all(
        sum(count for _, quotas, count in here if group in quotas) <= quota for group, quota in cpu_quotas().items()
    )
    return all(comm.allgather(fits and paid))
