"""Ground that only the refined boxes cut finely, and that is one surface to all the levels that meet on it.

A bilinear piece of ground stays bilinear when it is quartered. So where a level takes the coarser level's ground, the
open areas and volumes of its cells add up to those of the coarser cells.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from runtime.mesh.grid import Grid
from runtime.mesh.tree import Box, by_parent, on_planes, to_children, with_neighbours
from runtime.terrain import Site

#: Cells inside a level's edge in which its ground is still the coarser level's, whose stencils reach there.
BAND = 4
#: Of the next level's corners, about one of this level's.
_SMOOTHING = np.array([0.25, 0.5, 0.25])


def _under(grid: Grid, axis: int, low: float, high: float) -> np.ndarray:
    """The cubes along an axis that hold this range and a band round it."""
    first, last = np.clip(np.divide((low, high), grid.spacing[axis]), 0, grid.shape[axis]).round(6)
    return np.unique(grid.cube_of(axis, np.arange(math.floor(first) - BAND, math.ceil(last) + BAND)))


def find_footprints(grids: Sequence[Grid], boxes: Sequence[Box]) -> list[np.ndarray]:
    """For each level, the columns of cubes in which it or a finer one cuts the ground."""
    footprints = [np.full(grid.state.shape[1:], grid.level == 0) for grid in grids]
    for grid in reversed(grids[1:]):
        wanted, ratio = footprints[grid.level], grid.ratio[1:]
        for level, (along_x, along_y, _) in boxes:
            if level >= grid.level:
                wanted[np.ix_(_under(grid, 1, *along_y), _under(grid, 2, *along_x))] = True
        split = by_parent(wanted, ratio, np.logical_or)
        footprints[grid.level] = to_children(split, ratio)
        footprints[grid.level - 1] |= with_neighbours(split, grid.periodic[1:])
    return footprints


@dataclass
class CoarseGround:
    """Stands in for `site.ground`."""

    site: Site
    grids: Sequence[Grid]
    footprints: Sequence[np.ndarray]

    def __call__(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self.site.origin[2] + self._heights(self.grids[-1], j, i)

    def _heights(self, grid: Grid, j: np.ndarray, i: np.ndarray) -> np.ndarray:
        """Above the floor, at corners of a level, were there no finer one."""
        heights = self._from_coarser(grid, j, i) if grid.level else np.empty((len(j), len(i)))
        is_own = self._is_beyond_band(grid, j, i)
        rows, columns = is_own.any(axis=1), is_own.any(axis=0)
        if is_own.any():
            box = np.ix_(rows, columns)
            heights[box] = np.where(is_own[box], self._own(grid, j[rows], i[columns]), heights[box])
        return heights

    def _is_beyond_band(self, grid: Grid, j: np.ndarray, i: np.ndarray) -> np.ndarray:
        inside, offsets = self.footprints[grid.level], range(-BAND - 1, BAND + 1)
        for axis, index in ((1, j), (2, i)):
            inside = np.all([inside.take(grid.cube_of(axis, index + by), axis - 1) for by in offsets], axis=0)
        return inside

    def _from_coarser(self, grid: Grid, j: np.ndarray, i: np.ndarray) -> np.ndarray:
        (rows, row), (columns, column) = (np.unique([n // 2, (n + 1) // 2], return_inverse=True) for n in (j, i))
        heights = self._heights(self.grids[grid.level - 1], rows, columns)
        return heights[row.reshape(2, -1)].mean(axis=0)[:, column.reshape(2, -1)].mean(axis=1)

    def _own(self, grid: Grid, j: np.ndarray, i: np.ndarray) -> np.ndarray:
        """A coarse level smooths the ground, or it would take narrow peaks for wide ones."""
        stride, taps = 2 ** (len(self.grids) - 1 - grid.level), []
        weights, offsets = (_SMOOTHING, np.arange(-1, 2)) if stride > 1 else (np.ones(1), np.zeros(1, int))
        for axis, index in ((2, i), (1, j)):
            is_inside = grid.periodic[axis] | ((index > 0) & (index < grid.shape[axis]))
            taps.append((stride * index + stride // 2 * np.outer(offsets, is_inside)).ravel())
        heights = np.maximum(self.site.ground(*taps) - self.site.origin[2], 0)
        heights = np.einsum("a,ajbi,b->ji", weights, heights.reshape(len(weights), len(j), len(weights), -1), weights)
        return on_planes(heights / grid.spacing[0]) * grid.spacing[0]
