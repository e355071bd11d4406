"""The file as other programs see it."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest
import rasterio
import xarray
from compliance_checker.runner import CheckSuite, ComplianceChecker

from runtime.output import MastSample, OutputFile, Piece

UTM = pyproj.CRS(32612).to_wkt()


def make(path, layout):
    terrain = np.zeros((7, 9))
    terrain[1, 2] = 5
    static = [
        Piece(0, "terrain", (0, 0), terrain),
        Piece(0, "volume_fraction", (0, 1, 2), np.ones((1, 1, 1))),
    ]
    with OutputFile.create(path, layout, static) as output:
        for time in (0, 90.5):
            pieces = [Piece(1, "w", (2, 5, 8), np.full((1, 1, 1), 3.0))]
            output.write_record(time, pieces, {"mass": 1}, [MastSample(time, np.ones((2, 3)))])
    return path


@pytest.mark.parametrize("crs", [None, UTM], ids=["plain", "projected"])
def test_passes_the_cf_checker(tmp_path, layout, crs):
    path, report = make(tmp_path / "a.nc", replace(layout, crs_wkt=crs)), tmp_path / "report.txt"
    CheckSuite.load_all_available_checkers()
    passed, crashed = ComplianceChecker.run_checker(str(path), ["cf:1.8"], 0, "strict", output_filename=str(report))
    assert passed and not crashed, report.read_text()


def test_each_level_opens_in_xarray_with_its_coordinates(tmp_path, layout):
    path = make(tmp_path / "a.nc", replace(layout, crs_wkt=UTM))
    with xarray.open_dataset(path, group="level_1", decode_coords="all") as fine:
        assert fine.w.sel(xn=330800, yn=4800250, zn=1550).values.tolist() == [3, 3]
        assert fine.w.count() == 2
        assert pyproj.CRS.from_cf(fine.w.crs.attrs).to_epsg() == 32612
    with xarray.open_dataset(path, decode_times=False) as root:
        assert root.time.values.tolist() == [0, 90.5]
        assert root.u_mast.mast_name.values.tolist() == ["Höhe", "B"]
        assert root.w_mean.cell_methods == "time: mean"
        assert (root.format_version, root.case, root.cubes) == (1, 'title = "é"', 2)


@pytest.mark.parametrize(
    ("name", "value", "place"),
    [
        ("terrain", 5, (330400, 4800100)),
        ("volume_fraction", 1, (330500, 4800150)),
        ("/level_1/w", 3, (330800, 4800250)),
    ],
)
def test_gdal_puts_values_at_their_place(tmp_path, layout, name, value, place):
    path = make(tmp_path / "a.nc", replace(layout, crs_wkt=UTM))
    with rasterio.open(f"netcdf:{path}:{name}") as raster:
        assert raster.crs.to_epsg() == 32612
        [(row, column)] = np.argwhere(raster.read(1) == value)
        assert raster.xy(row, column) == pytest.approx(place, abs=1e-3)
