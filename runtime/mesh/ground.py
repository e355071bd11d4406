"""One pass over the ground, and the checks of a domain against its site."""

import math
from dataclasses import dataclass

import numpy as np

from runtime.case import Case
from runtime.mesh.build import Tree
from runtime.mesh.tree import ground_in_cells
from runtime.terrain import Site

#: Cells between the summit and the lid, so that every small cell has a whole one to merge with.
_HEADROOM = 2
_STRIP_POINTS = 1 << 19


@dataclass
class Ground:
    """Heights are in metres above the floor."""

    lowest: float
    highest: float
    #: The largest rise over run along x or y, at the middle of a column.
    steepest: float
    #: Along each row and each column of corners, in cells: a fingerprint that can be compared within rounding.
    sums: list[float]
    #: In cells: the furthest that a corner lies below both of its neighbours along x or y.
    deepest_cleft: float = 0.0


def survey(tree: Tree) -> Ground:
    grid = tree.grids[-1]
    dz, dy, dx = grid.spacing
    i, rows = np.arange(grid.shape[2] + 1), max(1, _STRIP_POINTS // grid.shape[2])
    ground, columns = Ground(math.inf, 0, 0, []), np.zeros(len(i))
    for first in range(0, grid.shape[1], rows):
        j = np.arange(first, min(first + rows, grid.shape[1]) + 1)
        cells = ground_in_cells(tree.site, tree.finest, grid, j, i)
        ground.lowest, ground.highest = min(ground.lowest, cells.min() * dz), max(ground.highest, cells.max() * dz)
        along_y, along_x = np.diff(cells[:, 1:] + cells[:, :-1], axis=0), np.diff(cells[1:] + cells[:-1], axis=1)
        ground.steepest = max(ground.steepest, abs(along_y).max() * dz / dy / 2, abs(along_x).max() * dz / dx / 2)
        for along in (cells, cells.T):
            depths = np.minimum(along[2:], along[:-2]) - along[1:-1]
            ground.deepest_cleft = max(ground.deepest_cleft, depths.max(initial=0))
        unseen = cells[first > 0 :]
        ground.sums += unseen.sum(axis=1).tolist()
        columns += unseen.sum(axis=0)
    ground.sums += columns.tolist()
    return ground


def require_headroom(case: Case, tree: Tree, ground: Ground) -> None:
    site = tree.site
    depth, step = site.cells[2] * site.spacing[2], site.spacing[2] * (case.domain.cube or 1)
    needed = ground.highest + _HEADROOM * tree.cutting[0].spacing[0]
    if ground.highest > 0 and needed > depth * (1 + 1e-12):
        least, better = (math.ceil(height / step - 1e-9) * step for height in (needed, max(needed, 3 * ground.highest)))
        raise case.error(
            "domain.size",
            f"the ground comes within {depth - ground.highest:.4g} m of the lid, and needs {_HEADROOM} cells above it. "
            f"Make the third number at least {least:.10g}; {better:.10g} would leave room for waves and the sponge.",
        )


def require_boxes_inside(case: Case, site: Site) -> None:
    for index, refine in enumerate(case.domain.refine):
        for axis, (low, high) in enumerate(refine.box):
            start, end = site.origin[axis], site.origin[axis] + site.cells[axis] * site.spacing[axis]
            if (high <= start or low >= end) and (axis != 1 or site.cells[1] > 1):
                raise case.error(
                    f"domain.refine[{index}].box",
                    f"{'xyz'[axis]} from {low:.10g} to {high:.10g} lies outside the domain, which runs from "
                    f"{start:.10g} to {end:.10g}. Give the box in the coordinates of the output.",
                )
