"""A rank's part of one level: which points hold air, which it computes, and the rows that kernels run on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from runtime.mesh.cut_cells import Columns
from runtime.mesh.grid import ABSENT, CELL, COVERED, Grid, Triple, spread
from runtime.mesh.roles import computed_by
from runtime.mesh.window import CHUNK, LEAD, PAD, Window

#: Rows are taken upward in bands of at most this many points a layer, so that the layers below are still in cache.
_BAND_POINTS = 140_000


@dataclass
class Patch:
    grid: Grid
    window: Window
    columns: Columns
    rank: int
    #: Cells of the window that are hosts of merged cells, as rows of k, j and i.
    hosts: np.ndarray = field(default_factory=lambda: np.empty((0, 3), int))
    has_changing_sides: bool = False
    #: The chunks of the interior, once they have been found. That needs the hosts.
    interior: np.ndarray | None = None
    _masks: dict[tuple[str, Triple], np.ndarray] = field(default_factory=dict)
    _near_ground: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)
    _chunks: dict[tuple[tuple[Triple, ...], int], np.ndarray] = field(default_factory=dict)

    @property
    def layers(self) -> np.ndarray:
        return self.window.indices[0][:, None, None]

    def place(self, place: Triple) -> Triple:
        """A 2D run has one point along y, whatever its place."""
        return (place[0], 0, place[2]) if self.grid.two_dimensional else place

    def _mask(self, key: tuple[str, Triple], find: Callable[[], np.ndarray]) -> np.ndarray:
        """Each is asked for many times. As bits, it takes little room."""
        if key not in self._masks:
            self._masks[key] = np.packbits(find())
        return np.unpackbits(self._masks[key]).view(bool).reshape(self.window.shape)

    def wet(self, place: Triple) -> np.ndarray:
        """Points that touch a cell with air in it."""

        def find() -> np.ndarray:
            first = self.columns.first_wet
            for axis in (1, 2):
                first = spread(first, axis - 1, place[axis], 0, np.minimum)
            return (self.layers >= first) & (self.layers < self.grid.shape[0] + place[0])

        return self._mask(("wet", place), find)

    def owned(self, place: Triple) -> np.ndarray:
        return self._mask(
            ("owned", place), lambda: computed_by(self.rank, self.grid, self.place(place), self.window.indices)
        )

    def computed(self, place: Triple) -> np.ndarray:
        return self.owned(place) & self.wet(place)

    def swept(self, place: Triple) -> np.ndarray:
        """The computed points, and the underground ones that may share a chunk with them.

        Those need fresh ghosts too: a stale ghost may have overflowed, and no closed face stops a NaN.
        """
        owned = self.owned(place)
        points = owned & self.wet(place)
        buried = slice(0, max(0, int(self.columns.first_wet.max()) - self.window.start[0]))
        points[buried] = owned[buried] & spread(points[buried], 2, CHUNK - 1, CHUNK - 1, np.logical_or)
        return points

    def integrated(self, place: Triple, overlap: int) -> np.ndarray:
        """The computed points and, where there is a coarser level, that many layers of ghosts round them."""
        points = self.computed(place)
        if not (overlap and self.grid.level):
            return points
        for axis in range(3):
            points = spread(points, axis, overlap, overlap, np.logical_or)
        return points & self.wet(place)

    def _cells_in(self, state: int) -> np.ndarray:
        cubes = (self.grid.cube_of(axis, index) for axis, index in enumerate(self.window.indices))
        return (self.grid.state == state)[np.ix_(*cubes)]

    def outer_faces(self, place: Triple) -> np.ndarray:
        """Those between this level and the coarser."""
        return self.computed(place) & spread(self._cells_in(ABSENT), place.index(1), 1, 0, np.logical_xor)

    def beside_finer(self) -> np.ndarray:
        covered = self._cells_in(COVERED)
        return self.computed(CELL) & np.any([spread(covered, axis, 1, 1, np.logical_or) for axis in range(3)], axis=0)

    def over_finer_ground(self) -> np.ndarray:
        """1 in the columns of corners that touch a finer level's ground, if this level has ground of its own."""
        _, j, i = np.ix_(*self.window.indices)
        cubes = (self.grid.cube_of(axis, index) for axis, index in enumerate((self.columns.first_wet, j[0], i[0])))
        covered = (self.grid.state[tuple(cubes)] == COVERED) & self.grid.has_coarse_ground
        return spread(spread(covered, 0, 1, 0, np.logical_or), 1, 1, 0, np.logical_or).astype(float)

    @cached_property
    def first_plain(self) -> np.ndarray:
        """In each column, the cell from which up all are whole and unmerged."""
        first = self.columns.first_whole.copy()
        _, j, i = self.window.local(tuple(self.hosts.T))
        np.maximum.at(first, (j, i), self.hosts[:, 0] + 1)
        return first

    def _by_chunk(self, values: np.ndarray) -> np.ndarray:
        inner = values[..., PAD:-PAD]
        return inner.reshape(*inner.shape[:-1], inner.shape[-1] // CHUNK, CHUNK)

    def chunks(self, places: tuple[Triple, ...], overlap: int = 0) -> np.ndarray:
        """The chunks with a point to compute. Their other points are ghosts, which are filled again before use."""
        if (places, overlap) not in self._chunks:
            points = np.logical_or.reduce([self.integrated(place, overlap) for place in places])
            self._chunks[places, overlap] = np.ascontiguousarray(self._by_chunk(points)).view(np.uint64)[..., 0] > 0
        return self._chunks[places, overlap]

    def near_ground(self, cells: tuple[int, int], with_lid: bool = True) -> np.ndarray:
        """The chunks that have a cut, merged or solid cell within this range of indices."""
        lowest, highest = cells
        if cells not in self._near_ground:
            first = self.first_plain
            for axis in (0, 1):
                first = spread(first, axis, -lowest, highest, np.maximum)
            self._near_ground[cells] = self._by_chunk(first).max(axis=-1)
        below = self.layers + lowest < self._near_ground[cells]
        return below | (self.layers + highest >= self.grid.shape[0]) & with_lid

    def on_open_sides(self, place: Triple, overlap: int = 0) -> np.ndarray:
        _, j, i = np.ix_(*self.window.indices)
        ends = [(index == 0) | (index == self.grid.shape[axis] - 1 + place[axis]) for axis, index in ((1, j), (2, i))]
        return self.integrated(place, overlap) & (
            ends[0] & (not self.grid.periodic[1]) | ends[1] & (not self.grid.periodic[2])
        )

    def segments(self, chosen: np.ndarray, longest: int) -> np.ndarray:
        """Runs along x of chosen points, or chunks: a row of first slot, count, and the window's i, j and k."""
        width, margin = (1, 0) if chosen.shape == self.window.shape else (CHUNK, PAD)
        changes = np.diff(chosen, axis=2, prepend=False, append=False)
        k, j, ends = (index.reshape(-1, 2) for index in np.unravel_index(np.flatnonzero(changes), changes.shape))
        starts, stops = (margin + width * ends).T
        pieces = -(-(stops - starts) // longest)
        run = np.repeat(np.arange(len(pieces)), pieces)
        i = starts[run] + longest * (np.arange(len(run)) - (np.cumsum(pieces) - pieces)[run])
        k, j = k[run, 0], j[run, 0]
        first = LEAD + np.ravel_multi_index((k, j, i), self.window.shape)
        segments = np.stack([first, np.minimum(stops[run] - i, longest), i, j, k], axis=1).astype(np.int32)
        band = j * -(-self.window.plane // _BAND_POINTS) // self.window.shape[1]
        return segments[np.argsort(band, kind="stable")]

    def stacks(self, place: Triple, longest: int, step: int) -> np.ndarray:
        """As `segments`, each at the foot or, if `step` is -1, the top of whole columns, with the number of layers."""
        air, top = self.chunks((place,)), self.grid.shape[0] + place[0] - self.window.start[0]
        lowest = np.where(air.any(axis=0), air.argmax(axis=0), len(air))
        first, count, i, j, _ = self.segments(lowest[None] < len(air), longest).T
        chunks = j * lowest.shape[1] + (i - PAD) // CHUNK
        foot = np.minimum.reduceat(lowest.ravel(), chunks) if len(chunks) else chunks
        k = foot if step > 0 else np.full_like(foot, top - 1)
        return np.stack([first + k * self.window.plane, count, i, j, k, top - foot], axis=1).astype(np.int32)

    def geometry_layers(self, reach: int) -> list[int]:
        """The window's layers in which a kernel may read geometry that is up to `reach` cells away."""
        k = self.window.indices[0]
        low, high = k <= self.first_plain.max() + 2 * reach + 1, k >= self.grid.shape[0] - 2 * reach - 1
        return np.flatnonzero(low | high).tolist()

    def geometry(self, layers: list[int]) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
        """The geometry that specs take as given, a layer of the window at a time."""
        columns, top = self.columns, self.grid.shape[0]
        for layer in layers:
            k = layer + self.window.start[0]
            above = (k >= columns.first_whole) & (k < top)
            planes = {name: above.astype(float) for name in ("volume", "area_x", "area_y", "area_z")}
            planes |= {name: np.zeros(above.shape) for name in ("lift_x", "lift_y")}
            j, i = np.nonzero((k >= columns.first_wet) & (k <= columns.first_whole))
            cells = (np.full_like(j, k), j, i)
            planes["volume"][j, i], planes["area_z"][j, i] = (
                columns.volume(*cells),
                columns.floor_area(*cells),
            )
            for axis, name in ((1, "y"), (2, "x")):
                area, lift = columns.side(axis, *cells)
                planes[f"area_{name}"][j, i], planes[f"lift_{name}"][j, i] = area, lift * self.grid.spacing[0]
            planes["on_wall"] = (k <= columns.heights[:-1, :-1]) | (k >= top)
            yield layer, planes

    @cached_property
    def air_cells(self) -> int:
        return int(np.count_nonzero(self.computed(CELL)))
