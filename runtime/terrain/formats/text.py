"""Terrain as text: x y z lists, the single column of ERF and AMR-Wind, and ESRI grids."""

import re
from itertools import chain, islice
from pathlib import Path

import numpy as np

from runtime.terrain.formats.esri import is_esri_grid, read_esri_grid
from runtime.terrain.formats.gridding import from_axes, from_points
from runtime.terrain.formats.sidecars import read_sidecar
from runtime.terrain.raster import Raster, Unusable, metres_in, reader_of
from runtime.terrain.site import Floats
from runtime.text import describe, detect_dialect, numeric_table, printable, read_text, table_lines

COLUMN_NAMES = (
    re.compile(r"x|e|east(ing)?|lon(g|gitude)?|lng"),
    re.compile(r"y|n|north(ing)?|lat(itude)?"),
    re.compile(r"z|h|height|elev(ation)?|alt(itude)?|dem|terrain"),
)
BRACKETED = re.compile(r" ?[(\[]([^()\[\]]*)[)\]]")


def read_text_terrain(path: Path, variable: str | None) -> Raster:
    text = read_text(path, "terrain.file")
    if is_esri_grid(text):
        return read_esri_grid(path, text)
    where = describe(path, "terrain.file")
    header, table = numeric_table(_without_labels(text, where), where)
    # A first row that is damaged would otherwise pass for a title.
    if header and _is_mostly_numbers(header[-1], table.shape[1]):
        raise Unusable(f'"{printable(header[-1])}" is not a row of numbers. Mend it, or begin a title with #.')
    raster = _single_column(table[:, 0]) if table.shape[1] == 1 else _listed_points(header, table, variable)
    raster.crs = read_sidecar(path, ".prj") or raster.crs
    return raster


def _is_mostly_numbers(line: str, width: int) -> bool:
    """Comments are not; a spreadsheet's #REF! begins none."""
    cells = _headings(line)
    numbers = sum(bool(re.fullmatch(r"[+-]?\d[\d.,e+-]*", cell)) for cell in cells)
    return not re.match(r"\s*#(?![A-Z/0]+[!?])", line) and len(cells) <= width + 1 and numbers >= max(2, width - 1)


def _without_labels(text: str, where: str) -> str:
    """Drop the columns of words, such as points' names, from a table whose columns are named."""
    head = [line for _, line in islice(table_lines(text), 40)]
    at = next((n for n, line in enumerate(head) if all(_known_columns(_headings(line)))), None)
    if at is None or at == len(head) - 1:
        return text
    dialect, known = detect_dialect(head, where), _known_columns(_headings(head[at]))
    names, rows = dialect.split(head[at]), [dialect.split(line) for line in head[at + 1 :]]
    labels = {n for row in rows for n, cell in enumerate(row) if dialect.number(cell) is None}
    labels -= set(chain(*known))
    if not labels or not len(names) == len(rows[-1]) == len(_headings(head[at])):
        return text
    kept = ([cell for n, cell in enumerate(dialect.split(line)) if n not in labels] for line in text.split("\n"))
    return "\n".join(map((dialect.separator or " ").join, kept))


def _known_columns(names: list[str]) -> list[list[int]]:
    """Which columns are named like x, like y and like height."""
    words = [re.split(r"[_ ]", name) for name in names]
    return [[n for n, name in enumerate(words) if any(map(known.fullmatch, name))] for known in COLUMN_NAMES]


def _single_column(values: Floats) -> Raster:
    """nx, ny, the x values, the y values, then the heights with y varying fastest."""
    layout = "A single column holds nx, ny, the x values, the y values and then the heights."
    if len(values) < 2 or not all(1 <= count <= len(values) and count % 1 == 0 for count in values[:2]):
        raise Unusable(f"its first two numbers are not counts of the points that follow. {layout}")
    nx, ny = int(values[0]), int(values[1])
    if len(values) != (needed := 2 + nx + ny + nx * ny):
        raise Unusable(f"it has {len(values)} numbers, where {nx} × {ny} points need {needed}. {layout}")
    x, y, heights = np.split(values[2:], [nx, nx + ny])
    return from_axes(x, y, reader_of(heights.reshape(nx, ny).T))


def _listed_points(header: list[str], table: Floats, variable: str | None) -> Raster:
    width = table.shape[1]
    headings = [names for line in header[-5:] if len(names := _headings(line)) == width]
    for names in reversed(headings):
        words = [re.split(r"[_ ]", name) for name in names]
        x, y, z = _known_columns(names)
        if width < 3 or not (len(x) == len(y) == 1 and x != y):
            continue
        others = [n for n in range(width) if n not in x + y]
        if variable is not None:
            z = [n for n in others if variable.lower() in (names[n], words[n][0])]
        else:
            z = [n for n in z if n in others] or others
        if len(z) != 1:
            choices = [names[n][:40] for n in others[:20]]
            raise Unusable(f"its column of heights is unclear. Name one of {choices}.", "terrain.variable")
        # Units follow the names, or have a line of their own.
        x_unit, y_unit, z_unit = (_unit([line[n] for line in headings]) for n in x + y + z)
        x_metres, y_metres = (metres_in(unit or "m") or 1.0 for unit in (x_unit, y_unit))
        raster = from_points(table[:, x[0]] * x_metres, table[:, y[0]] * y_metres, table[:, z[0]])
        raster.crs = "EPSG:4326" if any(word.startswith(("lon", "lng")) for word in words[x[0]]) else None
        raster.unit = z_unit
        return raster
    if width != 3:
        raise Unusable(
            f"it has {width} columns. Give three (x, y and height), names such as x y z above more, "
            "or an ESRI header (ncols, nrows, ...) above a grid."
        )
    return from_points(*table.T)


def _headings(line: str) -> list[str]:
    """Names in lower case, with "z (ft)" written as "z_ft"."""
    line = BRACKETED.sub(r"_\1 ", line[:2000].lower().lstrip("#/% "))
    separator = next((mark for mark in "\t;|," if mark in line), None)
    return [name for cell in line.split(separator) if (name := cell.strip(" \"'_"))]


def _unit(names: list[str]) -> str | None:
    return next((word for name in names for word in re.split(r"[_ ]", name) if metres_in(word)), None)
