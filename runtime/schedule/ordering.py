"""The orders of work that are worth a trial on this device."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from runtime.communicator import Communicator
from runtime.device.device import Device
from runtime.device.operation import Operation
from runtime.device.order import Order
from runtime.device.persistent_kernel import PersistentKernel
from runtime.schedule.level import Level
from runtime.schedule.wavefront import Tiling, Wavefront

if TYPE_CHECKING:
    from runtime.schedule.fusion import Fusion

#: A wave comes back to the layers of several before it.
_TILES_IN_CACHE = 5


def tilings(device: Device, has_cheap_launches: bool) -> list[Tiling]:
    """Thin slabs are sure of a place in the last cache, and thick ones take fewer launches, or fewer waits."""
    cache, threads = device.cache_values, device.hardware.max_compute_units
    if not has_cheap_launches:
        return [Tiling(cache // parts) for parts in (4, 12) if cache]
    in_core = Tiling(device.core_values // _TILES_IN_CACHE, threads, least_layer=cache // 20)
    return [in_core, *[Tiling(cache // (32 if threads == 1 else 12))] * (cache > 0)]


class Ordering:
    """With `fuses`, launches are fused, and keep their plain order."""

    def __init__(self, device: Device, comm: Communicator, levels: Sequence[Level], fuses: bool) -> None:
        self._device, self._comm, self.wavefront = device, comm, Wavefront(levels, comm)
        #: Once it is built, it takes the work on.
        self.persistent: PersistentKernel | None = None
        self.fusion: Fusion | None = None
        if fuses:
            from runtime.schedule import fusion  # SciPy is slow to load.

            self.fusion = fusion.Fusion(levels)

    def orders(self, operations: list[Operation], with_trials: bool) -> list[list[Operation]]:
        if self.fusion:
            return [self.fusion.join(operations)]
        worth_trying = tilings(self._device, self.persistent is not None) * with_trials
        orders = [order for tiling in worth_trying if (order := self.wavefront.order(operations, tiling))]
        if not self.persistent:
            return [*(order.parts() for order in orders), operations]
        if self._comm.size == self._device.hardware.max_compute_units == 1:
            orders = orders or [Order.one_by_one(operations)]
        else:
            orders.append(self.wavefront.in_plain_order(operations))
        return [self.persistent.join(order) for order in orders]
