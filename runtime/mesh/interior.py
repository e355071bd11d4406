"""Divide a level's cells into its interior, and a boundary zone along the ground, other levels and changing sides."""

import numpy as np

from runtime.mesh.grid import CELL, CORNER, LEAF, spread
from runtime.mesh.patch import Patch
from runtime.mesh.window import CHUNK, PAD


def by_point(chunks: np.ndarray) -> np.ndarray:
    return np.pad(chunks.repeat(CHUNK, axis=2), [(0, 0), (0, 0), (PAD, PAD)])


def by_chunk(points: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(points[..., PAD:-PAD]).view(np.uint64) > 0


def interior_chunks(patch: Patch) -> np.ndarray:
    """Those in which every cell, and all round it in the domain, are whole and unmerged cells of this level."""
    if patch.interior is None:
        patch.interior = _find_interior(patch)
    return patch.interior


def _find_interior(patch: Patch) -> np.ndarray:
    grid, indices = patch.grid, patch.window.indices
    foreign = (grid.state != LEAF)[np.ix_(*(grid.cube_of(axis, index) for axis, index in enumerate(indices)))]
    k, *across = np.ix_(*indices)
    foreign |= k < 0
    for axis, index in enumerate(across, 1):
        if not grid.periodic[axis]:
            # Where the lid meets a side, its corners have another mass.
            foreign |= ((index < 0) | (index >= grid.shape[axis])) & (patch.has_changing_sides | (k >= grid.shape[0]))
    for axis in range(3):
        foreign = spread(foreign, axis, 1, 1, np.logical_or)
    return patch.chunks((CELL,)) & ~by_chunk(foreign & patch.owned(CELL)) & ~patch.near_ground((-1, 1), with_lid=False)


def boundary_corners(patch: Patch) -> np.ndarray:
    """All corners of this rank's cells in the boundary zone."""
    corners = patch.swept(CELL) & ~by_point(interior_chunks(patch))
    for axis in range(3):
        corners = spread(corners, axis, CORNER[axis], 0, np.logical_or)
    return corners
