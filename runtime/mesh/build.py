"""From a site to this rank's part of the mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from runtime.case import Case
from runtime.communicator import Communicator
from runtime.mesh.coarse_ground import CoarseGround, find_footprints
from runtime.mesh.cut_cells import Columns
from runtime.mesh.distance import GroundDistance
from runtime.mesh.ghosts import Copies, plan_copies
from runtime.mesh.grid import ABSENT, CELL, LEAF, Grid
from runtime.mesh.merging import Groups, Merges, find_merges, group
from runtime.mesh.partition import share_out
from runtime.mesh.patch import Patch
from runtime.mesh.roles import roles
from runtime.mesh.tree import CLEARANCE, Box, build_tree, empty_grids, ground_in_cells
from runtime.mesh.window import CHUNK, LEAD, PAD, Window, plan_windows
from runtime.terrain import Site

#: A cell's width over its height. Below this, shorter substeps cost less than solving along the columns.
_LEAST_FLATNESS = 3


@dataclass
class Tree:
    """The whole mesh, which is small enough for every rank to know."""

    site: Site
    #: The levels that have cubes.
    grids: list[Grid]
    #: The level on whose corners the site gives the ground.
    finest: Grid

    @property
    def cubes(self) -> int:
        return sum(int(grid.active.sum()) for grid in self.grids)

    @property
    def has_flat_columns(self) -> bool:
        """Whether sound may be implicit in the vertical. That needs every column whole, on one level and one rank."""
        grid = self.grids[0]
        return len(self.grids) == 1 and grid.least_width >= _LEAST_FLATNESS * grid.spacing[0]

    def columns(self, grid: Grid, start: tuple[int, ...], shape: tuple[int, ...]) -> Columns:
        j, i = (np.arange(first, first + count + 1) for first, count in zip(start[-2:], shape[-2:], strict=True))
        return Columns(ground_in_cells(self.site, self.finest, grid, j, i), grid.shape[0])

    @cached_property
    def distance(self) -> GroundDistance:
        """In metres from the domain's origin."""
        grid = self.grids[-1]
        heights = self.columns(grid, (0, 0), grid.shape).heights * grid.spacing[0]
        return GroundDistance(heights, grid.spacing[1], grid.spacing[2], grid.periodic[1:])

    def windows(self, rank: int, has_faces: bool, overlap: int = 0) -> list[Window]:
        plain = len(self.grids) == 1 and self.grids[0].periodic[2] and not has_faces
        return plan_windows(self.grids, rank, computes_last_plane=not plain, overlap=overlap)

    @property
    def cutting(self) -> list[Grid]:
        """The levels that have cut cells of their own."""
        return self.grids if self.finest.has_coarse_ground else self.grids[-1:]

    def merges(self, level: int = -1) -> Merges:
        grid = self.grids[level]
        bounds = grid.bounds(grid.state != ABSENT)
        assert bounds is not None
        low, shape = bounds[0] * (0, 1, 1), bounds[1] - bounds[0]
        wraps = tuple(grid.periodic[axis] and shape[axis] == grid.shape[axis] for axis in range(3))

        def is_own(cells: np.ndarray) -> np.ndarray:
            return grid.state[tuple(grid.cube_of(axis, (cells + low)[:, axis]) for axis in range(3))] == LEAF

        merges = find_merges(self.columns(grid, tuple(low), tuple(shape)), wraps, is_own)
        merges.cells += low
        merges.hosts += low
        return merges


@dataclass
class Merging:
    """The merged cells that a rank has a part in. Members held elsewhere are fetched to slots past the window."""

    groups: Groups
    slots: np.ndarray
    #: For each group, slots at opposite corners of the rows that this rank holds of it, and of all its layers.
    lowest: np.ndarray
    highest: np.ndarray
    fetch: Copies
    spare_slots: int


def _boxes(case: Case, site: Site) -> list[Box]:
    domain = case.domain
    boxes = [(box.level, np.array(box.box) - np.array(site.origin)[:, None]) for box in domain.refine]
    if domain.ground_spacing:
        assert site.area
        # The tree is refined toward cut cells, and ground that lies on the floor cuts none.
        size = np.multiply(site.cells, site.spacing)
        size[2] = CLEARANCE * site.spacing[2] / 2**domain.levels
        margins = np.append(size[:2] - site.area, 0) / 2 * domain.coarse_ground
        boxes.append((domain.levels, np.stack([margins, size - margins], axis=1)))
    return [(level, box.tolist()) for level, box in boxes]


def build_mesh_tree(case: Case, site: Site, ranks: int = 1) -> Tree:
    domain, boxes, footprints = case.domain, _boxes(case, site), []
    if domain.coarse_ground and domain.levels:
        grids = empty_grids(site, domain.levels, domain.cube)
        footprints = find_footprints(grids, boxes)
        site = site.with_ground(CoarseGround(site, grids, footprints))
    grids = build_tree(site, domain.levels, domain.cube, boxes, footprints)
    present = [grid for grid in grids if grid.state.any()]
    tree = Tree(site, present, grids[-1])
    share_out(present, ranks, tree.has_flat_columns)
    return tree


def build_patches(tree: Tree, rank: int, has_faces: bool, overlap: int = 0) -> list[Patch]:
    return [
        Patch(grid, window, tree.columns(grid, window.start, window.shape), rank)
        for grid, window in zip(tree.grids, tree.windows(rank, has_faces, overlap), strict=True)
    ]


def plan_merging(comm: Communicator, merges: Merges, patch: Patch, stiffness: float | None) -> Merging:
    """Also tells the patch which of its cells are hosts."""
    all_groups = group(merges, stiffness)
    owner = roles(patch.grid, CELL, tuple(all_groups.members.T)).owner
    sizes = np.diff(all_groups.starts)
    number = np.repeat(np.arange(len(sizes)), sizes)
    shared = np.bincount(number, owner == comm.rank, minlength=len(sizes)) > 0
    kept = shared[number]
    starts = np.concatenate([[0], np.cumsum(sizes[shared])])
    groups = Groups(starts, all_groups.members[kept], all_groups.weights[kept], all_groups.shares[kept])

    owner = owner[kept]
    here = owner == comm.rank
    slots = patch.window.size + np.cumsum(~here) - 1
    slots[here] = patch.window.slots(tuple(groups.members[here].T))
    patch.hosts = groups.members[starts[:-1][here[starts[:-1]]]]
    fetch, _ = plan_copies(comm, patch, slots[~here], owner[~here], tuple(groups.members[~here].T))
    groups, slots = _from_below(*_with_cut_ghosts(patch, groups, slots))
    return Merging(groups, slots, *_corners(patch.window, groups, slots), fetch, int(np.count_nonzero(~here)))


def _corners(window: Window, groups: Groups, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    layers, rows = window.layer_slots(groups.members[:, 0]), (slots - LEAD) % window.plane
    here, starts = slots < window.size, groups.starts[:-1]
    return (
        np.minimum.reduceat(layers, starts) + np.minimum.reduceat(np.where(here, rows, window.plane), starts),
        np.maximum.reduceat(layers, starts) + np.maximum.reduceat(np.where(here, rows, 0), starts),
    )


def _from_below(groups: Groups, slots: np.ndarray) -> tuple[Groups, np.ndarray]:
    """In the order of their lowest layers and rows, which is that of memory and of a wavefront."""
    order = np.lexsort(np.minimum.reduceat(groups.members, groups.starts[:-1]).T[::-1])
    sizes = np.diff(groups.starts)[order]
    starts = np.concatenate([[0], np.cumsum(sizes)])
    moved = np.arange(len(slots)) + np.repeat(groups.starts[order] - starts[:-1], sizes)
    return Groups(starts, groups.members[moved], groups.weights[moved], groups.shares[moved]), slots[moved]


def _with_cut_ghosts(patch: Patch, groups: Groups, slots: np.ndarray) -> tuple[Groups, np.ndarray]:
    """Add a group of one for each cut ghost in a computed chunk, which makes it change as a whole cell would.

    Unmerged, a small one would overflow, and as NaN get past the closed faces into the air.
    """
    k, j, i = patch.columns.cut_cells()
    k = k - patch.window.start[0]
    inside = (k >= 0) & (k < patch.window.shape[0]) & (i >= PAD) & (i < patch.window.shape[2] - PAD)
    k, j, i = k[inside], j[inside], i[inside]
    ghost = patch.chunks((CELL,))[k, j, (i - PAD) // CHUNK] & ~patch.owned(CELL)[k, j, i]
    cells = np.stack([k, j, i], axis=1)[ghost] + patch.window.start
    volumes = patch.columns.volume(cells[:, 0], j[ghost], i[ghost])
    more = Groups(
        np.concatenate([groups.starts, groups.starts[-1] + 1 + np.arange(len(cells))]),
        np.concatenate([groups.members, cells]),
        np.concatenate([groups.weights, np.zeros_like(volumes)]),
        np.concatenate([groups.shares, np.outer(volumes, (0, 1))]),
    )
    return more, np.concatenate([slots, patch.window.slots(tuple(cells.T))])
