"""Forecasts on pressure levels in GRIB, editions 1 and 2, decoded by GDAL."""

import mmap
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np
import pyproj
import rasterio
from rasterio.windows import Window

from runtime.atmosphere.columns import STANDARD_GRAVITY, squeezed
from runtime.atmosphere.formats.grid import (
    Point,
    column_sounding,
    humidity_over_water,
    outside,
    required_position,
    to_true_north,
)
from runtime.atmosphere.request import Request
from runtime.atmosphere.sounding import Sounding
from runtime.text import printable

#: GDAL's names from the WMO's tables and from ECMWF's.
_ELEMENTS = {
    name: quantity
    for quantity, names in {
        "height": "HGT GH GP Z",
        "temperature": "TMP T",
        "u": "UGRD U",
        "v": "VGRD V",
        "specific humidity": "SPFH Q",
        "relative humidity": "RH R",
        "pressure": "PRES SP",
    }.items()
    for name in names.split()
}
_LEVEL = re.compile(r"([\d.e+]+)\[(h?Pa)\] ISBL|[\d.]+\[-\] (SFC)")
#: Which octet of the grid's section holds the component flags: in edition 1, and by the template of edition 2.
_FLAG_OCTETS = {None: 17, 0: 55, 1: 55, 40: 55, 32768: 55, 32769: 55, 10: 47, 20: 47, 30: 47, 31: 47}
_ALONG_THE_GRID = 0x08
_ECMWF = 98
_SURFACE = 0.0  # In place of a level's pressure.
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
Bands = dict[tuple[str, float], int]  # By quantity and pressure.


def read_grib(request: Request) -> list[Sounding]:
    along_the_grid, centre = _survey(request)
    # With the driver fixed and no sidecars, GDAL opens this one local file and nothing else.
    options = {"GRIB_NORMALIZE_UNITS": "NO", "GDAL_PAM_ENABLED": "NO", "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR"}
    try:
        with rasterio.Env(**options), rasterio.open(request.path.absolute(), driver="GRIB", USE_IDX="NO") as dataset:
            point, angle = _place(dataset, request)
            bands = _inventory(dataset, request)
            times = [time for time, found in bands.items() if any(level != _SURFACE for _, level in found)]
            if not times:
                raise request.error(
                    "this GRIB file has no temperature or wind on pressure levels. Download those: for HRRR the "
                    "wrfprs file, for ERA5 the data set on pressure levels."
                )
            chosen = [times[index] for index in request.choose(times)]
            turn = angle if along_the_grid else 0.0
            return [_column(dataset, bands[time], point, turn, centre, time, request) for time in chosen]
    except (rasterio.errors.RasterioError, pyproj.exceptions.ProjError, ValueError, ArithmeticError) as error:
        raise request.error(
            f"GDAL cannot read this GRIB file ({printable(error, 200)}). If its grid is reduced, spectral or "
            "icosahedral, put it on a regular one with cdo; else download it again."
        ) from None


def _grids(data: mmap.mmap, request: Request) -> Iterator[tuple[int | None, bytes, int]]:
    """Each message's grid template, grid section and centre."""

    def number(at: int, octets: int) -> int:
        return int.from_bytes(data[at : at + octets])

    start = data.find(b"GRIB")
    while start >= 0:
        edition = number(start + 7, 1)
        end = start + (number(start + 4, 3) if edition == 1 else number(start + 8, 8))
        if edition not in (1, 2) or end < start + 32 or data[end - 4 : end] != b"7777":
            raise request.error(f"the GRIB message at byte {start} is damaged or cut short. Download it again.")
        if edition == 1:
            at = start + 8 + number(start + 8, 3)
            has_grid = number(start + 15, 1) & 0x80
            yield None, data[at : at + min(number(at, 3), 32)] if has_grid else b"", number(start + 12, 1)
        else:
            at = start + 16
            while at < end - 4 and number(at + 4, 1) != 3:
                at += max(number(at, 4), 5)
            yield number(at + 12, 2), data[at : at + min(number(at, 4), 100)], number(start + 21, 2)
        start = data.find(b"GRIB", end)


def _survey(request: Request) -> tuple[bool, int]:
    """Whether u and v lie along the grid, which GDAL does not tell; and the centre that made the file."""
    with request.path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        grids = list(_grids(data, request))
    flags, shapes = set(), set()
    for template, section, _ in grids:
        octet = _FLAG_OCTETS.get(template, len(section) + 1)
        if len(section) < octet:
            raise request.error("its GRIB grid is of a kind that is not read. Put it on a regular one with cdo.")
        flags.add(bool(section[octet - 1] & _ALONG_THE_GRID))
        shapes.add((template, section[5 if template is None else 30 : octet - 1]))
    # GDAL would lay every field on the first one's grid.
    if len(shapes) > len({template for template, _ in shapes}) or len({t for t, _ in shapes} - {None}) > 1:
        raise request.error("its fields lie on different grids. Keep those of one, with wgrib2 or grib_copy.")
    return any(flags), grids[0][2]


def _place(dataset: rasterio.DatasetReader, request: Request) -> tuple[Point, float]:
    """The domain's point, and the angle anticlockwise from true north to the grid's +y there."""
    longitude, latitude = required_position(request)
    crs = pyproj.CRS.from_user_input(dataset.crs)
    globe = crs.source_crs if crs.is_derived else crs.geodetic_crs
    to_grid = pyproj.Transformer.from_crs(globe, crs, always_xy=True)
    x, y = to_grid.transform(longitude, latitude)
    grid, (height, width) = dataset.transform, dataset.shape
    if crs.is_geographic:
        x -= 360 * round((x - grid.c - grid.a * width / 2) / 360)
    column, row = (x - grid.c) / grid.a, (y - grid.f) / grid.e
    if not (0 <= column <= width and 0 <= row <= height):
        columns, rows = np.meshgrid(np.linspace(0.5, width - 0.5, 9), np.linspace(0.5, height - 0.5, 9))
        xs, ys = grid.c + grid.a * columns, grid.f + grid.e * rows
        raise outside(request, *to_grid.transform(xs, ys, direction="INVERSE"))
    ahead = to_grid.transform(x, y + abs(grid.e) / 1000, direction="INVERSE")
    east = ((ahead[0] - longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
    wraps = crs.is_geographic and abs(abs(grid.a) * width - 360) < 0.1
    return Point.at(row - 0.5, column - 0.5, dataset.shape, wraps), float(-np.arctan2(east, ahead[1] - latitude))


def _inventory(dataset: rasterio.DatasetReader, request: Request) -> dict[datetime, Bands]:
    bands: dict[datetime, Bands] = {}
    for band, description in zip(dataset.indexes, dataset.descriptions, strict=True):
        level = _LEVEL.match(description or "")
        tags = dataset.tags(band) if level else {}
        if level and (quantity := _ELEMENTS.get(tags.get("GRIB_ELEMENT", ""))):
            pressure = _SURFACE if level[3] else float(level[1]) * (100 if level[2] == "hPa" else 1)
            time = _EPOCH + timedelta(seconds=int(tags["GRIB_VALID_TIME"].split()[0]))
            if bands.setdefault(time, {}).setdefault((quantity, pressure), band) != band and not level[3]:
                request.notes.append("It holds several members or forecasts for one time: the first is used.")
    return bands


def _column(
    dataset: rasterio.DatasetReader,
    bands: Bands,
    point: Point,
    turn: float,
    centre: int,
    time: datetime,
    request: Request,
) -> Sounding:
    def value(quantity: str, level: float) -> float:
        if (band := bands.get((quantity, level))) is None:
            return np.nan
        is_geopotential = quantity == "height" and squeezed(dataset.tags(band)["GRIB_UNIT"]) == "m2/s2"
        scale = 1 / STANDARD_GRAVITY if is_geopotential else 1
        return scale * float(
            point.value(lambda j, i: dataset.read(band, window=Window(i, j, 1, 1), masked=True).filled(np.nan)[0, 0])
        )

    levels = sorted({level for _, level in bands} - {_SURFACE})
    units = {
        "height": "m",
        "temperature": "K",
        "u": "m/s",
        "v": "m/s",
        "specific humidity": "kg/kg",
        "relative humidity": "%",
    }
    values = {name: np.array([value(name, level) for level in levels]) for name in units}
    values["u"], values["v"] = to_true_north(values["u"], values["v"], turn)
    if centre == _ECMWF:
        values["relative humidity"] = humidity_over_water(values["relative humidity"], values["temperature"])
    fields = {name: (values[name], unit) for name, unit in units.items()} | {"pressure": (np.array(levels), "Pa")}
    return column_sounding(fields, time, request, value("height", _SURFACE), value("pressure", _SURFACE))
