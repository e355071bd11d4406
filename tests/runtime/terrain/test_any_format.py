"""One hill, written at random in every way. It must come back as the same ground, or be refused for the true cause."""

from dataclasses import dataclass

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil

from runtime.errors import InputError

#: Longitude, latitude, and projections that people use there.
PLACES = [
    (8.0, 46.5, [32632, 2056, 3035, 3857]),
    (-112.5, 43.4, [32612, 2241, 5070]),
    (179.998, -16.8, [32760, 3460]),
    (-179.999, 52.0, [32601, 3832]),
    (-70.0, -32.6, [32719, 3857]),
    (170.1, -43.6, [2193]),
    (0.001, 42.7, [2154, 32631]),
    (15.0, 78.2, [3413, 32633]),
]
METRES = {"m": 1, "ft": 0.3048, "cm": 0.01}
DRIVERS = {"tif": "GTiff", "img": "HFA", "gpkg": "GPKG", "bil": "EHdr", "asc": "AAIGrid", "grd": "GS7BG"}
SAMPLES, CELL = 44, 40.0


def hill(lon, lat, place):
    """Off the middle and on a slope, so that no mirror image or shift is like it."""
    bearing, _, distance = pyproj.Geod(ellps="WGS84").inv(*np.broadcast_arrays(*place, lon, lat))
    east, north = distance * np.sin(np.radians(bearing)), distance * np.cos(np.radians(bearing))
    return 900 + 0.2 * east - 0.1 * north + 150 * np.exp(-(((east - 150) / 600) ** 2) - ((north + 80) / 500) ** 2)


@dataclass
class Survey:
    crs: pyproj.CRS
    x: np.ndarray
    y: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    z: np.ndarray
    unit: str

    @classmethod
    def of(cls, rng, place, crs):
        to_map = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
        middle, along = to_map.transform(*place), np.arange(SAMPLES) - SAMPLES / 2 + rng.random()
        stretch = 1 / np.cos(np.radians(place[1]))
        steps = [CELL * (stretch if crs.to_epsg() in (3857, 3832) else 1) / crs.axis_info[0].unit_conversion_factor] * 2
        if crs.is_geographic:
            steps = [CELL / 111e3 * stretch, CELL / 111e3]
        x, y = middle[0] + steps[0] * along, middle[1] - steps[1] * along
        lon, lat = to_map.transform(*np.meshgrid(x, y), direction="INVERSE")
        unit = str(rng.choice(list(METRES)))
        z = hill(lon, lat, place) / METRES[unit]
        z.flat[rng.integers(z.size, size=rng.integers(4))] = np.nan
        return cls(crs, x, y, lon, lat, z, unit)

    def wrapped(self, rng, lon):
        return lon % 360 if rng.random() < 0.3 else (lon + 180) % 360 - 180


def write_raster(rng, folder, survey, name="dem", columns=slice(None)):
    suffix = str(rng.choice(list(DRIVERS)))
    x, y, z = survey.x[columns], survey.y, survey.z[:, columns]
    if suffix == "tif" and rng.random() < 0.5:
        y, z = y[::-1], z[::-1]
    dx, dy = x[1] - x[0], y[1] - y[0]
    transform = rasterio.Affine(dx, 0, x[0] - dx / 2, 0, dy, y[0] - dy / 2)
    layout = ("GTiff", len(x), len(y), 1, survey.crs.to_wkt(), transform, "float32", -9999)
    with rasterio.open(folder / "source.tif", "w", *layout) as file:
        file.write(np.nan_to_num(z, nan=-9999), 1)
    rasterio.shutil.copy(folder / "source.tif", folder / f"{name}.{suffix}", DRIVERS[suffix])
    return {"file": f"{name}.{suffix}", "units": survey.unit}


def write_tiles(rng, folder, survey):
    cut = rng.integers(10, 30)
    parts = {"west": slice(cut + rng.integers(3)), "east": slice(cut, None)}
    files = [write_raster(rng, folder, survey, *part)["file"] for part in parts.items()]
    return {"file": rng.permutation(files).tolist(), "units": survey.unit}


def write_netcdf(rng, folder, survey):
    rows, columns = (slice(None, None, rng.choice([1, -1])) for _ in range(2))
    turn = np.transpose if rng.random() < 0.5 else np.asarray
    order = ("x", "y") if turn is np.transpose else ("y", "x")
    with netCDF4.Dataset(folder / "dem.nc", "w", format=rng.choice(["NETCDF4", "NETCDF3_CLASSIC"])) as file:

        def add(name, dimensions, values, **attributes):
            file.createVariable(name, "f8", dimensions).setncatts(attributes)
            file[name][...] = values

        for name in "xy":
            file.createDimension(name, SAMPLES)
        add("elevation", order, np.ma.masked_invalid(turn(survey.z[rows, columns])), units=survey.unit)
        if rng.random() < 0.4:
            add("lon", order, turn(survey.wrapped(rng, survey.lon)[rows, columns]))
            add("lat", order, turn(survey.lat[rows, columns]))
            for name in "xy"[: rng.choice([0, 2])]:
                add(name, (name,), np.arange(SAMPLES))
            return {"file": "dem.nc", "center": "degrees"}
        if survey.crs.is_geographic:
            add("x", ("x",), survey.wrapped(rng, survey.x)[columns], units="degrees_east")
            add("y", ("y",), survey.y[rows], units="degrees_north")
        else:
            kilometres = survey.crs.axis_info[0].unit_conversion_factor / 1000
            add("x", ("x",), survey.x[columns] * kilometres, units="km")
            add("y", ("y",), survey.y[rows] * kilometres, units="km")
            add("crs", (), 0, crs_wkt=survey.crs.to_wkt())
    return {"file": "dem.nc"}


def write_table(rng, folder, survey):
    keys = {"file": "dem.csv"}
    if survey.crs.is_geographic or rng.random() < 0.3:
        x, y, keys["center"] = survey.wrapped(rng, survey.lon), survey.lat, "degrees"
        names = rng.choice([["lon", "lat"], ["Longitude", "Latitude"], ["LonDD", "LatDD"], ["lambda", "phi"]]).tolist()
    else:
        (x, y), keys["crs"] = np.meshgrid(survey.x, survey.y), survey.crs.to_epsg()
        names = rng.choice([["x", "y"], ["Easting", "Northing"], ["POINT_X", "POINT_Y"]]).tolist()
    names.append(str(rng.choice(["z_{}", "elevation ({})", "Elev{}", "height [{}]"])).format(survey.unit))
    order, separator = rng.permutation(3), str(rng.choice([",", ";", "\t", " "]))
    points = rng.permutation(np.array([x.ravel(), y.ravel(), survey.z.ravel()]).T)[:, order]
    gap = str(rng.choice(["NA", "-9999", "nan" if separator == " " else ""]))
    rows = [[names[n] for n in order], *([f"{v:.12g}".replace("nan", gap) for v in point] for point in points)]
    if separator == "," and rng.random() < 0.5:
        rows = [[str(n - 1) if n else "", *row] for n, row in enumerate(rows)]
    text = "\n".join(map(separator.join, rows))
    text = text.replace(".", ",") if separator == ";" else text
    (folder / "dem.csv").write_text(text, rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return keys | {"is_ambiguous": "phi" in names}


@pytest.mark.parametrize("seed", [*range(32), *(pytest.param(n, marks=pytest.mark.slow) for n in range(32, 200))])
def test_the_same_ground_or_the_true_cause(tmp_path, site_of, corners, seed):
    rng = np.random.default_rng(seed)
    *place, codes = PLACES[rng.integers(len(PLACES))]
    survey = Survey.of(rng, place, pyproj.CRS(int(rng.choice([4326, 4326, *codes]))))
    keys = [write_raster, write_tiles, write_netcdf, write_table][seed % 4](rng, tmp_path, survey)
    own = 4326 if "center" in keys else survey.crs
    keys["center"] = pyproj.Transformer.from_crs(4326, own, always_xy=True).transform(*place)
    is_ambiguous = keys.pop("is_ambiguous", False)
    try:
        site = site_of(spacing=40, size=[960, 960, 1000], **keys)
    except InputError as error:
        assert is_ambiguous and "terrain.columns" in str(error)
        return
    x, y, ground = corners(site)
    lon, lat = pyproj.Transformer.from_crs(site.crs_wkt, 4326, always_xy=True).transform(x, y)
    # Half a sample's shift would make 4 m. Interpolation makes up to 1 m, and more where it bridges a gap.
    gaps, globe = np.isnan(survey.z), pyproj.Geod(ellps="WGS84")
    to_gaps = globe.inv(*np.broadcast_arrays(lon[..., None], lat[..., None], survey.lon[gaps], survey.lat[gaps]))[2]
    allowed = np.where((to_gaps < 2.5 * CELL).any(axis=-1), 4, 1)
    np.testing.assert_array_less(abs(ground - hill(lon, lat, place)), allowed)
