import os
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
from PIL import Image

from runtime.plot.__main__ import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def coloured_share(path):
    with Image.open(path) as image:
        return np.mean(np.ptp(np.asarray(image.convert("RGB")), axis=-1) > 40)


def test_the_command_needs_no_option(make_result):
    path = make_result()
    subprocess.run([sys.executable, "-m", "runtime.plot", path], cwd=Path(__file__).parents[3], check=True)
    assert coloured_share(path.with_suffix(".png")) > 0.2


@pytest.mark.parametrize(
    ("kind", "options", "least"),
    [
        ({"flat": True}, "", 0.2),
        ({"flat": True}, "--wind 10", 0.001),
        ({"names": ["dye"]}, "--whole", 0.2),
        ({"times": [0], "field": lambda *a: 0 * a[-1], "ground": lambda x, y: 0 * x}, "", 0.002),
        ({"field": lambda *a: 0 * a[-1], "ground": lambda x, y: 0 * x}, "--wind 10", 0.2),
        ({"field": lambda *a: np.nan * a[-1]}, "", 0.002),
        ({}, "--variable theta --time 10 --altitude 200 --line -3000 -1000 3000 1500", 0.2),
        ({}, "--wind 10", 0.2),
    ],
)
def test_every_kind_of_result_is_drawn(make_result, kind, options, least):
    path = make_result(**kind)
    assert main([str(path), *options.split()]) == 0
    assert coloured_share(path.with_suffix(".png")) > least


def test_an_animation_has_a_frame_for_each_record(make_result, tmp_path):
    assert main([str(make_result(times=[0, 30, 60], flat=True)), "--output", str(tmp_path / "a.gif")]) == 0
    with Image.open(tmp_path / "a.gif") as image:
        assert image.n_frames == 3


def test_the_geotiff_has_the_finest_wind_at_its_place(make_result, tmp_path, monkeypatch):
    monkeypatch.setattr("runtime.plot.geotiff.BLOCK_PIXELS", 500)
    path = make_result(crs=pyproj.CRS(32612).to_wkt())
    assert main([str(path), "--wind", "10", "--time", "0", "--output", str(tmp_path / "a.tif")]) == 0
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert (raster.crs.to_epsg(), raster.res) == (32612, (100, 100))
        assert tuple(raster.bounds) == (-4050, -2050, 4050, 2050)
        assert raster.descriptions == ("speed", "direction", "u", "v", "w", "true_direction")
        fine, coarse = raster.sample([(0, 0), (-3100, 1700)])
    np.testing.assert_allclose(fine[:5], [5, 323.13, 3, -4, 10], rtol=1e-5)
    np.testing.assert_allclose(coarse[2:5], [2.69, -3.83, 0], rtol=1e-5)


def test_the_geotiff_gives_the_direction_from_true_north(make_result, tmp_path):
    # On a polar map, grid north lies east of true north by the longitude east of the central meridian.
    crs = pyproj.CRS("+proj=stere +lat_0=90 +lon_0=0 +x_0=-1000000 +y_0=1000000 +ellps=WGS84")
    assert (
        main([str(make_result(crs=crs.to_wkt())), "--wind", "10", "--time", "0", "--output", f"{tmp_path}/a.tif"]) == 0
    )
    with rasterio.open(tmp_path / "a.tif") as raster:
        (pixel,) = raster.sample([(0, 0)])
    assert pixel[[1, 5]] == pytest.approx([323.13, 8.13], abs=0.01)


def test_an_earlier_file_is_renamed(make_result, tmp_path):
    (tmp_path / "dem.tif").write_text("terrain")
    assert main([str(make_result()), "--wind", "10", "--output", str(tmp_path / "dem.tif")]) == 0
    assert (tmp_path / "dem.1.tif").read_text() == "terrain"


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--variable q", "'theta'"),
        ("--time 100", "0 to 60 s"),
        ("--time nan", "--time"),
        ("--altitude 5000", "--altitude"),
        ("--line 0 0 0 0", "--line"),
        ("--line 0 0 9000 0", "-4000 to 4000"),
        ("--wind 20", "output.heights"),
        ("--wind 10 --variable w", "--variable"),
        ("--output a.tif", "--wind"),
        ("--output result.nc", ".png"),
        ("--output missing/a.png", "cannot write"),
    ],
)
def test_bad_options_exit_2_and_leave_nothing(make_result, tmp_path, monkeypatch, capsys, options, named):
    monkeypatch.chdir(tmp_path)
    assert main([str(make_result()), *options.split()]) == 2
    assert named in capsys.readouterr().err
    assert os.listdir() == ["result.nc"]


def test_bad_files_exit_2(make_result, tmp_path, capsys):
    empty = make_result(times=[])
    (tmp_path / "text.nc").write_text("[domain]")
    (tmp_path / "short.nc").write_bytes(empty.read_bytes()[:5000])
    netCDF4.Dataset(tmp_path / "other.nc", "w").close()
    causes = {"result": "no record", "text": "Cannot read", "short": "Cannot read", "other": "no variable"}
    for name, cause in (causes | {"missing": "no file"}).items():
        assert main([str(tmp_path / f"{name}.nc")]) == 2
        assert cause in capsys.readouterr().err


@pytest.mark.parametrize(("flat", "least"), [(False, 0.2), (True, 0.001)])
def test_a_field_on_the_ground_is_drawn(make_result, flat, least):
    path = make_result(flat=flat)
    with netCDF4.Dataset(path, "a") as file:
        for level in (file, file["level_1"]):
            level.createVariable("rain", "f4", ("time", "y", "x"))[:2] = np.exp(-((level["x"][:] / 2000) ** 2))
    assert main([str(path), "--variable", "rain"]) == 0
    assert coloured_share(path.with_suffix(".png")) > least
    assert main([str(path), "--variable", "rain", "--altitude", "200"]) == 2
