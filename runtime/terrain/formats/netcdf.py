"""netCDF, with or without the CF conventions."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import netCDF4
import numpy as np

from runtime.terrain.formats.gridding import MOST_SCATTERED, from_axes, from_points
from runtime.terrain.raster import Raster, Unusable, metres_in
from runtime.terrain.site import Floats

HEIGHT_NAMES = re.compile(
    r"dem|dtm|dsm|z|zs|h|elev(ation)?|alt(itude)?|height|hgt(_m)?|hsurf|topo(graphy)?|terrain|orog(raphy)?"
    r"|band1|surface_altitude|height_above_mean_sea_level|surface_geopotential"
)
AXIS_NAMES = {
    "x": re.compile(r"x[nc]?|x?lon(g|gitude)?(_m)?|east(ing)?|projection_x_coordinate|degrees?_?e(ast)?"),
    "y": re.compile(r"y[nc]?|x?lat(itude)?(_m)?|north(ing)?|projection_y_coordinate|degrees?_?n(orth)?"),
}
MOST_ALONG_AXIS = 2_000_000
MOST_IN_CHUNK = 200_000_000
GRAVITY = 9.80665  # the standard value, which defines geopotential height


@contextmanager
def open_netcdf(path: Path, variable: str | None) -> Iterator[Raster]:
    try:
        with netCDF4.Dataset(path) as dataset:
            heights = _height_variable(dataset, variable)
            # The library would read the missing part of a classic file as zeros.
            stored = sum(v.size * np.dtype(v.dtype).itemsize for v in dataset.variables.values())
            if dataset.data_model.startswith("NETCDF3") and path.stat().st_size < stored:
                raise Unusable("the netCDF file is cut short. Fetch it again.")
            yield _describe(dataset, heights)
    except (OSError, RuntimeError, UnicodeError) as error:
        raise Unusable(f"the netCDF file is damaged or cut short ({error}). Fetch it again.") from None


def _text(owner: netCDF4.Dataset | netCDF4.Variable, attribute: str) -> str:
    return str(owner.getncattr(attribute)).strip() if attribute in owner.ncattrs() else ""


def _labels(variable: netCDF4.Variable, *attributes: str) -> list[str]:
    return [variable.name.lower(), *(_text(variable, name).lower() for name in attributes)]


def _long_dimensions(variable: netCDF4.Variable) -> tuple[str, ...]:
    """Those longer than one, so that a lone time or band is ignored; none unless it holds numbers."""
    if not isinstance(variable.datatype, np.dtype) or variable.datatype.kind not in "iuf":
        return ()
    return tuple(name for name, size in zip(variable.dimensions, variable.shape, strict=True) if size != 1)


def _axis_of(variable: netCDF4.Variable) -> str | None:
    labels = _labels(variable, "axis", "standard_name", "units")
    return next((axis for axis, names in AXIS_NAMES.items() if any(map(names.fullmatch, labels))), None)


def _height_variable(dataset: netCDF4.Dataset, name: str | None) -> netCDF4.Variable:
    grids = [v for v in dataset.variables.values() if len(_long_dimensions(v)) == 2 and not _axis_of(v)]
    if not grids:
        raise Unusable("it has no two-dimensional variable that could hold heights.")
    if name is not None:
        found = [v for v in grids if v.name == name] or [v for v in grids if v.name.lower() == name.lower()]
    else:
        found = [v for v in grids if any(map(HEIGHT_NAMES.fullmatch, _labels(v, "standard_name")))] or grids
    if len(found) != 1:
        why = "more than one variable could hold the heights" if name is None else f"it has no grid {name!r}"
        raise Unusable(f"{why}. Name one of {[v.name for v in grids[:20]]}.", "terrain.variable")
    return found[0]


def _coordinates(dataset: netCDF4.Dataset, heights: netCDF4.Variable) -> list[netCDF4.Variable]:
    """The variables that hold x and y: one along each dimension or, failing that, two whole grids."""
    rows, columns = dimensions = _long_dimensions(heights)

    def along(*wanted: str) -> list[netCDF4.Variable]:
        found = [v for v in dataset.variables.values() if _long_dimensions(v) == wanted]
        return [v for v in found if (v.name,) == wanted] or [v for v in found if _axis_of(v)]

    if along(rows) and along(columns):
        x, y = along(columns)[0], along(rows)[0]
        return [y, x] if _axis_of(x) == "y" or _axis_of(y) == "x" else [x, y]
    whole = {_axis_of(v): v for v in along(*dimensions)}
    if "x" in whole and "y" in whole:
        return [whole["x"], whole["y"]]
    raise Unusable(f"nothing says where {heights.name!r} lies. Add coordinate variables for {dimensions}.")


def _floats(values: np.ndarray) -> Floats:
    return np.ma.filled(values.astype(np.float64), np.nan)


def _describe(dataset: netCDF4.Dataset, heights: netCDF4.Variable) -> Raster:
    x, y = _coordinates(dataset, heights)
    listed = len(_long_dimensions(x)) == 2
    chunks = [v.chunking() for v in (x, y, heights)]
    if max(x.size, y.size) > (MOST_SCATTERED if listed else MOST_ALONG_AXIS) or any(
        np.prod(chunk, dtype=float) > MOST_IN_CHUNK for chunk in chunks if isinstance(chunk, list)
    ):
        raise Unusable(f"its grid of {heights.shape} is too large to read as it is stored. Crop it.")
    crs = _crs(dataset, heights)
    labels = " ".join(_labels(x, "units", "standard_name"))
    in_degrees = bool(re.search(r"degree|\bx?lon", labels))
    if in_degrees and (crs is None or listed):
        crs = "EPSG:4326"
    xs, ys = (_floats(c[...]).ravel() * _to_map_units(c, crs) for c in (x, y))

    def read(rows: slice, columns: slice) -> Floats:
        window = {_long_dimensions(y)[0]: rows, _long_dimensions(x)[0]: columns}
        values = _floats(heights[tuple(window.get(name, 0) for name in heights.dimensions)])
        return values if _long_dimensions(heights) == tuple(window) else values.T

    raster = from_points(xs, ys, _floats(heights[...]).ravel()) if listed else from_axes(xs, ys, read)
    raster.crs, raster.unit = crs, _text(heights, "units") or None
    if re.sub(r"[ *^]", "", raster.unit or "") in ("m2s-2", "m2/s2"):
        raster.unit, raster.scale = "m", 1 / GRAVITY
    return raster


def _to_map_units(coordinate: netCDF4.Variable, crs: str | None) -> float:
    """CF lets coordinates be in kilometres, say, on a map whose unit is the metre."""
    import pyproj

    metres = metres_in(_text(coordinate, "units"))
    if metres is None or crs is None:
        return metres or 1.0
    with suppress(pyproj.exceptions.CRSError):
        factor = metres / pyproj.CRS(crs).axis_info[0].unit_conversion_factor
        # "ft" does not say which foot; the map does.
        return factor if abs(factor - 1) > 1e-5 and pyproj.CRS(crs).is_projected else 1.0
    return metres


def _crs(dataset: netCDF4.Dataset, heights: netCDF4.Variable) -> str | None:
    import pyproj

    names = [_text(heights, "grid_mapping").split(":")[0], "crs", "spatial_ref", "projection"]
    mappings = [dataset.variables[name] for name in names if name in dataset.variables]
    owners: list[netCDF4.Variable | netCDF4.Dataset] = [*mappings, heights, dataset]
    for owner in owners:
        for attribute in ("crs_wkt", "spatial_ref", "esri_pe_string", "epsg_code", "proj4", "crs"):
            if text := _text(owner, attribute):
                return text
    for mapping in mappings:
        attributes = {name: mapping.getncattr(name) for name in mapping.ncattrs()}
        with suppress(pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
            return pyproj.CRS.from_cf(attributes).to_wkt()
    return None
