"""Real files, against figures that were measured apart from this code."""

from contextlib import ExitStack

import numpy as np
import pyproj
import pytest
from scipy.ndimage import map_coordinates

from runtime.terrain.formats import open_raster
from runtime.terrain.raster import Request

# Shape; cell in metres; range; the summit's row and column, and its place; steepest step in degrees; voids.
FACTS = {
    "big_butte_utm.tif": ((270, 245), (30.92, 30.92), (1527, 2301), (143, 136), (336227.6, 4806830), 61.5, 0),
    "denali_utm.tif": ((198, 250), (231.93, 231.93), (597, 6129), (100, 123), (600735.7, 6994898.5), 71.6, 0),
    "mackay_latlon_undeclared_zeros.tif": (
        (92, 74),
        (310.9, 307.1),
        (1733.2, 3627.9),
        (6, 43),
        (-113.58135, 44.01325),
        45.5,
        413,
    ),
    "mackay_utm_some_nodata.tif": (
        (92, 74),
        (300, 300),
        (1733.2, 3602.8),
        (5, 44),
        (292985, 4876665),
        47.9,
        10,
    ),
    "front_range_degrees_no_crs.asc": (
        (144, 144),
        (71.01, 92.53),
        (2186, 3345),
        (57, 0),
        (-105.56, 40.1625),
        46.2,
        0,
    ),
    "cascades_nodata_column.asc": (
        (122, 80),
        (10, 10),
        (189, 582.4),
        (0, 25),
        (361270.6, 71438.4),
        55.5,
        122,
    ),
    "lakes_basin_topo.nc": ((168, 156), (50, 50), (2383.8, 3581.2), (135, 147), (327350, 4159900), 63.0, 0),
    "n22w160.hgt.zip": (
        (1201, 1201),
        (85.75, 92.28),
        (-34, 1579),
        (1130, 603),
        (-159.4975, 22.05833),
        75.0,
        4279,
    ),
    "nrel_terrain.xyz": ((15, 15), (2048, 2048), (0, 1226.5), (3, 2), (-10919, -8871), 22.9, 0),
    "nrel_terrain_single_column.txt": ((15, 15), (2048, 2048), (0, 1226.5), (3, 2), (-10919, -8871), 22.9, 0),
}


def stored(path):
    with ExitStack() as stack:
        raster = open_raster(path, Request((path,)), stack)
        heights = raster.read(slice(0, raster.shape[0]), slice(0, raster.shape[1]))
    heights[heights == (0 if "zeros" in path.name else -32768)] = np.nan
    return raster, heights


@pytest.mark.parametrize("name", FACTS)
def test_samples_are_read_as_measured(sample, name):
    shape, cell, extremes, summit, place, slope, voids = FACTS[name]
    raster, heights = stored(sample(name))
    in_degrees = abs(place[1]) < 90
    assert heights.shape == shape
    assert (np.nanmin(heights), np.nanmax(heights)) == pytest.approx(extremes, abs=0.051)
    assert np.unravel_index(np.nanargmax(heights), shape) == summit
    assert raster.to_map(*summit[::-1]) == pytest.approx(place, abs=6e-6 if in_degrees else 0.051)
    assert np.isnan(heights).sum() == voids
    steps = np.abs(np.diag(raster.steps))
    if in_degrees:
        (lon, lat), globe = raster.middle, pyproj.Geod(ellps="WGS84")
        steps = globe.inv([lon, lon], [lat, lat], [lon + steps[0], lon], [lat, lat + steps[1]])[2]
    assert steps == pytest.approx(cell, abs=0.011)
    steepest = max(np.nanmax(np.abs(np.diff(heights, axis=1 - n))) / cell[n] for n in (0, 1))
    assert np.degrees(np.arctan(steepest)) == pytest.approx(slope, abs=0.06)


@pytest.mark.parametrize("name", FACTS)
def test_the_ground_lies_on_the_source(sample, site_of, corners, name):
    shape, cell, extremes, _, place, _, voids = FACTS[name]
    spacing = int(min(cell) * (4 if "hgt" in name else 0.9))
    site = site_of(file=sample(name), spacing=spacing)
    x, y, ground = corners(site)
    if abs(place[1]) < 90:
        x, y = pyproj.Transformer.from_crs(site.crs_wkt, 4326, always_xy=True).transform(x, y)
    raster, heights = stored(sample(name))
    column, row = raster.to_index(x, y)
    source = map_coordinates(heights, [row, column], order=1, cval=np.nan)
    assert np.isfinite(source).mean() > 0.9
    assert np.nanmean(np.abs(ground - source)) < (1 if "hgt" in name else 1e-3)
    assert extremes[0] - 0.1 <= ground.min() and ground.max() <= extremes[1] + 0.1
    assert site.origin[2] <= ground.min() < site.origin[2] + spacing
    assert site.cells[0] * site.cells[1] * spacing**2 > 0.8 * np.prod(shape) * np.prod(cell)
    assert site.origin[2] + site.cells[2] * spacing * 5 / 8 > ground.max() + 0.8 * np.ptp(ground)
    assert [note.split()[1] for note in site.notes if "Filled" in note] == ([str(voids)] if voids else [])
