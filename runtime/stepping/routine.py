"""Operations that are queued again and again, in whichever of two orders proves faster."""

from collections.abc import Callable, Iterator, Sequence
from operator import truediv
from statistics import median
from time import perf_counter

from runtime.device.operation import Operation

#: Timed runs of each order.
_TRIALS = 3
#: The most substeps of the finest level that one wavefront takes.
_SUBSTEPS_TO_A_PASS = 8


def batches(substeps: int, levels: int = 1) -> Iterator[int]:
    """Divide the coarsest level's substeps into powers of two, so that few routines need planning."""
    batch = max(1, _SUBSTEPS_TO_A_PASS // 2 ** (levels - 1))
    while substeps:
        if batch > substeps:
            batch //= 2
        else:
            substeps -= batch
            yield batch


class Routine:
    """Both orders give the same bits. Whether fewer trips to memory pay for more launches depends on the machine."""

    def __init__(self, plain: list[Operation], reordered: list[Operation] | None, finish: Callable[[], None]) -> None:
        self._orders = [plain] if reordered is None else [reordered, plain]
        self._finish = finish
        self._seconds: list[float] = []

    def run(self, queue: Callable[[Sequence[Operation]], None]) -> None:
        if len(self._orders) == 1:
            queue(self._orders[0])
            return
        self._finish()
        began = perf_counter()
        queue(self._orders[len(self._seconds) % 2])
        self._finish()
        self._seconds.append(perf_counter() - began)
        if len(self._seconds) == 2 * _TRIALS:
            # Runs that follow each other meet much the same load.
            ratios = map(truediv, self._seconds[::2], self._seconds[1::2])
            self._orders = [self._orders[median(ratios) > 1]]
