"""The output of the WRF model: wrfout, and wrfinput, which has the same variables."""

from datetime import datetime

import netCDF4
import numpy as np

from runtime.atmosphere.dates import year_first
from runtime.atmosphere.formats.grid import Point, column_sounding, locate, to_true_north
from runtime.atmosphere.request import Request
from runtime.atmosphere.sounding import Array, Sounding

_NEEDED = ("Times", "XLAT", "XLONG", "U", "V", "T", "PH", "PHB", "P", "PB")
_GRAVITY = 9.81  # WRF's own.
_THETA_OFFSET = 300  # Whatever T00 says. T is dry θ even with USE_THETA_M, which concerns THM.


def is_wrf(dataset: netCDF4.Dataset) -> bool:
    return {"bottom_top", "south_north", "west_east"} <= dataset.dimensions.keys()


def read_wrf(dataset: netCDF4.Dataset, request: Request) -> list[Sounding]:
    if missing := [name for name in _NEEDED if name not in dataset.variables]:
        raise request.error(f"this WRF file lacks {', '.join(missing)}. Give a wrfout that keeps {', '.join(_NEEDED)}.")
    dataset.set_auto_chartostring(False)
    stamps = np.asarray(dataset["Times"][:])
    stamps = netCDF4.chartostring(stamps) if stamps.dtype == "S1" else stamps
    times = [time for stamp in np.ravel(stamps) if (time := year_first(str(stamp)))]
    if not times or len(times) < stamps.size:
        raise request.error("its variable Times does not hold dates. Check that the WRF run finished writing it.")
    return [_column(dataset, index, times[index], request) for index in request.choose(times)]


def _column(dataset: netCDF4.Dataset, record: int, time: datetime, request: Request) -> Sounding:
    def read(name: str, *where: int) -> Array:
        variable = dataset[name]
        first = (record,) if variable.dimensions[0] == "Time" else ()
        return np.ma.filled(np.ma.asarray(variable[*first, ..., *where], np.float64), np.nan)

    longitudes, latitudes = read("XLONG"), read("XLAT")  # A nest may move.
    if np.ptp(longitudes) == np.ptp(latitudes) == 0:
        request.notes.append("It is an idealised run, on no map: its middle column is used.")
        point = Point.at(longitudes.shape[0] // 2, longitudes.shape[1] // 2, longitudes.shape)
    else:
        point = locate(longitudes, latitudes, request)

    def at(name: str) -> Array:
        return point.value(lambda j, i: read(name, j, i))

    u = point.value(lambda j, i: (read("U", j, i) + read("U", j, i + 1)) / 2)
    v = point.value(lambda j, i: (read("V", j, i) + read("V", j + 1, i)) / 2)
    if {"SINALPHA", "COSALPHA"} <= dataset.variables.keys():
        angle = float(np.arctan2(at("SINALPHA"), at("COSALPHA")))
    else:
        north = np.gradient(latitudes, axis=1)
        east = np.gradient(np.unwrap(longitudes, period=360), axis=1) * np.cos(np.radians(latitudes))
        angle = float(point.value(lambda j, i: np.arctan2(north[j, i], east[j, i])))
    u, v = to_true_north(u, v, angle)
    faces = (at("PH") + at("PHB")) / _GRAVITY
    fields = {
        "height": ((faces[1:] + faces[:-1]) / 2, "m"),
        "pressure": (at("P") + at("PB"), "Pa"),
        "theta": (at("T") + _THETA_OFFSET, "K"),
        "u": (u, "m/s"),
        "v": (v, "m/s"),
    }
    if "QVAPOR" in dataset.variables:
        fields["mixing ratio"] = (at("QVAPOR"), "kg/kg")
    return column_sounding(fields, time, request)
