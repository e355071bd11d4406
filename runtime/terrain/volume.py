"""A quantity in three dimensions, from a netCDF file with a coordinate for each."""

from collections.abc import Callable
from pathlib import Path

import netCDF4
import numpy as np
from scipy.ndimage import distance_transform_edt, map_coordinates

from runtime.terrain.raster import MOST_HELD, Unusable, metres_in
from runtime.terrain.site import Floats, Site

#: Values, shaped (len(y), len(x)), at one z. All three are in the output's coordinates.
Volume = Callable[[Floats, Floats, float], Floats]

_NAMES = {
    "X": ("x", "xn", "easting", "projection_x_coordinate"),
    "Y": ("y", "yn", "northing", "projection_y_coordinate"),
    "Z": ("z", "zn", "altitude"),
    "T": ("time", "t"),
}


def _axis_of(file: netCDF4.Dataset, dimension: str) -> str | None:
    coordinate = file.variables.get(dimension)
    words = {dimension.lower(), str(getattr(coordinate, "standard_name", ""))}
    named = next((axis for axis, names in _NAMES.items() if words & set(names)), None)
    if getattr(coordinate, "standard_name", "") == "height":
        raise Unusable(f"its coordinate {dimension} is a height above ground. Give altitudes, as the output's z.")
    return named or str(getattr(coordinate, "axis", "")).upper() or None


def _metres(file: netCDF4.Dataset, dimension: str) -> Floats:
    coordinate = file.variables.get(dimension)
    if coordinate is None or coordinate.ndim != 1:
        raise Unusable(f"its dimension {dimension} has no coordinate variable. Add one, in metres.")
    if (unit := metres_in(units := str(getattr(coordinate, "units", "m")))) is None:
        raise Unusable(f"its coordinate {dimension} is in {units}. Give it in metres, in the output's coordinates.")
    values = unit * np.ma.filled(coordinate[:].astype(np.float64), np.nan)
    if not (np.all(np.diff(values) > 0) or np.all(np.diff(values) < 0)) or not np.isfinite(values).all():
        raise Unusable(f"its coordinate {dimension} does not rise or fall steadily. Sort the file along it.")
    return values


def _span(name: str, points: Floats, low: float, high: float) -> slice:
    """The points round a range. The file may end one of its own cells short, as values at centres do."""
    if len(points) == 1:
        return slice(0, 1)
    ordered = np.sort(points)
    if 2 * ordered[0] - ordered[1] > low + 1e-6 or 2 * ordered[-1] - ordered[-2] < high - 1e-6:
        raise Unusable(
            f"its {name} runs from {ordered[0]:.9g} to {ordered[-1]:.9g} m, and the domain's from {low:.9g} to "
            f"{high:.9g}. Give a file that covers the domain, in the output's coordinates."
        )
    first, end = np.clip(np.searchsorted(ordered, [low, high]) + np.array([-1, 1]), 0, len(points)).tolist()
    return slice(first, end) if points[0] < points[-1] else slice(len(points) - end, len(points) - first)


def _read(file: netCDF4.Dataset, name: str, site: Site) -> tuple[dict[str, Floats], Floats, str | None]:
    if name not in file.variables:
        known = ", ".join(each for each, variable in file.variables.items() if each not in file.dimensions)
        raise Unusable(f'it has no variable {name}, only {known or "coordinates"}. Choose one with variable = "...".')
    variable, points, index = file[name], dict[str, Floats](), list[int | slice]()
    for dimension, size in zip(variable.dimensions, variable.shape, strict=True):
        axis = _axis_of(file, dimension)
        if size and (axis == "T" or size == 1):
            index.append(size - 1)
        elif size and axis in ("X", "Y", "Z") and axis not in points:
            number, along = "XYZ".index(axis), _metres(file, dimension)
            low, length = site.origin[number], site.cells[number] * site.spacing[number]
            ends = (low + length / 2,) * 2 if axis == "Y" and site.cells[1] == 1 else (low, low + length)
            index.append(span := _span(axis.lower(), along, *ends))
            points[axis] = along[span]
        else:
            raise Unusable(f"the dimension {dimension} of {name} is empty, or is none of x, y, z and time. Rename it.")
    if np.prod([len(along) for along in points.values()], dtype=float) > 4 * MOST_HELD:
        raise Unusable(f"it has more than {4 * MOST_HELD:,} points in the domain. Give a coarser file.")
    values = np.ma.filled(np.ma.asarray(variable[tuple(index)], np.float64), np.nan)
    present = [axis for axis in "ZYX" if axis in points]
    values = values.transpose([list(points).index(axis) for axis in present])
    shape = [len(points.get(axis, [0])) for axis in "ZYX"]
    return points, values.reshape(shape), getattr(variable, "units", None)


def read_volume(path: Path, name: str, site: Site) -> tuple[Volume, str | None]:
    """With its units. It is the same along a dimension that it lacks, and of several times the last is taken."""
    # A plain local file, by its full name: netCDF would take other names for addresses.
    if not path.absolute().is_file():
        raise Unusable("there is no such file. Paths count from the case file's folder.")
    try:
        with netCDF4.Dataset(path.absolute()) as file:
            points, values, units = _read(file, name, site)
    except (OSError, RuntimeError, ValueError, TypeError) as error:
        raise Unusable(f"it cannot be read as netCDF ({error}).") from None
    missing = ~np.isfinite(values)
    if missing.all():
        raise Unusable(f"{name} has no values in the domain. Give a file of this place.")
    if missing.any():
        # Such as the points under the ground.
        values = values[tuple(distance_transform_edt(missing, return_distances=False, return_indices=True))]

    def place(axis: str, at: Floats) -> Floats:
        order = np.argsort(points[axis]) if axis in points else None
        return np.zeros(len(at)) if order is None else np.interp(at, points[axis][order], order)

    def volume(x: Floats, y: Floats, z: float) -> Floats:
        places = np.meshgrid(place("Z", np.array([z])), place("Y", y), place("X", x), indexing="ij")
        return map_coordinates(values, places, order=1, mode="nearest")[0]

    return volume, None if units is None else str(units)
