"""Placing, projecting and resampling, on ground whose height is known everywhere."""

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio

from runtime.errors import InputError
from runtime.terrain import window

US_FOOT = 1200 / 3937


def plane(x, y):
    return 1030 + 0.1 * (x - 400000) - 0.03 * (y - 4800000)


def centres(corner=(400000, 4800000), step=(30, -30), shape=(80, 100)):
    return np.meshgrid(*(corner[n] + step[n] * (np.arange(shape[1 - n]) + 0.5) for n in (0, 1)))


@pytest.mark.parametrize("spacing", [10, 30, 50, 100])
@pytest.mark.parametrize("point", [False, True])
@pytest.mark.parametrize("step", [(30, -30), (30, 30), (-30, -25)])
def test_a_plane_is_not_shifted(geotiff, site_of, corners, spacing, point, step):
    path = geotiff(plane(*centres(step=step)), step=step, point=point)
    x, y, ground = corners(site_of(file=path, spacing=spacing, size=[1800, 1500, 900]))
    np.testing.assert_allclose(ground, plane(x, y), rtol=0, atol=1e-5)


def test_a_rotated_grid(geotiff, site_of, corners):
    column, row = np.meshgrid(np.arange(100) + 0.5, np.arange(100) + 0.5)
    heights = plane(400000 + 24 * column + 18 * row, 4800000 + 18 * column - 24 * row)
    path = geotiff(heights, transform=rasterio.Affine(24, 18, 400000, 18, -24, 4800000))
    x, y, ground = corners(site_of(file=path, spacing=20, size=[2000, 2000, 1000]))
    np.testing.assert_allclose(ground, plane(x, y), rtol=0, atol=1e-5)


def test_coarsening_takes_the_mean_over_a_cell(geotiff, site_of, corners):
    heights = np.random.default_rng(1).uniform(500, 600, (80, 100))
    ground = corners(site_of(file=geotiff(heights), spacing=120))[2]
    means = heights[2:-2, 2:-2].reshape(19, 4, 24, 4).mean(axis=(1, 3))
    np.testing.assert_allclose(ground[1:-1, 1:-1], means[::-1], rtol=0, atol=1e-5)


def test_level_ground_on_a_grid_plane_stays_on_it(geotiff, site_of, corners):
    site = site_of(file=geotiff(np.full((80, 100), 1400.0)), spacing=70, levels=1, boundaries="periodic")
    assert site.origin[2] == 1400 and (corners(site, 1)[2] == 1400).all()


def test_the_size_that_is_left_out(geotiff, site_of):
    path = geotiff(plane(*centres()))
    site = site_of(file=path)
    assert (site.cells[:2], site.origin) == ((30, 24), (400000, 4797600, 1000))
    assert 1400 + 400 < 1000 + site.cells[2] * 100 * 5 / 8 < 3000
    assert site_of(file=path, cube=7).cells == (28, 21, 21)
    assert site_of(file=path, center=[400500, 4799000]).cells[:2] == (10, 20)
    assert site_of(file=path, offset=-100).origin[2] == 900


def test_periodic_sides_meet_and_values_depend_on_the_index_alone(geotiff, site_of, corners):
    heights = plane(*centres()) + np.random.default_rng(2).uniform(0, 9, (80, 100))
    keys = {"file": geotiff(heights), "levels": 1}
    site = site_of(**keys, boundaries="periodic")
    ground, untapered = corners(site, 1)[2], corners(site_of(**keys), 1)[2]
    assert (ground[0] == ground[-1]).all() and (ground[:, 0] == ground[:, -1]).all()
    assert (ground[5:-5, 5:-5] == untapered[5:-5, 5:-5]).all()
    i, j = [60, 2, 31, 2], [47, 0, 20]
    assert (site.ground(i, j) == ground[np.ix_(j, i)]).all()


def test_a_2d_run_is_a_section(geotiff, site_of):
    site = site_of(file=geotiff(plane(*centres())), spacing=[20, 5000, 20], size=[2000, 5000, 1000])
    section = plane(400500 + 20 * np.arange(101), 4798800)
    np.testing.assert_allclose(site.ground(np.arange(101), [0, 1]), [section, section])


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "step", "expected"),
    [
        ("EPSG:4326", -113.0, 43.4, 5e-4, "UTM zone 12N"),
        ("EPSG:4326", 247.0, 43.4, 5e-4, "UTM zone 12N"),
        ("EPSG:4326", 179.99, -16.8, 5e-4, "UTM zone 60S"),
        ("EPSG:4269", -111.5, 40.0, 5e-4, "UTM zone 12N"),
        ("EPSG:4326", 30.0, -86.0, 5e-3, "stereographic"),
        ("EPSG:3857", 8.0, 60.0, 100, "UTM zone 32N"),
        ("EPSG:2241", -112.5, 43.4, 150, "Idaho East"),
        ("EPSG:2056", 8.0, 46.5, 50, "LV95"),
        ("EPSG:27572", 5.0, 45.0, 50, "Lambert"),
        ("EPSG:31467", 10.0, 48.0, 50, "Gauss-Kruger"),
    ],
)
def test_any_map_gives_true_metres_and_true_north(geotiff, site_of, corners, crs, lon, lat, step, expected):
    # The ground rises by one in ten towards true north.
    to_map = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    middle = (lon, lat) if step < 1 else to_map.transform(lon, lat)
    step = (step, -min(step, 5e-4) if step < 1 else -step)
    corner = (middle[0] - 80 * step[0], middle[1] - 80 * step[1])
    lons, lats = to_map.transform(*centres(corner, step, (160, 160)), direction="INVERSE")
    north = pyproj.Geod(ellps="WGS84").inv(lons, np.full_like(lats, lat), lons, lats)[2] * np.sign(lats - lat)
    path = geotiff(2000 + north / 10, corner, step, crs, unit="m")
    site = site_of(file=path, spacing=20, size=[2000, 2000, 1000], center=list(middle))
    ground = corners(site)[2]
    assert expected in pyproj.CRS(site.crs_wkt).name
    assert ground[50, 50] == pytest.approx(2000, abs=0.1)
    slope = np.array([ground[50, -1] - ground[50, 0], ground[-1, 50] - ground[0, 50]]) / 2000
    assert slope == pytest.approx([-0.1 * np.sin(site.north_angle), 0.1 * np.cos(site.north_angle)], abs=2e-4)
    on_globe = pyproj.Transformer.from_crs(site.crs_wkt, 4326, always_xy=True)
    found = on_globe.transform(site.origin[0] + 1000, site.origin[1] + 1000)
    assert (found[0] % 360, found[1]) == pytest.approx((lon % 360, lat), abs=1e-4)


@pytest.mark.parametrize(
    ("file", "keys", "metres"),
    [
        ({"unit": "ft"}, {}, 0.3048),
        ({"crs": "EPSG:26912+6360"}, {}, US_FOOT),
        ({"crs": "EPSG:2241"}, {}, US_FOOT),
        ({"crs": "EPSG:2241+5703"}, {}, 1),
        ({"crs": "EPSG:2241"}, {"units": "m"}, 1),
        ({}, {"units": "us-ft"}, US_FOOT),
    ],
)
def test_heights_in_feet(geotiff, site_of, file, keys, metres):
    path = geotiff(np.full((80, 100), 5000.0), corner=(600000, 700000), **file)
    assert site_of(file=path, **keys).ground([1], [1]) == pytest.approx(5000 * metres, abs=1e-5)


def test_a_large_window_is_averaged_as_it_is_read(geotiff, site_of, corners, monkeypatch):
    monkeypatch.setattr(window, "COMFORTABLE", 1000)
    monkeypatch.setattr(window, "STRIP", 700)
    heights = plane(*centres())
    heights[:, :4] = 0
    site = site_of(file=geotiff(heights), spacing=180)
    x, y, ground = corners(site)
    assert "3 × 3" in site.notes[0] and x.min() >= 400120
    np.testing.assert_allclose(ground[1:-1, 1:-1], plane(x, y)[1:-1, 1:-1], rtol=0, atol=1e-5)


def test_only_the_window_of_a_vast_file_is_read(tmp_path, site_of):
    path, transform = tmp_path / "vast.tif", rasterio.Affine(1, 0, 400000, 0, -1, 4800000)
    layout = {"tiled": True, "blockxsize": 1024, "blockysize": 1024, "sparse_ok": True, "compress": "deflate"}
    with rasterio.open(path, "w", "GTiff", 10**5, 10**5, 1, 32612, transform, "int16", **layout) as file:
        file.write(np.full((1, 400, 400), 77, "int16"), window=((49800, 50200), (49800, 50200)))
    assert site_of(file=path, spacing=10, size=[200, 200, 100]).ground([0], [20]) == 77
    with pytest.raises(InputError, match=r"domain.size.*100,000 × 100,000"):
        site_of(file=path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"size": [3100, 1000, 1000]}, "domain.size: made.tif: .*3000 × 2400 m would fit"),
        ({"size": [2000, 2000, 1000], "center": [400500, 4799000]}, "1000 × 2000 m would fit"),
        ({"size": [3000, 2400, 300]}, "domain.size.*reaches the top"),
        ({"center": [-112, 43]}, "terrain.center.*400000 to 403000"),
        ({"spacing": 2000}, "domain.spacing"),
        ({"crs": "UTM twelve"}, "terrain.crs"),
        ({"crs": "EPSG:4326"}, "terrain.crs"),
        ({"crs": "EPSG:5703"}, "terrain.crs"),
        ({"variable": "2"}, "terrain.variable"),
    ],
)
def test_refusals_name_the_key(geotiff, site_of, keys, message):
    with pytest.raises(InputError, match=message):
        site_of(file=geotiff(plane(*centres())), **keys)


def test_heights_beyond_earth_are_refused(geotiff, site_of):
    with pytest.raises(InputError, match=r"terrain.units.*feet"):
        site_of(file=geotiff(plane(*centres()) * 10))


def test_the_sea(geotiff, site_of, corners):
    path = geotiff(plane(*centres()) - 1200)
    assert any("terrain.sea_level = 0" in note for note in site_of(file=path).notes)
    site = site_of(file=path, sea_level=0, spacing=10, offset=5, size=[2900, 2300, 900])
    x, y, ground = corners(site)
    clear = abs(plane(x, y) - 1200) > 4
    np.testing.assert_allclose(ground[clear], np.maximum(plane(x, y) - 1200, 0)[clear] + 5, rtol=0, atol=1e-5)
    assert not any("sea floor" in note for note in site.notes)
    assert corners(site_of(formula="x / 10", sea_level=0, size=[400, 100, 400]))[2][0].tolist() == [0, 0, 0, 10, 20]


def test_the_angle_to_true_north_is_said_and_stored(geotiff, site_of, full_output):
    # On a transverse Mercator map it is close to the longitude from the central meridian times the latitude's sine.
    lon, lat = pyproj.Transformer.from_crs(32612, 4326, always_xy=True).transform(402000, 4802000)
    turn = (lon + 111) * np.sin(np.radians(lat))
    site = site_of(file=geotiff(plane(*centres()), corner=(400500, 4803200)))
    assert any(f"{-turn:.1f}° west of true north" in note for note in site.notes)
    assert (site.grid_direction(270), site.true_direction(0)) == pytest.approx((270 - turn, 360 + turn), abs=1e-3)
    with netCDF4.Dataset(full_output) as file:
        assert file.grid_north_bearing == pytest.approx(turn, abs=1e-3)
