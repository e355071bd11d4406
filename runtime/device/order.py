"""An order in which to work through the lists of some operations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from runtime.device.operation import Operation


@dataclass
class Order:
    """A row for each range of entries, in turn. The entries of a range lie in one layer, unless they are a message's.

    The rows are grouped in tiles, a band after a band. A tile needs only those of no later band and no later wave.
    """

    operations: Sequence[Operation]
    #: The operation's number, its first entry, and the one after its last.
    number: np.ndarray
    first: np.ndarray
    end: np.ndarray
    #: The band times `waves`, plus the wave.
    tile: np.ndarray
    waves: int = 1

    @classmethod
    def one_by_one(cls, operations: Sequence[Operation]) -> "Order":
        """For one thread, which need not know the layers."""
        ends = np.array([operation.entries.count for operation in operations if operation.entries], int)
        return cls(operations, np.arange(len(ends)), 0 * ends, ends, 0 * ends)

    @property
    def bands(self) -> int:
        return int(self.tile.max(initial=0)) // self.waves + 1

    def rows(self, chosen: np.ndarray | slice) -> "Order":
        number, first, end, tile = (column[chosen] for column in (self.number, self.first, self.end, self.tile))
        return Order(self.operations, number, first, end, tile, self.waves)

    def joined(self) -> "Order":
        """With one row for each unbroken run of ranges."""
        breaks = (self.number[1:] != self.number[:-1]) | (self.first[1:] != self.end[:-1])
        is_first, is_last = (np.insert(breaks, at, True)[: len(self.number)] for at in (0, len(breaks)))
        return replace(self.rows(is_first), end=self.end[is_last])

    def parts(self) -> list[Operation]:
        """To be run one by one."""
        joined, parts = self.joined(), list[Operation]()
        for number, first, end in np.stack([joined.number, joined.first, joined.end], axis=1).tolist():
            entries = self.operations[number].entries
            assert entries is not None
            parts += entries.part(first, end)
        return parts
