"""Tell a sounding's format from its contents, and read it."""

import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from runtime.atmosphere.columns import Column, to_si
from runtime.atmosphere.sounding import Sounding, build_sounding
from runtime.atmosphere.table import Header, Line, Rows, find_header, read_rows
from runtime.errors import InputError
from runtime.text import MEGABYTE, Dialect, describe, detect_dialect, printable, read_text, table_lines

MAX_SOUNDING_BYTES = 10 * MEGABYTE
MAX_LINES = 50_000
MAX_LINE_LENGTH = 4000
_KEY = "atmosphere.sounding"
_SPC_NAMES = ["pressure hPa", "height m", "temperature C", "dew point C", "direction deg", "speed knot"]
_SPC_COLUMNS = [Column(name, unit.lower()) for name, unit in (label.rsplit(" ", 1) for label in _SPC_NAMES)]
_INPUT_SOUNDING_COLUMNS = [
    Column("height", "m"),
    Column("theta", "k"),
    Column("mixing ratio", "g/kg"),
    Column("u", "m/s"),
    Column("v", "m/s"),
]
_NEEDS = {
    "height or pressure": [{"height"}, {"pressure"}],
    "temperature or theta": [{"temperature"}, {"theta"}],
    "wind (u and v, or speed and direction)": [{"u", "v"}, {"speed", "direction"}],
}
_FORMATS = (
    "Give an input_sounding, a University of Wyoming or SPC text, or a table headed like "
    '"height (m), theta (K), u (m/s), v (m/s)".'
)


def read_sounding(path: Path) -> Sounding:
    where = describe(path, _KEY)
    lines = _lines(_without_markup(read_text(path, _KEY, MAX_SOUNDING_BYTES)), where)
    if any(_is_mark(line, "%RAW%") for _, line in lines):
        return _read_spc(lines, where)
    dialect = detect_dialect((line for _, line in lines), where)
    header = find_header(lines, dialect, where)
    if _is_input_sounding(lines, header, dialect):
        return _read_input_sounding(lines, dialect, where)
    if header is None:
        raise InputError(f"{where}: not a sounding: no line names columns of height, temperature and wind. {_FORMATS}")
    if lacking := _lacking(header):
        names = printable(", ".join(header.labels), 200)
        raise InputError(f"{where}: not a sounding: its columns ({names}) give no {', no '.join(lacking)}. {_FORMATS}")
    rows, repeats = read_rows(lines, header, dialect, where)
    return _convert(rows, header.columns, repeats, where)


def _without_markup(text: str) -> str:
    """A saved web page's text, with its lines where they were."""
    if not re.search(r"<(pre|html)\b", text, re.IGNORECASE):
        return text
    # Everything outside the <PRE> blocks goes: styles and scripts look like numbers.
    parts = re.split(r"(</?pre\b[^<>]*>)", text, flags=re.IGNORECASE)
    kept = []
    for tag, part in zip(["", *parts[1::2]], parts[::2], strict=True):
        inside = tag.lower().startswith("<pre")
        kept.append(re.sub(r"<[^<>\n]*>", "", part) if inside else "\n" * part.count("\n"))
    return re.sub(r"&#?\w{1,8};", lambda entity: html.unescape(entity[0]), "".join(kept))


def _lines(text: str, where: str) -> list[Line]:
    lines = []
    for number, line in table_lines(text):
        lines.append((number, line))
        if len(lines) > MAX_LINES or len(line) > MAX_LINE_LENGTH:
            raise InputError(
                f"{where}: line {number} is past the limit of {MAX_LINES} lines of {MAX_LINE_LENGTH} "
                "characters. Check that it is the right file, or thin it."
            )
    return lines


def _lacking(header: Header) -> list[str]:
    found = set(header.quantities)
    return [need for need, ways in _NEEDS.items() if not any(way <= found for way in ways)]


def _is_mark(line: str, mark: str) -> bool:
    return line.strip(" \t,;\"'").upper() == mark


def _read_spc(lines: list[Line], where: str) -> Sounding:
    start = next(index for index, (_, line) in enumerate(lines) if _is_mark(line, "%RAW%"))
    end = next((i for i in range(start, len(lines)) if _is_mark(lines[i][1], "%END%")), len(lines))
    dialect = detect_dialect((line for _, line in lines[start:end]), where)
    header = Header(0, [*_SPC_NAMES, "omega"], [*_SPC_COLUMNS, None])
    if dialect.separator is None:
        header = replace(header, columns=list(_SPC_COLUMNS))
    rows, _ = read_rows(lines[start:end], header, dialect, where)
    return _convert(rows, header.columns, [], where)


def _values(line: str, dialect: Dialect) -> list[float] | None:
    """A line's numbers, without a Fortran comment or a spreadsheet's padding."""
    return dialect.numbers(line.partition("!")[0].strip(" \t,;|"))


def _is_input_sounding(lines: list[Line], header: Header | None, dialect: Dialect) -> bool:
    first = [values for _, line in lines[:100] if (values := _values(line, dialect))][:2]
    if [len(values) for values in first] != [3, 5]:
        return False
    if header is None or _lacking(header):
        return True
    # Some carry a title that names their columns; but a table's first row may just lack its wind.
    return header.quantities[-5:] == [c.quantity for c in _INPUT_SOUNDING_COLUMNS] and first[0][0] > first[1][0]


def _read_input_sounding(lines: list[Line], dialect: Dialect, where: str) -> Sounding:
    rows: Rows = {}
    for number, line in lines:
        values = _values(line, dialect)
        if values and len(values) == (5 if rows else 3):
            rows[number] = values
        elif rows and re.match(r"[\s\"]*[+-]?\.?\d", line):
            raise InputError(
                f'{where}: line {number}: "{printable(line.strip())}" is not a level of an input_sounding. '
                "Give five numbers: z (m), theta (K), qv (g/kg), u and v (m/s)."
            )
    surface, lowest, *_ = rows
    pressure, theta, vapour = rows[surface]
    if not 300 <= pressure <= 1200:
        raise InputError(f"{where}: line {surface}: the surface pressure is {pressure:g}. Give it in hPa.")
    rows[surface] = [0, theta, vapour, np.nan, np.nan]
    if rows[lowest][0] <= 0:
        del rows[surface]
    sounding = _convert(rows, list(_INPUT_SOUNDING_COLUMNS), [], where)
    return replace(sounding, surface_pressure=100 * pressure)


def _convert(rows: Rows, columns: list[Column | None], repeats: list[int], where: str) -> Sounding:
    """`repeats` are the lines that repeat the header: a new page, or another ascent."""
    if not rows:
        raise InputError(f"{where}: no rows of numbers follow the column names. Check that it is complete.")
    notes: list[str] = []
    lines = list(rows)
    table = np.array(list(rows.values()))
    values = {}
    datum = ""
    for column, written in zip(columns, table.T, strict=True):
        if column and column.quantity not in values:
            values[column.quantity] = to_si(column, written, lines, where, notes)
            datum = datum or column.datum
    upward = values["height"] if "height" in values else -values["pressure"]
    for row in np.searchsorted(lines, repeats):
        if 1 < row < len(lines) and (upward[row] - upward[row - 1]) * (upward[row - 1] - upward[0]) < 0:
            notes.append(f"It holds several ascents: only the first, up to line {lines[row - 1]}, is used.")
            values, lines = {name: column[:row] for name, column in values.items()}, lines[:row]
            break
    return build_sounding(values, lines, datum or ("sea" if "pressure" in values else "model"), where, notes)
