"""Interpolation between levels that meet on the ground, where only the air has values to give."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from runtime.mesh.grid import ABSENT, CELL, Grid, Points, Triple, spread
from runtime.mesh.patch import Patch
from runtime.mesh.roles import PROLONGED, roles
from runtime.mesh.window import PAD

#: A point whose own sources are all underground looks this many of them further.
_REACH = 2
#: Fine layers from which a coarse cell takes its pressure: its own two, and as many more as there are ghosts.
_LAYERS = 2 + PAD
#: Two whole layers have this much. With less, they give only a part of the slope.
_LEAST_SPREAD = 0.5


class Stencils(NamedTuple):
    """For each point a row of sources, as indices along z, y and x, and a row of their weights."""

    sources: Points
    weights: np.ndarray


def _normalised(weights: np.ndarray, axis: int = 1) -> np.ndarray:
    return weights / np.maximum(weights.sum(axis, keepdims=True), 1e-300)


def _about(origins: Points, offsets: Sequence[tuple[int, ...]]) -> Points:
    return tuple(index[:, None] + along for index, along in zip(origins, np.transpose(offsets), strict=True))


def is_wet(patch: Patch, place: Triple, points: Points) -> np.ndarray:
    return patch.wet(place)[patch.window.local(points)]


def is_near_ground(patch: Patch, points: Points) -> np.ndarray:
    """True of all points that lean on a source which is not wholly air, and of some more."""
    highest = spread(spread(patch.columns.first_whole, 0, 3, 3, np.maximum), 1, 3, 3, np.maximum)
    return points[0] <= highest[patch.window.local(points)[1:]] + 2


def open_share(patch: Patch, place: Triple, points: Points) -> np.ndarray:
    """Of a cell's volume or a face's area. A corner or an edge counts in full if it touches air."""
    if sum(place) > 1:
        return is_wet(patch, place, points).astype(float)
    columns, at = patch.columns, (points[0].ravel(), *(index.ravel() for index in patch.window.local(points)[1:]))
    if place == CELL:
        shares = columns.volume(*at)
    else:
        shares = columns.floor_area(*at) if place[0] else columns.side(place.index(1), *at)[0]
    return shares.reshape(points[0].shape)


def prolonging(source: Patch, place: Triple, plain: Stencils) -> Stencils:
    return Stencils(plain.sources, _normalised(plain.weights * is_wet(source, place, plain.sources)))


def restricting(source: Patch, place: Triple, plain: Stencils) -> Stencils:
    """The mean over the air. Where there is none, that of the nearest points which have some."""
    weights = _normalised(plain.weights * open_share(source, place, plain.sources))
    is_lost = ~weights.any(axis=1) & (sum(place) != 1)
    if not is_lost.any():
        return Stencils(plain.sources, weights)
    grid, first = source.grid, tuple(index[:, 0] for index in plain.sources)
    offsets = list(product(*(range(-_REACH, _REACH + 1) if ratio == 2 else [0] for ratio in grid.ratio)))
    around = _about(first, offsets)
    own = tuple(index[is_lost] for index in around)
    usable = is_wet(source, place, own) & (roles(grid, place, own).kind != PROLONGED)
    for axis in range(3):
        usable &= grid.periodic[axis] | (grid.fold(axis, own[axis], place[axis]) == own[axis])
    distances = np.where(usable, (np.square(offsets) * np.square(grid.spacing)).sum(axis=1), np.inf)
    nearest = np.zeros(around[0].shape)
    nearest[is_lost] = _normalised(usable & (distances == distances.min(axis=1, keepdims=True)))
    return Stencils(tuple(map(np.hstack, zip(plain.sources, around, strict=True))), np.hstack([weights, nearest]))


def _touches_coarser(grid: Grid, cells: Points) -> np.ndarray:
    k, j, i = cells
    cubes = (
        (grid.cube_of(0, k), grid.cube_of(1, j + a), grid.cube_of(2, i + b)) for a, b in product((-1, 0, 1), repeat=2)
    )
    return np.any([grid.state[cube] == ABSENT for cube in cubes], axis=0)


def restricting_pressure(source: Patch, cells: Points) -> Stencils:
    """A mean over the air, carried to the height of the coarse cell's centre along the slope in the layers above.

    Pressure at the height of the air's centroid would push air that is in hydrostatic balance. A chequered pressure
    would grow if the mean saw it in whole layers, or more in the cells that the pushed corners do not drain.
    """
    ratio = source.grid.ratio
    offsets = list(product(range(_LAYERS), range(ratio[1]), range(2)))
    sources = _about(tuple(r * index for r, index in zip(ratio, cells, strict=True)), offsets)
    shape, heights = (-1, _LAYERS, 2 * ratio[1]), np.arange(_LAYERS) - 0.5
    volumes = open_share(source, CELL, sources).reshape(shape)
    is_drained = _touches_coarser(source.grid, sources).reshape(shape)
    counted = volumes * np.where(is_drained, 1, np.where(is_drained, volumes, 1).min(axis=2, keepdims=True))
    counted[:, -1] = volumes[:, -1]
    kept = counted.sum(axis=2) / np.maximum(volumes.sum(axis=2), 1e-300)
    shares = _normalised(volumes.sum(axis=2) * (heights < 1))
    for layer in range(_LAYERS - 1):
        shares[:, layer + 1] += shares[:, layer] * (1 - kept[:, layer])
        shares[:, layer] *= kept[:, layer]
    whole = volumes.min(axis=2) ** 2
    rises = heights - _normalised(whole) @ heights[:, None]
    slopes = whole * rises / np.maximum((whole * rises**2).sum(axis=1, keepdims=True), _LEAST_SPREAD)
    shares -= shares @ heights[:, None] * slopes
    return Stencils(sources, (shares[:, :, None] * _normalised(counted, 2)).reshape(-1, len(offsets)))


def middles_of_faces(patch: Patch, axis: int, corners: Points) -> np.ndarray:
    """Which corners lie in the middle of a coarser cell's face, where the two levels meet across this axis."""
    grid = patch.grid
    chosen = np.full(len(corners[0]), grid.ratio[axis] == 2)
    for other, index in enumerate(corners):
        chosen &= (index % 2 == (other != axis)) | (grid.ratio[other] == 1)
    sides = (tuple(grid.cube_of(a, index - back * (a == axis)) for a, index in enumerate(corners)) for back in (0, 1))
    return chosen & np.not_equal(*(grid.state[cubes] == ABSENT for cubes in sides))


def matching_flux(patch: Patch, axis: int, middles: Points, plain: Stencils) -> tuple[Stencils, np.ndarray, Points]:
    """For the middles of coarse faces, so that the fine faces round each pass as much as the coarse one.

    Also gives how much each takes of the base state's flux through the coarse face, less that through each of the fine
    faces; and those faces.
    """
    spanned = [other != axis and ratio == 2 for other, ratio in enumerate(patch.grid.ratio)]
    offsets = list(product(*((-1, 0) if is_spanned else (0,) for is_spanned in spanned)))
    faces, count = _about(middles, offsets), len(offsets)
    shares = _normalised(open_share(patch, (0, int(axis == 1), int(axis == 2)), faces))
    # The weight of each coarse corner in the plain mean over each fine face.
    in_face = np.ones((*plain.weights.shape, count))
    for other in np.flatnonzero(spanned):
        in_face *= 1 - abs(plain.sources[other][:, :, None] - (faces[other][:, None] + 0.5) / 2)
    surplus = count * np.einsum("pcf,pf->pc", in_face - 1 / count, shares)
    return Stencils(plain.sources, plain.weights - surplus * (plain.weights != 0)), count * shares, faces
