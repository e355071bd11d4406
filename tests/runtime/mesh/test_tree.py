"""Properties of the meshes over random terrain and boxes."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtime import load_case
from runtime.communicator import Communicator
from runtime.mesh.build import Tree, build_mesh_tree, build_patches
from runtime.mesh.ghosts import CLOSE, FAR, NEAR, plan_ghosts
from runtime.mesh.grid import CELL, CORNER, LEAF
from runtime.mesh.roles import PROLONGED, roles
from runtime.mesh.tree import build_tree
from runtime.mesh.window import LEAD
from runtime.terrain import Site, build_site
from runtime.terrain.site import Plan
from stencilgen.manifest import Manifest
from validation.experiments.paper_meshes import CASE, MESHES

ROOT = Path(__file__).parents[3]
WEIGHTS = Manifest.from_json((ROOT / "generated/split_explicit/manifest.json").read_text()).level_weights
FACES = [(1, 0, 0), (0, 1, 0), (0, 0, 1)]


@st.composite
def trees(draw):
    """Unrefined cells are 1 m. The ground is a plain, perhaps raised, with a few rough blocks that may wrap round."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    flat, periodic = draw(st.booleans()), (draw(st.booleans()), draw(st.booleans()))
    levels, cube = draw(st.integers(1, 4 if flat else 2)), draw(st.sampled_from([4, 5, 6, 3, 2, None]))
    counts = random.integers(2, 6, 3) * cube if cube else random.integers(5, 27, 3)
    cells = (int(counts[0]) * (1 + 2 * flat), 1 if flat else int(counts[1]), int(counts[2]))
    plan = Plan(cells[:2], (1.0, 1.0), levels, periodic)

    heights = np.full(
        [plan.last_corner(axis) + 1 for axis in (1, 0)], draw(st.sampled_from([0, 0, 0, 0.3, 1.0])), float
    )
    for _ in range(draw(st.integers(0, 2))):
        block = np.ix_(*((random.integers(n) + np.arange(random.integers(1, 9))) % n for n in heights.shape))
        heights[block] = random.uniform(0, 0.6 * cells[2], heights[block].shape).round(draw(st.sampled_from([0, 9])))

    def surface(x, y):
        i, j = (np.rint(at * 2**levels + plan.last_corner(axis) / 2).astype(int) for axis, at in enumerate((x, y)))
        return heights[np.ix_(j, i)]

    boxes = []
    for _ in range(draw(st.integers(0, 2))):
        low = random.uniform(0, cells)
        boxes.append((int(random.integers(1, levels + 1)), np.stack([low, low + random.uniform(0.1, 4, 3)], axis=1)))
    site = Site(cells, (1.0, 1.0, 1.0), (0.0, 0.0, 0.0), periodic, None, 0.0, [], plan, surface)
    grids = build_tree(site, levels, cube, boxes)
    return Tree(site, [grid for grid in grids if grid.state.any()], grids[-1]), boxes


def painted(tree):
    """For each cell at the finest spacing: how many leaves cover it, their level, and whether they are computed."""
    count, level, active = np.zeros((3, *tree.finest.shape), np.int8)
    for grid in tree.grids:
        scale = np.array(tree.finest.shape) // grid.shape
        for box, is_active in zip(grid.boxes(grid.state == LEAF), grid.active[grid.state == LEAF], strict=True):
            inside = tuple(map(slice, box[:3] * scale, box[3:] * scale))
            count[inside] += 1
            level[inside], active[inside] = grid.level, is_active
    return count, level, active


def ground(tree):
    """At the finest corners, in finest cells."""
    _, rows, columns = tree.finest.shape
    return tree.site.ground(np.arange(columns + 1), np.arange(rows + 1)) / tree.finest.spacing[0]


def round_columns(heights):
    return np.stack([heights[1:, 1:], heights[1:, :-1], heights[:-1, 1:], heights[:-1, :-1]])


@settings(max_examples=60)
@given(trees())
def test_cubes_tile_the_domain_and_neighbours_differ_by_at_most_one_level(drawn):
    tree, _ = drawn
    count, level, _ = painted(tree)
    assert np.all(count == 1)
    padded = level
    for axis, wraps in enumerate((False, *tree.site.periodic[::-1])):
        padded = np.pad(
            padded, [(1, 1) if other == axis else (0, 0) for other in range(3)], "wrap" if wraps else "edge"
        )
    for shift in product(range(3), repeat=3):
        assert abs(padded[tuple(map(slice, shift, np.add(shift, level.shape)))] - level).max() <= 1


@settings(max_examples=60)
@given(trees())
def test_cut_cells_merged_cells_and_boxes_are_fine_enough(drawn):
    tree, boxes = drawn
    _, level, active = painted(tree)
    corners, k = round_columns(ground(tree)), np.arange(len(level))[:, None, None]
    air = k + 1 > corners.min(axis=0)
    assert active[air].all()
    assert np.all(level[air & (k < corners.max(axis=0))] == tree.finest.level)

    merges = tree.merges()
    assert np.all(level[tuple(np.concatenate([merges.cells, merges.hosts]).T)] == tree.finest.level)
    assert np.all(merges.host_volumes >= 0.5 - 1e-9)

    centres = np.ix_(*((np.arange(n) + 0.5) * width for n, width in zip(level.shape, tree.finest.spacing, strict=True)))
    for wanted, box in boxes:
        z, y, x = ((low < at) & (at < high) for at, (low, high) in zip(centres, box[::-1], strict=True))
        assert np.all(level[z & y & x & air] >= wanted)


@settings(max_examples=20)
@given(trees())
def test_the_levels_hold_exactly_the_volume_above_the_ground(drawn):
    tree, _ = drawn
    total = 0
    for patch in build_patches(tree, 0, has_faces=False):
        cells = patch.computed(CELL)
        for layer, planes in patch.geometry(np.flatnonzero(cells.any(axis=(1, 2))).tolist()):
            total += planes["volume"][cells[layer]].sum() * np.prod(patch.grid.spacing)
    exact = (tree.finest.shape[0] - round_columns(ground(tree)).mean(axis=0)).sum() * np.prod(tree.finest.spacing)
    assert total == pytest.approx(exact, rel=1e-12)


def linear_field(patch, place, seams):
    """Its values on the window, and the points where interpolation cannot be exact.

    Round a periodic axis it drops back at a seam, which lies anywhere, so that the periodic sides are tested too.
    """
    grid, values, near_break = patch.grid, 0.0, False
    for axis, (index, slope) in enumerate(zip(np.ix_(*patch.window.indices), (1.0, 0.37, -0.61), strict=True)):
        if grid.shape[axis] > 1:
            length = grid.shape[axis] * grid.spacing[axis]
            at = (grid.fold(axis, index, place[axis]) + (1 - place[axis]) / 2) * grid.spacing[axis]
            at = (at - seams[axis]) % length if grid.periodic[axis] else at
            values = values + slope * at
            near_break = near_break | (np.minimum(at, length - at) < 1)
    return np.broadcast_to(values, patch.window.shape), np.broadcast_to(near_break, patch.window.shape)


def apply(plan, target, source):
    if plan is not None and len(plan.points[0]):
        transfer = plan.pointwise(plan.points)
        target[transfer.targets] = np.add.reduceat(transfer.weights * source[transfer.sources], transfer.starts[:-1])


def read_by_kernels(patch, place, reach):
    """The points within a stencil of those that are computed."""
    if reach != NEAR:
        read, steps = patch.computed(CELL) | patch.computed(CORNER), [range(-3, 4) if reach == FAR else (-1, 0, 1)] * 3
    elif place == CELL:
        read, steps = patch.computed(CORNER), [(-1, 0)] * 3
    else:
        read, steps = patch.computed(CELL), [range(1 + on_plane) for on_plane in place]
    for axis in range(3):
        read = np.any([np.roll(read, step, axis) for step in steps[axis]], axis=0)
    return read & (patch.layers >= 0) & (patch.layers < patch.grid.shape[0] + place[0])


@settings(max_examples=60)
@given(
    trees(),
    st.sampled_from([CELL, CORNER, CELL, CORNER, *FACES]),
    st.sampled_from([FAR, NEAR, CLOSE]),
    st.integers(0, 30),
)
def test_ghosts_reproduce_a_linear_field(drawn, place, reach, seam):
    patches = build_patches(drawn[0], 0, has_faces=place in FACES)
    plans = plan_ghosts(Communicator(), patches, place, reach, [CELL, CORNER], WEIGHTS)
    fields = [linear_field(patch, place, (0, seam, seam)) for patch in patches]
    arrays = [
        np.append(np.full(LEAD, np.nan), np.where(patch.owned(place), exact, np.nan))
        for patch, (exact, _) in zip(patches, fields, strict=True)
    ]
    for level in reversed(range(len(plans))):
        apply(plans[level].restrict, arrays[level], arrays[min(level + 1, len(plans) - 1)])
        arrays[level][plans[level].copy.targets] = arrays[level][plans[level].copy.sources]
    for level in range(1, len(plans)):
        apply(plans[level].prolong, arrays[level], arrays[level - 1])

    for patch, array, (exact, near_break) in zip(patches, arrays, fields, strict=True):
        read, filled = read_by_kernels(patch, place, reach), array[LEAD:].reshape(exact.shape)
        assert np.isfinite(filled[read]).all()
        interpolated = roles(patch.grid, patch.place(place), patch.window.points(read)).kind == PROLONGED
        assert abs(filled - exact)[read][~(interpolated & near_break[read])].max(initial=0) < 1e-12


@pytest.mark.parametrize("cubes", MESHES)
def test_the_papers_meshes_have_its_numbers_of_cubes(cubes):
    case = load_case(ROOT / CASE, MESHES[cubes])
    assert build_mesh_tree(case, build_site(case)).cubes == cubes
