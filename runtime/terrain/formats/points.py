"""Which columns of a table are x, y and height, judged by their names and checked against their values."""

import re

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from runtime.terrain.formats.gridding import BadPoint, from_points, to_map_units, unwrapped
from runtime.terrain.formats.names import best_named, unit_in, words
from runtime.terrain.formats.table import LATITUDE, LONGITUDE, Table, known_columns
from runtime.terrain.projection import DEGREE_STEPS, WGS84, parse_crs
from runtime.terrain.raster import FOOT, Raster, Request, Unusable, metres_in
from runtime.terrain.site import Floats

#: What programs call columns that have no names.
PLACEHOLDER = re.compile(r"(?i)(v|x|c|col(umn)?|field|var|unnamed:?)?[ _.]?\d+|")
BEYOND_USE = 10.0  # degrees outside the area that a projection is meant for
KEY = "terrain.columns"
HOW = "Give the names or numbers of the columns of x (or longitude), y and height, such as [2, 1, 3]."


def listed_points(table: Table, request: Request, stated: str | None) -> Raster:
    """`stated` is the projection that the case or a sidecar gives."""
    notes: list[str] = []
    crs = parse_crs(stated)
    columns, is_named = _columns(table, request, crs, notes)
    # Units follow the names, or have a line of their own.
    labels = [" ".join(names[column] for names in table.headings) for column in columns]
    x_unit, y_unit, z_unit = map(unit_in, labels)
    x, y, z = table.values[:, columns].T
    rows = np.flatnonzero(~(np.isnan(x) | np.isnan(y)))
    if lost := len(x) - len(rows):
        first = table.line_of(int((np.isnan(x) | np.isnan(y)).argmax()))
        if 2 * lost > len(x):
            raise Unusable(f"line {first} and most others lack a coordinate. Check the columns.", KEY)
        notes.append(f"Left out {lost} point{'s' * (lost > 1)} with a blank coordinate, from line {first}.")
    x, y = x[rows] * to_map_units(x_unit or y_unit, stated), y[rows] * to_map_units(y_unit or x_unit, stated)

    named_degrees = _is_named(LONGITUDE, labels[0]) or _is_named(LATITUDE, labels[1])
    like_degrees = stated is None and not (x_unit or y_unit) and _are_like_degrees(x, y)
    in_degrees = crs.is_geographic if crs else stated is None and (named_degrees or like_degrees)
    if request.columns is None:
        if _are_swapped(x, y, crs, in_degrees):
            x, y = y, x
            notes.append(
                f"Its values fit the map only with y, or latitude, in the place of x, and are read so ({KEY})."
            )
        elif in_degrees and not is_named and np.abs(x).max() <= 90:
            if table.headings and not all(map(PLACEHOLDER.fullmatch, table.headings[-1])):
                raise Unusable(
                    f"neither the names {table.headings[-1]} nor the values tell longitude from latitude. {HOW}", KEY
                )
            notes.append(f"Longitude is taken to come before latitude. If it does not, set {KEY} = [2, 1, 3].")
    try:
        raster = from_points(unwrapped(x) if in_degrees else x, y, z[rows], in_degrees)
    except BadPoint as fault:
        lines = " and ".join(f"line {table.line_of(int(rows[index]))}" for index in fault.indices)
        raise Unusable(f"{lines}: {fault}") from None
    if crs is None and not (z_unit or request.units) and abs((metres_in(x_unit or "m") or 1) - FOOT) < 1e-3:
        notes.append(
            'Its x and y are in feet, but its heights are taken as metres. For feet, set terrain.units = "ft".'
        )
    raster.crs, raster.unit, raster.notes = WGS84 if named_degrees else None, z_unit, notes + raster.notes
    return raster


def _is_named(pattern: str, name: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name))


def _columns(table: Table, request: Request, crs: CRS | None, notes: list[str]) -> tuple[list[int], bool]:
    """Those of x, y and height, and whether names chose them."""
    width = table.values.shape[1]
    if request.columns is not None:
        columns = [_given(table, wanted) for wanted in request.columns]
        if len(set(columns)) < 3:
            raise Unusable(f"one column is given twice. {HOW}", KEY)
        return columns, True
    for names in reversed(table.headings):
        x, y, z = known_columns(names)
        coordinates = x + y
        if len(x) == len(y) == 2:  # both degrees and map coordinates
            degrees = crs is None or crs.is_geographic
            x, y = ([n for n in each if _is_named(f"{LONGITUDE}|{LATITUDE}", names[n]) == degrees] for each in (x, y))
        elif width == 3 and len(z) == 1 and len(x + y) == 1 and x + y != z:
            coordinates = [n for n in range(3) if n not in z]
            x, y = (each or [n for n in coordinates if n not in x + y] for each in (x, y))
        if width < 3 or not (len(x) == len(y) == 1 and x != y):
            continue
        others = [n for n in range(width) if n not in coordinates and names[n]]
        if request.variable is not None:
            z = [n for n in others if request.variable.lower() in _spellings(names[n])]
        else:
            z = [n for n in z if n in others] or others
            if len(z) > 1 and request.quantity != "heights":
                z = [z[n] for n in best_named([names[n] for n in z], request)]
        if len(z) != 1:
            choices = [names[n][:40].lower() for n in others[:20]]
            raise Unusable(f"its column of {request.quantity} is unclear. Name one of {choices}.", "terrain.variable")
        if len(coordinates) > 2:
            notes.append(f"Its points are placed by the columns {names[x[0]]!r} and {names[y[0]]!r} ({KEY}).")
        return x + y + z, True
    has_index = bool(table.headings) and not table.headings[-1][0]
    if width - has_index != 3:
        raise Unusable(f"it has {width} columns. {HOW} A grid needs an ESRI header (ncols, nrows, ...).", KEY)
    heights = known_columns(table.headings[-1])[2] if table.headings else []
    return sorted(range(has_index, width), key=lambda column: [column] == heights), False


def _spellings(name: str) -> tuple[str, ...]:
    return name.lower(), re.split("[_ ]", name.lower())[0]


def _given(table: Table, wanted: str) -> int:
    width = table.values.shape[1]
    if re.fullmatch("[0-9]{1,6}", wanted) and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    for names in table.headings:
        found = [n for n, name in enumerate(names) if name.lower() == wanted.lower()]
        found = found or [n for n, name in enumerate(names) if words(wanted) in (words(name), words(name)[:1])]
        if len(found) == 1:
            return found[0]
    listed = f", or one of {[name[:40] for name in table.headings[0][:20]]}" if table.headings else ""
    raise Unusable(f"it has no column {wanted[:40]!r}. Give a number from 1 to {width}{listed}.", KEY)


def _are_like_degrees(x: Floats, y: Floats) -> bool:
    """In either order: on the globe, and closer together than points in metres would be."""
    reach = sorted(np.abs(each).max() for each in (x, y))
    area = np.ptp(unwrapped(x)) * np.ptp(unwrapped(y))
    return bool(reach[0] <= 90 and reach[1] <= 360 and area < len(x) * DEGREE_STEPS**2)


def _are_swapped(x: Floats, y: Floats, crs: CRS | None, in_degrees: bool) -> bool:
    if in_degrees:
        return bool(np.abs(x).max() <= 90 < np.abs(y).max() <= 360)
    if crs is None or not crs.is_projected or not (area := crs.area_of_use):
        return False
    middle = np.array([np.median(x), np.median(y)])
    try:
        lon, lat = Transformer.from_crs(crs, WGS84, always_xy=True).transform(middle, middle[::-1])
    except ProjError:
        return False
    half = ((area.east - area.west) % 360 or 360) / 2
    beyond = np.maximum(
        abs((lon - area.west - half + 180) % 360 - 180) - half, np.maximum(area.south - lat, lat - area.north)
    )
    return bool(not beyond[0] < BEYOND_USE and beyond[1] < 1)
