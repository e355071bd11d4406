"""Soundings in text: tables with named columns, SPC's layout and the input_sounding."""

import html
import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from runtime.atmosphere.ascents import Ascent, split_ascents
from runtime.atmosphere.columns import Column, unit_key
from runtime.atmosphere.formats.unread import require_no_other_text
from runtime.atmosphere.identify import choose_columns, lacking
from runtime.atmosphere.request import Request
from runtime.atmosphere.sounding import Sounding, build_sounding
from runtime.atmosphere.table import Header, Line, Table, as_the_case_says, find_header, read_table
from runtime.atmosphere.units import settle_units
from runtime.errors import InputError
from runtime.text import Dialect, detect_dialect, printable, table_lines

MAX_LINES = 50_000
MAX_LINE_LENGTH = 4000
_SPC_NAMES = ["pressure hPa", "height m", "temperature C", "dew point C", "direction deg", "speed knot"]
_SPC_COLUMNS = [Column(name, unit.lower()) for name, unit in (label.rsplit(" ", 1) for label in _SPC_NAMES)]
_INPUT_SOUNDING_COLUMNS = [
    Column("height", "m"),
    Column("theta", "k"),
    Column("mixing ratio", "g/kg"),
    Column("u", "m/s"),
    Column("v", "m/s"),
]
_KNOTS = re.compile(r"(?<![(\[_])\b(knots?|kts?)\b", re.IGNORECASE)  # But not as a column's own unit.
_SOUNDERPY_NAMES = ["p", "z", "T", "Td", "u", "v"]
#: NCAR's CLASS format grades each value in a column of its own.
_CLASS_FLAGS = {
    "qp": ["pressure"],
    "qt": ["temperature"],
    "qrh": ["relative humidity", "dew point"],
    "qh": ["relative humidity", "dew point"],
    "qu": ["u", "speed"],
    "qv": ["v", "speed"],
}
_CLASS_BAD = 3
_FORMATS = (
    'Give a table headed like "height (m), theta (K), u (m/s), v (m/s)", or name its columns in atmosphere.columns. '
    "Also read are an input_sounding; Wyoming, SPC, IGRA 2 and CLASS text; and ERA5, wrfout and GRIB files."
)


def read_text_sounding(text: str, request: Request) -> list[Sounding]:
    where = request.where
    require_no_other_text(text, request)
    lines = _lines(_without_markup(text), where)
    if any(_is_mark(line, "%RAW%") for _, line in lines):
        return read_ascents(_spc_ascents(lines, request), request)
    dialect = detect_dialect((line for _, line in lines), where)
    header = find_header(lines, dialect, request)
    if _is_input_sounding(lines, header, dialect):
        return [_read_input_sounding(lines, dialect, request)]
    if header is None:
        raise request.error(f"not a sounding: no line names columns of height, temperature and wind. {_FORMATS}")
    header = _as_sounderpy_writes(as_the_case_says(header, request), request)
    _warn_of_knots(lines, header, request)
    try:
        table = read_table(lines, header, dialect, where)
    except InputError:
        if missing := lacking(header.quantities):
            names = printable(", ".join(header.labels), 200)
            raise request.error(
                f"not a sounding: its columns ({names}) give no {', no '.join(missing)}. {_FORMATS}"
            ) from None
        raise
    return read_ascents(split_ascents(_without_bad_values(table, header, request), lines, header, request), request)


def read_ascents(ascents: list[Ascent], request: Request) -> list[Sounding]:
    """The first, or those that a run from atmosphere.start needs."""
    times = [ascent.time for ascent in ascents if ascent.time]
    if request.start and len(times) == len(ascents):
        return [convert(ascents[index], request) for index in request.choose(times)]
    if len(ascents) > 1:
        if request.start:
            line = next(ascent.table.lines[0] for ascent in ascents if not ascent.time)
            raise request.error(
                f"it holds {len(ascents)} profiles, but that from line {line} has no clear date for atmosphere.start "
                'to follow. Give a column "time" with dates such as 2024-07-18T12:00, or "time (s)" from the start.'
            )
        request.notes.append(
            f"It holds several ascents or times: only the first, from line {ascents[0].table.lines[0]}, is used. "
            "Set atmosphere.start to follow them."
        )
    return [convert(ascents[0], request)]


def convert(ascent: Ascent, request: Request) -> Sounding:
    notes: list[str] = []
    rows = [f"line {number}" for number in ascent.table.lines]
    found = choose_columns(ascent.table, request, notes)
    values = settle_units(found, rows, request.where, notes)
    datum = found["height"].column.datum if "height" in found else ""
    usual = "sea" if "pressure" in values else "model"
    sounding = build_sounding(values, rows, datum or usual, request.where, notes)
    return replace(sounding, time=ascent.time, datum_is_assumed=not datum)


def _as_sounderpy_writes(header: Header, request: Request) -> Header:
    """Its CSV gives no units, and has the wind in knots."""
    labels = [label for label in header.labels if label and not label.startswith("Unnamed")]
    if not set(_SOUNDERPY_NAMES) <= set(labels) or header.units or {"u", "v"} & request.units.keys():
        return header
    if "speed" in header.quantities:
        return header
    if labels != _SOUNDERPY_NAMES:
        request.notes.append(f"Warning: if it came from SounderPy, u and v are in knots: set {unit_key('u', 'kt')}.")
        return header
    request.notes.append(
        "Warning: its header is SounderPy's, so u and v are read as knots. "
        f"If they are in m/s, set {unit_key('u', 'm/s')}."
    )
    return replace(
        header, columns=[replace(c, unit="kt") if c and c.quantity in ("u", "v") else c for c in header.columns]
    )


def _warn_of_knots(lines: list[Line], header: Header, request: Request) -> None:
    if not request.units and any(column and column.quantity == "u" and not column.unit for column in header.columns):
        mentions = (number for number, line in lines[: header.index + 3] if _KNOTS.search(line))
        if "speed" not in header.quantities and (number := next(mentions, None)):
            cure = unit_key("u", "kt")
            request.notes.append(f"Warning: line {number} speaks of knots. If u and v are in knots, set {cure}.")


def _without_bad_values(table: Table, header: Header, request: Request) -> Table:
    cells, columns, count = [list(row) for row in table.cells], list(table.columns), 0
    for flag, (label, unit) in enumerate(zip(header.labels, header.units, strict=False)):
        if unit == "code":
            columns[flag] = None
            graded = [n for n, c in enumerate(columns) if c and c.quantity in _CLASS_FLAGS.get(label.lower(), ())]
            for row in np.flatnonzero(table.numbers(flag) == _CLASS_BAD):
                count += bool(graded)
                for index in graded:
                    cells[row][index] = ""
    if count:
        request.notes.append(f"Left out {count} value(s) that it flags as bad.")
    return replace(table, cells=cells, columns=columns)


def _without_markup(text: str) -> str:
    """A saved web page's text, with its lines where they were."""
    if not re.search(r"<(pre|html)\b", text, re.IGNORECASE):
        return text
    # Everything outside the <PRE> blocks goes, but for the dated headings: styles and scripts look like numbers.
    text = re.sub(
        r"<h[1-3]>([^<>\n]{0,80}Observations [^<>\n]{0,80})</h[1-3]>", r"<pre>\1</pre>", text, flags=re.IGNORECASE
    )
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


def _is_mark(line: str, mark: str) -> bool:
    return line.strip(" \t,;\"'").upper() == mark


def _spc_ascents(lines: list[Line], request: Request) -> list[Ascent]:
    starts = [index for index, (_, line) in enumerate(lines) if _is_mark(line, "%RAW%")]
    ascents, title = [], 0
    for start, following in pairwise([*starts, len(lines)]):
        end = next((i for i in range(start, following) if _is_mark(lines[i][1], "%END%")), following)
        dialect = detect_dialect((line for _, line in lines[start:end]), request.where)
        header = Header(0, [*_SPC_NAMES, "omega"], [*_SPC_COLUMNS, None])
        if dialect.separator is None:
            header = Header(0, _SPC_NAMES, list(_SPC_COLUMNS))
        time = None
        for stamp in re.findall(r"\b\d{6}/\d{4}\b", "\n".join(line for _, line in lines[title:start])):
            with suppress(ValueError):
                time = datetime.strptime(stamp, "%y%m%d/%H%M").replace(tzinfo=UTC)
        table = read_table(lines[start:end], as_the_case_says(header, request), dialect, request.where)
        ascents.append(Ascent(table, time))
        title = end
    return ascents


def _values(line: str, dialect: Dialect) -> list[float] | None:
    """A line's numbers, without a Fortran comment or a spreadsheet's padding."""
    return dialect.numbers(line.partition("!")[0].strip(" \t,;|"))


def _is_input_sounding(lines: list[Line], header: Header | None, dialect: Dialect) -> bool:
    first = [values for _, line in lines[:100] if (values := _values(line, dialect))][:2]
    if [len(values) for values in first] != [3, 5]:
        return False
    if header is None or lacking(header.quantities):
        return True
    # Some carry a title that names their columns; but a table's first row may just lack its wind.
    return header.quantities[-5:] == [c.quantity for c in _INPUT_SOUNDING_COLUMNS] and first[0][0] > first[1][0]


def _read_input_sounding(lines: list[Line], dialect: Dialect, request: Request) -> Sounding:
    where = request.where
    rows: dict[int, list[float]] = {}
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
    labels = [column.quantity for column in _INPUT_SOUNDING_COLUMNS]
    cells = [[repr(value) for value in values] for values in rows.values()]
    table = Table(labels, list(_INPUT_SOUNDING_COLUMNS), list(rows), cells, Dialect(None))
    sounding = convert(Ascent(table, None), request)
    if 0 < np.fmax.reduce(sounding.vapour) < 6e-5 and "mixing ratio" not in request.units:
        cure = unit_key("mixing ratio", "kg/kg")
        sounding.notes.append(f"Warning: its vapour is read as g/kg, and is then next to none. If wrong, set {cure}.")
    return replace(sounding, surface_pressure=100 * pressure)
