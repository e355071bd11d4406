"""ESRI ASCII grids: a header of keys, then heights from north to south."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from itertools import chain, islice

import numpy as np

from runtime.terrain.raster import MOST_HELD, Raster, Unusable
from runtime.terrain.site import Floats
from runtime.text import Dialect, detect_dialect, printable, table_lines

HEADER_LINES = 40  # with room for titles
LONGEST_LINE = 20_000_000
HEADER_LINE = re.compile(
    r"""[\s,;|"']*+(ncols|nrows|[xy]llcorner|[xy]llcent(?:er|re)|cellsize|d[xy]|nodata(?:_value)?)"""
    r"""[\s,;|"'=:]++(.*)""",
    re.IGNORECASE,
)
Lines = Iterator[tuple[int, str]]


def is_esri_grid(text: str) -> bool:
    entries = (HEADER_LINE.match(line) for _, line in islice(table_lines(text), HEADER_LINES))
    return any(entry and entry[1].lower() in ("ncols", "nrows") for entry in entries)


def read_esri_grid(head: str, text: Callable[[], str], where: str) -> Raster:
    """`head` holds the header. The whole `text` is fetched only if the grid is read, for it may be one tile of many."""
    header, last_line = _header(table_lines(head))

    def entry(*keys: str) -> float:
        value = next((header[key] for key in keys if key in header), np.nan)
        if np.isnan(value):
            raise Unusable(f"its header gives no {keys[0]}. Add that line.")
        return value

    rows, columns, dx, dy = entry("nrows"), entry("ncols"), entry("cellsize", "dx"), entry("cellsize", "dy")
    if min(rows, columns, dx, dy) <= 0 or rows % 1 or columns % 1:
        raise Unusable("nrows and ncols must be whole, and they and cellsize above zero. Mend the header.")
    if rows * columns > MOST_HELD:
        raise Unusable(f"its header claims {rows:g} × {columns:g} samples; the limit is {MOST_HELD:,}. Use a GeoTIFF.")
    x = entry("xllcorner", "xllcenter") + dx / 2 * ("xllcorner" in header)
    y = entry("yllcorner", "yllcenter") + dy / 2 * ("yllcorner" in header)

    @cache
    def heights() -> Floats:
        values = _body(where, (line for line in table_lines(text()) if line[0] > last_line), int(rows), int(columns))
        values[np.isclose(values, header.get("nodata", np.nan), rtol=1e-7, atol=0)] = np.nan
        return values

    first, steps = (x, y + (rows - 1) * dy), np.diag([dx, -dy])
    return Raster((int(rows), int(columns)), first, steps, lambda *at: heights()[at].copy(), "xllcenter" in header)


def _header(lines: Lines) -> tuple[dict[str, float], int]:
    """The header's values, and the number of its last line."""
    header, last_line = {}, 0
    for number, line in islice(lines, HEADER_LINES):
        if entry := HEADER_LINE.match(line):
            written = entry[2].partition("#")[0].strip(" \t,;|\"'")
            decimal = "," if written.rfind(",") > written.rfind(".") else "."
            value = Dialect(None, decimal).number(written)
            if value is None:
                raise Unusable(f'line {number} must give one number: "{printable(line)}". Mend it.')
            header[entry[1].lower().replace("centre", "center").removesuffix("_value")] = value
            last_line = number
    return header, last_line


def _body(where: str, lines: Lines, rows: int, columns: int) -> Floats:
    """Rows may be wrapped over any number of lines."""
    head = list(islice(lines, 20))
    dialect = detect_dialect((line for _, line in head), where)
    heights, count = np.empty(rows * columns), 0
    for number, line in chain(head, lines):
        values = _values(number, line, dialect, columns)
        if count + len(values) > len(heights):
            raise Unusable(f"by line {number} it has more than its {rows} × {columns} heights. Mend the header.")
        heights[count : count + len(values)] = values
        count += len(values)
    if count < len(heights):
        raise Unusable(f"it ends after {count} of its {rows} × {columns} heights. Fetch or export it again.")
    return heights.reshape(rows, columns)


def _values(number: int, line: str, dialect: Dialect, columns: int) -> Floats:
    if len(line) > LONGEST_LINE:
        raise Unusable(f"line {number} has over {LONGEST_LINE:,} characters. Write a row on each line.")
    if "_" not in line and (dialect.decimal == "." or "." not in line):
        with suppress(ValueError):
            return np.array(line.replace(dialect.decimal, ".").split(dialect.separator), dtype=np.float64)
    cells = dialect.split(line.partition("#")[0])
    # Spreadsheets leave empty columns at the sides.
    while len(cells) > columns and not cells[-1]:
        cells.pop()
    if not any(cells[:-columns]):
        cells = cells[-columns:]
    values = [dialect.number(cell) for cell in cells]
    if None in values:
        raise Unusable(f'line {number} holds "{printable(cells[values.index(None)])}", not a number. Mend it.')
    return np.array(values, dtype=np.float64)
