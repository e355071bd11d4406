"""The ground's roughness length, from a number or a map."""

from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np

from runtime.case import Case
from runtime.mesh.build import Tree
from runtime.mesh.grid import Grid
from runtime.terrain import roughness_map

_UPWIND_SAMPLES = 16


@dataclass
class Roughness:
    """In metres."""

    case: Case
    tree: Tree

    def __post_init__(self) -> None:
        given = self.case.surface.roughness
        self._map = roughness_map(self.case, self.tree.site, given) if isinstance(given, Path) else None
        self._length = self._map.typical if self._map else cast(float, given)
        self.notes = self._map.notes if self._map else []

    def on_corners(self, grid: Grid, j: np.ndarray, i: np.ndarray) -> np.ndarray:
        """At these rows and columns of a level's corners."""
        if self._map is None:
            return np.full((len(j), len(i)), self._length)
        stride = 2 ** (self.tree.finest.level - grid.level)
        return self._map.at(grid.reflect(2, i) * stride, grid.reflect(1, j) * stride)

    def at(self, j: np.ndarray, i: np.ndarray) -> np.ndarray:
        """At points, in cells of the last level."""
        (rows, row), (columns, column) = (np.unique(np.round(x).astype(int), return_inverse=True) for x in (j, i))
        return self.on_corners(self.tree.grids[-1], rows, columns)[row, column]

    def upwind(self, wind: tuple[float, float]) -> float:
        """The geometric mean where the air that crosses the area enters the domain, or else over all of it."""
        site, grid = self.tree.site, self.tree.grids[-1]
        inflows = [axis for axis in (0, 1) if site.is_open(axis) and wind[axis] != 0]
        if self._map is None or not inflows:
            return self._length
        size = np.multiply(site.cells, site.spacing)[:2]
        shares = (np.indices((_UPWIND_SAMPLES,) * 2).reshape(2, -1).T + 0.5) / _UPWIND_SAMPLES - 0.5
        points = shares * (site.area or size)
        travelled = np.min([(size[a] / 2 + np.sign(wind[a]) * points[:, a]) / abs(wind[a]) for a in inflows], axis=0)
        x, y = (points - np.outer(travelled, wind) + size / 2).T
        return float(np.exp(np.log(self.at(y / grid.spacing[1], x / grid.spacing[2])).mean()))
