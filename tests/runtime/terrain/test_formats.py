"""One slope, written in every format and in the ways that people save them."""

import gzip
import zipfile

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio

from runtime.errors import InputError

X, Y = 400050 + 100.0 * np.arange(7), 4800050 + 100.0 * np.arange(5)


def slope(x, y):
    return 500.25 + 0.1 * (x - 400000) + 0.03 * (y - 4800000)


Z = slope(X[None, :], Y[:, None])
POINTS = [(x, y, slope(x, y)) for x in X for y in Y]


def lines(rows):
    return "".join(" ".join(f"{value:.10g}" for value in np.atleast_1d(row)) + "\n" for row in rows)


HEADER = "ncols 7\nnrows 5\nxllcorner 400000.0\nyllcorner 4800000\ncellsize 100\nNODATA_value -1\n"
TEXTS = {
    "esri": HEADER + lines(Z[::-1]),
    "esri wrapped": HEADER + lines(np.array_split(Z[::-1].ravel(), 4)),
    "esri centres": "nrows 5\nncols 7\nxllcenter 400050\nyllcenter 4800050\ndx 100\ndy 100\n" + lines(Z[::-1]),
    "xyz": lines(POINTS),
    "xyz shuffled": lines(np.random.default_rng(0).permutation(POINTS)),
    "xyz named": "id northing easting elevation(ft)\n" + lines((1, y, x, z / 0.3048) for x, y, z in POINTS),
    "xyz labelled": "x y z kind\n" + lines(POINTS).replace("\n", " ground\n"),
    "xyz uneven": lines(point for point in POINTS if point[0] != X[2]),
    "single column": lines([7, 5, *X, *Y, *Z.T.ravel()]),
}
SAVED = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 and windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "commas": lambda text: text.replace(" ", ",").encode(),
    "decimal commas": lambda text: text.replace(" ", ";").replace(".", ",").encode(),
    "title and empty rows": lambda text: ("Höhen, survey of 2020\n\n" + text.replace("\n", "\n\n")).encode("cp1252"),
    "capitals and tabs": lambda text: text.upper().replace(" ", "\t").encode(),
}


@pytest.fixture
def assert_slope(site_of, corners):
    def check(path, **keys):
        site = site_of(file=path, spacing=50, size=[400, 300, 500], **keys)
        x, y, ground = corners(site)
        assert site.origin[:2] == pytest.approx((400150, 4800100), abs=1e-3)
        np.testing.assert_allclose(ground, slope(x, y), rtol=0, atol=1e-3)
        return site

    return check


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("layout", TEXTS)
def test_text_layouts(tmp_path, assert_slope, layout, saved):
    (tmp_path / "dem.txt").write_bytes(SAVED[saved](TEXTS[layout]))
    assert assert_slope(tmp_path / "dem.txt").crs_wkt is None


def test_scattered_points(tmp_path, assert_slope):
    inside = np.random.default_rng(0).uniform((X[0], Y[0]), (X[-1], Y[-1]), (50, 2))
    places = [*inside, *((x, y) for x in X[[0, -1]] for y in Y[[0, -1]])]
    (tmp_path / "dem.xyz").write_text(lines((x, y, slope(x, y)) for x, y in places))
    assert_slope(tmp_path / "dem.xyz")


def test_sidecars_place_a_grid(tmp_path, geotiff, assert_slope):
    (tmp_path / "made.asc").write_text(TEXTS["esri"])
    (tmp_path / "made.PRJ").write_text(pyproj.CRS(32612).to_wkt("WKT1_ESRI"))
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning):
        bare = geotiff(Z[::-1], crs=None, transform=None)
    with pytest.raises(InputError, match="world file"):
        assert_slope(bare)
    (tmp_path / "made.tfw").write_text(lines([100, 0, 0, -100, X[0], Y[-1]]))
    for path in (tmp_path / "made.asc", bare):
        assert pyproj.CRS(assert_slope(path).crs_wkt).to_epsg() == 32612


def test_bands_and_packed_values(geotiff, assert_slope):
    path = geotiff(np.array([Z * 0, (Z - 500) * 4]).round().astype("int16"), (400000, 4800000), (100, 100))
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = (1, 0.25), (0, 500)
    with pytest.raises(InputError, match=r"terrain\.variable"):
        assert_slope(path)
    assert_slope(path, variable="2")


def test_degrees_without_a_projection(tmp_path, site_of):
    path = tmp_path / "dem.asc"
    header = "ncols 7\nnrows 5\nxllcorner 7\nyllcorner 46\ncellsize {}\n"
    path.write_text(header.format(0.002) + lines(Z))
    assert pyproj.CRS(site_of(file=path).crs_wkt).to_epsg() == 32632
    path.write_text(header.format(0.1) + lines(Z))
    with pytest.raises(InputError, match=r"terrain\.crs.*degrees or metres"):
        site_of(file=path)
    assert site_of(file=path, crs="local", spacing=[0.1, 0.1, 10]).cells[:2] == (7, 5)
    assert site_of(file=path, crs=4326, spacing=1000).cells[1] == 54


def write_netcdf(path, names=("dem",), order="yx", flip=False, km=False, kind="NETCDF4"):
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.createDimension("t", 1)
        for name, values in (("x", X), ("y", Y[::-1] if flip else Y)):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", (name,))
            axis[:], axis.units = (values / 1000, "km") if km else (values, "m")
        file.createVariable("map", "i4").setncatts(pyproj.CRS(32612).to_cf())
        heights = Z[::-1] if flip else Z
        for name in names:
            grid = file.createVariable(name, "i2", ("t", *order), fill_value=-1)
            grid.setncatts({"scale_factor": 0.25, "grid_mapping": "map"})
            grid[0] = (heights if order == "yx" else heights.T) * (name != "mask")
    return path


@pytest.mark.parametrize(
    "layout",
    [
        {"names": ["mask", "dem"]},
        {"names": ["q"]},
        {"order": "xy"},
        {"flip": True},
        {"km": True},
        {"kind": "NETCDF3_CLASSIC"},
    ],
)
def test_netcdf_layouts(tmp_path, assert_slope, layout):
    site = assert_slope(write_netcdf(tmp_path / "dem.nc", **layout))
    assert pyproj.CRS(site.crs_wkt).to_epsg() == 32612


def test_netcdf_with_two_candidates(tmp_path, assert_slope):
    path = write_netcdf(tmp_path / "dem.nc", names=["mask", "q"])
    with pytest.raises(InputError, match=r"terrain\.variable.*'mask', 'q'"):
        assert_slope(path)
    assert_slope(path, variable="q")


def test_netcdf_with_a_longitude_and_latitude_for_each_point(tmp_path, site_of, corners):
    x, y = np.meshgrid(400000 + 50.0 * np.arange(30), 4800000 + 50.0 * np.arange(30))
    lon, lat = pyproj.Transformer.from_crs(32612, 4326, always_xy=True).transform(x, y)
    with netCDF4.Dataset(tmp_path / "geo.nc", "w") as file:
        dimensions = [file.createDimension(name, 30) for name in ("south_north", "west_east")]
        for name, values in {"XLONG_M": lon, "XLAT_M": lat, "HGT_M": slope(x, y), "LANDMASK": x * 0}.items():
            file.createVariable(name, "f8", dimensions)[:] = values
    x, y, ground = corners(site_of(file=tmp_path / "geo.nc", spacing=10, size=[1000, 1000, 500]))
    np.testing.assert_allclose(ground, slope(x, y), rtol=0, atol=0.01)


@pytest.mark.parametrize("name", ["S34E018.hgt", "s34e018.hgt.gz", "download.zip"])
def test_srtm_tiles(tmp_path, site_of, name):
    tile = np.zeros((1201, 1201), ">i2")
    tile[300, 900], tile[301, 905] = 15, -32768
    path = tmp_path / name
    if name.endswith("zip"):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("tiles/S34E018.HGT", tile.tobytes())
    else:
        path.write_bytes(gzip.compress(tile.tobytes(), 1) if name.endswith("gz") else tile.tobytes())
    site = site_of(file=path, center=[18.75, -33.25], spacing=50, size=[1000, 1000, 500])
    assert site.ground([10], [10]) == pytest.approx(15, abs=1e-3)
    assert "Filled 1 void from the ground around." in site.notes


def test_an_archive_is_not_unpacked_beyond_a_tile(tmp_path, site_of):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("N00E000.hgt", bytes(30_000_000))
    with pytest.raises(InputError, match="not a whole SRTM tile"):
        site_of(file=tmp_path / "a.zip")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXTS["esri"].replace("nrows 5", "nrows 5000000000"), "the limit is"),
        (TEXTS["esri"].replace("nrows 5", "nrows 6"), "ends after 35"),
        (TEXTS["esri"].replace("nrows 5", "nrows 4"), "more than its 4 × 7"),
        (TEXTS["esri"].replace("cellsize 100\n", ""), "no cellsize"),
        (TEXTS["esri"].replace("518.75", "5l8.75"), "line 7"),
        (TEXTS["xyz"] + "400050 4800050 1\n", "line 1 and line 36: it gives two heights"),
        ("#REF!" + TEXTS["xyz"][6:], "not a row of numbers"),
        ("about " + TEXTS["xyz"], "line 1, .*not a row of numbers"),
        (TEXTS["single column"] + "1\n", "need 49"),
        (lines(Z), "7 columns"),
        (TEXTS["xyz"].replace("400150 4800150", "40150 4800150"), "line 7: .*far from all"),
        ("", "no rows"),
    ],
    ids=lambda value: value[-16:],
)
def test_faulty_text_is_explained(tmp_path, site_of, text, message):
    (tmp_path / "dem.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        site_of(file=tmp_path / "dem.txt")


def test_binary_files_that_are_cut_short(tmp_path, geotiff, site_of):
    for path in (geotiff(np.ones((99, 99))), write_netcdf(tmp_path / "dem.nc")):
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        with pytest.raises(InputError, match="cut short"):
            site_of(file=path)
