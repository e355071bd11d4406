from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runtime import load_case
from runtime.mesh.build import build_mesh_tree
from runtime.mesh.cut_cells import Columns
from runtime.mesh.merging import DIRECTIONS, FALLBACK, find_merges, group
from runtime.terrain import build_site
from validation.experiments.rough_terrain import KINDS, random_ground

CASES = Path(__file__).parents[3] / "cases"


def paper_tree(name):
    case = load_case(CASES / f"{name}.toml", ["domain.size=[8000, 8000, 4000]", "sponge.enabled=false"])
    return build_mesh_tree(case, build_site(case))


def section(*heights):
    return find_merges(Columns(np.array([heights, heights], float), 12), (False, True, False))


@pytest.mark.parametrize(("name", "degrees", "digits"), [("bell", 18.1, 1), ("hemisphere", 71, 0)])
def test_resolved_slopes_are_the_papers(name, degrees, digits):
    tree = paper_tree(name)
    along_x = tree.columns(tree.finest, (0, 0), (40, 40)).slopes(*np.indices((40, 40)))[1]
    assert round(np.degrees(np.arctan(along_x.max())), digits) == degrees


def test_the_bell_merges_only_upward():
    merges = paper_tree("bell").merges()
    assert {tuple(step) for step in (merges.hosts - merges.cells).tolist()} == {(1, 0, 0)}


def test_the_hemisphere_merges_in_all_five_directions_and_away_from_its_axis():
    merges = paper_tree("hemisphere").merges()
    by_rule = merges.directions != FALLBACK
    steps = (merges.hosts - merges.cells)[by_rule]
    assert {tuple(step) for step in steps.tolist()} == {tuple(step) for step in DIRECTIONS[:5].tolist()}
    assert np.all(steps[:, 1:] * (merges.cells[by_rule, 1:] - 19.5) >= 0)


def test_the_walls_of_a_v_shaped_valley_fall_back_to_the_air_above():
    merges = section(6.2, 6.2, 0.2, 6.2, 6.2)
    valley = np.isin(merges.cells[:, 2], (1, 2))
    assert merges.cells[valley].tolist() == [[k, 0, i] for i in (1, 2) for k in (0, 1, 2)]
    assert np.all(merges.directions[valley] == FALLBACK)
    assert merges.hosts[valley].tolist() == [[3, 0, 1]] * 3 + [[3, 0, 2]] * 3


def test_a_cliff_merges_across_a_periodic_side_but_not_an_open_one():
    columns = Columns(np.array([[0, 4, 4, 0, 0]] * 2, float), 8)
    wrapped, closed = (find_merges(columns, (False, True, periodic)) for periodic in (True, False))
    assert wrapped.hosts[wrapped.cells[:, 2] == 0].tolist() == [[0, 0, 3], [1, 0, 3]]
    assert closed.hosts[closed.cells[:, 2] == 0].tolist() == [[2, 0, 0], [2, 0, 0]]


def test_flat_ground_needs_no_merging():
    assert len(group(section(0, 0, 0), None).members) == 0


@given(st.sampled_from(list(KINDS)), st.integers(0, 999), st.booleans(), st.sampled_from([None, 0.3]))
def test_merged_cells_are_half_open_connected_and_keep_their_content(kind, seed, periodic, stiffness):
    cells = 7
    columns = Columns(random_ground(kind, cells, seed), 11)
    groups = group(find_merges(columns, (False, periodic, periodic)), stiffness)
    volume = columns.volume(*np.indices((11, cells, cells)).reshape(3, -1)).reshape(11, cells, cells)

    members = {tuple(cell) for cell in groups.members.tolist()}
    assert len(members) == len(groups.members)
    assert {tuple(cell) for cell in np.argwhere((volume > 0) & (volume < 0.5 - 1e-9)).tolist()} <= members
    tendency = np.random.default_rng(seed).normal(size=len(members))
    for one in map(slice, groups.starts[:-1], groups.starts[1:]):
        volumes = volume[tuple(groups.members[one].T)]
        assert volumes[0] >= 0.5 - 1e-9
        shared = groups.shares[one, 0] * (groups.weights[one] @ tendency[one]) + groups.shares[one, 1] * tendency[one]
        assert volumes @ shared == pytest.approx(volumes @ tendency[one], abs=1e-12)

        apart = abs(groups.members[one, None] - groups.members[one])
        if periodic:
            apart[..., 1:] = np.minimum(apart[..., 1:], cells - apart[..., 1:])
        assert np.linalg.matrix_power((apart.sum(axis=-1) <= 1) * 1.0, len(volumes))[0].all()
