"""Plan sums over columns and means over layers: first within each cube, and then by sparse matrices.

The order of the additions follows from the cubes alone, so every number of ranks gives the same bits.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from runtime.mesh.build import Tree
from runtime.mesh.cut_cells import Columns
from runtime.mesh.grid import Grid
from runtime.mesh.window import CHUNK, LEAD, PAD, Window


@dataclass
class Boxes:
    """Those of one level that are summed by themselves: the first cell, as k, j and i, and the counts."""

    first: np.ndarray
    points: np.ndarray
    rows: np.ndarray
    owner: np.ndarray


def ground_window(grid: Grid) -> Window:
    """One layer that holds all the columns of a level."""
    rows = (0, 1) if grid.two_dimensional else (-PAD, grid.shape[1] + 2 * PAD)
    return Window((0, rows[0], -PAD), (1, rows[1], -(-grid.shape[2] // CHUNK) * CHUNK + 2 * PAD))


def _matrix(
    rows: np.ndarray, columns: np.ndarray, weights: np.ndarray | float, shape: tuple[int, int]
) -> sparse.csr_array:
    weights = np.broadcast_to(weights, columns.shape).ravel()
    return sparse.csr_array((weights, (np.broadcast_to(rows, columns.shape).ravel(), columns.ravel())), shape)


def _counted(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For runs of these lengths: the run of each entry, and its place in it."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]


def _all_columns(tree: Tree, grid: Grid) -> Columns:
    return tree.columns(grid, (0, 0), grid.shape[1:])


def column_boxes(tree: Tree, grid: Grid, ground_only: bool) -> Boxes:
    """Each column of each cube, or the part of it that holds ground."""
    cubes = grid.boxes(grid.active)
    widths = cubes[:, 5] - cubes[:, 2]
    cube, place = _counted((cubes[:, 4] - cubes[:, 1]) * widths)
    j, i = cubes[cube, 1] + place // widths[cube], cubes[cube, 2] + place % widths[cube]
    low, high = cubes[cube, 0], cubes[cube, 3]
    if ground_only:
        columns = _all_columns(tree, grid)
        lowest = columns.first_wet[j, i]
        low, high = np.maximum(low, lowest), np.minimum(high, np.maximum(columns.first_whole[j, i], lowest + 1))
    kept = high > low
    first = np.stack([low, j, i], axis=1)[kept]
    return Boxes(first, (high - low)[kept], np.ones(len(first), int), grid.owner[grid.active][cube[kept]])


def layer_boxes(grid: Grid) -> Boxes:
    """Each layer of each cube."""
    cubes = grid.boxes(grid.active)
    cube, layer = _counted(cubes[:, 3] - cubes[:, 0])
    first = cubes[cube, :3] + np.outer(layer, (1, 0, 0))
    return Boxes(
        first, (cubes[:, 5] - cubes[:, 2])[cube], (cubes[:, 4] - cubes[:, 1])[cube], grid.owner[grid.active][cube]
    )


def _scale(tree: Tree, grid: Grid) -> np.ndarray:
    """Cells of the last level to one of this, along z, y and x."""
    return np.array(tree.grids[-1].shape) // grid.shape


def onto_ground(tree: Tree, boxes: list[Boxes], by_depth: bool) -> list[sparse.csr_array]:
    """From the boxes to each level's columns, and from those to the ground's window."""
    last, window = tree.grids[-1], ground_window(tree.grids[-1])
    j, i = np.ix_(*(last.fold(axis, window.indices[axis]) for axis in (1, 2)))
    columns, depths, above, count = [], [], [], 0
    for grid, own in zip(tree.grids, boxes, strict=True):
        _, across, along = _scale(tree, grid)
        columns.append(count + own.first[:, 1] * grid.shape[2] + own.first[:, 2])
        depths.append(np.full(len(own.first), grid.spacing[0] if by_depth else 1.0))
        above.append((count + j // across * grid.shape[2] + i // along).ravel())
        count += grid.shape[1] * grid.shape[2]
    rows = np.concatenate(columns)
    return [
        _matrix(rows, np.arange(len(rows)), np.concatenate(depths), (count, len(rows))),
        _matrix(LEAD + np.arange(window.plane), np.array(above), 1.0, (window.size, count)),
    ]


def from_ground(tree: Tree, grid: Grid, window: Window) -> sparse.csr_array:
    """From the ground's window to the mean under each column of a level's window."""
    ground, (_, across, along) = ground_window(tree.grids[-1]), _scale(tree, grid)
    j = (across * grid.fold(1, window.indices[1]))[:, None, None, None] + np.arange(across)[:, None]
    i = (along * grid.fold(2, window.indices[2]))[:, None, None] + np.arange(along)
    sources = ground.slots((np.array(0), j, i)).reshape(window.plane, -1)
    targets = LEAD + np.arange(window.plane)[:, None]
    return _matrix(targets, sources, 1 / (across * along), (LEAD + window.plane, ground.size))


class Layers:
    """Means over layers. At each height those are as thin as the coarsest cells there."""

    def __init__(self, tree: Tree, boxes: list[Boxes]) -> None:
        self._tree, last = tree, tree.grids[-1]
        is_edge = np.ones(last.shape[0] + 1, bool)
        for grid, own in zip(tree.grids, boxes, strict=True):
            depth = _scale(tree, grid)[0]
            is_edge[(depth * np.unique(own.first[:, 0]))[:, None] + np.arange(1, depth)] = False
        self._edges = np.flatnonzero(is_edge)

        columns = _all_columns(tree, last)
        k, j, i = columns.cut_cells()
        air = np.cumsum(np.bincount(columns.first_wet.ravel(), minlength=last.shape[0])).astype(float)
        air -= np.bincount(k, 1 - columns.volume(k, j, i), last.shape[0])
        self._air = np.add.reduceat(air, self._edges[:-1])

        scales = [_scale(tree, grid) for grid in tree.grids]
        heights = np.concatenate([scale[0] * own.first[:, 0] for scale, own in zip(scales, boxes, strict=True)])
        sizes = np.repeat([float(scale.prod()) for scale in scales], [len(own.first) for own in boxes])
        layer = np.searchsorted(self._edges, heights, "right") - 1
        #: From the boxes to the content of each layer.
        self.contents = _matrix(layer, np.arange(len(layer)), sizes, (len(self._air), len(layer)))

    def domain_table(self, window: Window) -> sparse.csr_array:
        """From the contents to their mean, at each half level of a window."""
        return sparse.csr_array(np.full((2 * window.shape[0] + 1, len(self._air)), 1 / self._air.sum()))

    def _in_cells(self, low: int, high: int) -> np.ndarray:
        """The weights of the contents in the mean between two heights. Within a layer, it is interpolated."""
        edges, air, weights = self._edges, self._air, np.zeros(len(self._air))
        inside = (edges[:-1] >= low) & (edges[1:] <= high) & (air > 0)
        if inside.any():
            return inside / air[inside].sum()
        known = np.flatnonzero(air > 0)
        middles, height = (edges[known] + edges[known + 1]) / 2, max(low + high, 2 * edges[known[0]]) / 2
        above = int(np.clip(np.searchsorted(middles, height), 1, len(known) - 1))
        share = (height - middles[above - 1]) / (middles[above] - middles[above - 1] or 1)
        np.add.at(weights, known[[above - 1, above]], np.array([1 - share, share]) / air[known[[above - 1, above]]])
        return weights

    def layer_table(self, grid: Grid, window: Window) -> sparse.csr_array:
        """From the contents to the mean at each half level of a window."""
        depth = int(_scale(self._tree, grid)[0])
        cells = grid.fold(0, window.start[0] + np.arange(-1, window.shape[0] + 1))
        centres = np.array([self._in_cells(k * depth, (k + 1) * depth) for k in cells.tolist()])
        table = np.empty((2 * window.shape[0] + 1, len(self._air)))
        table[1::2], table[::2] = centres[1:-1], (centres[1:] + centres[:-1]) / 2
        return sparse.csr_array(table)
