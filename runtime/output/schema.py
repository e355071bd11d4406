"""The dimensions, variables and CF attributes of the output file."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from runtime.output.layout import WIND, Layout, LevelBox

FORMAT_VERSION = 1
DIMENSIONS = {
    "cell": ("z", "y", "x"),
    "corner": ("zn", "yn", "xn"),
    "above ground": ("height", "yn", "xn"),
    "ground": ("y", "x"),
}
WIND_STANDARD_NAMES = {"u": "x_wind", "v": "y_wind", "w": "upward_air_velocity"}
CHUNK_POINTS = 2**15
MAST_CHUNK_SAMPLES = 256
# CF has no time without a date. From this one, a decoded time converts back to the seconds of the run.
TIME_ATTRIBUTES = {
    "units": "seconds since 1970-01-01 00:00:00",
    "calendar": "standard",
    "standard_name": "time",
    "long_name": "time from the start of the run",
    "axis": "T",
}


def level_group(dataset: netCDF4.Dataset, level: int) -> netCDF4.Dataset:
    return dataset.groups[f"level_{level}"] if level else dataset


def set_attributes(dataset: netCDF4.Dataset, attributes: Mapping[str, str | float]) -> None:
    for name, value in attributes.items():
        stored = np.int32(value) if isinstance(value, int) else value
        dataset.setncattr(name, stored.encode(errors="replace") if isinstance(stored, str) else stored)


def define(dataset: netCDF4.Dataset, layout: Layout) -> None:
    """Give an empty dataset its variables and coordinates."""
    dataset.setncatts(
        {
            "Conventions": "CF-1.8",
            "title": "Flow over terrain",
            "source": "stencilgen",
            "history": "Written by stencilgen from the case in the attribute 'case'",
            "format_version": np.int32(FORMAT_VERSION),
        }
    )
    set_attributes(dataset, layout.attributes)
    if layout.area:
        root = layout.levels[0]
        middle = np.add(layout.origin[:2], np.multiply(root.shape[:0:-1], root.spacing[:2]) / 2)
        dataset.setncattr("area", np.ravel([middle + side * np.array(layout.area) / 2 for side in (-1, 1)]))
    projection = _projection_attributes(layout.crs_wkt) if layout.crs_wkt else None
    dataset.createDimension("time", None)
    for box in layout.levels:
        group = dataset.createGroup(f"level_{box.level}") if box.level else dataset
        _define_coordinates(group, layout, box)
        if projection:
            group.createVariable("crs", "i4").setncatts(projection)
        _define_fields(group, layout)
        _define_cubes(group, layout, box)
    for name, units, long_name in layout.totals:
        _add(dataset, name, ("time",), "f8", (512,), units=units, long_name=long_name)
    if layout.masts:
        _define_masts(dataset, layout)


def _time_attributes(layout: Layout) -> dict[str, str]:
    if layout.start is None:
        return TIME_ATTRIBUTES
    return TIME_ATTRIBUTES | {"units": f"seconds since {layout.start.replace(tzinfo=None).isoformat(' ')}"}


def _define_coordinates(group: netCDF4.Dataset, layout: Layout, box: LevelBox) -> None:
    # Each group repeats the time, so that it can be opened on its own.
    group.createVariable("time", "f8", ("time",)).setncatts(_time_attributes(layout))
    for axis, origin, spacing, start, cells in zip(
        "xyz", layout.origin, box.spacing, box.start[::-1], box.shape[::-1], strict=True
    ):
        corners = start + np.arange(cells + 1)
        for name, points, kind in ((axis, corners[:-1] + 0.5, "centres"), (f"{axis}n", corners, "corners")):
            attributes = {"units": "m", "axis": axis.upper(), "long_name": f"{axis} of cell {kind}"}
            if axis == "z":
                attributes |= {"positive": "up", "standard_name": "altitude"}
            else:
                attributes["standard_name"] = f"projection_{axis}_coordinate"
            group.createDimension(name, len(points))
            _add_constant(group, name, (name,), origin + spacing * points, **attributes)
    if len(layout.heights):
        group.createDimension("height", len(layout.heights))
        attributes = {"standard_name": "height", "long_name": "height above ground", "positive": "up"}
        _add_constant(group, "height", ("height",), layout.heights, units="m", axis="Z", **attributes)


def _define_fields(group: netCDF4.Dataset, layout: Layout) -> None:
    def add(name: str, dimensions: tuple[str, ...], dtype: DTypeLike, **attributes: str | None) -> None:
        shape = [1 if each == "time" else len(group.dimensions[each]) for each in dimensions]
        # CF's long form says which of the two pairs of map coordinates is meant.
        mapping = f"crs: {dimensions[-1]} {dimensions[-2]}" if layout.crs_wkt else None
        _add(group, name, dimensions, dtype, _chunk_shape(shape), grid_mapping=mapping, **attributes)

    precision = np.result_type(np.float32, *(variable.dtype for variable in layout.variables))
    long_name = "share of the cell that is air"
    add("volume_fraction", DIMENSIONS["cell"], precision, units="1", long_name=long_name)
    add("terrain", ("yn", "xn"), "f8", units="m", long_name="ground height", standard_name="surface_altitude")
    for variable in layout.variables:
        attributes = {key: getattr(variable, key) for key in ("units", "long_name", "standard_name")}
        attributes |= variable.attributes
        add(variable.name, ("time", *DIMENSIONS[variable.place]), variable.dtype, **attributes)
    if len(layout.heights):
        for component in WIND:
            attributes = _wind_attributes(component, "above ground")
            add(f"{component}_agl", ("time", "height", "yn", "xn"), precision, **attributes)


def _define_cubes(group: netCDF4.Dataset, layout: Layout, box: LevelBox) -> None:
    if len(box.cubes) == 0:
        return
    corners = np.asarray(box.cubes).reshape(-1, 2, 3)[:, :, ::-1] * box.spacing + layout.origin
    group.createDimension("cube", len(corners))
    group.createDimension("cube_side", 6)
    long_name = "west, south, bottom, east, north and top of each cube of this level"
    extents = corners.reshape(-1, 6)
    _add_constant(group, "cube_extent", ("cube", "cube_side"), extents, units="m", long_name=long_name)


def _define_masts(dataset: netCDF4.Dataset, layout: Layout) -> None:
    names = np.array([mast.name.encode(errors="replace") for mast in layout.masts])
    dataset.createDimension("mast", len(names))
    dataset.createDimension("mast_name_length", names.itemsize)
    dataset.createDimension("mast_time", None)
    dataset.createVariable("mast_time", "f8", ("mast_time",)).setncatts(_time_attributes(layout))
    labels = dataset.createVariable("mast_name", "S1", ("mast", "mast_name_length"))
    labels[:] = names.view("S1").reshape(len(names), -1)
    labels.setncatts({"long_name": "name of the mast", "_Encoding": "utf-8"})
    for key, meaning in (("x", "x"), ("y", "y"), ("height", "height above ground")):
        values = [getattr(mast, key) for mast in layout.masts]
        long_name = f"{meaning} of the station"
        _add_constant(dataset, f"mast_{key}", ("mast",), values, units="m", long_name=long_name)
    series: dict[str, Mapping[str, str | None]] = {f"{c}_mast": _wind_attributes(c, "at the masts") for c in WIND}
    for variable in layout.mast_variables:
        series[variable.name] = {key: getattr(variable, key) for key in ("units", "long_name", "standard_name")}
    chunks, coordinates = (len(names), MAST_CHUNK_SAMPLES), "mast_name mast_x mast_y mast_height"
    for name, attributes in series.items():
        _add(dataset, name, ("mast", "mast_time"), "f8", chunks, **attributes, coordinates=coordinates)


def _wind_attributes(component: str, where: str) -> dict[str, str]:
    long_name = f"wind along {'xyz'[WIND.index(component)]} {where}"
    return {"units": "m s-1", "standard_name": WIND_STANDARD_NAMES[component], "long_name": long_name}


def _projection_attributes(crs_wkt: str) -> dict[str, Any]:
    import pyproj

    with warnings.catch_warnings():
        # CF's parameters cannot express every projection; crs_wkt, which is among them, can.
        warnings.simplefilter("ignore")
        return {"long_name": "map projection"} | pyproj.CRS.from_wkt(crs_wkt).to_cf()


def _chunk_shape(shape: list[int]) -> tuple[int, ...]:
    """Whole rows, then whole planes, in equal parts: a chunk takes its full room even where it overhangs."""
    chunk: list[int] = []
    for size in reversed(shape):
        room = max(1, CHUNK_POINTS // math.prod(chunk))
        chunk.insert(0, math.ceil(size / math.ceil(size / room)))
    return tuple(chunk)


def _add(
    group: netCDF4.Dataset,
    name: str,
    dimensions: tuple[str, ...],
    dtype: DTypeLike,
    chunks: tuple[int, ...],
    **attributes: str | None,
) -> None:
    kind = np.dtype(dtype).str[1:]
    fill = netCDF4.default_fillvals[kind]
    variable = group.createVariable(name, kind, dimensions, fill_value=fill, chunksizes=chunks)
    variable.setncatts({key: value for key, value in attributes.items() if value})


def _add_constant(
    group: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], values: ArrayLike, **attributes: str
) -> None:
    variable = group.createVariable(name, "f8", dimensions)
    variable.setncatts(attributes)
    variable[:] = np.asarray(values)
