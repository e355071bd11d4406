"""`stencilgen wind` on small made terrain, far enough from its zone's meridian that grid north is not true north."""

import os
import signal
import tomllib
from contextlib import chdir
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import rasterio
from PIL import Image

import runtime
from runtime.stepping.clock import Clock
from runtime.wind import resolution
from runtime.wind.__main__ import main
from runtime.wind.files import Files

WEST, NORTH, CELL, SAMPLES = 650_000, 6_700_000, 25, 49
#: Off the middle both ways, so that a flipped or transposed map misses it.
SUMMIT = (WEST + 500, NORTH - 450)
COARSE = "--speed 8 --resolution 100 --threads 1"


def write_terrain(path, height):
    x, y = np.meshgrid(WEST + CELL * (np.arange(SAMPLES) + 0.5), NORTH - CELL * (np.arange(SAMPLES) + 0.5))
    ground = 200 + height * np.exp(-((x - SUMMIT[0]) ** 2 + (y - SUMMIT[1]) ** 2) / 220**2)
    transform = rasterio.Affine(CELL, 0, WEST, 0, -CELL, NORTH)
    with rasterio.open(path, "w", "GTiff", SAMPLES, SAMPLES, 1, "EPSG:32632", transform, "float32") as file:
        file.write(ground, 1)


def wind(words):
    return main(f"{COARSE} {words}".split())


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_terrain("hill.tif", 60)
    write_terrain("plain.tif", 0)
    return tmp_path


@pytest.fixture(scope="module")
def hill(tmp_path_factory):
    """A folder with the wind over the hill from one direction, and from two."""
    with chdir(folder := tmp_path_factory.mktemp("hill")):
        write_terrain("hill.tif", 60)
        assert wind("hill.tif --direction 270 --quiet") == 0
        assert wind("hill.tif --direction 270 180 --output site.nc --quiet") == 0
    return folder


def test_it_leaves_a_picture_a_geotiff_the_result_and_a_case_that_repeats_it(hill):
    names = {name for name in os.listdir(hill) if "wind" in name and "checkpoint" not in name}
    assert names == {"wind.png", "wind.tif", "wind.nc", "wind.toml"}
    assert min(Image.open(hill / "wind.png").size) > 600
    case = runtime.load_case(hill / "wind.toml")
    with netCDF4.Dataset(hill / "wind.nc") as result:
        assert result.steady_reached == 1
        assert tomllib.loads(result.case)["atmosphere"] == tomllib.loads(case.to_toml())["atmosphere"]
    assert case.terrain.file == hill / "hill.tif" and case.atmosphere.brunt_vaisala == 0


def test_gdal_finds_the_fastest_wind_on_the_hilltop(hill):
    with rasterio.open(hill / "wind.tif") as raster:
        speed, true_direction = raster.read(1), raster.read(6)
        assert raster.crs.to_epsg() == 32632
        # Pixels are centred on the corners of the cells that cover the file.
        assert raster.bounds == pytest.approx((WEST, NORTH - SAMPLES * CELL, WEST + SAMPLES * CELL, NORTH), abs=150)
        fastest = raster.xy(*np.unravel_index(speed.argmax(), speed.shape))
    assert np.hypot(*np.subtract(fastest, SUMMIT)) < 100
    assert speed.max() > 1.15 * 8
    assert np.median(true_direction) == pytest.approx(270, abs=1)


def test_each_of_several_directions_is_that_direction_alone_and_turns_round_the_hill(hill):
    with netCDF4.Dataset(hill / "site.nc") as site, rasterio.open(hill / "wind.tif") as alone:
        assert site["wd"][:].tolist() == pytest.approx([180, 270])
        np.testing.assert_allclose(8 * site["Speedup"][:, ::-1, 0, 1].T, alone.read(1), rtol=1e-4)
        i, j = (np.abs(site[axis][:] - place).argmin() for axis, place in zip("xy", SUMMIT, strict=True))
        # On the windward slope a west wind backs north of the summit, and veers south of it.
        assert site["Turning"][i - 1, j + 1, 0, 1] < -1 and site["Turning"][i - 1, j - 1, 0, 1] > 1
    assert (hill / "site.tif").read_bytes() == (hill / "wind.tif").read_bytes()


def yearly_yield(site, x, y, directions):
    from py_wake.examples.data.hornsrev1 import V80
    from py_wake.literature.noj import Jensen_1983

    return float(Jensen_1983(site, V80())([x], [y], h=100, wd=directions, ws=[8]).aep().sum())


def test_pywake_finds_more_yield_on_the_hilltop(hill):
    site = pytest.importorskip("py_wake.site").XRSite.load(hill / "site.nc")
    assert yearly_yield(site, *SUMMIT, [180, 270]) > 1.1 * yearly_yield(site, WEST + 1000, NORTH - 1000, [180, 270])


@pytest.mark.slow
def test_over_a_plain_pywake_finds_the_yield_of_a_uniform_site(here):
    sites = pytest.importorskip("py_wake.site")
    assert wind("plain.tif --direction 360 120 240 --quiet") == 0
    site, uniform = sites.XRSite.load("wind.nc"), sites.UniformSite([1 / 3] * 3, ti=0.1)
    # Power goes as the cube of the speed.
    assert yearly_yield(site, *SUMMIT, range(360)) == pytest.approx(
        yearly_yield(uniform, *SUMMIT, range(360)), rel=0.03
    )
    assert abs(site.ds.Turning).max() < 0.5
    # In a neutral surface layer the TKE is u*² / sqrt(0.09).
    np.testing.assert_allclose(site.ds.TI.sel(h=100), 0.4 / np.log(100 / 0.03) * (2 / 3 / 0.3) ** 0.5, rtol=0.1)


@pytest.mark.slow
def test_the_same_command_continues_after_a_signal_and_ends_as_if_there_had_been_none(here, hill, monkeypatch, capsys):
    advance, starts = Clock.advance, []

    def advance_and_signal(clock, *arguments):
        advance(clock, *arguments)
        starts.extend([1] * (clock.steps == 1))
        if len(starts) == 2 and clock.steps == 7:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Clock, "advance", advance_and_signal)
    assert wind("hill.tif --direction 270 180") == 0
    assert "same command continues" in capsys.readouterr().err and not Path("wind.nc").exists()
    assert wind("hill.tif --direction 270 180") == 0
    assert len(starts) == 2
    with netCDF4.Dataset("wind.nc") as continued, netCDF4.Dataset(hill / "site.nc") as whole:
        np.testing.assert_array_equal(continued["Speedup"][:], whole["Speedup"][:])
    assert wind("hill.tif --direction 270 180 --restart") == 2


def test_earlier_files_are_all_kept_under_one_number(here):
    earlier = ("wind.nc", "wind.png", "wind.toml", "wind.nc.checkpoint-000003", "wind.directions/90.nc", "wind.1.tif")
    Path("wind.directions").mkdir()
    for name in earlier:
        Path(name).write_text(name)
    assert Files(Path("wind.nc")).set_aside() == Path("wind.2.nc")
    assert [Path(name.replace("wind", "wind.2")).read_text() for name in earlier[:-1]] == list(earlier[:-1])
    assert not Path("wind.nc").exists() and Path("wind.1.tif").exists()


def test_check_says_what_it_would_pick_and_writes_nothing(here, capsys):
    assert main(["hill.tif", "--speed", "8", "--direction", "0", "10", "90", "--check"]) == 0
    report = capsys.readouterr().out
    assert "chosen to finish" in report and "for 3 directions" in report and "not evenly spaced" in report
    assert sorted(os.listdir()) == ["hill.tif", "plain.tif"]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("hill.tif --direction 270 400", "--direction: "),
        ("hill.tif --direction nan", "--direction: "),
        ("hill.tif --direction 270 --heights 10 0", "--heights: "),
        ("hill.tif --direction 270 --resolution 0", "--resolution: "),
        ("hill.tif --direction 270 --roughness trees.tif", "trees.tif"),
        ("hill.tif --direction 270 --output hill.nc", "hill.tif would be among the results"),
        ("hill.tif --direction 270 --output map.png", "must end in .nc"),
        ("hill.tif --direction 270 --output nowhere/wind.nc", "no folder"),
        ("hill.tif --direction 270 --set atmosphere.wind_speed=3", "use --speed"),
        ("dale.tif --direction 270", "dale.tif"),
    ],
)
def test_a_mistake_names_its_option_and_touches_nothing(here, capsys, words, complaint):
    Path("wind.png").write_text("earlier")
    assert wind(words) == 2
    message = capsys.readouterr().err
    assert complaint in message and "wind.toml" not in message
    assert sorted(os.listdir()) == ["hill.tif", "plain.tif", "wind.png"]


@pytest.mark.parametrize(
    ("cost", "cell", "runs", "expected"),
    [(1, 10, 1, 100), (7.9, 10, 1, 200), (0.1, 10, 1, 50), (1, 10, 9, 150), (1e-6, 30, 1, 30), (1e-6, 2000, 1, 100)],
)
def test_the_resolution_is_the_finest_that_time_allows_and_the_file_repays(cost, cell, runs, expected):
    def seconds(width):
        return cost * resolution.SECONDS * (100 / width) ** 3

    assert resolution.choose_resolution(seconds, (5000, 5000), cell, runs) == expected
