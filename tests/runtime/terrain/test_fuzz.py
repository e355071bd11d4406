"""Damaged files give sound ground or an InputError that names them, and never a traceback."""

import gzip
import io
import re
import zipfile

import netCDF4
import numpy as np
import pytest

from runtime.errors import InputError

GRID = [(x, y, 500 + x + 2 * y) for x in range(6) for y in range(5)]
ESRI = "ncols 6\nnrows 5\nxllcorner 400000\nyllcorner 4800000\ncellsize 100\nNODATA_value -1\n" + "1 2 3 4.5 5 6\n" * 5
METRES = "".join(f"{400000 + 100 * x} {4800000 + 100 * y} {z}\n" for x, y, z in GRID)


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for suffix, text in files.items():
            archive.writestr(zipfile.ZipInfo(f"a.{suffix}"), text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


#: The file to damage, and its content. Those named a.* belong to the sound grid a.asc.
FILES = {
    "grid.asc": ESRI,
    "plain.xyz": METRES,
    "named.csv": ",id,lat,lon,Elev (ft)\n"
    + "".join(f"{n},p{n},{46 + y / 1000:g},{179.998 + x / 1000:g},{z}\n" for n, (x, y, z) in enumerate(GRID)),
    "units.csv": "x;y;z\nkm;km;m\n" + "".join(f"0,{x};0,{y};{z}\n" for x, y, z in GRID),
    "column.txt": "3\n3\n0\n200\n400\n0\n200\n400\n" + "7\n" * 9,
    "a.prj": "Projection UTM\nZone 12\nDatum WGS84\nZunits FEET\nUnits METERS\nParameters\n",
    "a.asc.aux.xml": "<PAMDataset><SRS>EPSG:32612</SRS><PAMRasterBand><Scale>0.2</Scale><Offset>5</Offset>"
    "<NoDataValue>3</NoDataValue><UnitType>ft</UnitType></PAMRasterBand></PAMDataset>",
    "b.vrt": '<VRTDataset rasterXSize="6" rasterYSize="5"><GeoTransform>0,100,0,0,0,-100</GeoTransform>'
    '<VRTRasterBand dataType="Int16" band="1"><SimpleSource><SourceFilename relativeToVRT="1">a.asc</SourceFilename>'
    "</SimpleSource></VRTRasterBand></VRTDataset>",
    "b.zip": zipped(asc=ESRI, prj="EPSG:32612"),
    "b.xyz.gz": gzip.compress(METRES.encode(), mtime=0),
    "N10E010.hgt.gz": gzip.compress(bytes(2 * 1201**2), mtime=0),
}
WORDS = [*'\n\r\t ,;-.0"#(<x\0é', "", "nan", "inf", "1e308", "1e-320", "e9", "99999999", "lat", "-9999"]
ROUNDS = [(0, 15), pytest.param(1, 150, marks=pytest.mark.slow)]


def damaged(rng, content):
    for _ in range(rng.integers(1, 4)):
        # The start says how to read the rest, so it is hit most.
        start, word = int(len(content) * rng.random() ** 2), WORDS[rng.integers(len(WORDS))].encode()
        match rng.integers(5):
            case 0:
                content = content[:start] + rng.bytes(1) + content[start + 1 :]
            case 1:
                content = content[:start] + re.sub(rb"[\w.]+", word, content[start:], count=1)
            case 2:
                content = content[: len(content) - start]
            case _:
                content = content[:start] + word + content[start + rng.integers(9) :]
    return content


def assert_sound(site_of, corners, name, **keys):
    try:
        site = site_of(file=name, **keys)
    except InputError as error:
        assert name.split(".")[0] + "." in str(error)
    else:
        assert (corners(site)[2] >= site.origin[2]).all() and np.isfinite(site.north_angle)


@pytest.mark.parametrize(("seed", "count"), ROUNDS)
@pytest.mark.parametrize("name", FILES)
def test_damaged_files(tmp_path, site_of, corners, name, seed, count):
    rng, content = np.random.default_rng(seed), FILES[name]
    (tmp_path / "a.asc").write_text(ESRI)
    for n in range(count // 5 if "prj" in name else count):  # PROJ searches long for an unknown name
        (tmp_path / name).write_bytes(damaged(rng, content if isinstance(content, bytes) else content.encode()))
        file = "a.asc" if name.startswith("a.") else name
        assert_sound(site_of, corners, file, size=[300, 300, 20000], area=(200, 200) if n % 2 else None)


ATTRIBUTES = [
    *("units", "standard_name", "axis", "grid_mapping", "scale_factor", "add_offset", "missing_value", "crs_wkt"),
    *("epsg_code", "grid_mapping_name", "origin_x", "origin_y", "origin_z", "rotation_angle"),
]
VALUES = ["", "km", "degrees", "x", "Y", "crs", "m2 s-2", "EPSG:4326", "polar_stereographic", 0, 1e300, np.nan, [1, 2]]


@pytest.mark.filterwarnings("ignore::UserWarning")  # netCDF4's own, about attributes that it cannot use
@pytest.mark.parametrize(("seed", "count"), [(0, 30), pytest.param(1, 400, marks=pytest.mark.slow)])
def test_odd_netcdf_files(tmp_path, site_of, corners, seed, count):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
            for name in ("x", "y", "time"):
                file.createDimension(name, rng.choice([0, 1, 2, 6, 6, 6, 6, 6]))
            layouts = {"x": "x", "y": "y", "zt": "y x", "lon": "y x", "lat": "y x", "crs": ""}
            for name, layout in layouts.items():
                if rng.random() < (0.5 if name in ("lon", "lat") else 0.95):
                    dimensions = (
                        layout.split() if rng.random() < 0.85 else rng.choice(["x", "y", "time"], rng.integers(4))
                    )
                    variable = file.createVariable(name, rng.choice(["f8", "f4", "f8", "i2"]), tuple(dimensions))
                    if variable.size:
                        index = np.indices(variable.shape)
                        ramp = index[0 if name == "lat" else -1] if len(index) else 0
                        variable[...] = ramp * (0.001 if name in ("lon", "lat") else rng.choice([100, 100, 1, 0]))
            owners = [file, *file.variables.values()]
            for _ in range(rng.integers(5)):
                owners[rng.integers(len(owners))].setncattr(rng.choice(ATTRIBUTES), VALUES[rng.integers(len(VALUES))])
            if rng.random() < 0.2:
                file.setncatts({"origin_x": 400000, "origin_y": 4800000})
        assert_sound(site_of, corners, "a.nc", size=[300, 300, 20000])
