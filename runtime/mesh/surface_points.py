"""Corners that lack one of their eight pressures, and the regular corners from which their values follow.

Each such corner has a grid line that leads out of the ground. The line crosses the surface at the corner's
surface point, and goes on to a regular corner. Positions are rows of k, j and i, in cells.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from runtime.mesh.grid import CORNER, spread
from runtime.mesh.interpolation import Transfer
from runtime.mesh.merging import DIRECTIONS, is_small
from runtime.mesh.patch import Patch

#: The ghost layers that are filled for a stencil.
_REACH = 3
_ROUNDING = 1e-9


@dataclass
class SurfacePoints:
    corners: np.ndarray
    #: Unit vectors into the air, as rows of z, y and x.
    normals: np.ndarray
    #: Weighted sums of regular corners: "on_normal" for the surface point, and "beyond" for the line's far end.
    samples: dict[str, Transfer]


class _Ground:
    """Look-ups by the corners of a patch's window."""

    def __init__(self, patch: Patch) -> None:
        self.patch, columns, grid = patch, patch.columns, patch.grid
        self.heights, self._spacing = columns.heights, np.array(grid.spacing)
        self._slopes = np.stack(np.gradient(self.heights), axis=-1)
        cells = np.stack(columns.cut_cells(), axis=1)
        k, j, i = cells[is_small(columns, cells, columns.volume(*cells.T))].T
        first_large = columns.first_wet.copy()
        np.maximum.at(first_large, (j, i), k + 1)
        self.first_regular = spread(spread(first_large, 0, 1, 0, np.maximum), 1, 1, 0, np.maximum) + 1

    def _column(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        window = self.patch.window
        return tuple(np.clip(points[:, a] - window.start[a], 0, window.shape[a] - 1) for a in (1, 2))

    def clearance(self, points: np.ndarray) -> np.ndarray:
        return points[:, 0] - self.heights[self._column(points)]

    def is_regular(self, points: np.ndarray) -> np.ndarray:
        grid = self.patch.grid
        regular = (points[:, 0] >= self.first_regular[self._column(points)]) & (points[:, 0] < grid.shape[0])
        for axis in (1, 2):
            regular &= grid.periodic[axis] | ((points[:, axis] >= 0) & (points[:, axis] <= grid.shape[axis]))
        return regular

    def normals(self, points: np.ndarray) -> np.ndarray:
        """At points on grid lines, from centred slopes at the columns on either side."""
        low = np.floor(points).astype(int)
        share = (points - low)[:, 1:].sum(axis=1, keepdims=True)
        slopes = (1 - share) * self._slopes[self._column(low)]
        slopes += share * self._slopes[self._column(np.ceil(points).astype(int))]
        normals = np.column_stack([np.ones(len(points)), -slopes]) / self._spacing
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def slots(self, points: np.ndarray) -> np.ndarray:
        window = self.patch.window
        return window.slots(tuple(np.clip(points, window.start, np.add(window.start, window.shape) - 1).T))


def _follow(ground: _Ground, corners: np.ndarray, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Steps along a direction to the nearest way out of the ground, and to a regular corner. Infinite if none."""
    crossing, regular = np.full((2, len(corners)), np.inf)
    clearance = {step: ground.clearance(corners + step * direction) for step in range(-_REACH, _REACH + 1)}
    for step in range(-_REACH, _REACH):
        under, over = clearance[step], clearance[step + 1]
        leaves = (under <= 0) & (over > 0) & ((clearance[0] > 0) == (step < 0))
        at = np.where(leaves, step - under / np.where(leaves, over - under, 1), np.inf)
        crossing = np.where(abs(at) < abs(crossing), at, crossing)
    for step in range(_REACH, 0, -1):
        regular[ground.is_regular(corners + step * direction)] = step
    return np.where(np.isfinite(regular), crossing, np.inf), regular


def _choose_lines(ground: _Ground, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The line on which the surface is nearest. On a plane slope that is the direction in which cells merge."""
    directions = DIRECTIONS[:5]
    crossings, regulars = np.array([_follow(ground, corners, d) for d in directions]).transpose(1, 0, 2)
    alignment = directions @ (ground.normals(corners) * ground.patch.grid.spacing).T / max(ground.patch.grid.spacing)
    best = (abs(crossings) - 1e-4 * alignment).round(9).argmin(axis=0)
    rows = np.arange(len(corners))
    return directions[best], crossings[best, rows], regulars[best, rows]


def _on_normal(
    ground: _Ground, corners: np.ndarray, lines: np.ndarray, surface: np.ndarray, normals: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Four corners, and their bilinear weights, where the normal first meets regular corners across the line.

    Where it meets none, the line's own regular corner serves.
    """
    taps, weights = np.repeat(ends[:, None], 4, axis=1), np.tile([1.0, 0, 0, 0], (len(corners), 1))
    heading = normals / ground.patch.grid.spacing
    advance = (heading * lines).sum(axis=1)
    heading = heading / np.maximum(advance, _ROUNDING)[:, None]
    sideways = np.eye(3, dtype=int)[np.argsort(abs(lines), axis=1, kind="stable")[:, :2]]
    square = np.array(list(product((0, 1), repeat=2))) @ sideways
    for step in range(_REACH, 0, -1):
        gone = step - ((surface - corners) * lines).sum(axis=1, keepdims=True)
        met = (surface + gone * heading).round(9)
        around = np.floor(met).astype(int)[:, None] + square
        shares = (1 - abs(around - met[:, None])).prod(axis=2)
        usable = ground.is_regular(around.reshape(-1, 3)).reshape(-1, 4)
        usable &= (abs(around - corners[:, None]) <= _REACH).all(axis=2)
        found = (usable | (shares == 0)).all(axis=1) & (advance > _ROUNDING) & (gone[:, 0] > 0)
        taps[found], weights[found] = around[found], shares[found]
    return taps, weights


def _nearest_regular(ground: _Ground, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For corners in clefts that no line leads out of. With no regular corner in reach, the air stands still."""
    offsets = np.array(list(product(range(-_REACH, _REACH + 1), repeat=3)))
    around = corners[:, None] + offsets
    regular = ground.is_regular(around.reshape(-1, 3)).reshape(around.shape[:2])
    distances = np.where(regular, (offsets**2).sum(axis=1), np.inf)
    nearest = regular & (distances == distances.min(axis=1, keepdims=True))
    return around, nearest / np.maximum(nearest.sum(axis=1, keepdims=True), 1)


def _sums(ground: _Ground, corners: np.ndarray, parts: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> Transfer:
    """Each part has the numbers of some corners, and for each a row of taps and one of weights."""
    entries = [(rows[np.nonzero(w)[0]], ground.slots(taps[w != 0]), w[w != 0]) for rows, taps, w in parts]
    rows, sources, weights = map(np.concatenate, zip(*entries, strict=True))
    order = np.argsort(rows, kind="stable")
    starts = np.searchsorted(rows[order], np.arange(len(corners) + 1))
    return Transfer(ground.slots(corners), starts, sources[order], weights[order], ground.patch.window.plane)


def find_surface_points(patch: Patch, overlap: int) -> SurfacePoints:
    ground = _Ground(patch)
    irregular = (patch.layers < ground.first_regular) | (patch.layers == patch.grid.shape[0])
    corners = np.stack(patch.window.points(irregular & patch.integrated(CORNER, overlap)), axis=1)
    on_lid = corners[:, 0] == patch.grid.shape[0]
    lines, crossings, regulars = _choose_lines(ground, corners)
    lid, lined, lost = map(np.flatnonzero, (on_lid, np.isfinite(crossings) & ~on_lid, np.isinf(crossings) & ~on_lid))

    own, lines, crossing, regular = corners[lined], lines[lined], crossings[lined, None], regulars[lined, None]
    surface, ends = own + crossing * lines, own + regular.astype(int) * lines
    normals = np.where(on_lid[:, None], DIRECTIONS[5], ground.normals(corners))
    normals[lined] = ground.normals(surface)
    taps, weights = _on_normal(ground, own, lines, surface, normals[lined], ends)
    far_share = np.maximum(-crossing, 0) / (regular + np.maximum(-crossing, 0))
    on_normal = [
        (lined, taps, (1 - far_share) * weights),
        (lid, (corners[lid] + DIRECTIONS[5])[:, None], np.ones((len(lid), 1))),
        (lost, *_nearest_regular(ground, corners[lost])),
    ]
    samples = {"on_normal": on_normal, "beyond": [(lined, ends[:, None], far_share)]}
    return SurfacePoints(corners, normals, {name: _sums(ground, corners, parts) for name, parts in samples.items()})
