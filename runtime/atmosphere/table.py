"""Tables with named columns: find the header, then cut the rows below it into values."""

import re
from dataclasses import dataclass, replace

import numpy as np

from runtime.atmosphere.columns import ALL_UNITS, Column, recognise, squeezed
from runtime.errors import InputError
from runtime.text import Dialect, printable

Line = tuple[int, str]
Rows = dict[int, list[float]]  # By line number.
_HEADER_WITHIN = 300  # Lines.
_MOST_WORDS = 150
_LONGEST_LABEL = 5  # Words, as in "dew point temperature (deg C)".


@dataclass(frozen=True)
class Header:
    index: int  # Among the lines.
    labels: list[str]
    columns: list[Column | None]

    @property
    def quantities(self) -> list[str]:
        return [column.quantity for column in self.columns if column]


def find_header(lines: list[Line], dialect: Dialect, where: str) -> Header | None:
    """The line above the data that names the most quantities, with units from the line below or above."""
    candidates: list[Header] = []
    for index, (_, line) in enumerate(lines[:_HEADER_WITHIN]):
        if len(dialect.numbers(line) or ()) > 2 and candidates:
            break
        labels = _labels(line, dialect)
        header = Header(index, labels, [recognise(label) for label in labels])
        if header.quantities:
            candidates.append(header)
    if not candidates:
        return None
    best = max(reversed(candidates), key=lambda header: len(set(header.quantities)))
    for index in (best.index + 1, best.index - 1):
        if 0 <= index < len(lines) and (units := _units_row(lines[index][1], dialect)):
            if dialect.separator is None and len(units) != len(best.columns):
                raise InputError(
                    f"{where}: line {lines[index][0]} has {len(units)} units for {len(best.columns)} column "
                    "names. Give every column a one-word unit, or - if it has none."
                )
            pairs = zip(best.columns, units + [""] * len(best.columns), strict=False)
            return replace(best, columns=[c and replace(c, unit=unit or c.unit) for c, unit in pairs])
    return best


def _labels(line: str, dialect: Dialect) -> list[str]:
    line = line.lstrip("#!")
    if dialect.separator and dialect.separator in line:
        return dialect.split(line)
    for separator in ";,":  # The names need not be separated as the values are.
        if line.count(separator) > 2:
            return Dialect(separator).split(line)
    words = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+", line)[:_MOST_WORDS]
    labels = []
    while words:  # With spaces between columns, a label is the longest run of words that names one.
        runs = range(min(_LONGEST_LABEL, len(words)), 1, -1)
        count = next((n for n in runs if _is_one_label(words[:n])), 1)
        labels.append(" ".join(words[:count]))
        del words[:count]
    return labels


def _is_one_label(words: list[str]) -> bool:
    # "T H" is two columns, though "th" is one.
    return not all(map(recognise, words)) and recognise(" ".join(words)) is not None


def _units_row(line: str, dialect: Dialect) -> list[str]:
    """Empty unless most of the line is units."""
    cells = dialect.split(line.lstrip("#!"))
    units = ["deg" if cell.strip("()[]") == "°" else squeezed(cell) for cell in cells]
    known = sum(unit in ALL_UNITS for unit in units)
    return units if known > max(1, sum(map(bool, units)) / 2) else []


def read_rows(lines: list[Line], header: Header, dialect: Dialect, where: str) -> tuple[Rows, list[int]]:
    """The rows below the header, NaN where blank or not needed; and the lines that repeat the header."""
    names = lines[header.index][1]
    body = lines[header.index + 1 :]
    data = [(number, line) for number, line in body if _is_data(line, header, dialect)]
    width = len(header.columns)
    layouts = _layouts(names, [line for _, line in data], width) if dialect.separator is None else []
    rows: Rows = {}
    for number, line in data:
        cells = dialect.split(re.sub(r"\s#\s.*", "", line))
        if dialect.separator is None and len(cells) < width:
            cells = _by_position(line, layouts)
            if not cells:
                raise InputError(
                    f"{where}: line {number} has fewer than {width} values, and they do not line up with "
                    "the columns. Keep the original spacing, or write -9999 for each missing value."
                )
        if any(cells[width:]):
            raise InputError(
                f"{where}: line {number} has {len(cells)} values under {width} column names. "
                "Name every column, and keep the separator out of the values."
            )
        cells = (cells + [""] * width)[:width]
        rows[number] = []
        for cell, column in zip(cells, header.columns, strict=True):
            value = dialect.number(cell) if column else np.nan
            if value is None:
                raise InputError(
                    f'{where}: line {number}: "{printable(cell)}" is not a number. Mend it, or write -9999.'
                )
            rows[number].append(value)
    return rows, [number for number, line in body if line.split() == names.split()]


def _is_data(line: str, header: Header, dialect: Dialect) -> bool:
    """Rules, units, comments and footers such as "1000 hPa to 500 hPa thickness: 5400" are not."""
    cells = dialect.split(line)
    values = [dialect.number(cell) for cell in cells]
    if not cells or (cells[0].startswith(("#", "!")) and values[0] is None):  # But #N/A is a blank.
        return False
    numbers = sum(value is not None and value == value for value in values)
    if dialect.separator is None:
        return numbers > values.count(None) or (numbers > 1 and len(values) == len(header.columns))
    return numbers > 1


def _edges(line: str, side: int) -> tuple[int, ...]:
    return tuple(word.span()[side] for word in re.finditer(r"\S+", line))


def _layouts(names: str, data: list[str], width: int) -> list[tuple[int, tuple[int, ...]]]:
    """Where the columns start (side 0) or end (side 1), if the names or all the full rows show it."""
    layouts = []
    for side in (1, 0):
        for lines in ([names], data):
            found = {edges for line in lines if len(edges := _edges(line, side)) == width}
            if len(found) == 1:
                layouts.append((side, found.pop()))
    return layouts


def _by_position(line: str, layouts: list[tuple[int, tuple[int, ...]]]) -> list[str]:
    for side, columns in layouts:
        edges = _edges(line, side)
        for shift in (0, columns[0] - edges[0]):  # An editor may have trimmed the indent.
            cells = dict(zip((edge + shift for edge in edges), line.split(), strict=True))
            if cells.keys() <= set(columns):
                return [cells.get(column, "") for column in columns]
    return []
