"""Reorder operations so that a slab of layers passes through all of them while it is in the cache.

Each operation is cut into its layers. A layer joins the wave of its slab, or a later one if it must wait for what
another operation does to a neighbouring layer. Every value is computed from the same values as before, to the bit.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from runtime.communicator import Communicator
from runtime.device.operation import Operation
from runtime.mesh.window import LEAD
from runtime.schedule.level import Level


class _Use(NamedTuple):
    """The layers of one buffer that each piece of an operation reads, or writes."""

    buffer: int
    writes: bool
    lowest: np.ndarray
    highest: np.ndarray


@dataclass
class _Pieces:
    #: Where each begins in the operation's list, and the end; the points before each of those.
    bounds: np.ndarray
    points: np.ndarray
    heights: np.ndarray
    uses: list[_Use]
    in_step: bool


class Wavefront:
    """Every rank makes the same calls, and all send each layer of a message in the same wave."""

    def __init__(self, levels: Sequence[Level], comm: Communicator) -> None:
        self._levels, self._comm = levels, comm
        self._pieces: dict[int, tuple[Operation, _Pieces]] = {}
        self._parts: dict[tuple[int, int, int], Sequence[Operation]] = {}

    def _level_of(self, buffer: Any) -> Level:
        return next(level for level in self._levels if level.holds(buffer))

    def _cut(self, operation: Operation) -> _Pieces:
        assert operation.entries and operation.entries.touches
        touches, lengths = operation.entries.touches(), operation.entries.points
        patch = self._level_of(touches[0].buffers[0]).patch
        # A list that goes back to lower layers gets thick pieces, which are slow to start but still right.
        layers = np.maximum.accumulate((touches[0].lowest - LEAD) // patch.window.plane)
        starts = np.flatnonzero(np.diff(layers, prepend=layers[0] - 1))
        uses = []
        for buffers, writes, lowest, highest in touches:
            window = self._level_of(buffers[0]).patch.window
            ends = np.array([np.minimum.reduceat(lowest, starts), np.maximum.reduceat(highest, starts)])
            below, above = np.clip((ends - LEAD) // window.plane, 0, window.shape[0] - 1)
            uses += [_Use(id(buffer), writes, below, above) for buffer in buffers]
        bounds = np.append(starts, len(layers))
        points = bounds if lengths is None else np.append(0, np.cumsum(lengths))[bounds]
        heights = (layers[starts] + patch.window.start[0]) / 2**patch.grid.level
        return _Pieces(bounds, points, heights, uses, operation.entries.in_step)

    def _pieces_of(self, operation: Operation) -> _Pieces:
        if id(operation) not in self._pieces:
            self._pieces[id(operation)] = operation, self._cut(operation)
        return self._pieces[id(operation)][1]

    def _part(self, operation: Operation, first: int, end: int) -> Sequence[Operation]:
        key = (id(operation), first, end)
        if key not in self._parts:
            assert operation.entries is not None
            self._parts[key] = operation.entries.part(self._pieces_of(operation).bounds[first : end + 1])
        return self._parts[key]

    def _in_waves(self, operations: Sequence[Operation], floors: list[float]) -> list[Operation]:
        pieces, parts = [self._pieces_of(operation) for operation in operations], []
        for operation, waves in zip(operations, self._waves(pieces, floors), strict=True):
            edges = [*np.flatnonzero(np.diff(waves, prepend=-1)).tolist(), len(waves)]
            parts += [(waves[first], self._part(operation, first, end)) for first, end in pairwise(edges)]
        return [step for _, part in sorted(parts, key=lambda entry: entry[0]) for step in part]

    def orders(self, operations: Sequence[Operation], slab_sizes: Sequence[int]) -> list[list[Operation]]:
        """One for each of the first three sizes that make several slabs and hold a layer, and last the plain one."""
        heights, values = _values_by_layer([self._pieces_of(operation) for operation in operations])
        divisions = [max(self._comm.allgather(_slab_floors(heights, values, size)), key=len) for size in slab_sizes]
        return [
            *(self._in_waves(operations, floors) for floors in [*filter(None, divisions)][:3]),
            self.in_plain_order(operations),
        ]

    def in_plain_order(self, operations: Sequence[Operation]) -> list[Operation]:
        """Each as one part that knows its layers."""
        return [step for whole in operations for step in self._part(whole, 0, len(self._pieces_of(whole).heights))]

    def _waves(self, pieces: Sequence[_Pieces], floors: list[float]) -> list[np.ndarray]:
        depth = max(level.patch.window.shape[0] for level in self._levels)
        # For a buffer, and whether only writing counts: the last wave that has used each layer, or one below it.
        latest: dict[tuple[int, bool], np.ndarray] = defaultdict(lambda: np.zeros(depth, int))
        found = []
        for own in pieces:
            waits = [latest[use.buffer, not use.writes][use.highest] for use in own.uses]
            waves = np.maximum.accumulate(np.max([np.searchsorted(floors, own.heights, "right"), *waits], axis=0))
            if own.in_step:
                waves = np.max(self._comm.allgather(waves), axis=0)
            for use in own.uses:
                for only_writing in {False, use.writes}:
                    last = latest[use.buffer, only_writing]
                    np.maximum.at(last, use.lowest, waves)
                    np.maximum.accumulate(last, out=last)
            found.append(waves)
        return found


def _values_by_layer(pieces: Sequence[_Pieces]) -> tuple[np.ndarray, np.ndarray]:
    """The layers' heights, and how many values are in use in each."""
    in_layer: dict[tuple[float, int], int] = defaultdict(int)
    for own in {id(own): own for own in pieces}.values():
        for height, points in zip(own.heights.tolist(), np.diff(own.points).tolist(), strict=True):
            for use in own.uses:
                in_layer[height, use.buffer] = max(in_layer[height, use.buffer], points)
    heights, layer = np.unique([height for height, _ in in_layer], return_inverse=True)
    return heights, np.bincount(layer, list(in_layer.values()))


def _slab_floors(heights: np.ndarray, values: np.ndarray, slab_values: int) -> list[float]:
    """The heights that divide the values into equal slabs of at most about this many."""
    if not values.size or values.max() > slab_values:
        return []
    slab = (np.cumsum(values) - values / 2) * np.ceil(values.sum() / slab_values) // values.sum()
    return list(heights[1:][np.diff(slab) > 0])
