"""Levels that meet on random, rough ground."""

from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from runtime.communicator import Communicator
from runtime.mesh.build import Tree, build_patches
from runtime.mesh.coarse_ground import CoarseGround, find_footprints
from runtime.mesh.ghosts import NEAR, plan_ghosts
from runtime.mesh.grid import ABSENT, CELL, CORNER, COVERED, LEAF
from runtime.mesh.tree import build_tree, by_parent, empty_grids
from runtime.mesh.window import LEAD
from runtime.terrain import Site
from runtime.terrain.site import Plan
from stencilgen.manifest import Manifest

ROOT = Path(__file__).parents[3]
WEIGHTS = Manifest.from_json((ROOT / "generated/split_explicit/manifest.json").read_text()).level_weights


@st.composite
def meshes(draw, roughest=3.0):
    """Unrefined cells are 1 m. Gives the tree, the true ground at the finest corners, and the box."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    flat, periodic = draw(st.booleans()), (draw(st.booleans()), draw(st.booleans()))
    levels, cube = draw(st.integers(1, 3 if flat else 2)), draw(st.sampled_from([2, 3, 4]))
    cells = (36 if flat else 24, 1 if flat else 12, 12)
    plan = Plan(cells[:2], (1.0, 1.0), levels, periodic)
    heights = random.uniform(0, roughest, [plan.last_corner(axis) + 1 for axis in (1, 0)]) + random.uniform(0, 2)
    heights = heights.round(draw(st.sampled_from([0, 9])) if roughest > 1 else 9)

    def surface(x, y):
        return heights[np.ix_(plan.corner(1, y), plan.corner(0, x))]

    low = random.uniform(0, cells)
    box = np.stack([low, low + random.uniform(0.1, 2, 3)], axis=1)
    true = Site(cells, (1.0, 1.0, 1.0), (0.0, 0.0, 0.0), periodic, None, 0.0, [], plan, surface)
    grids = empty_grids(true, levels, cube)
    footprints = find_footprints(grids, [(levels, box)])
    site = true.with_ground(CoarseGround(true, grids, footprints))
    grids = build_tree(site, levels, cube, [(levels, box)], footprints)
    return Tree(site, grids, grids[-1]), true, box


def states(grid):
    return grid.state[np.ix_(*(grid.cube_of(axis, np.arange(cells)) for axis, cells in enumerate(grid.shape)))]


def on_cells(tree, grid, measure):
    columns = tree.columns(grid, (0, 0), grid.shape)
    return measure(columns, *np.indices(grid.shape).reshape(3, -1)).reshape(grid.shape)


def applied(transfers, size, values):
    result = np.full(size, np.nan)
    for each in transfers:
        matrix = sparse.csr_array((each.weights, each.sources, each.starts), (len(each.targets), len(values)))
        result[each.targets] = matrix @ values + (0 if each.constants is None else each.constants)
    return result


@settings(max_examples=15)
@given(meshes())
def test_the_leaves_hold_all_the_air_once_and_the_box_has_the_true_ground(drawn):
    tree, true, box = drawn
    air, finest = 0, tree.grids[-1]
    for grid in tree.grids:
        volumes = on_cells(tree, grid, lambda columns, *cells: columns.volume(*cells))
        air += (volumes * (states(grid) == LEAF)).sum() * np.prod(grid.spacing)
        merges = tree.merges(grid.level)
        assert (states(grid)[tuple(merges.hosts.T)] == LEAF).all()
        assert (merges.host_volumes > 0.5 - 1e-6).all()
        assert len(merges.cells) >= np.count_nonzero((states(grid) == LEAF) & (volumes > 0) & (volumes < 0.499))
    heights = tree.columns(finest, (0, 0), finest.shape).heights * finest.spacing[0]
    under = (heights[1:, 1:] + heights[1:, :-1] + heights[:-1, 1:] + heights[:-1, :-1]).mean() / 4
    np.testing.assert_allclose(air, np.prod(true.cells) * (1 - under / true.cells[2]), rtol=1e-10)

    per_metre = 2**finest.level
    i, j = (np.arange(true.plan.last_corner(axis) + 1) for axis in (0, 1))
    i, j = (
        n[(n > low * per_metre) & (n < high * per_metre)] if len(n) > 1 else n
        for n, (low, high) in zip((i, j), box, strict=False)
    )
    np.testing.assert_allclose(tree.site.ground(i, j), true.ground(i, j), atol=1e-6)


@settings(max_examples=15)
@given(meshes(), st.integers(0, 100))
def test_as_much_air_passes_the_fine_faces_as_the_coarse_one_that_they_make_up(drawn, seed):
    tree, random = drawn[0], np.random.default_rng(seed)
    patches = build_patches(tree, 0, has_faces=True)
    plans = plan_ghosts(Communicator(), patches, CORNER, NEAR, [CELL, CORNER], WEIGHTS)
    coarse, fine = patches[-2:]
    bases = [{"base_flux_x": random.normal(size=2 * patch.window.shape[0] + 1)} for patch in (fine, coarse)]
    prolong, values = plans[-1].prolong, random.normal(size=coarse.window.size)
    transfers = [prolong.pointwise(prolong.points), *prolong.in_runs[1], *prolong.corrections("flux_x", bases)]

    def flows(patch, momentum, base):
        grid = patch.grid
        areas = on_cells(tree, grid, lambda columns, *cells: columns.side(2, *cells)[0])
        is_edge = (states(fine.grid) == ABSENT) ^ (np.roll(states(fine.grid), 1, axis=2) == ABSENT)
        is_edge[..., 0] = False
        is_edge = is_edge if patch is fine else by_parent(is_edge, grid.ratio, np.logical_or)
        k, j, i = np.nonzero(is_edge & (areas > 0))
        mean = np.mean([momentum[patch.window.slots((k + a, j + b, i))] for a in (0, 1) for b in (0, 1)], axis=0)
        result = np.zeros(grid.shape)
        result[k, j, i] = areas[k, j, i] * (mean + base["base_flux_x"][2 * (k - patch.window.start[0]) + 1])
        return result * grid.spacing[0] * grid.spacing[1]

    through_fine = flows(fine, applied(transfers, fine.window.size, values), bases[0])
    through_coarse = flows(coarse, values, bases[1])
    assert through_coarse.any()
    np.testing.assert_allclose(by_parent(through_fine, coarse.grid.ratio, np.add), through_coarse, atol=1e-12)


@settings(max_examples=10)
@given(meshes(roughest=0.2))
def test_a_pressure_that_is_linear_in_height_reaches_coarse_cells_whole_and_from_the_air_alone(drawn):
    patches = build_patches(drawn[0], 0, has_faces=False)
    coarse, fine = patches[-2:]
    restrict = plan_ghosts(Communicator(), patches, CELL, NEAR, [CELL, CORNER], WEIGHTS)[-2].restrict
    heights = [
        np.append(np.zeros(LEAD), np.where(patch.wet(CELL), (patch.layers + 0.5) * patch.grid.spacing[0], np.nan))
        for patch in (coarse, fine)
    ]
    transfers = [restrict.pointwise(restrict.points), *restrict.in_runs[1], *restrict.corrections("pressure", [])]
    slots = coarse.window.slots(restrict.points)
    slots = slots[np.isfinite(heights[0][slots])]
    assert len(slots) and (coarse.grid.state == COVERED).any()
    np.testing.assert_allclose(applied(transfers, coarse.window.size, heights[1])[slots], heights[0][slots], atol=1e-9)
