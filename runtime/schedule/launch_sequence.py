"""Operations that are queued again and again, in whichever of several orders proves faster."""

from collections.abc import Callable, Iterator
from time import perf_counter

import numpy as np

from runtime.communicator import Communicator
from runtime.device.device import Device
from runtime.device.operation import Operation, run_all

#: Gives the same work in its plain order or, if asked, in all orders that are worth a trial.
Orders = Callable[[bool], list[list[Operation]]]

#: Many launch sequences serve only the first steps, and do not repay planning other orders of work.
_USES_BEFORE_TRIALS = 3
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


class LaunchSequence:
    """All orders give the same bits. Whether fewer trips to memory pay for more launches depends on the machine."""

    def __init__(self, operations: list[Operation], orders: Orders | None, device: Device, comm: Communicator) -> None:
        self.operations, self._plan, self._device, self._comm = operations, orders, device, comm
        self._orders, self._uses = [operations], 0
        self._seconds: list[float] = []

    def run(self) -> None:
        self._uses += 1
        if self._plan and self._uses in (1, _USES_BEFORE_TRIALS):
            self._orders = self._plan(self._uses > 1)
        if len(self._orders) == 1:
            run_all(self._orders[0])
            return
        self._device.queue.finish()
        began = perf_counter()
        run_all(self._orders[len(self._seconds) % len(self._orders)])
        self._device.queue.finish()
        self._seconds.append(perf_counter() - began)
        if len(self._seconds) == len(self._orders) * _TRIALS:
            rounds = np.max(self._comm.allgather(self._seconds), axis=0).reshape(_TRIALS, -1)
            # Runs that follow each other meet much the same load.
            shares = np.median(rounds / rounds.sum(axis=1, keepdims=True), axis=0)
            self._orders = [self._orders[int(shares.argmin())]]
