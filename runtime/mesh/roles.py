"""Who gives each point of a level its value, and how.

A corner on the boundary between two levels belongs to the coarser: the finer interpolates it, so the flows
through its four faces add up to the coarse face's. A face there belongs to the finer, and the coarser takes
the mean, which is how a stored flux is matched.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from runtime.mesh.grid import ABSENT, COVERED, LEAF, Grid, Points, Triple

COMPUTED, RESTRICTED, PROLONGED = 0, 1, 2


class Roles(NamedTuple):
    kind: np.ndarray
    owner: np.ndarray
    #: The indices under which the owner keeps the point.
    home: Points


def roles(grid: Grid, place: Triple, points: Points) -> Roles:
    """`points` are three index arrays that broadcast together, and may reach outside the domain."""
    folded = [grid.fold(axis, points[axis], place[axis]) for axis in range(3)]
    sides = list(product(*(range(1 + on_plane) for on_plane in place)))
    cubes = [[grid.cube_of(axis, folded[axis] - back) for back in (0, 1)] for axis in range(3)]
    round_point = [tuple(cubes[axis][back] for axis, back in enumerate(side)) for side in sides]
    states = np.array([grid.state[cube] for cube in round_point])
    leaf, covered = states == LEAF, states == COVERED

    if sum(place) == 1:
        kind = np.where(covered.any(axis=0), RESTRICTED, np.where(leaf.any(axis=0), COMPUTED, PROLONGED))
    else:
        kind = np.where((states == ABSENT).any(axis=0), PROLONGED, np.where(leaf.any(axis=0), COMPUTED, RESTRICTED))
    chosen = np.where(kind == COMPUTED, leaf.argmax(axis=0), covered.argmax(axis=0))
    owner = np.take_along_axis(np.array([grid.owner[cube] for cube in round_point]), chosen[None], axis=0)[0]
    backs = np.array(sides)[chosen]
    # The first plane of a periodic axis is also its last, and is kept beside the cube that owns it.
    home = tuple(
        folded[axis] + grid.shape[axis] * (grid.periodic[axis] & (folded[axis] == 0) & (backs[..., axis] == 1))
        for axis in range(3)
    )
    return Roles(kind, owner, home)


def computed_by(rank: int, grid: Grid, place: Triple, indices: Points) -> np.ndarray:
    """Which points of the box with these indices along each axis the rank computes."""
    samples, spreads = [], []
    for axis, index in enumerate(indices):
        # Points between the same cubes share a role, so one of them stands for all.
        traits = [grid.cube_of(axis, index - back) for back in (0, place[axis])]
        traits += [np.sign(index), np.sign(index - grid.shape[axis])]
        _, first, inverse = np.unique(np.stack(traits), axis=1, return_index=True, return_inverse=True)
        samples.append(index[first])
        spreads.append(inverse.ravel())
    points = np.ix_(*samples)
    found = roles(grid, place, points)
    mine = (found.kind == COMPUTED) & (found.owner == rank)
    for home, index in zip(found.home, points, strict=True):
        mine &= home == index
    for axis, inverse in reversed(list(enumerate(spreads))):
        mine = mine.take(inverse, axis)
    return mine
