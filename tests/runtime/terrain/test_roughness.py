"""Roughness maps, on any grid and projection."""

import numpy as np
import pyproj
import pytest

from runtime.errors import InputError
from runtime.terrain import build_site, roughness_map


@pytest.fixture
def sampled(geotiff, case_of, corners):
    """A map of `lengths` under a site of 2 km about (401500, 4798800), and x, y and the roughness at its corners."""

    def of(lengths, **layout):
        case = case_of(file=geotiff(np.full((80, 100), 5.0)), size=[2000, 2000, 1000], spacing=200, levels=1)
        site = build_site(case)
        found = roughness_map(case, site, geotiff(lengths, name="z0.tif", **layout))
        return found, *corners(site, 1)[:2], found.at(np.arange(21), np.arange(21))

    return of


def test_a_finer_map_gives_the_geometric_mean(sampled):
    found, _, _, lengths = sampled(np.tile([0.01, 1.0], (240, 150)), step=(10, -10))
    np.testing.assert_allclose(lengths, 0.1, rtol=1e-5)
    assert found.typical == pytest.approx(0.1, rel=1e-5) and found.range == pytest.approx((0.01, 1)) and not found.notes


@pytest.mark.parametrize(
    ("crs", "stated", "step"), [(4326, True, 0.003), (4326, False, 0.003), (3857, True, 40), (32612, False, 300)]
)
def test_a_map_on_any_projection(sampled, crs, stated, step):
    to_map = pyproj.Transformer.from_crs(32612, crs, always_xy=True)
    x, y = to_map.transform(401500, 4798800)
    along = step * (np.arange(100) - 49.5)
    east, north = to_map.transform(*np.meshgrid(x + along, y - along), direction="INVERSE")

    def field(x, y):
        return 0.05 * np.exp((x - 401500) / 6000 - (y - 4798800) / 9000)

    corner = (x - 50 * step, y + 50 * step)
    _, x, y, lengths = sampled(field(east, north), corner=corner, step=(step, -step), crs=crs if stated else None)
    np.testing.assert_allclose(lengths, field(x, y), rtol=1e-4)


def test_a_small_map_is_continued_and_zero_is_water(sampled):
    found, _, _, lengths = sampled(np.repeat([[0.0, 0.5]] * 40, 20, axis=1), corner=(400900, 4799400))
    assert lengths[10, [0, 6, 14, 20]] == pytest.approx([2e-4, 2e-4, 0.5, 0.5], rel=0.01)
    assert "water" in found.notes[0] and "edge continues" in found.notes[1]


def test_a_map_under_a_shape(geotiff, case_of):
    case = case_of(size=[400, 400, 400])
    path = geotiff(np.repeat([[0.01, 0.3]] * 60, 30, axis=1), (-300, 300), (10, -10), crs=None)
    np.testing.assert_allclose(roughness_map(case, build_site(case), path).at([0, 4], [2]), [[0.01, 0.3]], rtol=1e-5)


@pytest.mark.parametrize(
    ("values", "layout", "message"),
    [
        ([10, 80], {}, "land-cover classes"),
        ([0.0, 1.0], {}, "land-cover classes"),
        ([0.1, -1.0], {}, "negative"),
        ([1200.5, 1300.0], {}, "above 10 m"),
        ([np.nan, np.nan], {}, "no values"),
        ([0.1, 0.2], {"corner": (500000, 4800000)}, "clear of the domain"),
    ],
)
def test_what_is_no_roughness_is_refused(sampled, values, layout, message):
    with pytest.raises(InputError, match=rf"surface\.roughness: z0\.tif: .*{message}"):
        sampled(np.tile(values, (80, 50)), **layout)
