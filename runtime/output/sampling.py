"""Values at chosen points, interpolated on the device from the finest level that covers each."""

from collections.abc import Sequence
from itertools import product
from typing import Literal

import numpy as np

from runtime.mesh.build import Tree
from runtime.mesh.ghosts import CLOSE, NEAR
from runtime.mesh.grid import CELL, LEAF, Grid, Points
from runtime.mesh.interpolation import Transfer
from runtime.mesh.patch import Patch
from runtime.stepping.solver import Solver

#: Trilinear between the corners, or between the centres of the cells of air; or the value of the cell itself.
Method = Literal["corners", "centres", "cell"]


def _in_cells(tree: Tree, grid: Grid, points: Points) -> Points:
    return tuple(
        along / ratio ** (len(tree.grids) - 1 - grid.level) for along, ratio in zip(points, grid.ratio, strict=True)
    )


def _cells(grid: Grid, places: Points) -> Points:
    return tuple(np.clip(along.astype(int), 0, cells - 1) for along, cells in zip(places, grid.shape, strict=True))


def levels_at(tree: Tree, points: Points) -> np.ndarray:
    """The level whose cubes hold each point, or -1 above the lid. Points are z, y and x in cells of the last level."""
    levels = np.full(len(points[0]), -1)
    for grid in tree.grids:
        cubes = tuple(grid.cube_of(a, cell) for a, cell in enumerate(_cells(grid, _in_cells(tree, grid, points))))
        levels[grid.state[cubes] == LEAF] = grid.level
    return np.where(points[0] <= tree.grids[-1].shape[0], levels, -1)


def _interpolation(patch: Patch, places: Points, method: Method) -> tuple[np.ndarray, Transfer]:
    """Which of the places lie in this rank's cells, and the weights of the values round them."""
    cells = _cells(patch.grid, places)
    local = np.array(patch.window.local(cells))
    mine = np.flatnonzero(((local >= 0) & (local < np.array(patch.window.shape)[:, None])).all(axis=0))
    mine = mine[patch.computed(CELL)[tuple(local[:, mine])]]
    low = np.array(cells)[:, mine]
    beyond = (np.array(places)[:, mine] - low) * (method != "cell")
    if method == "centres":
        low, beyond = low - (beyond < 0.5), beyond + np.where(beyond < 0.5, 0.5, -0.5)
    corners = np.array(list(product((0, 1), repeat=3)))[:, :, None]
    weights = np.stack([np.where(corner, beyond, 1 - beyond).prod(axis=0) for corner in corners], axis=1)
    slots = np.stack([patch.window.slots(tuple(low + corner)) for corner in corners], axis=1)
    if method == "centres":
        for number, (k, j, i) in enumerate(low + corners):
            _, row, column = patch.window.local((k, j, i))
            weights[:, number] *= (k >= patch.columns.first_wet[row, column]) & (k < patch.grid.shape[0])
        weights /= weights.sum(axis=1, keepdims=True)
    used = weights > 0
    starts = np.concatenate([[0], np.cumsum(used.sum(axis=1))])
    return mine, Transfer(np.arange(len(mine)), starts, slots[used], weights[used])


class Sampler:
    """At points in the air as `levels_at` takes them. Every rank makes each call."""

    def __init__(self, solver: Solver, points: Points, method: Method = "corners") -> None:
        # A point between centres may lean on cells of another level, and across a corner of its own.
        self._solver, self._reach = solver, CLOSE if method == "centres" else NEAR
        self.levels = levels_at(solver.tree, points)
        self._parts = []
        for number, level in enumerate(solver.levels):
            here = np.flatnonzero(self.levels == number)
            places = _in_cells(solver.tree, level.patch.grid, tuple(along[here] for along in points))
            mine, transfer = _interpolation(level.patch, places, method)
            self._parts.append((here[mine], transfer, solver.device.zeros(len(mine))))

    def values(self, field: str) -> np.ndarray:
        """Whole on the first rank alone. NaN above the lid."""
        solver = self._solver
        values = np.full(len(self.levels), np.nan, solver.device.real)
        own: list[Sequence[np.ndarray]] = []
        for number, (which, transfer, results) in enumerate(self._parts):
            solver.queue(solver.exchange.fill([field], number, self._reach))
            solver.queue(solver.copier.transfer(transfer, [results], [solver.levels[number].buffer(field)]))
            own.append((which, solver.device.read(results, [len(which)])))
        for parts in solver.comm.gather(own):
            for which, found in parts:
                values[which] = found
        return values
