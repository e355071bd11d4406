"""Tell apart the profiles in one table: several ascents, times, places or members of an ensemble."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from runtime.atmosphere.columns import COORDINATES, Written, squeezed
from runtime.atmosphere.dates import date_in_title, read_dates
from runtime.atmosphere.request import Request
from runtime.atmosphere.sounding import Array
from runtime.atmosphere.table import Header, Line, Table, column_index
from runtime.text import printable

Rows = list[int]
Keys = Sequence[Hashable] | Mapping[int, Hashable]  # By row.
#: The first set of columns that a table has gives its times. A forecast's "time" is when it was issued.
_TIME_COLUMNS = (
    ("valid.*",),
    ("year|yyyy|yr", "month|mm|mo", "day|dd", "hour|hh|hr", "minute|min"),
    ("year|yyyy|yr", "month|mm|mo", "day|dd", "hour|hh|hr"),
    ("date", "(time|hour|hh)(utc|z)?"),
    (".*(date|time).*",),
    ("(hour|minute|second)s?",),
)
_SECONDS = {"s|secs?|seconds?": 1, "mins?|minutes?": 60, "h|hrs?|hours?": 3600, "d|days?": 86400}


@dataclass(frozen=True)
class Ascent:
    table: Table
    time: datetime | None


def split_ascents(table: Table, lines: list[Line], header: Header, request: Request) -> list[Ascent]:
    """In the file's order."""
    upward = _upward(table)
    stamps, unit = _stamps(table, header, request)
    data = set(table.lines)
    others = [(number, line) for number, line in lines if number not in data]
    names = lines[header.index][1].split() if header.index >= 0 else None
    breaks = [number for number, line in others if line.split() == names or date_in_title([line])]
    pages = np.searchsorted(breaks, table.lines).tolist()

    parts = []
    for page in _restarts(list(range(len(upward))), pages, upward, least=0):
        rows = _at_the_position(table, page, upward, request)
        parts += _profiles(rows, stamps, upward) or _restarts(rows, stamps, upward, least=0.2)
    parts = [_one_profile(table, rows, upward, request) for rows in parts]

    numbers = np.array([number for number, _ in others])
    ends = ((table.lines[rows[0] - 1] if rows[0] else 0, table.lines[rows[0]]) for rows in parts)
    titles = [date_in_title(line for _, line in others[slice(*np.searchsorted(numbers, end))]) for end in ends]
    times: Sequence[datetime | None] = titles
    if request.start:
        starts = [stamps[rows[0]] for rows in parts]
        dates = read_dates(starts) if len(set(starts)) > 1 or len(parts) == 1 else None
        times = dates or (titles if all(titles) else _elapsed(starts, unit, table, request.start) or titles)
    return [Ascent(table.part(rows), time) for rows, time in zip(parts, times, strict=True)]


def _coordinates(table: Table) -> list[Array]:
    """The columns of height or pressure that vary: known names first, and then the fullest."""
    found = [
        Written(column, "", table.numbers(index))
        for index, column in enumerate(table.columns)
        if column and column.quantity in COORDINATES
    ]
    found.sort(key=lambda each: (each.column.guessed, np.isnan(each.numbers).sum(), each.column.quantity != "pressure"))
    return [each.plain for each in found if len(set(each.plain[~np.isnan(each.plain)])) > 1]


def _upward(table: Table) -> Array:
    """Or downward: only its turns matter."""
    return next(iter(_coordinates(table)), np.zeros(len(table.lines)))


def _span(values: Array) -> float:
    return float(np.fmax.reduce(values) - np.fmin.reduce(values))


def _profiles(rows: Rows, keys: Keys, upward: Array) -> list[Rows]:
    """The rows by key, if there are several keys and each has a whole profile; else nothing."""
    groups: dict[Hashable, Rows] = {}
    for row in rows:
        groups.setdefault(keys[row], []).append(row)
    if not 1 < len(groups) <= len(rows) / 2:
        return []
    # The parts of one flight lie end to end, so their depths add up to no more than the whole.
    depths = np.nan_to_num([_span(upward[group]) for group in groups.values()])
    whole = _span(upward[rows])
    return list(groups.values()) if depths.sum() > 1.2 * whole and np.median(depths) > whole / 2 else []


def _restarts(rows: Rows, keys: Keys, upward: Array, least: float) -> list[Rows]:
    """Cut where the key changes and the level goes back, by more than the share `least` of the whole depth."""
    known = [row for row in rows if not np.isnan(upward[row])]
    firsts, jump = known[:1], least * _span(upward[rows])
    for before, row in pairwise(known):
        step = upward[row] - upward[before]
        if keys[row] != keys[before] and step * (upward[before] - upward[firsts[-1]]) < 0 and abs(step) > jump:
            firsts.append(row)
    starts = np.searchsorted(rows, firsts[1:]).tolist()
    for index, start in enumerate(starts):  # Rows without a level go with their key.
        while keys[rows[start - 1]] == keys[rows[start]]:
            starts[index] = start = start - 1
    return [rows[start:end] for start, end in pairwise([0, *starts, len(rows)])]


def _find(table: Table, pattern: str) -> int | None:
    free = (index for index, column in enumerate(table.columns) if column is None)
    return next((index for index in free if re.fullmatch(pattern, squeezed(table.labels[index]))), None)


def _labelled(table: Table, name: str, pattern: str, request: Request) -> int | None:
    if name in request.columns:
        return column_index(table.labels, name, request) if request.columns[name] != "" else None
    return _find(table, pattern)


def _at_the_position(table: Table, rows: Rows, upward: Array, request: Request) -> Rows:
    """Of a table cut from a grid, the rows of the nearest point."""
    east = _labelled(table, "longitude", "lon(g|gitude)?(deg.*|unit.*)?", request)
    north = _labelled(table, "latitude", "lat(itude)?(deg.*|unit.*)?", request)
    if east is None or north is None:
        return rows
    points = _profiles(rows, {row: (table.cells[row][east], table.cells[row][north]) for row in rows}, upward)
    if not points:
        return rows
    longitude, latitude = (table.numbers(index)[[point[0] for point in points]] for index in (east, north))
    if request.position is None or np.isnan(longitude + latitude).any():
        raise request.error(
            f"it holds profiles at {len(points)} places (lines {table.lines[points[0][0]]} and "
            f"{table.lines[points[1][0]]} differ). Choose one with atmosphere.position = [longitude, latitude]."
        )
    x, y = request.position
    nearest = np.hypot(((longitude - x + 180) % 360 - 180) * np.cos(np.radians(y)), latitude - y).argmin()
    request.notes.append(
        f"Of its {len(points)} places, the nearest is used: longitude {longitude[nearest]:g}, "
        f"latitude {latitude[nearest]:g}."
    )
    return points[nearest]


def _one_profile(table: Table, rows: Rows, upward: Array, request: Request) -> Rows:
    """Levels that repeat throughout belong to several profiles, whatever the columns are called."""
    thermal = [n for n, column in enumerate(table.columns) if column and column.quantity in ("temperature", "theta")]
    measured = [row for row in rows if thermal and not np.isnan(upward[row] + table.numbers(thermal[0])[row])]
    counts = Counter(upward[measured].tolist())
    if len(counts) < 2 or len(measured) < 1.5 * len(counts):
        return rows
    named = [index for index, column in enumerate(table.columns) if column]
    if len({tuple(table.cells[row][index] for index in named) for row in measured}) == len(counts):
        return rows  # Mere copies.
    for index in (index for index, column in enumerate(table.columns) if column is None):
        groups = _profiles(rows, {row: table.cells[row][index] for row in rows}, upward)
        if groups and all(len(set(upward[group].tolist())) > 0.9 * len(group) for group in groups):
            label, value = printable(table.labels[index]), printable(table.cells[groups[0][0]][index])
            if request.start:
                raise request.error(
                    f'it holds several profiles for one time, which differ in "{label}". If that column holds the '
                    f'times, set atmosphere.columns = {{time = "{label}"}}; else keep one of them.'
                )
            request.notes.append(f'It holds {len(groups)} profiles: only the first, with "{label}" {value}, is used.')
            return groups[0]
    # A fast sonde repeats rounded levels too, but unevenly, or while its other coordinate moves steadily.
    times, levels = Counter(counts.values()).most_common(1)[0]
    steps = [abs(np.diff(values)) for values in _coordinates(table.part(measured))[1:]]
    steady = any(np.quantile(step, 0.25) > 0.3 * np.quantile(step, 0.75) for step in steps)
    if times > 1 and levels > 0.8 * len(counts) and not steady:
        level = next(level for level, count in counts.items() if count > 1)
        first, second, *_ = (row for row in measured if upward[row] == level)
        raise request.error(
            f"line {table.lines[second]} repeats the level of line {table.lines[first]}, and so on throughout: it "
            'holds several times or places. Keep one, or give each its date in a column "time".'
        )
    return rows


def _stamps(table: Table, header: Header, request: Request) -> tuple[list[str], str]:
    """Each row's time as text, and the words that may hold its unit."""
    if "time" in request.columns:
        sets = [[_labelled(table, "time", "", request)]]
    else:
        sets = [[_find(table, pattern) for pattern in patterns] for patterns in _TIME_COLUMNS]
    for found in sets:
        if len(indices := [index for index in found if index is not None]) == len(found):
            form = ("{}", "{} {:0>2}", "", "{}-{}-{} {}", "{}-{}-{} {}:{:0>2}")[len(indices) - 1]
            unit = f"{table.labels[indices[0]]} {header.units[indices[0]] if header.units else ''}"
            stamps = [form.format(*(row[index] for index in indices)) for row in table.cells]
            for row in range(1, len(stamps)):  # A spreadsheet's merged cells leave all but the first blank.
                stamps[row] = stamps[row] if table.cells[row][indices[0]] else stamps[row - 1]
            return stamps, request.units.get("time", unit)
    return [""] * len(table.lines), ""


def _elapsed(stamps: list[str], unit: str, table: Table, start: datetime) -> list[datetime]:
    """Times from numbers with a unit, which count from the start of the run. Empty if they are not such."""
    words = re.findall("[a-z]+", unit.lower())
    seconds = [factor for pattern, factor in _SECONDS.items() if any(re.fullmatch(pattern, word) for word in words)]
    numbers = np.array([table.dialect.number(stamp) for stamp in stamps], np.float64)
    # A sonde's own clock starts again with each ascent, so it never tells them apart.
    if len(seconds) != 1 or not (abs(numbers) < 1e9 / seconds[0]).all() or np.ptp(numbers) * seconds[0] < 10:
        return []
    return [start + timedelta(seconds=number * seconds[0]) for number in numbers]
