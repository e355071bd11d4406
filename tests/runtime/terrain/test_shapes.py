import math
import tracemalloc

import numpy as np
import pytest

from runtime.errors import InputError

BOX = {"size": [4000, 3000, 2000], "boundaries": "periodic"}


def test_flat_ground_lies_at_its_offset(site_of, corners):
    site = site_of(**BOX, offset=30)
    assert (site.cells, site.origin, site.periodic) == ((40, 30, 20), (-2000, -1500, 0), (True, True))
    assert (corners(site)[2] == 30).all()


@pytest.mark.parametrize(
    ("shape", "height_at"),
    [
        ("bell", lambda x, y: 400 * (1 + (x * x + y * y) / 1e6) ** -1.5),
        ("ridge", lambda x, y: 400e6 / (1e6 + x * x)),
        (
            "cosine",
            lambda x, y: 400 * math.cos(math.hypot(x, y) * math.pi / 2000) ** 2 * (x * x + y * y < 1e6),
        ),
        ("hemisphere", lambda x, y: math.sqrt(max(0, 1e6 - x * x - y * y))),
    ],
)
def test_shapes_are_exact_at_corners_and_not_tapered(site_of, corners, shape, height_at):
    height = {} if shape == "hemisphere" else {"height": 400}
    site = site_of(**BOX, levels=1, shape=shape, radius=1000, **height)
    x, y, ground = corners(site, levels=1)
    np.testing.assert_allclose(ground, np.vectorize(height_at)(x, y), rtol=1e-9, atol=0)
    assert not site.notes


def test_a_2d_run_takes_the_section_through_the_middle(site_of):
    site = site_of(size=[4000, 100, 2000], levels=2, formula="100 + x / 100 + y")
    expected = 100 + (np.arange(161) * 25 - 2000) / 100
    np.testing.assert_allclose(site.ground(np.arange(161), [0, 1]), [expected, expected])


def test_a_deep_mesh_is_not_built_whole(site_of):
    tracemalloc.start()
    site = site_of(size=[64000, 64000, 16000], spacing=1000, levels=6, shape="bell", height=400, radius=1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert site.ground([2048], [2048]) == 400
    assert peak < 4096**2 * 8 / 4


def test_the_taper_joins_the_sides_and_leaves_the_interior(site_of, corners):
    site = site_of(**BOX, levels=2, formula="500 + x / 20 + y / 30 + x * y / 1e5")
    x, y, ground = corners(site, levels=2)
    assert (ground[0] == ground[-1]).all() and (ground[:, 0] == ground[:, -1]).all()
    inner = (np.abs(x) <= 1700) & (np.abs(y) <= 1200)
    np.testing.assert_allclose(ground[inner], (500 + x / 20 + y / 30 + x * y / 1e5)[inner])
    # Half of the 260 m between the sides is spread over 300 m, and levels out at the seam.
    assert np.abs(np.diff(ground, axis=1)).max() / 25 < 0.7
    assert np.abs(ground[:, 1] - ground[:, -2]).max() / 50 < 0.1
    i, j = [160, 3, 77, 3], [119, 0]
    assert (site.ground(i, j) == ground[np.ix_(j, i)]).all()


def test_only_periodic_sides_are_tapered(site_of, corners):
    site = site_of(size=BOX["size"], boundaries=["open", "periodic"], formula="500 + x / 20 + y / 30")
    x, _, ground = corners(site)
    np.testing.assert_allclose(ground[0], 500 + x[0] / 20)


def test_a_taper_that_is_given_applies_to_matching_sides(site_of):
    keys = {**BOX, "shape": "bell", "height": 400, "radius": 1000}
    assert site_of(**keys, taper=1000).ground([3], [15]) < site_of(**keys).ground([3], [15]) - 1


def test_negatives_of_rounding_size_are_clipped(site_of, corners):
    assert corners(site_of(**BOX, formula="0.3 - 0.1 - 0.2 + 0 * x"))[2].min() == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"formula": "100 * cos(pi * x / 1000)"}, "terrain.offset = 100 "),
        ({"formula": "sqrt(x)"}, "terrain.formula"),
        ({"shape": "hemisphere", "radius": 2000}, "terrain.radius.*domain.size"),
        ({"formula": "500 + x / 20", "taper": 0}, "terrain.taper"),
        ({"formula": "500 + x / 20", "taper": 2500}, "terrain.taper"),
    ],
)
def test_impossible_ground_is_refused_with_the_cure(site_of, keys, message):
    with pytest.raises(InputError, match=message):
        site_of(**BOX, **keys)
