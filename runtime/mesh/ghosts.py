"""Plan, once, where every ghost value comes from: a copy, another rank, a coarser or a finer level."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from runtime.communicator import Communicator
from runtime.mesh.grid import CELL, CORNER, Points, Triple, spread
from runtime.mesh.interior import boundary_corners, by_chunk, by_point, interior_chunks
from runtime.mesh.interpolation import Interpolation, pick, run_starts
from runtime.mesh.messages import Crossing, HaloMessages, plan_messages
from runtime.mesh.patch import Patch
from runtime.mesh.roles import PROLONGED, RESTRICTED, roles
from runtime.mesh.window import PAD
from stencilgen.manifest import LevelWeights

#: Half a cell, as between a cell and its corners; one cell; the whole halo; or what ghosts that are integrated read.
NEAR, CLOSE, FAR, WIDE = "near", "close", "far", "wide"
#: The corners of the boundary zone's cells; and the cells that are NEAR, with those round the interior's.
ZONE, ROUND = "zone", "round"
_LAYERS = {CLOSE: 1, FAR: 3, WIDE: PAD}


@dataclass
class Copies:
    """Slots to fill from slots of the same level, here and on other ranks."""

    targets: np.ndarray
    sources: np.ndarray
    messages: HaloMessages | None

    @cached_property
    def runs(self) -> np.ndarray:
        """The copies within the rank, as rows of first target, first source and length."""
        first = run_starts((np.diff(self.targets, prepend=-1) == 1) & (np.diff(self.sources, prepend=-1) == 1))
        lengths = np.diff(first, append=len(self.targets))
        return np.stack([self.targets[first], self.sources[first], lengths], axis=1).astype(np.int32)


@dataclass
class Ghosts:
    """The three steps that fill one level's ghosts, in the order in which they run."""

    restrict: Interpolation | None = None
    copy: Copies = field(init=False)
    prolong: Interpolation | None = None
    #: For ZONE, the chunks with a point that is read: here, on another rank or on another level.
    read: np.ndarray | None = None


def _runs(slots: np.ndarray, home: np.ndarray) -> np.ndarray:
    steps = np.diff([slots, *home], prepend=-2)
    return run_starts((steps.T == (1, 0, 0, 1)).all(axis=1))


def plan_copies(
    comm: Communicator, patch: Patch, targets: np.ndarray, owner: np.ndarray, home: Points
) -> tuple[Copies, Points]:
    """Ask the owners for these points. Also gives all the points that are asked of this rank."""
    upward = np.argsort(home[0], kind="stable")
    targets, owner, home = targets[upward], owner[upward], pick(home, upward)
    wanted = [np.stack(pick(home, owner == rank)) for rank in range(comm.size)]
    receives = {
        rank: Crossing(slots := targets[owner == rank], points[0], _runs(slots, points))
        for rank, points in enumerate(wanted)
        if rank != comm.rank and points.size
    }
    requests = [(points, receives[rank].runs if rank in receives else None) for rank, points in enumerate(wanted)]
    asked, runs = zip(*comm.alltoall(requests), strict=True)
    sources = [patch.window.slots(tuple(points)) for points in asked]
    sends = {rank: Crossing(sources[rank], asked[rank][0], own) for rank, own in enumerate(runs) if own is not None}
    moved = targets[owner == comm.rank] != sources[comm.rank]
    copies = Copies(
        targets[owner == comm.rank][moved].astype(np.int32),
        sources[comm.rank][moved].astype(np.int32),
        plan_messages(comm, patch.window, sends, receives),
    )
    return copies, tuple(np.concatenate(asked, axis=1))


def _needed(patch: Patch, place: Triple, reach: str, places: list[Triple]) -> np.ndarray:
    if reach == ZONE:
        needed, widths = boundary_corners(patch), []
    elif reach == ROUND:
        needed, widths = by_point(interior_chunks(patch)) & patch.owned(CELL), [(1, 1)] * 3
    elif reach != NEAR:
        needed = np.logical_or.reduce([patch.swept(other) for other in places])
        widths = [(_LAYERS[reach], _LAYERS[reach])] * 3
    elif place == CELL:
        needed, widths = patch.swept(CORNER), [(0, 1)] * 3
    else:
        needed, widths = patch.swept(CELL), [(on_plane, 0) for on_plane in place]
    for axis, (below, above) in enumerate(widths):
        needed = spread(needed, axis, below, above, np.logical_or)
    if reach == ROUND:
        needed |= _needed(patch, place, NEAR, places)
    # Nothing is stored beyond the floor and the lid: the geometry closes every face that leads there.
    return needed & (patch.layers >= 0) & (patch.layers < patch.grid.shape[0] + place[0])


def plan_ghosts(
    comm: Communicator,
    patches: list[Patch],
    place: Triple,
    reach: str,
    places: list[Triple],
    weights: LevelWeights | None,
) -> list[Ghosts]:
    """For fields on `place`, read by kernels that run on `places`. Every rank must call it at the same time."""
    plans = [Ghosts() for _ in patches]
    needed = [_needed(patch, place, reach, places) for patch in patches]
    flat = patches[0].place(place)

    for level in range(len(patches) - 1, 0, -1):
        patch = patches[level]
        points = patch.window.points(needed[level] & ~patch.owned(place))
        points = pick(points, roles(patch.grid, flat, points).kind == PROLONGED)
        assert weights is not None
        plans[level].prolong = prolong = Interpolation(patch, patches[level - 1], flat, points, weights)
        prolong.mark_sources(needed[level - 1])

    for level, patch in enumerate(patches):
        points = patch.window.points(needed[level] & ~patch.owned(place))
        found = roles(patch.grid, flat, points)
        held = found.kind != PROLONGED
        targets = patch.window.slots(pick(points, held))
        plans[level].copy, asked = plan_copies(comm, patch, targets, found.owner[held], pick(found.home, held))
        if reach == ZONE:
            needed[level][patch.window.local(asked)] = True
            plans[level].read = by_chunk(needed[level] & patch.owned(place))
        if level + 1 < len(patches):
            assert weights is not None
            covered = pick(asked, roles(patch.grid, flat, asked).kind == RESTRICTED)
            once = pick(covered, np.unique(patch.window.slots(covered), return_index=True)[1])
            plans[level].restrict = restrict = Interpolation(patch, patches[level + 1], flat, once, weights)
            restrict.mark_sources(needed[level + 1])
    return plans
