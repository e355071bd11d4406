"""Whether the ranks on a machine have cores enough for their threads."""

import platform

from runtime.communicator import Communicator
from stencilgen.host import allowed_cores, usable_cores, within_quota


def has_a_core_each(threads: int, comm: Communicator) -> bool:
    """Whether that holds for the threads of all ranks, be they pinned to their own cores or free to share."""
    ranks = comm.allgather((platform.node(), allowed_cores(), threads))
    here = [(cores, count) for node, cores, count in ranks if node == platform.node()]
    shared = within_quota(len(set().union(*(cores for cores, _ in here))))
    return all(comm.allgather(threads <= usable_cores() and sum(count for _, count in here) <= shared))
