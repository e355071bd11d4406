"""Plan each sequence of launches once, and replay it."""

import ctypes
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial

from runtime.communicator import Communicator
from runtime.device.device import Device
from runtime.device.operation import Operation
from runtime.schedule.halo_exchange import Fresh, HaloExchange
from runtime.schedule.launch_sequence import LaunchSequence
from runtime.schedule.ordering import Ordering


class Replays:
    """What is launched depends only on the kernels and on which ghosts are fresh."""

    def __init__(self, device: Device, comm: Communicator, exchange: HaloExchange, ordering: Ordering) -> None:
        self._device, self._comm, self._exchange, self._ordering = device, comm, exchange, ordering
        self._recorded: dict[Hashable, tuple[LaunchSequence, set[Fresh]]] = {}
        self._sequences: dict[Hashable, LaunchSequence] = {}

    def forget(self) -> None:
        self._recorded.clear()
        self._sequences.clear()

    def sequence(self, what: Hashable, plan: Callable[[], list[Operation]], in_waves: bool) -> LaunchSequence:
        """It must be run before the next is asked for."""
        key = (what, frozenset(self._exchange.fresh))
        if key not in self._recorded:
            operations = plan()
            orders = partial(self._ordering.orders, operations) if in_waves or self._ordering.fusion else None
            sequence = LaunchSequence(operations, orders, self._device, self._comm)
            # Many situations come to the same launches. Ranks could differ in that, and must plan together.
            if self._comm.size == 1:
                sequence = self._sequences.setdefault(tuple(map(id, operations)), sequence)
            self._recorded[key] = sequence, set(self._exchange.fresh)
            _release_heap()
        sequence, fresh = self._recorded[key]
        self._exchange.fresh = set(fresh)
        return sequence


def _release_heap() -> None:
    """Planning makes and frees masks of the mesh's size, which glibc would keep for the rest of the run."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
