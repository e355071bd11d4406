"""Plan, once, where every ghost value comes from: a copy, another rank, a coarser or a finer level."""

from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from runtime.mesh.grid import CELL, CORNER, Points, Triple, spread
from runtime.mesh.patch import Patch
from runtime.mesh.roles import PROLONGED, RESTRICTED, roles
from runtime.mesh.window import PAD
from runtime.team import Team

#: Half a cell, as between a cell and its corners; the whole halo; or what ghosts that are integrated read.
NEAR, FAR, WIDE = "near", "far", "wide"
_HALO = 3


@dataclass
class Copies:
    """Slots to fill from slots of the same level, here and on other ranks."""

    targets: np.ndarray
    sources: np.ndarray
    sends: dict[int, np.ndarray]
    receives: dict[int, np.ndarray]


@dataclass
class Transfer:
    """A sparse matrix in compressed rows, from another level's slots to `targets`."""

    targets: np.ndarray
    starts: np.ndarray
    sources: np.ndarray
    weights: np.ndarray

    def from_nearest(self) -> "Transfer":
        """Each target takes the whole of its weightiest source."""
        count = len(self.targets)
        by_weight = np.lexsort((-self.weights, np.repeat(np.arange(count), np.diff(self.starts))))
        return Transfer(self.targets, np.arange(count + 1), self.sources[by_weight[self.starts[:-1]]], np.ones(count))


@dataclass
class Ghosts:
    """The three steps that fill one level's ghosts, in the order in which they run."""

    restrict: Transfer | None = None
    copy: Copies = field(init=False)
    prolong: Transfer | None = None


def _pick(points: Points, chosen: np.ndarray) -> Points:
    return tuple(index[chosen] for index in points)


def plan_copies(
    team: Team, patch: Patch, targets: np.ndarray, owner: np.ndarray, home: Points
) -> tuple[Copies, Points]:
    """Ask the owners for these points. Also gives all the points that are asked of this rank."""
    asked = team.deal([np.stack(_pick(home, owner == rank)) for rank in range(team.size)])
    sources = [patch.window.slots(tuple(points)) for points in asked]
    others = [rank for rank in range(team.size) if rank != team.rank]
    moved = targets[owner == team.rank] != sources[team.rank]
    copies = Copies(
        targets[owner == team.rank][moved],
        sources[team.rank][moved],
        sends={rank: sources[rank] for rank in others if len(sources[rank])},
        receives={rank: targets[owner == rank] for rank in others if np.any(owner == rank)},
    )
    return copies, tuple(np.concatenate(asked, axis=1))


def _needed(patch: Patch, place: Triple, reach: str, places: list[Triple]) -> np.ndarray:
    if reach != NEAR:
        needed = np.logical_or.reduce([patch.swept(other) for other in places])
        widths = [(_HALO, _HALO) if reach == FAR else (PAD, PAD)] * 3
    elif place == CELL:
        needed, widths = patch.swept(CORNER), [(0, 1)] * 3
    else:
        needed, widths = patch.swept(CELL), [(on_plane, 0) for on_plane in place]
    for axis, (below, above) in enumerate(widths):
        needed = spread(needed, axis, below, above, np.logical_or)
    # Nothing is stored beyond the floor and the lid: the geometry closes every face that leads there.
    return needed & (patch.layers >= 0) & (patch.layers < patch.grid.shape[0] + place[0])


def _transfer(
    target: Patch, source: Patch, place: Triple, points: Points, weights: dict[str, Any], needed: np.ndarray
) -> Transfer:
    """Apply the spec's operator along each axis, and mark in `needed` the source points that it reads."""
    along = []
    for axis, index in enumerate(points):
        if target.grid.ratio[axis] == 1:
            along.append([(index, np.ones(len(index)))])
        elif source.grid.level > target.grid.level:
            along.append([(2 * index + step, np.full(len(index), w)) for step, w in weights["restrict"][place[axis]]])
        else:
            wraps = target.grid.periodic[axis]
            parent, odd = np.divmod(index if wraps else target.grid.fold(axis, index, place[axis]), 2)
            stencils = weights["prolong"][place[axis]]
            table = np.array([[*stencil, *[(0, 0)] * (max(map(len, stencils)) - len(stencil))] for stencil in stencils])
            taps = [(parent + table[odd, tap, 0].astype(int), table[odd, tap, 1]) for tap in range(table.shape[1])]
            along.append([(at if wraps else source.grid.fold(axis, at, place[axis]), w) for at, w in taps])
    combinations = list(product(*along))
    factors = np.stack([z[1] * y[1] * x[1] for z, y, x in combinations], axis=1)
    used = factors != 0
    sources = tuple(np.stack([taps[axis][0] for taps in combinations], axis=1)[used] for axis in range(3))
    needed[source.window.local(sources)] = True
    starts = np.concatenate([[0], np.cumsum(used.sum(axis=1))])
    return Transfer(target.window.slots(points), starts, source.window.slots(sources), factors[used])


def plan_ghosts(
    team: Team, patches: list[Patch], place: Triple, reach: str, places: list[Triple], weights: dict[str, Any]
) -> list[Ghosts]:
    """For fields on `place`, read by kernels that run on `places`. Every rank must call it at the same time."""
    plans = [Ghosts() for _ in patches]
    needed = [_needed(patch, place, reach, places) & ~patch.owned(place) for patch in patches]
    flat = patches[0].place(place)

    for level in range(len(patches) - 1, 0, -1):
        patch = patches[level]
        points = patch.window.points(needed[level] & ~patch.owned(place))
        points = _pick(points, roles(patch.grid, flat, points).kind == PROLONGED)
        plans[level].prolong = _transfer(patch, patches[level - 1], flat, points, weights, needed[level - 1])

    for level, patch in enumerate(patches):
        points = patch.window.points(needed[level] & ~patch.owned(place))
        found = roles(patch.grid, flat, points)
        held = found.kind != PROLONGED
        targets = patch.window.slots(_pick(points, held))
        plans[level].copy, asked = plan_copies(team, patch, targets, found.owner[held], _pick(found.home, held))
        if level + 1 < len(patches):
            covered = _pick(asked, roles(patch.grid, flat, asked).kind == RESTRICTED)
            once = _pick(covered, np.unique(patch.window.slots(covered), return_index=True)[1])
            plans[level].restrict = _transfer(patch, patches[level + 1], flat, once, weights, needed[level + 1])
    return plans
