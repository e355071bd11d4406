"""Forecasts and reanalyses in netCDF that follow the CF conventions, as ERA5 does in both its dialects."""

import math
from datetime import UTC, datetime, timedelta

import netCDF4
import numpy as np

from runtime.atmosphere.columns import QUANTITIES, STANDARD_GRAVITY, key_of, squeezed
from runtime.atmosphere.formats.grid import Point, column_sounding, humidity_over_water, locate, to_true_north
from runtime.atmosphere.formats.wrf import is_wrf, read_wrf
from runtime.atmosphere.names import recognise
from runtime.atmosphere.request import Request
from runtime.atmosphere.sounding import Array, Sounding
from runtime.text import FILE_NAMES, printable

Variable = netCDF4.Variable
Index = dict[str, int]  # By dimension.
_GRID_WINDS = {"x_wind": "u", "y_wind": "v", "grid_eastward_wind": "u", "grid_northward_wind": "v"}
_LEVELS = "Download geopotential, temperature, u and v on pressure levels, in one file."


def read_netcdf(request: Request) -> list[Sounding]:
    try:
        with netCDF4.Dataset(request.path.absolute(), encoding=FILE_NAMES) as dataset:
            _require_whole(dataset, request)
            return read_wrf(dataset, request) if is_wrf(dataset) else _read_cf(dataset, request)
    except (OSError, RuntimeError, ValueError, LookupError, TypeError, OverflowError, AttributeError) as error:
        reason = printable(getattr(error, "strerror", None) or error, 200)
        raise request.error(f"this netCDF file is damaged, or oddly laid out ({reason}). Download it again.") from None


def _require_whole(dataset: netCDF4.Dataset, request: Request) -> None:
    """The library reads zeros past the end of a classic file, and packed zeros look like weather."""
    if not dataset.data_model.startswith("NETCDF3"):
        return

    def padded(count: int) -> int:
        return -(-count // 4) * 4

    # The least that the format's header and the values take.
    size = 32 + sum(8 + padded(len(name)) for name in dataset.dimensions)
    for name, variable in dataset.variables.items():
        size += 28 + padded(len(name)) + 4 * variable.ndim + math.prod(variable.shape) * variable.dtype.itemsize
    for holder in (dataset, *dataset.variables.values()):
        for name, value in vars(holder).items():
            size += 12 + padded(len(name)) + padded(len(value) if isinstance(value, str) else np.asarray(value).nbytes)
    if request.path.stat().st_size < size:
        raise request.error("this netCDF file is cut short. Download it again.")


def _text(variable: Variable | netCDF4.Dataset, attribute: str) -> str:
    return str(getattr(variable, attribute, ""))


def _floats(values: object) -> Array:
    return np.ma.filled(np.ma.asarray(values, np.float64), np.nan)


def _quantity(variable: Variable) -> tuple[str, bool] | None:
    """What it holds, and whether that is a guess."""
    if (standard := _text(variable, "standard_name")) in _GRID_WINDS:
        return _GRID_WINDS[standard], False
    unit = _text(variable, "units")
    found = [
        recognise(f"{name} ({unit})" if unit else name)
        for name in (standard, _text(variable, "long_name"), variable.name)
        if name
    ]
    # A standard name is the last word, unless the unit belies it.
    columns = [
        column
        for column in found[: 1 if standard and standard != "unknown" else 3]
        if column and not column.has_unknown_unit
    ]
    return (columns[0].quantity, columns[0].guessed) if columns else None


def _degrees(dataset: netCDF4.Dataset, name: str, toward: str, within: set[str]) -> Variable | None:
    for variable in dataset.variables.values():
        named = _text(variable, "standard_name") == name or variable.name.lower() in (name, name[:3])
        has_unit = squeezed(_text(variable, "units")).replace("degrees", "degree") in (
            f"degree{toward}",
            f"degree{toward[0]}",
        )
        if (named or has_unit) and set(variable.dimensions) <= within:
            return variable
    return None


def _fields(dataset: netCDF4.Dataset, request: Request) -> dict[str, Variable]:
    """The variables on the temperature's levels."""
    ranked: list[tuple[int, int, bool, int, str, Variable]] = []
    for variable in dataset.variables.values():
        if np.dtype(variable.dtype).kind in "iuf" and (found := _quantity(variable)):
            ranked.append((-variable.ndim, -variable.size, found[1], len(ranked), found[0], variable))
    candidates = [(name, variable) for *_, name, variable in sorted(ranked) if name not in request.columns]
    for name, wanted in request.columns.items():
        if name in QUANTITIES and wanted != "":
            if wanted not in dataset.variables:
                raise request.error(
                    f'it has no variable "{printable(wanted)}" (atmosphere.columns.{key_of(name)}). '
                    f"Choose from: {printable(', '.join(dataset.variables), 300)}."
                )
            candidates.insert(0, (name, dataset[wanted]))
    thermal = next((variable for name, variable in candidates if name in ("temperature", "theta")), None)
    if thermal is None:
        names = printable(", ".join(dataset.variables), 200)
        raise request.error(f"its variables ({names}) give no temperature. {_LEVELS} Or name it in atmosphere.columns.")
    fields: dict[str, Variable] = {}
    for name, variable in candidates:
        is_axis = name in ("height", "pressure") and variable.ndim == 1 and variable.dimensions[0] in thermal.dimensions
        if set(variable.dimensions) == set(thermal.dimensions) or is_axis:
            fields.setdefault(name, variable)
    return fields


def _times(dataset: netCDF4.Dataset, within: set[str], request: Request) -> list[tuple[datetime, Index]]:
    clocks = [v for v in dataset.variables.values() if " since " in _text(v, "units") and set(v.dimensions) <= within]
    if not clocks:
        return []
    clock = max(clocks, key=lambda v: ("valid" in v.name, "ref" not in v.name + _text(v, "standard_name"), v.ndim))
    calendar = _text(clock, "calendar") or "standard"
    try:
        dates = np.asarray(netCDF4.num2date(np.ma.filled(clock[...]), _text(clock, "units"), calendar))
        return [
            (
                datetime(*date.timetuple()[:6]).replace(tzinfo=UTC) + timedelta(seconds=round(date.microsecond / 1e6)),
                dict(zip(clock.dimensions, index, strict=True)),
            )
            for index, date in np.ndenumerate(dates)
        ]
    except (ValueError, OverflowError) as error:
        raise request.error(
            f'its times in "{printable(clock.name)}" are not dates ({printable(error)}). Give them CF units, such as '
            '"hours since 2024-07-18 00:00", in the standard calendar.'
        ) from None


def _place(dataset: netCDF4.Dataset, within: set[str], request: Request) -> tuple[Point, list[str], float]:
    """The domain's point, the dimensions of its rows and columns, and the angle from true north to the grid's."""
    east, north = _degrees(dataset, "longitude", "east", within), _degrees(dataset, "latitude", "north", within)
    if east is None or north is None:
        return Point.at(0, 0, (1, 1)), ["", ""], 0.0
    longitudes, latitudes = _floats(east[...]), _floats(north[...])
    if east.ndim == 2 and north.dimensions == east.dimensions:
        axes = list(east.dimensions)
    elif east.ndim < 2 and north.ndim < 2 and (east.dimensions != north.dimensions or east.size == 1):
        axes = [(*north.dimensions, "")[0], (*east.dimensions, "")[0]]
        longitudes, latitudes = np.meshgrid(longitudes, latitudes)
    else:
        raise request.error(
            "its points lie along a flight or on no regular grid. Save one profile as a CSV table, or regrid it "
            "with cdo remapbil."
        )
    point, angle = locate(longitudes, latitudes, request), 0.0
    if east.ndim == 2 and min(east.shape) > 1:
        along = int("x" not in axes[0].lower().replace("index", ""))
        rise = np.gradient(latitudes, axis=along)
        run = np.gradient(np.unwrap(longitudes, period=360, axis=along), axis=along) * np.cos(np.radians(latitudes))
        angle = math.atan2(point.value(lambda j, i: rise[j, i]), point.value(lambda j, i: run[j, i]))
    return point, axes, angle


def _read_cf(dataset: netCDF4.Dataset, request: Request) -> list[Sounding]:
    fields = _fields(dataset, request)
    thermal = fields.get("temperature", fields.get("theta"))
    assert thermal is not None
    within = set(thermal.dimensions)
    point, axes, angle = _place(dataset, within, request)
    times = _times(dataset, within, request)
    free = [name for name in thermal.dimensions if name not in (*axes, *(times[0][1] if times else ()))]
    free = [name for name in free if len(dataset.dimensions[name]) > 1]
    coordinates = [fields[name] for name in ("pressure", "height") if name in fields]
    vertical = [v.dimensions[0] for v in coordinates if v.ndim == 1 and v.dimensions[0] in free] or free[-1:]
    if not vertical or not coordinates:
        raise request.error(
            f'"{printable(thermal.name)}" is not on levels of pressure or height. {_LEVELS} '
            "Save a radiosonde's flight as a CSV table."
        )
    others = [name for name in free if name != vertical[0]]
    for name in others:
        if name not in ("expver", "number", "member", "realization", "ens", "ensemble_member"):
            raise request.error(
                f'its dimension "{printable(name)}" is not a level, a dated time, a latitude or a longitude. '
                "Cut it down to one entry, with ncks or xarray."
            )
        if name != "expver":
            request.notes.append(f"Of its {len(dataset.dimensions[name])} members, the first is used.")

    def column(variable: Variable, when: Index) -> Array:
        def read(j: int, i: int) -> Array:
            index = when | {axes[0]: j, axes[1]: i}
            # ERA5 and its preliminary release lie side by side along expver, each blank where the other is not.
            versions = range(len(dataset.dimensions["expver"]) if "expver" in others else 1)
            found = [
                _floats(
                    variable[
                        tuple(
                            slice(None) if name == vertical[0] else (index | {"expver": version}).get(name, 0)
                            for name in variable.dimensions
                        )
                    ]
                )
                for version in versions
            ]
            return next((values for values in found if np.isfinite(values).any()), found[0])

        return point.value(read)

    def surface(names: tuple[str, ...], when: Index) -> float:
        for variable in dataset.variables.values():
            flat = set(variable.dimensions) <= within - {vertical[0]}
            if flat and (_text(variable, "standard_name") in names or variable.name in names):
                scale = {"hpa": 100, "m2s2": 1 / STANDARD_GRAVITY}.get(squeezed(_text(variable, "units")), 1)
                return scale * float(column(variable, when))
        return np.nan

    def sounding(time: datetime | None, when: Index) -> Sounding:
        values = {name: (column(variable, when), _text(variable, "units")) for name, variable in fields.items()}
        if "u" in fields and "v" in fields:
            if _text(fields["u"], "standard_name") in _GRID_WINDS or _text(fields["u"], "GRIB_uvRelativeToGrid") == "1":
                u, v = to_true_north(values["u"][0], values["v"][0], angle)
                values |= {"u": (u, values["u"][1]), "v": (v, values["v"][1])}
            elif abs(angle) > 0.02 and _text(fields["u"], "GRIB_uvRelativeToGrid") != "0":
                request.notes.append(
                    f"Warning: its u and v are taken as true east and north, though its grid is turned by "
                    f"{abs(math.degrees(angle)):.0f}°. If they follow the grid, give the GRIB file, which says so."
                )
        is_ecmwf = _text(dataset, "GRIB_centre") == "ecmf" or "grib_to_netcdf" in _text(dataset, "history")
        if is_ecmwf and "relative humidity" in values and "temperature" in values:
            humidity, unit = values["relative humidity"]
            values["relative humidity"] = humidity_over_water(humidity, values["temperature"][0]), unit
        ground = surface(("surface_altitude", "surface_geopotential", "orog"), when)
        datum = "ground" if "height" in fields and _text(fields["height"], "standard_name") == "height" else "sea"
        if datum == "ground" and np.isfinite(ground):
            values["height"], datum = (values["height"][0] + ground, values["height"][1]), "sea"
        return column_sounding(
            values, time, request, ground, surface(("surface_air_pressure", "sp", "PS"), when), datum
        )

    if not times:
        return [sounding(None, {})]
    return [sounding(*times[index]) for index in request.choose([time for time, _ in times])]
