import pytest

import runtime
from runtime.mesh.build import build_mesh_tree
from runtime.mesh.design import design_domain

HILL = """
[domain]
size = [3000, 2000]
ground_spacing = 40
[terrain]
shape = "cosine"
height = 150
radius = 600
[time]
duration = 0
"""


@pytest.fixture
def design(tmp_path):
    (tmp_path / "hill.toml").write_text(HILL)
    return lambda *changes: design_domain(runtime.load_case(tmp_path / "hill.toml", changes))


def test_the_area_is_clear_of_the_strips_and_all_its_ground_has_the_width_asked_for(design):
    case, site = design()
    finest = build_mesh_tree(case, site).grids[-1]
    assert finest.spacing[1:] == (40, 40)
    assert finest.active.any(axis=0).all()
    for length, area in zip(case.domain.size, (3000, 2000), strict=False):
        assert 0.8 * length >= area + 2 * 150
    # The hill's section is its height times its radius.
    assert 150 * 600 / (case.domain.size[1] * case.domain.size[2]) < 0.03


def test_a_periodic_length_and_a_given_depth_are_kept(design):
    case, _ = design('domain.boundaries=["periodic", "open"]', "domain.size=[3000, 2000, 800]")
    assert (case.domain.size[0], case.domain.size[2]) == (3000, 800)
    assert case.domain.size[1] > 2500


def test_the_heights_to_be_written_lie_under_the_sponge(design):
    case, _ = design("output.heights=[2000]")
    assert 5 / 8 * case.domain.size[2] > 2150
