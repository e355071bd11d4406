"""Forecast files: small ones made here in each layout, and real ones with their published values."""

import random
from datetime import UTC, datetime

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil

from runtime.atmosphere.read import read_soundings
from runtime.atmosphere.request import Request
from runtime.errors import InputError

LAMBERT = pyproj.Proj("+proj=lcc +lat_0=38 +lon_0=-97 +lat_1=38 +lat_2=38 +R=6371229")
WEST = (-120.0, 44.0)
#: On a tangent cone, grid north is turned by the difference in longitude times the sine of its latitude.
TURN = np.radians(-97 - WEST[0]) * np.sin(np.radians(38))
NOON = "start=2024-07-18T12:00:00Z"


def along_the_grid(air):
    return air.u * np.cos(TURN) + air.v * np.sin(TURN), air.v * np.cos(TURN) - air.u * np.sin(TURN)


def era5(path, air, longitudes=(7, 8, 9), old=False, order="tpyx", hours=(6, 12, 18), expver=False):
    """The air is exact at noon, at longitude 8.25 (or -0.25) and latitude 46.5, and u varies linearly from there."""
    names = {"t": "time" if old else "valid_time", "p": "level" if old else "pressure_level", "e": "expver"}
    names |= {"y": "latitude", "x": "longitude"}
    step = -1 if old else 1
    axes = {"t": hours, "p": air.p[::step] / 100, "y": [48, 47, 46], "x": longitudes, "e": [1, 5]}
    units = {"t": "hours since 2024-07-18", "p": "millibars", "y": "degrees_north", "x": "degrees_east", "e": "1"}
    order += "e" * expver
    grid = dict(zip(order, np.meshgrid(*(axes[axis] for axis in order), indexing="ij"), strict=True))
    level = np.searchsorted(-air.p, -100 * grid["p"] - 1)
    east = (grid["x"] - (8.25 if len(longitudes) < 9 else -0.25) + 180) % 360 - 180
    fields = {
        "z": (air.z[level] * 9.80665, "m**2 s**-2", "geopotential"),
        "t": (air.t[level], "K", "air_temperature"),
        "q": ((air.vapour / (1 + air.vapour))[level], "kg kg**-1", "specific_humidity"),
        "u": (
            air.u[level] + east.clip(-9, 9) * 4 + 3 * (grid["y"] - 46.5) + grid["t"] - 12,
            "m s**-1",
            "eastward_wind",
        ),
        "v": (air.v[level], "m s**-1", "northward_wind"),
        "w": (air.v[level], "Pa s**-1", "lagrangian_tendency_of_air_pressure"),
    }
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT" if old else "NETCDF4") as dataset:
        for axis in order:
            dataset.createDimension(names[axis], len(axes[axis]))
            dataset.createVariable(names[axis], "f8", (names[axis],)).units = units[axis]
            dataset[names[axis]][:] = axes[axis]
        for name, (values, unit, standard) in fields.items():
            variable = dataset.createVariable(name, "i2" if old else "f4", [names[a] for a in order], fill_value=-32767)
            variable.setncatts({"units": unit, "standard_name": standard})
            if old:
                variable.setncatts(
                    {"scale_factor": np.ptp(values) / 6e4, "add_offset": values.min() + np.ptp(values) / 2}
                )
            variable[:] = np.ma.masked_where(expver and grid["e"] == 1, values)
    return path


def wrfout(path, air, with_angles=True):
    x, y = LAMBERT(*WEST)
    longitudes, latitudes = LAMBERT(*np.meshgrid(x + 3e3 * np.arange(-2, 2), y + 3e3 * np.arange(-1, 2)), inverse=True)
    faces = [100.0]
    for z in air.z:
        faces.append(2 * z - faces[-1])
    u, v = (component[:, None, None] for component in along_the_grid(air))
    mass, flat = ("bottom_top", "south_north", "west_east"), ("south_north", "west_east")
    fields = {
        "XLONG": (flat, longitudes),
        "XLAT": (flat, latitudes),
        "U": ((*mass[:2], "west_east_stag"), u + np.arange(5) - 2.5),
        "V": ((mass[0], "south_north_stag", mass[2]), v + np.arange(4)[:, None] - 1.5),
        "PH": (("bottom_top_stag", *flat), 50),
        "PHB": (("bottom_top_stag", *flat), 9.81 * np.array(faces)[:, None, None] - 50),
        "P": (mass, 300),
        "PB": (mass, air.p[:, None, None] - 300),
        "T": (mass, air.theta[:, None, None] - 300),
        "QVAPOR": (mass, air.vapour[:, None, None]),
    }
    if with_angles:
        fields |= {"SINALPHA": (flat, np.sin(TURN)), "COSALPHA": (flat, np.cos(TURN))}
    with netCDF4.Dataset(path, "w") as dataset:
        for name, size in {"Time": 1, "DateStrLen": 19, **dict(zip(mass, (8, 3, 4), strict=True))}.items():
            dataset.createDimension(name, size)
            dataset.createDimension(f"{name}_stag", size + 1)
        dataset.createVariable("Times", "S1", ("Time", "DateStrLen"))[0] = np.frombuffer(b"2024-07-18_12:00:00", "S1")
        for name, (dimensions, values) in fields.items():
            variable = dataset.createVariable(name, "f4", ("Time", *dimensions))
            variable[0] = np.broadcast_to(values, variable.shape[1:])
    return path


def grib(path, air, grid_winds=True, ground=None, hour=12):
    """With `ground`, the levels under that height hold nonsense."""
    x, y = LAMBERT(*WEST)
    u, v = along_the_grid(air) if grid_winds else (air.u, air.v)
    by_parameter = {
        **({"3 5": air.z} if grid_winds else {"3 4": air.z * 9.80665}),  # As NOAA and ECMWF give it.
        "0 0": air.t,
        "1 1": 100 * air.humidity,
        "2 2": u + 50 * (air.z < (ground or 0)),
        "2 3": v,
    }
    messages = [
        (code, f"100 0 {p:.0f}", each)
        for code, values in by_parameter.items()
        for p, each in zip(air.p, values, strict=True)
    ]
    messages += [("3 5", "1 0 0", ground)] * bool(ground)
    options = {"IDS": "CENTER=7 MASTER_TABLE=2 SIGNF_REF_TIME=1 REF_TIME=2024-07-18T00:00:00Z", "INPUT_UNIT": "K"}
    layout = {"width": 3, "height": 3, "count": len(messages), "dtype": "float32", "crs": LAMBERT.crs.to_wkt()}
    with rasterio.open(
        "", "w", driver="MEM", transform=rasterio.Affine(3e3, 0, x - 4.5e3, 0, -3e3, y + 4.5e3), **layout
    ) as source:
        for band, (code, level, value) in enumerate(messages, 1):
            source.write(np.full((3, 3), value, "float32") + (code == "2 3") * np.arange(-1, 2)[:, None], band)
            options[f"BAND_{band}_PDS_TEMPLATE_ASSEMBLED_VALUES"] = f"{code} 2 0 84 0 0 1 {hour} {level} 255 0 0"
        rasterio.shutil.copy(source, path, driver="GRIB", PDS_PDTN=0, DATA_ENCODING="IEEE_FLOATING_POINT", **options)
    data, at = bytearray(path.read_bytes()), 0
    while (at := data.find(b"\0\0\0\x51\3", at + 1)) > 0:  # The Lambert grid's section, of 81 octets.
        data[at + 46] = 0x38 if grid_winds else 0x30
    return bytes(data)


@pytest.mark.parametrize(
    ("layout", "longitude"),
    [
        ({}, 8.25),
        ({"old": True}, 8.25),
        ({"old": True, "expver": True}, 8.25),
        ({"order": "xypt", "hours": (18, 6)}, 8.25),
        ({"longitudes": np.arange(0, 360, 4)}, -0.25),
    ],
    ids=["new", "packed", "two versions", "transposed", "global"],
)
def test_era5_is_interpolated_to_the_domain_and_the_start(tmp_path, air, load, is_the_air, layout, longitude):
    is_the_air(load(era5(tmp_path / "era5.nc", air, **layout), NOON, position=(longitude, 46.5)), moist=True)


def test_a_forecast_starts_at_its_first_time_and_must_cover_the_run(tmp_path, air, load):
    path = era5(tmp_path / "era5.nc", air, old=True)
    profile = load(path, "position=[8.25, 46.5]", floor=2000)
    assert profile.start == datetime(2024, 7, 18, 6, tzinfo=UTC)
    assert profile.wind(2000)[0] == pytest.approx(9 - 6, abs=0.01) and "3 level(s) under the floor" in profile.notes[0]
    assert [time for time, _ in load(path, position=(8, 47), duration=21601).later] == [21600, 43200]
    for options, cause in (
        ({"position": (8, 47), "duration": 43201}, "outlast"),
        ({"position": (47, 8)}, r"outside this forecast \(longitude 7 to 9"),
        ({"position": (9.6, 47)}, "outside"),
        ({}, "on no map.*atmosphere.position"),
    ):
        with pytest.raises(InputError, match=cause):
            load(path, **options)
    with pytest.raises(InputError, match="cut short"):
        load(path.read_bytes()[:-100], position=(8, 47))


@pytest.mark.parametrize("with_angles", [True, False])
def test_wrf_is_unstaggered_and_turned_to_true_north(tmp_path, air, load, is_the_air, with_angles):
    is_the_air(load(wrfout(tmp_path / "wrfout", air, with_angles), position=WEST, duration=1e5), moist=True)


@pytest.mark.parametrize("grid_winds", [True, False])
def test_grib_is_turned_only_if_it_says_so(tmp_path, air, load, is_the_air, grid_winds):
    is_the_air(load(grib(tmp_path / "a.grib2", air, grid_winds), position=WEST), moist=True)


def test_grib_drops_its_underground_levels_and_joins_files(tmp_path, air, load):
    data = grib(tmp_path / "a.grib2", air, ground=900) + grib(tmp_path / "b.grib2", air, ground=900, hour=13)
    profile = load(data, "start=2024-07-18T12:30", position=WEST)
    assert profile.wind(200) == pytest.approx((air.u[2], air.v[2]), abs=0.01)
    for damaged, position, cause in ((data[:-9], WEST, "cut short"), (data, (0, 0), "outside")):
        with pytest.raises(InputError, match=cause):
            load(damaged, position=position)


@pytest.mark.filterwarnings("ignore:WARNING. _FillValue")
def test_a_damaged_forecast_gives_a_profile_or_an_input_error(tmp_path, air, load):
    whole = [(grib(tmp_path / "a.grib2", air), WEST), (era5(tmp_path / "a.nc", air, old=True).read_bytes(), (8, 47))]
    for seed in range(60):
        pick, (data, position) = random.Random(seed), whole[seed % 2]
        at = pick.randrange(8, 1500)
        try:
            profile = load(data[:at] + bytes([data[at] ^ 1 << pick.randrange(4)]) + data[at + 1 :], position=position)
        except InputError as error:
            assert "(atmosphere.sounding)" in str(error)
        else:
            assert np.isfinite([profile.theta(air.z), *profile.wind(air.z)]).all()


REAL = {
    "era5_old_packed_swiss_alps.nc": (
        (9, 47),
        "2020-02-22T12",
        {2092.1: (5.60, 0.22, 295.79), 4377.4: (9.14, -5.88, 305.65)},
    ),
    "era5_new_portugal.nc": (
        (-8.25, 39.5),
        "2022-10-13T12",
        {1599.3: (2.59, -0.63, 300.27), 5887.9: (-2.65, -12.87, 320.22)},
    ),
    "wrfout_lambert_tibet.nc": (
        (88.09210, 30.13008),
        "2005-09-21T06",
        {5190.9: (2.23, 3.26, 334.48), 7647.1: (5.08, 3.22, 337.02)},
    ),
    "nam_lambert_north_america.grib2": (
        (-106.84914, 38.87992),
        "2018-09-17T00",
        {3785.5: (5.67, 1.46, 322.21), 5898.3: (5.22, 3.81, 323.51)},
    ),
}


@pytest.mark.parametrize("name", REAL)
def test_a_real_forecast_gives_its_published_column(shared, name):
    position, start, levels = REAL[name]
    start = datetime.fromisoformat(start).replace(tzinfo=UTC)
    (column,) = read_soundings(Request(shared / "data" / "forecasts" / name, position=position, start=start))
    for z, expected in levels.items():
        row = abs(column.height - z).argmin()
        assert column.height[row] == pytest.approx(z, abs=0.06)
        assert (column.east[row], column.north[row], column.theta[row]) == pytest.approx(expected, abs=0.006)
