"""Operations that are queued again and again, in whichever of several orders proves faster."""

from collections.abc import Callable, Iterator, Sequence
from time import perf_counter

import numpy as np

from runtime.communicator import Communicator
from runtime.device.operation import Operation

#: Timed runs of each order.
_TRIALS = 3
#: The most substeps of the finest level that one wavefront takes.
_SUBSTEPS_TO_A_PASS = 8


def batches(substeps: int, levels: int = 1) -> Iterator[int]:
    """Divide the coarsest level's substeps into powers of two, so that few launch sequences need planning."""
    batch = max(1, _SUBSTEPS_TO_A_PASS // 2 ** (levels - 1))
    while substeps:
        if batch > substeps:
            batch //= 2
        else:
            substeps -= batch
            yield batch


def slab_sizes(cache_values: int, has_cheap_launches: bool = False) -> tuple[int, ...]:
    """Thin slabs are sure of a place in the last cache, which others share. Thick ones take fewer messages.

    In the thinnest, a kernel finds what the one before has written in the core's own cache.
    """
    return *[cache_values // 32] * has_cheap_launches, cache_values // 12, cache_values // 4, cache_values * 3 // 5


class LaunchSequence:
    """All orders give the same bits. Whether fewer trips to memory pay for more launches depends on the machine."""

    def __init__(self, orders: Sequence[list[Operation]], finish: Callable[[], None], comm: Communicator) -> None:
        self._orders, self._finish, self._comm = orders, finish, comm
        self._seconds: list[float] = []

    def run(self, queue: Callable[[Sequence[Operation]], None]) -> None:
        if len(self._orders) == 1:
            queue(self._orders[0])
            return
        self._finish()
        began = perf_counter()
        queue(self._orders[len(self._seconds) % len(self._orders)])
        self._finish()
        self._seconds.append(perf_counter() - began)
        if len(self._seconds) == len(self._orders) * _TRIALS:
            rounds = np.max(self._comm.allgather(self._seconds), axis=0).reshape(_TRIALS, -1)
            # Runs that follow each other meet much the same load.
            shares = np.median(rounds / rounds.sum(axis=1, keepdims=True), axis=0)
            self._orders = [self._orders[int(shares.argmin())]]
