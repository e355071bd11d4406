"""An order in which to work through the lists of some operations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from runtime.device.operation import Operation, Span, parts_of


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

    def unfolded(self) -> "Order":
        """With the launches of each message in its place. It goes in one piece for each tile, as on every rank."""
        spans = [operation.entries and operation.entries.spans for operation in self.operations]
        is_message = np.array([*map(bool, spans)], bool)[self.number]
        if not is_message.any():
            return self
        starts = np.flatnonzero(np.diff(self.number, prepend=-1) | np.diff(self.tile, prepend=-1))
        table = np.stack([self.number, self.first, self.end, self.tile], axis=1)
        operations, rows = [*self.operations], list[list[int]]()
        for own in np.split(table, starts[1:]):
            number, first, _, tile = own[0].tolist()
            if not (unfold := spans[number]):
                rows += own.tolist()
                continue
            for span in unfold(first, int(own[-1, 2])):
                rows.append([len(operations), span.first, span.end, tile])
                operations.append(span.operation)
        numbers, firsts, ends, tiles = np.array(rows).T
        return Order(operations, numbers, firsts, ends, tiles, self.waves)

    def parts(self) -> list[Operation]:
        """To be run one by one."""
        order = self.unfolded().joined()
        rows = np.stack([order.number, order.first, order.end], axis=1).tolist()
        return parts_of(Span(order.operations[number], first, end) for number, first, end in rows)
