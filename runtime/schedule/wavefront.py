"""Reorder operations so that a tile of the mesh passes through all of them while it is in the cache.

The layers are divided into slabs, and the rows into bands along y. An operation's work on a layer joins the wave of its
slab, or a later one if it must wait for what another operation does to a neighbouring layer; and so for rows and bands.
Every value is computed from the same values as before, to the bit.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from runtime.communicator import Communicator
from runtime.device.operation import Operation, Touch
from runtime.device.order import Order
from runtime.schedule.level import Level, level_of

_Item = TypeVar("_Item")
_Z, _Y = 0, 1
#: A band reads its neighbours' rows too, so a narrower one saves little.
_LEAST_ROWS = 8
#: A slab is at least a layer, and still pays at so many times its size.
_MOST_EXCESS = 8


class Tiling(NamedTuple):
    """About so many values are in use in a tile."""

    values: int
    #: Whether a tile is part of a layer, and then the threads that take bands side by side. If not, it is a slab.
    threads: int = 0
    #: With fewer values in each layer, one thread alone does better on slabs.
    least_layer: int = 0


class _Use(NamedTuple):
    buffers: list[int]
    writes: bool
    #: For each piece, the layers or rows that it touches in these.
    touched: np.ndarray


@dataclass
class _Pieces:
    """An operation's work, divided by layers or by rows."""

    #: In cells of level 0.
    positions: np.ndarray
    points: np.ndarray
    uses: list[_Use]
    #: The piece of each run.
    of_run: np.ndarray


@dataclass
class _Work:
    operation: Operation
    #: Where each run of entries in one row begins in the operation's list, and the end.
    bounds: np.ndarray
    along: list[_Pieces]
    in_step: bool


class Wavefront:
    """Every rank makes the same calls, and all send their messages in the same order."""

    def __init__(self, levels: Sequence[Level], comm: Communicator) -> None:
        self._levels, self._comm = levels, comm
        self._work: dict[int, _Work] = {}
        self._buffers: dict[int, int] = {}

    def _indices(self, touch: Touch, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return level_of(self._levels, touch.buffers[0]).patch.window.rows(slots)

    def _use(self, touch: Touch, touched: np.ndarray) -> _Use:
        numbers = [self._buffers.setdefault(id(buffer), len(self._buffers)) for buffer in touch.buffers]
        return _Use(numbers, touch.writes, touched)

    def _cut(self, operation: Operation) -> _Work:
        entries = operation.entries
        assert entries and entries.touches
        touches = entries.touches()
        patch, own = level_of(self._levels, touches[0].buffers[0]).patch, self._indices(touches[0], touches[0].lowest)
        starts = np.flatnonzero(np.diff(own[_Z], prepend=-1) | np.diff(own[_Y], prepend=-1))
        points = np.add.reduceat(np.ones(len(own[_Z])) if entries.points is None else entries.points, starts)
        boxes = [(self._indices(touch, touch.lowest), self._indices(touch, touch.highest)) for touch in touches]
        along = []
        for axis in (_Z, _Y):
            indices, of_run = np.unique(own[axis][starts], return_inverse=True)
            uses = []
            for touch, (low, high) in zip(touches, boxes, strict=True):
                least, most = np.full(len(indices), 1 << 30), np.zeros(len(indices), int)
                np.minimum.at(least, of_run, np.minimum.reduceat(low[axis], starts).astype(int))
                np.maximum.at(most, of_run, np.maximum.reduceat(high[axis], starts).astype(int))
                touched = np.minimum(least[:, None] + np.arange((most - least).max() + 1), most[:, None])
                if axis == _Y and entries.message_slots is not None:
                    touched = np.unique(self._indices(touch, entries.message_slots)[_Y])[None]
                uses.append(self._use(touch, touched))
            positions = (indices + patch.window.start[axis]) / 2**patch.grid.level
            along.append(
                _Pieces(positions, np.bincount(of_run, points), uses, of_run.astype(np.min_scalar_type(len(indices))))
            )
        return _Work(
            operation, np.append(starts, len(own[_Z])).astype(np.int32), along, entries.message_slots is not None
        )

    def _work_of(self, operations: Sequence[Operation]) -> list[_Work]:
        self._work |= {id(whole): self._cut(whole) for whole in _distinct(operations) if id(whole) not in self._work}
        return [self._work[id(operation)] for operation in operations]

    def in_plain_order(self, operations: Sequence[Operation]) -> Order:
        work = self._work_of(operations)
        waves, bands = ([np.zeros(len(own.along[axis].points), int) for own in work] for axis in (_Z, _Y))
        return _order(work, waves, bands)

    def order(self, operations: Sequence[Operation], tiling: Tiling) -> Order | None:
        """None if the work does not divide so."""
        work = self._work_of(operations)
        heights, values = _values_along(work, _Z)
        if tiling.threads:
            return self._in_bands(work, heights, values, tiling)
        fits = values.max(initial=0) <= _MOST_EXCESS * tiling.values
        own = _edges(heights, values, values.sum() / tiling.values) if fits else []
        if not (floors := max(self._comm.allgather(own), key=len)):
            return None
        bands = [np.zeros(len(own.along[_Y].points), int) for own in work]
        return _order(work, self._turns(work, _Z, floors, in_step=True), bands)

    def _in_bands(self, work: list[_Work], heights: np.ndarray, values: np.ndarray, tiling: Tiling) -> Order | None:
        rows, by_row = _values_along(work, _Y)
        most = len(rows) // _LEAST_ROWS // tiling.threads
        count = tiling.threads * min(int(np.ceil(values.max(initial=0) / tiling.values / tiling.threads)), most)
        # Where a few whole layers stay in the cache, their longer rows are fetched faster. But bands need fewer waits.
        is_wide = tiling.threads > 1 or self._comm.size > 1 or values.max(initial=0) > tiling.least_layer
        if not all(self._comm.allgather(count > 0 and is_wide)):
            return None
        bands = self._turns(work, _Y, edges := _edges(rows, by_row, count))
        if tiling.threads > 1:
            # What waits passes from the first band to the last. Threads need bands of equal work.
            points = [np.concatenate(arrays) for arrays in (bands, [own.along[_Y].points for own in work])]
            lost = 1 - count * np.bincount(*points)[0] / points[1].sum()
            bands = self._turns(work, _Y, edges := _edges(rows, by_row, count, min(max(lost, 0), 0.9)))
        waves = self._turns(work, _Z, _edges(heights, values, values.sum() / count / tiling.values))
        return _order(work, waves, bands, len(edges) + 1 if any(own.in_step for own in work) else None)

    def _turns(self, work: Sequence[_Work], axis: int, edges: list[float], in_step: bool = False) -> list[np.ndarray]:
        """For each piece its wave, or its band. Messages, and all that waits for them, take a band after the last."""
        length = max(level.patch.window.shape[axis] for level in self._levels)
        # The last turn that has used each layer or row of each buffer, and the last that has written it.
        latest, found = np.zeros((2, len(self._buffers), length), int), []
        for own in work:
            pieces = own.along[axis]
            turns = np.searchsorted(edges, pieces.positions, "right")
            for buffers, writes, touched in pieces.uses:
                turns = np.maximum(turns, latest[int(not writes), buffers].max(axis=0)[touched].max(axis=1, initial=0))
            if own.in_step and axis == _Y:
                turns[:] = len(edges) + 1
            elif own.in_step and in_step:
                turns = np.max(self._comm.allgather(np.maximum.accumulate(turns)), axis=0)
            for buffers, writes, touched in pieces.uses:
                reached = np.zeros(length, int)
                np.maximum.at(reached, touched.ravel(), turns.repeat(touched.shape[1]))
                latest[: 1 + writes, buffers] = np.maximum(latest[: 1 + writes, buffers], reached)
            found.append(turns)
        return found


def _distinct(items: Sequence[_Item]) -> list[_Item]:
    return list({id(item): item for item in items}.values())


def _order(
    work: Sequence[_Work], waves: list[np.ndarray], bands: list[np.ndarray], whole_band: int | None = None
) -> Order:
    """From `whole_band` on there are no waves, so that a message goes in one piece."""
    count, rows = 1 + max((int(own.max()) for own in waves), default=0), [np.empty((4, 0), int)]
    for number, (own, wave, band) in enumerate(zip(work, waves, bands, strict=True)):
        layer, band = own.along[_Z].of_run, band[own.along[_Y].of_run]
        tile = band * count + wave[layer]
        if whole_band is not None:
            tile = np.minimum(tile, whole_band * count)
        starts = np.flatnonzero(np.diff(tile, prepend=-1) | np.diff(layer.astype(int), prepend=-1))
        ends = np.append(own.bounds[starts[1:]], own.bounds[-1])
        rows.append(np.stack([np.full(len(starts), number), own.bounds[starts], ends, tile[starts]]))
    table = np.concatenate(rows, axis=1)
    numbers, firsts, ends, tiles = table[:, np.argsort(table[3], kind="stable")]
    return Order([own.operation for own in work], numbers, firsts, ends, tiles, count)


def _values_along(work: Sequence[_Work], axis: int) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the layers or rows, and how many values are in use in each."""
    divided = [own.along[axis] for own in _distinct(work)]
    positions = np.unique(np.concatenate([np.empty(0), *(pieces.positions for pieces in divided)]))
    by_buffer: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(len(positions)))
    for pieces in divided:
        points = np.bincount(np.searchsorted(positions, pieces.positions), pieces.points, len(positions))
        for buffer in {buffer for use in pieces.uses for buffer in use.buffers}:
            np.maximum(by_buffer[buffer], points, out=by_buffer[buffer])
    return positions, sum(by_buffer.values(), np.zeros(len(positions)))


def _edges(positions: np.ndarray, values: np.ndarray, count: float, offset: float = 0) -> list[float]:
    """The positions that divide the values into so many equal parts, or `offset` of a part further on."""
    count = np.ceil(count)
    part = np.floor((np.cumsum(values) - values / 2) * count / max(values.sum(), 1) - offset)
    return list(positions[1:][np.diff(np.maximum(part, 0)) > 0])
