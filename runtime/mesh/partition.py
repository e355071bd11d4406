"""Share each level's cubes among the ranks, in compact groups of equal work."""

import numpy as np

from runtime.mesh.grid import COVERED, LEAF, Grid
from runtime.mesh.tree import by_parent, to_children

#: A cut across x shortens the rows that kernels run along and scatters the ghost values in memory.
_CUT_PREFERENCE = np.array([1.0, 1.0, 0.25])


def _bisect(cubes: np.ndarray, work: np.ndarray, ranks: range) -> np.ndarray:
    """The rank of each cube, given as a row of indices, by halving along the longest side."""
    if len(ranks) == 1 or len(cubes) == 0:
        return np.full(len(cubes), ranks[0])
    sides = np.argsort((np.ptp(cubes, axis=0) + 1) * _CUT_PREFERENCE, kind="stable")
    order = np.lexsort(cubes[:, sides].T)
    half = len(ranks) // 2
    middles = np.cumsum(work[order]) - work[order] / 2
    count = np.searchsorted(middles, work.sum() * half / len(ranks))
    owners = np.empty(len(cubes), np.int64)
    for chosen, group in ((order[:count], ranks[:half]), (order[count:], ranks[half:])):
        owners[chosen] = _bisect(cubes[chosen], work[chosen], group)
    return owners


def share_out(grids: list[Grid], ranks: int, whole_columns: bool = False) -> None:
    """Set each grid's owners. A split cube stays with its children, so that averaging them needs no message."""
    if whole_columns:
        (grid,) = grids
        work = grid.air.sum(axis=0, keepdims=True, dtype=np.float64)
        owners = _bisect(np.argwhere(work >= 0), work.ravel(), range(ranks)).reshape(work.shape)
        np.copyto(grid.owner, owners, where=grid.state == LEAF)
        return
    for grid in grids:
        work = np.where(grid.state == LEAF, grid.air, 0).astype(np.float64)
        if grid.level == 0:
            units, owner = grid.state == LEAF, grid.owner
        else:
            parent = grids[grid.level - 1]
            units, owner, work = parent.state == COVERED, parent.owner, by_parent(work, grid.ratio, np.add)
        owner[units] = _bisect(np.argwhere(units), work[units], range(ranks))
        if grid.level > 0:
            grid.owner[:] = to_children(owner, grid.ratio)
