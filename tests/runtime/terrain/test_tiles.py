"""Several files as one site, and windows of more data than are needed."""

import tracemalloc

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil

from runtime.case import load_case
from runtime.errors import InputError
from runtime.terrain.raster import Raster


def test_tiles_of_one_grid_give_what_the_whole_does(tmp_path, geotiff, site_of, corners):
    heights = np.random.default_rng(0).integers(1000, 1020, (30, 40)).astype("int16")
    padded = heights[:, 15:].copy()
    padded[:, :3] = 0
    east = geotiff(padded, (400450, 4800000), name="east.tif")
    north = geotiff(heights[:12, :20] / 0.3048, name="north.tif", unit="ft")
    rasterio.shutil.copy(geotiff(heights[12:, :20], (400000, 4799640), crs=None), tmp_path / "south.asc", "AAIGrid")
    tiled, whole = (site_of(file=file, spacing=30) for file in ([east, north, "south.asc"], geotiff(heights)))
    np.testing.assert_allclose(corners(tiled), corners(whole), rtol=0, atol=1e-5)
    assert tiled.crs_wkt == whole.crs_wkt


@pytest.mark.parametrize(("crs", "step"), [(32612, 70), (32612, 10), (4326, 5e-4), (32611, 25)])
def test_tiles_of_different_grids(geotiff, plane, assert_plane, crs, step):
    to_map = pyproj.Transformer.from_crs(32612, crs, always_xy=True)
    x, y = to_map.transform(*((400600, 4800000) if crs == 32612 else (400450, 4800150)))
    along = step * (np.arange(90) + 0.5)
    heights = plane[0](*to_map.transform(*np.meshgrid(x + along, y - along), direction="INVERSE"))
    tiles = [geotiff(plane[1][:, :20], name="west.tif"), geotiff(heights, (x, y), (step, -step), crs, name="east.tif")]
    assert "2 grids" in assert_plane(tiles, within=0.01)


def test_the_finest_tile_wins(geotiff, site_of):
    coarse, fine = (
        geotiff(np.full((30, 40), 500.0)),
        geotiff(np.full((30, 30), 510.0), (400450, 4799700), (10, -10), name="b.tif"),
    )
    assert site_of(file=[coarse, fine], spacing=50).ground([2, 12], [9]).tolist() == [[500, 510]]


def test_tiles_and_a_whole_globe_across_the_antimeridian(geotiff, site_of, corners):
    longitude = np.arange(7200) / 20 - 179.975
    heights = np.tile(1000 + 100 * np.sin(np.radians(longitude) * 40), (10, 1))
    place = {"step": (0.05, -0.05), "crs": 4326}
    tiles = [
        geotiff(heights[:, -10:], (179.5, 0.25), name="e.tif", **place),
        geotiff(heights[:, :10], (-180, 0.25), name="w.tif", **place),
    ]
    for file in (tiles, geotiff(heights, (-180, 0.25), **place)):
        site = site_of(file=file, center=[-179.99, 0], spacing=2000, size=[40000, 20000, 4000])
        x, y, ground = corners(site)
        east = pyproj.Transformer.from_crs(site.crs_wkt, 4326, always_xy=True).transform(x, y)[0]
        np.testing.assert_allclose(ground, 1000 + 100 * np.sin(np.radians(east) * 40), atol=0.01)


def test_only_the_tiles_under_the_window_are_read(geotiff, site_of, monkeypatch):
    tiles = [
        geotiff(np.full((20, 20), 100.0 + 10 * j + i), (400000 + 600 * i, 4800000 - 600 * j), name=f"{j}{i}.tif")
        for j in range(10)
        for i in range(10)
    ]
    read, values = set(), Raster.values
    monkeypatch.setattr(
        Raster, "values", lambda self, *a, **k: read.add((self.first, self.shape)) or values(self, *a, **k)
    )
    site = site_of(file=tiles, center=[401200, 4798200], size=[400, 400, 400])
    assert site.ground([0, 4], [0, 4]).tolist() == [[131, 132], [121, 122]]
    assert sum(shape == (20, 20) for _, shape in read) == 4


def test_memory_follows_the_window(tmp_path, site_of):
    path, transform = tmp_path / "vast.tif", rasterio.Affine(1, 0, 400000, 0, -1, 4800000)
    with rasterio.open(path, "w", "GTiff", 20000, 20000, 1, 32612, transform, "int16", tiled=True, sparse_ok=True):
        pass
    site_of(file=path, spacing=10, size=[100, 100, 100])  # imports
    tracemalloc.start()
    site_of(file=path, spacing=10, size=[300, 300, 100])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * 300**2


def test_a_list_survives_in_the_case_and_its_faults_name_the_tile(tmp_path, geotiff, plane, case_of, site_of):
    case = case_of(file=[geotiff(plane[1]), "lost.tif"])
    (tmp_path / "again.toml").write_text(case.to_toml())
    assert load_case(tmp_path / "again.toml") == case
    with pytest.raises(InputError, match=r"the tile lost\.tif: there is no such file"):
        site_of(file=case.terrain.files)
    with pytest.raises(InputError, match=r"terrain\.file: is empty"):
        case_of(file=[])
