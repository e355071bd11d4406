"""netCDF, with or without the CF conventions, and PALM's static driver."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import netCDF4
import numpy as np
import pyproj

from runtime.terrain.formats.gridding import MOST_SCATTERED, from_axes, from_points, to_map_units, unwrapped
from runtime.terrain.formats.netcdf_names import (
    axis_of,
    choose_variable,
    is_in_degrees,
    long_dimensions,
    read_values,
    text,
)
from runtime.terrain.projection import WGS84, parse_crs
from runtime.terrain.raster import Raster, Request, Unusable
from runtime.terrain.site import Floats
from runtime.text import FILE_NAMES

Coordinates = tuple[netCDF4.Variable, netCDF4.Variable]

MOST_ALONG_AXIS = 2_000_000
MOST_IN_CHUNK = 200_000_000
FAR_FROM_ZERO = 100e3  # m; coordinates that are this much nearer to the origin than to zero include it already


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, UnicodeError) as error:
        raise Unusable(f"the netCDF file is damaged or cut short ({error}). Fetch it again.") from None


def open_netcdf(path: Path, request: Request, stack: ExitStack) -> Raster:
    with _damage_reported():
        dataset = stack.enter_context(netCDF4.Dataset(path, encoding=FILE_NAMES))
        heights = choose_variable(dataset, request)
        # The library would read the missing part of a classic file as zeros.
        stored = sum(v.size * np.dtype(v.dtype).itemsize for v in dataset.variables.values())
        if dataset.data_model.startswith("NETCDF3") and path.stat().st_size < stored:
            raise Unusable("the netCDF file is cut short. Fetch it again.")
        raster = _describe(heights, request)
        _add_origin(raster, dataset, request)
        return raster


def _visible(heights: netCDF4.Variable) -> dict[str, netCDF4.Variable]:
    """The variables of its group and of those above."""
    found: dict[str, netCDF4.Variable] = {}
    group: netCDF4.Dataset | None = heights.group()
    while group is not None:
        found, group = group.variables | found, group.parent
    return found


def _coordinates(heights: netCDF4.Variable, crs: str | None, request: Request) -> Coordinates:
    """The variables that hold x and y: one along each dimension or, failing that, two whole grids."""
    rows, columns = dimensions = long_dimensions(heights)
    variables = _visible(heights).values()

    def along(name: str) -> list[netCDF4.Variable]:
        found = [v for v in variables if long_dimensions(v) == (name,)]
        return [v for v in found if v.name == name] + [v for v in found if axis_of(v) and v.name != name]

    grids = {axis_of(v): v for v in variables if sorted(long_dimensions(v)) == sorted(dimensions)}
    whole = (grids["x"], grids["y"]) if "x" in grids and "y" in grids else None
    if along(rows) and along(columns):
        x, y = (next((v for v in along(name) if not _is_index(v)), along(name)[0]) for name in (columns, rows))
        x, y = (y, x) if axis_of(x) == "y" or axis_of(y) == "x" else (x, y)
        if (
            whole is None
            or _has_origin(heights.group())
            or not (_is_index(x) or (request.crs is None and _disagree((x, y), whole, crs)))
        ):
            return x, y
        # A grid of 1 m that starts at 0 or 1 looks like an index too.
        if is_in_degrees(whole[0]) and not _disagree((x, y), whole, crs):
            return x, y
    if whole is None:
        raise Unusable(f"nothing says where {heights.name!r} lies. Add coordinate variables for {dimensions}.")
    return whole


def _is_index(axis: netCDF4.Variable) -> bool:
    if text(axis, "units") not in ("", "1") or is_in_degrees(axis) or axis.size > MOST_ALONG_AXIS:
        return False
    values = read_values(axis)
    return bool(len(values) and values.min() in (0, 0.5, 1) and (np.abs(np.diff(values)) == 1).all())


def _disagree(axes: Coordinates, whole: Coordinates, crs: str | None) -> bool:
    """Whether the longitudes and latitudes of the corners belie what the axes seem to say."""
    if not (is_in_degrees(whole[0]) and all(axis.size for axis in axes)):
        return False

    def ends(variable: netCDF4.Variable) -> Floats:
        dimensions = long_dimensions(variable)
        return np.array([read_values(variable, dict.fromkeys(dimensions, end)) for end in (0, -1)])

    (lon, lat), (x, y) = map(ends, whole), (ends(v) * to_map_units(text(v, "units"), crs) for v in axes)
    globe = pyproj.Geod(ellps="WGS84")
    diagonal = globe.inv(lon[0], lat[0], lon[1], lat[1])[2]
    if not np.isfinite(diagonal):
        return False
    known = parse_crs(crs or (WGS84 if is_in_degrees(axes[0]) else None))
    if known is None or known.is_engineering:
        return not 2 / 3 < math.hypot(np.ptp(x), np.ptp(y)) / diagonal < 3 / 2
    with suppress(pyproj.exceptions.ProjError):
        placed = pyproj.Transformer.from_crs(known, WGS84, always_xy=True).transform(x, y)
        return not (globe.inv(*placed, lon, lat)[2] < diagonal / 2 + 1000).all()
    return False


def _describe(heights: netCDF4.Variable, request: Request) -> Raster:
    crs = _crs(heights)
    x, y = _coordinates(heights, crs, request)
    listed = len(long_dimensions(x)) == 2
    chunks = [v.chunking() for v in (x, y, heights)]
    sizes = dict(zip(heights.dimensions, heights.shape, strict=True))
    if max(sizes[name] for name in long_dimensions(heights)) > MOST_ALONG_AXIS or any(
        np.prod(chunk, dtype=float) > MOST_IN_CHUNK for chunk in chunks if isinstance(chunk, list)
    ):
        raise Unusable(f"its grid of {heights.shape} is too large to read as it is stored. Crop it.")
    if is_in_degrees(x) and (crs is None or listed):
        crs = WGS84
    stated = request.crs or crs

    def on_map(variable: netCDF4.Variable, values: Floats) -> Floats:
        values = values * to_map_units(text(variable, "units"), stated)
        known = parse_crs(stated)
        return unwrapped(values) if variable is x and known and known.is_geographic else values

    def gridded(along_y: str, along_x: str, xs: Floats, ys: Floats) -> Raster:
        def read(rows: slice, columns: slice) -> Floats:
            with _damage_reported():
                return read_values(heights, {along_y: rows, along_x: columns})

        return from_axes(on_map(x, xs), on_map(y, ys), read)

    if not listed:
        raster = gridded(long_dimensions(y)[0], long_dimensions(x)[0], read_values(x), read_values(y))
    elif math.prod(sizes[name] for name in long_dimensions(heights)) > MOST_SCATTERED:
        raster = gridded(*_separated(x, y))
    else:
        order = dict.fromkeys(long_dimensions(heights), slice(None))
        xs, ys, zs = (read_values(v, order).ravel() for v in (x, y, heights))
        placed = ~(np.isnan(xs) | np.isnan(ys))
        raster = from_points(on_map(x, xs[placed]), on_map(y, ys[placed]), zs[placed], is_in_degrees(x))
    raster.crs = crs
    raster.state_unit(text(heights, "units") or None)
    return raster


def _separated(x: netCDF4.Variable, y: netCDF4.Variable) -> tuple[str, str, Floats, Floats]:
    """The dimensions of y and x and the values along them, where whole grids only repeat one row and one column."""
    sizes = dict(zip(x.dimensions, x.shape, strict=True))
    for along_y, along_x in (long_dimensions(x), long_dimensions(x)[::-1]):
        xs, ys = (
            np.array([read_values(v, {across: at, along: slice(None)}) for at in (0, sizes[across] // 2, -1)])
            for v, across, along in ((x, along_y, along_x), (y, along_x, along_y))
        )
        if (xs == xs[0]).all() and (ys == ys[0]).all():
            return along_y, along_x, xs[0], ys[0]
    raise Unusable(
        f"it has over {MOST_SCATTERED:,} points on a curved grid. Crop it, or regrid it: gdalwarp -geoloc IN OUT.tif"
    )


def _crs(heights: netCDF4.Variable) -> str | None:
    variables = _visible(heights)
    names = [text(heights, "grid_mapping").split(":")[0], "crs", "spatial_ref", "projection"]
    mappings = [variables[name] for name in names if name in variables]
    owners: list[netCDF4.Variable | netCDF4.Dataset] = [*mappings, heights, heights.group()]
    for owner in owners:
        for attribute in ("crs_wkt", "spatial_ref", "esri_pe_string", "epsg_code", "proj4", "crs"):
            if found := text(owner, attribute):
                return found
    for mapping in mappings:
        attributes = {name: mapping.getncattr(name) for name in mapping.ncattrs()}
        with suppress(pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
            return pyproj.CRS.from_cf(attributes).to_wkt()
    return None


def _has_origin(dataset: netCDF4.Dataset) -> bool:
    attributes = set(dataset.ncattrs())
    return {"origin_x", "origin_y"} <= attributes or ("origin_z" in attributes and "zt" in dataset.variables)


def _zone_of_origin(dataset: netCDF4.Dataset, east: float, north: float) -> str | None:
    """The UTM zone in which the origin's longitude and latitude give its x and y."""
    with suppress(ValueError, OverflowError, pyproj.exceptions.ProjError):
        lon, lat = float(text(dataset, "origin_lon")), float(text(dataset, "origin_lat"))
        for shift in (0, -6, 6):
            zone = f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + shift + 180) % 360 // 6)}"
            if (
                math.dist(pyproj.Transformer.from_crs(WGS84, zone, always_xy=True).transform(lon, lat), (east, north))
                < 1e3
            ):
                return zone
    return None


def _add_origin(raster: Raster, dataset: netCDF4.Dataset, request: Request) -> None:
    """PALM counts x, y and height from an origin, and turns its grid clockwise about that."""
    if not _has_origin(dataset):
        return
    try:
        names = ("origin_x", "origin_y", "origin_z", "rotation_angle")
        east, north, base, turn = numbers = [float(text(dataset, name) or 0) for name in names]
        if not np.all(np.abs(numbers) < 1e9):
            raise ValueError
    except ValueError:
        raise Unusable(f"its attributes {', '.join(names)} must be numbers. Mend them.") from None
    raster.crs = raster.crs or _zone_of_origin(dataset, east, north)
    known = parse_crs(raster.crs)
    is_placed = math.dist(raster.first, (east, north)) < math.hypot(*raster.first) - FAR_FROM_ZERO
    if not (is_placed or (known and known.is_geographic)):
        cos, sin = math.cos(math.radians(turn)), math.sin(math.radians(turn))
        rotation = np.array([[cos, sin], [-sin, cos]])
        x, y = rotation @ raster.first
        raster.first, raster.steps, raster.points = (east + x, north + y), rotation @ raster.steps, False
    if "zt" in dataset.variables and request.quantity == "heights":
        raster.offset += base
    raster.notes.append(
        f"It is read as a static driver of PALM, from the origin x {east:.9g}, y {north:.9g}, z {base:g}"
        + (f", turned by {turn:g}°." if turn else ".")
    )
