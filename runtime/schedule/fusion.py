"""Join launches that follow each other, as long as what they hand on stays within a few rows.

A GPU takes as long to launch a small kernel as to run it. Only the work-items of one work-group can wait for each
other, so rows that depend on each other go to the same work-group.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from runtime.device.fused_kernel import MOST_ARGUMENTS, FusedKernels, arguments_of
from runtime.device.operation import Launch, Operation, Touch
from runtime.schedule.level import Level, level_of

#: A work-group takes its rows one after another.
_MOST_ROWS = 16
#: A longer list keeps any GPU busy for longer than its launch takes.
_MOST_ENTRIES = 100_000


class _Use(NamedTuple):
    buffers: set[Any]
    writes: bool
    #: Pairs of an entry's own row and a row that it touches.
    pairs: np.ndarray


class _Work(NamedTuple):
    launch: Launch
    #: Of each entry.
    rows: np.ndarray
    uses: list[_Use]


@dataclass
class _Joined:
    """Launches so far, and for each row of the mesh the set of rows that it belongs to."""

    sets: np.ndarray
    work: list[_Work] = field(default_factory=list)


class Fusion:
    def __init__(self, levels: Sequence[Level]) -> None:
        self._levels, self._kernels = levels, FusedKernels(levels[0].device)
        self._first_rows = np.cumsum([0, *(np.prod(level.patch.window.shape[:2]) for level in levels)])
        self._work: dict[int, tuple[Operation, _Work | None]] = {}
        #: By the ids of the launches. Substeps come back again and again.
        self._joined: dict[tuple[int, ...], _Joined | None] = {(): _Joined(np.arange(self._first_rows[-1]))}
        self._fused: dict[tuple[int, ...], Operation] = {}

    def _touched(self, touch: Touch) -> np.ndarray:
        """For each entry, its rows. The first is the lowest."""
        level = level_of(self._levels, touch.buffers[0])
        window = level.patch.window
        k, j = (
            np.minimum(low[:, None] + np.arange((high - low).max() + 1), high[:, None])
            for low, high in zip(window.rows(touch.lowest), window.rows(touch.highest), strict=True)
        )
        rows = k[:, :, None] * window.shape[1] + j[:, None, :]
        return self._first_rows[self._levels.index(level)] + rows.reshape(len(rows), -1)

    def _fusable(self, operation: Operation) -> _Work | None:
        if not (isinstance(operation, Launch) and operation.entries and operation.entries.touches):
            return None
        touches = [touch for touch in operation.entries.touches() if touch.buffers]
        # One that writes no field writes by work-group.
        if not touches[0].writes or len(touches[0].lowest) > _MOST_ENTRIES:
            return None
        if not all(any(level.holds(touch.buffers[0]) for level in self._levels) for touch in touches):
            return None
        touched, count = [*map(self._touched, touches)], self._first_rows[-1]
        pairs = (np.array(np.divmod(np.unique(touched[0][:, :1] * count + rows), count)) for rows in touched)
        uses = [_Use({*touch.buffers}, touch.writes, own) for touch, own in zip(touches, pairs, strict=True)]
        return _Work(operation, touched[0][:, 0], uses)

    def _work_of(self, operation: Operation) -> _Work | None:
        if id(operation) not in self._work:
            self._work[id(operation)] = operation, self._fusable(operation)
        return self._work[id(operation)][1]

    def _extended(self, joined: _Joined, work: _Work) -> _Joined | None:
        if len(arguments_of([own.launch for own in (*joined.work, work)])) > MOST_ARGUMENTS:
            return None
        links = [np.empty((2, 0), int)]
        for earlier in (use for own in joined.work for use in own.uses):
            for use in (use for use in work.uses if (use.writes or earlier.writes) and use.buffers & earlier.buffers):
                links += [
                    one.pairs[:, np.isin(one.pairs[1], other.pairs[1])]
                    for one, other in ((use, earlier), (earlier, use))
                ]
        ends, count = joined.sets[np.concatenate(links, axis=1)], len(joined.sets)
        graph = sparse.coo_array((np.ones(ends.shape[1], bool), tuple(ends)), (count, count))
        sets = connected_components(graph, directed=False)[1][joined.sets]
        return _Joined(sets, [*joined.work, work]) if np.bincount(sets).max() <= _MOST_ROWS else None

    def _launch(self, key: tuple[int, ...]) -> list[Operation]:
        joined = self._joined[key]
        assert joined is not None
        launches = [own.launch for own in joined.work]
        if len(launches) < 2:
            return [*launches]
        if key not in self._fused:
            used = np.unique(joined.sets[np.concatenate([own.rows for own in joined.work])])
            groups = [np.searchsorted(used, joined.sets[own.rows]) for own in joined.work]
            self._fused[key] = self._kernels.launch(launches, groups)
        return [self._fused[key]]

    def _takes(self, key: tuple[int, ...], work: _Work) -> bool:
        if (longer := (*key, id(work.launch))) not in self._joined:
            joined = self._joined[key]
            assert joined is not None
            self._joined[longer] = self._extended(joined, work)
        return self._joined[longer] is not None

    def join(self, operations: Sequence[Operation]) -> list[Operation]:
        fewer: list[Operation] = []
        key: tuple[int, ...] = ()
        for operation in operations:
            work = self._work_of(operation)
            if work is None or not self._takes(key, work):
                fewer, key = fewer + self._launch(key), ()
            if work is not None and self._takes(key, work):
                key = (*key, id(operation))
            else:
                fewer.append(operation)
        return fewer + self._launch(key)
