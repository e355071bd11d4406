"""Fields for the output file: each level's own values, with the finer levels' filled in where they cover it."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from runtime.mesh.build import Tree
from runtime.mesh.ghosts import NEAR
from runtime.mesh.grid import ABSENT, CELL, CORNER, spread
from runtime.mesh.tree import by_parent
from runtime.output.layout import LevelBox, Piece
from runtime.schedule.level import place_of
from runtime.stepping.solver import Solver

_SLAB_POINTS = 1 << 19


def level_boxes(tree: Tree) -> list[LevelBox]:
    boxes = []
    for grid in tree.grids:
        bounds = grid.bounds(grid.state != ABSENT)
        assert bounds is not None
        (k, j, i), (nz, ny, nx) = bounds[0].tolist(), (bounds[1] - bounds[0]).tolist()
        dz, dy, dx = grid.spacing
        boxes.append(LevelBox(grid.level, (k, j, i), (nz, ny, nx), (dx, dy, dz), grid.boxes(grid.active)))
    return boxes


def _overlap(first: Piece, second: Piece) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    low = np.maximum(first.start, second.start)
    ends = (np.add(piece.start, piece.values.shape) for piece in (first, second))
    high = np.maximum(low, np.minimum(*ends))
    return tuple(map(slice, low - first.start, high - first.start)), tuple(
        map(slice, low - second.start, high - second.start)
    )


def _paste(target: Piece, source: Piece) -> None:
    into, out_of = _overlap(target, source)
    values = source.values[out_of]
    np.copyto(target.values[into], values, where=~np.isnan(values))


class Gatherer:
    """Every rank runs through the iterators; only on the first do they yield anything."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self.boxes = solver, level_boxes(solver.tree)
        self._ratio = solver.tree.grids[0].ratio
        widest = max(2**box.level * box.shape[1] * box.shape[2] for box in self.boxes)
        self._thickness = max(1, _SLAB_POINTS // widest)
        self._columns = [
            solver.tree.columns(g, b.start, b.shape) for g, b in zip(solver.tree.grids, self.boxes, strict=True)
        ]
        self._cut_volumes = [(*cells, c.volume(*cells)) for c in self._columns for cells in [c.cut_cells()]]

    def _slabs(self, name: str, on_plane: int, fill: Callable[[Piece], None]) -> Iterator[list[Piece]]:
        """For each slab of the domain, a piece on each level, filled on the first rank."""
        for bottom in range(0, self.boxes[0].shape[0], self._thickness):
            pieces = []
            for box in self.boxes:
                low = max(bottom << box.level, box.start[0])
                high = min((bottom + self._thickness) << box.level, box.start[0] + box.shape[0])
                shape = (
                    high - low + on_plane if high > low else 0,
                    box.shape[1] + on_plane,
                    box.shape[2] + on_plane,
                )
                pieces.append(
                    Piece(
                        box.level,
                        name,
                        (low, *box.start[1:]),
                        np.full(shape, np.nan, self._solver.device.real),
                    )
                )
                fill(pieces[-1])
            if self._solver.comm.rank == 0:
                yield [piece for piece in pieces if piece.values.size]

    def _volumes(self, level: int, layers: range) -> np.ndarray:
        """Of the level's leaves, with NaN elsewhere."""
        grid, box, columns = self._solver.tree.grids[level], self.boxes[level], self._columns[level]
        volumes = (np.array(layers)[:, None, None] >= columns.first_wet).astype(np.float64)
        k, j, i, cut = self._cut_volumes[level]
        inside = (k >= layers.start) & (k < layers.stop)
        volumes[k[inside] - layers.start, j[inside], i[inside]] = cut[inside]
        if level > 0:
            indices = [np.array(layers), *(box.start[axis] + np.arange(box.shape[axis]) for axis in (1, 2))]
            volumes[grid.state[np.ix_(*(grid.cube_of(a, index) for a, index in enumerate(indices)))] == ABSENT] = np.nan
        return volumes

    def _coarsened(self, piece: Piece, values: np.ndarray) -> Piece:
        start = tuple(index // ratio for index, ratio in zip(piece.start, self._ratio, strict=True))
        return Piece(piece.level - 1, piece.name, start, values)

    def _volume_pieces(self, pieces: list[Piece]) -> list[Piece]:
        volumes = [
            Piece(
                p.level,
                "volume_fraction",
                p.start,
                self._volumes(p.level, range(p.start[0], p.start[0] + len(p.values))),
            )
            for p in pieces
        ]
        for coarse, fine in reversed(list(itertools.pairwise(volumes))):
            _paste(
                coarse,
                self._coarsened(fine, by_parent(fine.values, self._ratio, np.add) / np.prod(self._ratio)),
            )
        return volumes

    def static_pieces(self) -> Iterator[Piece]:
        for pieces in self._slabs("volume_fraction", 0, lambda piece: None):
            yield from self._volume_pieces(pieces)
        if self._solver.comm.rank == 0:
            for box, columns in zip(self.boxes, self._columns, strict=True):
                heights = self._solver.tree.site.origin[2] + columns.heights * box.spacing[2]
                yield Piece(box.level, "terrain", box.start[1:], heights)

    def _shown(self, level: int, on_plane: int) -> np.ndarray:
        """This rank's cells of air, or their corners that are not underground."""
        patch = self._solver.levels[level].patch
        shown = patch.computed(CELL)
        if on_plane:
            for axis in range(3):
                shown = spread(shown, axis, 1, 0, np.logical_or)
            shown &= patch.layers >= patch.columns.heights[:-1, :-1]
        return shown

    def shown_values(self, field: str) -> Iterator[np.ndarray]:
        """Those that this rank computes and the file would hold, a layer at a time."""
        if self._solver.is_on_ground(field):
            yield self._solver.ground.read(field)
            return
        place = place_of(self._solver.manifest, field)
        for number, level in enumerate(self._solver.levels):
            shown = self._shown(number, int(place == CORNER)) & level.patch.computed(place)
            for layer in np.flatnonzero(shown.any(axis=(1, 2))).tolist():
                yield level.read(field, range(layer, layer + 1))[0][shown[layer]]

    def pieces(self, name: str, field: str) -> Iterator[Piece]:
        """The values of a field on centres or corners, under the output variable's name."""
        solver = self._solver
        on_plane = int(place_of(solver.manifest, field) == CORNER)
        if on_plane:
            solver.queue([op for n in range(len(solver.levels)) for op in solver.exchange.fill([field], n, NEAR)])
        shown = [self._shown(number, on_plane) for number in range(len(solver.levels))]

        def fill(piece: Piece) -> None:
            level = solver.levels[piece.level]
            window = level.patch.window
            low = piece.start[0] - window.start[0]
            layers = range(window.shape[0])[max(low, 0) : max(low + len(piece.values), 0)]
            values = np.where(shown[piece.level][layers.start : layers.stop], level.read(field, layers), np.nan)
            if on_plane and not window.stride_y:
                values = values.repeat(2, axis=1)
            for part in solver.comm.gather(
                Piece(piece.level, name, (window.start[0] + layers.start, *window.start[1:]), values)
            ):
                _paste(piece, part)

        for pieces in self._slabs(name, on_plane, fill):
            volumes = self._volume_pieces(pieces) if len(pieces) > 1 and not on_plane else []
            for number in range(len(pieces) - 1, 0, -1):
                fine = pieces[number]
                if on_plane:
                    values = fine.values[::2, :: self._ratio[1], ::2]
                else:
                    weights = volumes[number].values
                    content = by_parent(np.where(weights > 0, weights * fine.values, 0), self._ratio, np.add)
                    weight = by_parent(weights, self._ratio, np.add)
                    values = content / np.where(weight > 0, weight, np.nan)
                _paste(pieces[number - 1], self._coarsened(fine, values))
            yield from pieces
