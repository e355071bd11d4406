"""The rasters that GDAL reads, their sidecars and archives, and the formats that are only named."""

import gzip
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil

from runtime.errors import InputError

FORMATS = {
    "a.img": "HFA",
    "a.bil": "EHdr",
    "a.dat": "ENVI",
    "a.gpkg": "GPKG",
    "text.grd": "GSAG",
    "six.grd": "GSBG",
    "seven.grd": "GS7BG",
    "a.sdat": "SAGA",
    "a.rst": "RST",
    "a.ers": "ERS",
    "a.bt": "BT",
    "a.png": "PNG",
    "a.vrt": "VRT",
    "a.asc": "AAIGrid",
    "a.nc": "netCDF",
}


@pytest.mark.parametrize("name", FORMATS)
def test_formats(tmp_path, geotiff, plane, assert_plane, name):
    source = geotiff(plane[1].astype("uint16" if "png" in name else "int16"))
    rasterio.shutil.copy(source, tmp_path / name, driver=FORMATS[name])
    assert_plane(tmp_path / name)


def test_text_is_not_taken_for_the_raw_numbers_of_a_header_beside_it(tmp_path, geotiff, plane, assert_plane):
    for name in ("a.bil", "a.asc"):
        rasterio.shutil.copy(geotiff(plane[1].astype("int16")), tmp_path / name, driver=FORMATS[name])
    assert_plane(tmp_path / "a.asc")


@pytest.mark.parametrize("name", ["a.bil", "a.dat", "a.img", "text.grd", "seven.grd", "a.vrt"])
def test_a_raster_that_is_cut_short(tmp_path, geotiff, plane, site_of, name):
    path = tmp_path / name
    rasterio.shutil.copy(geotiff(plane[1].astype("int16")), path, driver=FORMATS[name])
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * (0.3 if "img" in name else 0.8))])
    with pytest.raises(InputError, match="cut short"):
        site_of(file=path)


@pytest.mark.parametrize("name", ["a.tif", "a.asc"])
def test_scale_no_data_and_projection_in_a_sidecar(tmp_path, geotiff, plane, assert_plane, name):
    stored = ((plane[1] - 900) * 5).astype("int16")
    stored[10, 10] = 7
    rasterio.shutil.copy(geotiff(stored, crs=None), tmp_path / name, driver=FORMATS.get(name, "GTiff"))
    (tmp_path / f"{name}.aux.xml").write_text(
        '<PAMDataset><SRS>EPSG:32612</SRS><PAMRasterBand band="1"><NoDataValue>7</NoDataValue>'
        "<Offset>900</Offset><Scale>0.2</Scale></PAMRasterBand></PAMDataset>"
    )
    assert "Filled 1 void" in assert_plane(tmp_path / name)


@pytest.mark.parametrize("name", ["a.tif", "a.asc"])
def test_the_projection_file_of_arcinfo(tmp_path, geotiff, plane, assert_plane, name):
    rasterio.shutil.copy(geotiff(plane[1] / 0.3048, crs=None), tmp_path / name, driver=FORMATS.get(name, "GTiff"))
    (tmp_path / "a.prj").write_text("Projection UTM\nZone 12\nDatum WGS84\nZunits FEET\nUnits METERS\nParameters\n")
    assert_plane(tmp_path / name)
    (tmp_path / "a.prj").write_text(
        "Projection UTM\nZone 12\nDatum WGS84\nZunits FEET\nYshift 10000000.0\nParameters\n"
    )
    assert_plane(tmp_path / name, epsg=32712)


def test_heights_in_centimetres_are_not_taken_for_voids(geotiff, plane, assert_plane):
    assert_plane(geotiff((plane[1] * 100).astype("int32"), unit="cm"))
    assert_plane(geotiff((plane[1] * 100).astype("int32")), units="cm")


def test_a_band_is_found_by_its_name_or_number(geotiff, plane, assert_plane):
    path = geotiff(np.array([plane[1] * 0, plane[1], plane[1] / 50]))
    with rasterio.open(path, "r+") as file:
        file.descriptions = ("US_SLPD2020", "US_ELEV2020", "Canopy height")
    for keys in ({}, {"variable": 2}, {"variable": "us_elev2020"}):
        assert_plane(path, **keys)


def test_a_landscape_file_in_feet(tmp_path, geotiff, plane, assert_plane):
    source = geotiff(np.array([plane[1] / 0.3048, *[plane[1] * 0] * 4]).round().astype("int16"))
    rasterio.shutil.copy(source, tmp_path / "a.lcp", "LCP", ELEVATION_UNIT="FEET")
    assert_plane(tmp_path / "a.lcp", within=0.16)


def test_a_layer_of_a_geopackage(tmp_path, geotiff, plane, assert_plane):
    path = tmp_path / "a.gpkg"
    for table, values in (("old", plane[1] / 2), ("new", plane[1])):
        rasterio.shutil.copy(
            geotiff(values.astype("float32")), path, "GPKG", RASTER_TABLE=table, APPEND_SUBDATASET="YES"
        )
    with pytest.raises(InputError, match=r"terrain\.variable.*'old', 'new'"):
        assert_plane(path)
    assert_plane(path, variable="new")


@pytest.mark.parametrize(("name", "black", "step"), [("Terrain-RGB", -10000, 0.1), ("Terrarium", -32768, 1 / 256)])
def test_heights_packed_in_colours(geotiff, plane, assert_plane, name, black, step):
    code = np.rint((plane[1] - black) / step).astype(int)
    assert name in assert_plane(geotiff(np.array([code >> 16, code >> 8 & 255, code & 255], "uint8"), nodata=0))


def test_pictures_are_not_believed(geotiff, site_of):
    noise = np.random.default_rng(0).integers(110, 150, (3, 30, 40), dtype="uint8")
    for colours in (noise, noise[[0, 0, 0]] * 0 + 130):
        with pytest.raises(InputError, match="it is a picture"):
            site_of(file=geotiff(colours))
    shade = np.clip(noise[0] * 2.0, 0, 255)
    for values, is_picture in ((noise[0], True), (shade, True), (noise[0].astype("int16"), False)):
        assert any("picture" in note for note in site_of(file=geotiff(values)).notes) == is_picture


def test_archives(tmp_path, geotiff, plane, assert_plane):
    source = geotiff(plane[1].astype("int16"))
    (tmp_path / "b.tif.gz").write_bytes(gzip.compress(source.read_bytes()))
    assert_plane(tmp_path / "b.tif.gz")
    rasterio.shutil.copy(source, tmp_path / "a.bil", driver="EHdr")
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("readme.txt", "A slope")
        for path in tmp_path.glob("a.*"):
            archive.write(path, f"../dem/{path.name}")
    assert_plane(tmp_path / "b.zip")
    with zipfile.ZipFile(tmp_path / "b.zip", "a") as archive:
        archive.write(source, "other.tif")
    with pytest.raises(InputError, match=r"a\.bil.*other\.tif.*Unpack"):
        assert_plane(tmp_path / "b.zip")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", b"A hill\n0 0 0 0\n1 0 1 0\n1 0\n100 2\n0 0 5 5\n", "WAsP contour map.*Export a grid"),
        ("a.laz", b"LASF" + bytes(400), "point cloud"),
        ("a.shp", b"\0\0\x27\x0a" + bytes(400), "shapefile"),
        ("a.dxf", b"  0\nSECTION\n  2\nENTITIES\n", "CAD"),
        ("a.xlsx", b"PK\x03\x04" + bytes(400), "spreadsheet.*CSV"),
        ("a.tif", b"<!DOCTYPE html><html>Sign in</html>", "web page"),
        ("a.tif", b"version https://git-lfs.example/spec/v1\nsize 5\n", "Git LFS"),
        ("a.hdr", b"NROWS 5\nBYTEORDER I\n", "sidecar"),
        ("a.raw", bytes(range(256)), "neither text nor a raster"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(tmp_path, site_of, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=rf"terrain\.file: {name}: .*{message}"):
        site_of(file=tmp_path / name)
