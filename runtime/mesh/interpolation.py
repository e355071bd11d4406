"""Values from another level: point by point as a sparse matrix, or in runs along x that share their source rows."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from runtime.mesh.grid import CORNER, Points, Triple
from runtime.mesh.patch import Patch
from runtime.mesh.window import CHUNK, PAD
from stencilgen.manifest import LevelWeights

#: Along one axis: for each tap, every point's source index and weight.
Taps = list[tuple[np.ndarray, np.ndarray]]


@dataclass
class Transfer:
    """A sparse matrix in compressed rows, from another level's slots to `targets`."""

    targets: np.ndarray
    starts: np.ndarray
    sources: np.ndarray
    weights: np.ndarray


@dataclass
class Runs:
    """`rows` sums source rows along y and z, at each run's start. The kernel holds the operator along x."""

    kernel: str
    rows: Transfer
    #: For each run, the first lane to store and the one after the last.
    lanes: np.ndarray


def pick(points: Points, chosen: np.ndarray) -> Points:
    return tuple(index[chosen] for index in points)


def run_starts(follows: np.ndarray, lane: np.ndarray | int = 0) -> np.ndarray:
    """Where runs of at most a chunk begin, among points of which some follow the one before.

    A point that follows no other takes `lane` of its run.
    """
    number = np.arange(len(follows))
    origin = np.maximum.accumulate(np.where(follows, 0, number))
    return np.flatnonzero(~follows | ((number - origin + np.broadcast_to(lane, number.shape)[origin]) % CHUNK == 0))


@dataclass
class Interpolation:
    """The spec's operator, along each axis in turn, for these points of `target`, which are in the order of slots."""

    target: Patch
    source: Patch
    place: Triple
    points: Points
    weights: LevelWeights

    @property
    def _restricts(self) -> bool:
        return self.source.grid.level > self.target.grid.level

    def _taps(self, axis: int, index: np.ndarray, folded: bool = True) -> Taps:
        grid, on_plane = self.target.grid, self.place[axis]
        if grid.ratio[axis] == 1:
            return [(index, np.ones(len(index)))]
        if self._restricts:
            return [(2 * index + step, np.full(len(index), w)) for step, w in self.weights.restrict[on_plane]]
        folds = folded and not grid.periodic[axis]
        parent, odd = np.divmod(grid.fold(axis, index, on_plane) if folds else index, 2)
        stencils = self.weights.prolong[on_plane]
        table = np.array([[*stencil, *[(0, 0)] * (max(map(len, stencils)) - len(stencil))] for stencil in stencils])
        taps = [(parent + table[odd, tap, 0].astype(int), table[odd, tap, 1]) for tap in range(table.shape[1])]
        return [(self.source.grid.fold(axis, at, on_plane) if folds else at, w) for at, w in taps]

    def _along(self, points: Points) -> list[Taps]:
        return [self._taps(axis, index) for axis, index in enumerate(points)]

    def _matrix(self, targets: np.ndarray, along: list[Taps]) -> Transfer:
        combinations = list(product(*along))
        factors = np.stack([z[1] * y[1] * x[1] for z, y, x in combinations], axis=1)
        used = factors != 0
        sources = tuple(np.stack([taps[axis][0] for taps in combinations], axis=1)[used] for axis in range(3))
        starts = np.concatenate([[0], np.cumsum(used.sum(axis=1))])
        return Transfer(targets, starts, self.source.window.slots(sources), factors[used])

    def mark_sources(self, needed: np.ndarray) -> None:
        """Set, in a mask of the source's window, the points that are read."""
        for z, y, x in product(*self._along(self.points)):
            needed[self.source.window.local(pick((z[0], y[0], x[0]), z[1] * y[1] * x[1] != 0))] = True

    def pointwise(self, points: Points) -> Transfer:
        return self._matrix(self.target.window.slots(points), self._along(points))

    @cached_property
    def overrun(self) -> "Interpolation":
        """Only the points that a kernel on corners writes over, because they share a chunk with computed ones."""
        chunks = np.pad(self.target.chunks((CORNER,)), [(0, 0), (0, 0), (1, 1)])
        k, j, i = self.target.window.local(self.points)
        return replace(self, points=pick(self.points, chunks[k, j, 1 + (i - PAD) // CHUNK]))

    @cached_property
    def from_nearest(self) -> Transfer:
        """Each target takes the whole of its weightiest source."""
        along = []
        for taps in self._along(self.points):
            indices, weights = zip(*taps, strict=True)
            along.append([(np.choose(np.argmax(weights, axis=0), indices), np.ones(len(self.points[0])))])
        return self._matrix(self.target.window.slots(self.points), along)

    @cached_property
    def in_runs(self) -> tuple[Runs, Transfer]:
        """The runs, and the points whose operator along x is bent by the side of the domain."""
        pairs = zip(self._taps(2, self.points[2]), self._taps(2, self.points[2], folded=False), strict=True)
        plain = np.all([(at == free) & (w == free_w) for (at, w), (free, free_w) in pairs], axis=0)
        points = pick(self.points, plain)
        slots, lane = self.target.window.slots(points), points[2] % (1 if self._restricts else 2)
        follows = (np.diff(slots, prepend=-1) == 1) & (np.diff(points[2], prepend=0) == 1)
        first = run_starts(follows, lane)
        (k, j, i), lane = pick(points, first), lane[first]
        along_x = [(2 * i if self._restricts else i // 2, np.ones(len(i)))]
        rows = self._matrix(slots[first] - lane, [self._taps(0, k), self._taps(1, j), along_x])
        kernel = f"{'restrict' if self._restricts else 'prolong'}_{'planes' if self.place[2] else 'centres'}"
        lanes = np.stack([lane, lane + np.diff(first, append=len(slots))], axis=1)
        return Runs(kernel, rows, lanes), self.pointwise(pick(self.points, ~plain))
