"""Tables with named columns: find the header, then cut the rows below it into cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from runtime.atmosphere.columns import ALL_UNITS, QUANTITIES, Column, key_of, squeezed
from runtime.atmosphere.names import known_name, recognise, with_unit, without_datum, words_and_unit
from runtime.atmosphere.request import Request
from runtime.errors import InputError
from runtime.text import Dialect, printable

Line = tuple[int, str]
_HEADER_WITHIN = 300  # Lines.
_MOST_WORDS = 150
_LONGEST_LABEL = 5  # Words, as in "dew point temperature (deg C)".
_DATE_AND_CLOCK = re.compile(r"(?<=\d[-/.]\d\d) (?=\d\d?:\d\d)|(?<=[/.]\d{4}) (?=\d\d?:\d\d)")
_CAPTION = re.compile(r"\s*[A-Za-z][^:]{0,80}[A-Za-z)\]]:|.{0,80} Observations? (at|for) ")


@dataclass(frozen=True)
class Header:
    index: int  # Among the lines; -1 if the columns have no names.
    labels: list[str]
    columns: list[Column | None]
    units: list[str] = field(default_factory=list)  # From a row of their own.

    @property
    def quantities(self) -> list[str]:
        return [column.quantity for column in self.columns if column]


@dataclass(frozen=True)
class Table:
    labels: list[str]
    columns: list[Column | None]
    lines: list[int]
    cells: list[list[str]]  # By row and column.
    dialect: Dialect
    _numbers: dict[int, NDArray[np.float64]] = field(default_factory=dict, init=False)

    def texts(self, index: int) -> list[str]:
        return [row[index] for row in self.cells]

    def numbers(self, index: int) -> NDArray[np.float64]:
        """NaN for a blank and for text; see `require_numbers`."""
        if index not in self._numbers:
            self._numbers[index] = np.array([self.dialect.number(cell) for cell in self.texts(index)], np.float64)
        return self._numbers[index]

    def require_numbers(self, numbers: NDArray[np.float64], where: str) -> None:
        """Refuse text in the column that gave these."""
        index = next(index for index, values in self._numbers.items() if values is numbers)
        for row in np.flatnonzero(np.isnan(numbers)):
            if self.dialect.number(cell := self.cells[row][index]) is None:
                raise InputError(
                    f'{where}: line {self.lines[row]}: "{printable(cell)}" is not a number. Mend it, or write -9999.'
                )

    def part(self, rows: Sequence[int]) -> "Table":
        return replace(self, lines=[self.lines[row] for row in rows], cells=[self.cells[row] for row in rows])


def find_header(lines: list[Line], dialect: Dialect, request: Request) -> Header | None:
    """The line above the data that names the most quantities, with units from the line below or above."""
    wanted = {squeezed(label) for label in request.columns.values() if isinstance(label, str) and label}

    def score(header: Header) -> int:
        known = {column.quantity for column in header.columns if column and not column.guessed}
        return len(known) + len(set(header.quantities)) + 2 * len(wanted & {*map(squeezed, header.labels)})

    candidates: list[Header] = []
    for index, (_, line) in enumerate(lines[:_HEADER_WITHIN]):
        if len(dialect.numbers(line) or ()) > 2 and candidates:
            break
        labels = _labels(line, dialect, wanted)
        header = Header(index, labels, [recognise(label) for label in labels])
        if score(header):
            candidates.append(header)
    if not candidates:
        return _numbered_header(lines, dialect, request) if request.columns else None
    best = max(reversed(candidates), key=score)
    for index in (best.index + 1, best.index - 1):
        if 0 <= index < len(lines) and (units := _units_row(lines[index][1], dialect)):
            if dialect.separator is None and len(units) != len(best.columns):
                raise request.error(
                    f"line {lines[index][0]} has {len(units)} units for {len(best.columns)} column "
                    "names. Give every column a one-word unit, or - if it has none."
                )
            units = (units + [""] * len(best.columns))[: len(best.columns)]
            columns = [
                with_unit(column, unit) if column else recognise(f"{label} ({unit})")
                for label, column, unit in zip(best.labels, best.columns, units, strict=True)
            ]
            return replace(best, columns=columns, units=units)
    return best


def _numbered_header(lines: list[Line], dialect: Dialect, request: Request) -> Header | None:
    width = next((len(values) for _, line in lines if (values := dialect.numbers(line))), 0)
    return Header(-1, [f"column {n + 1}" for n in range(width)], [None] * width) if width else None


def column_index(labels: list[str], quantity: str, request: Request) -> int:
    """Of the column that atmosphere.columns gives for the quantity."""
    wanted = request.columns[quantity]
    if isinstance(wanted, int):
        found = [wanted - 1] if wanted <= len(labels) else []
    else:
        spellings = (str.strip, squeezed, lambda label: "".join(words_and_unit(label)[0]))
        found = [n for spell in spellings for n, label in enumerate(labels) if spell(label) == spell(wanted)]
    if not found:
        raise request.error(
            f'it has no column "{printable(wanted)}" (atmosphere.columns.{key_of(quantity)}). '
            f"Choose from: {printable(', '.join(labels), 300)}."
        )
    return found[0]


def as_the_case_says(header: Header, request: Request) -> Header:
    """With atmosphere.columns applied. An empty name leaves the quantity out."""
    columns = [None if column and column.quantity in request.columns else column for column in header.columns]
    for quantity, wanted in request.columns.items():
        if wanted != "":
            index = column_index(header.labels, quantity, request)
            columns[index] = None
            if quantity in QUANTITIES:
                label, read = header.labels[index], header.columns[index]
                unit = read.unit if read else (header.units and header.units[index]) or words_and_unit(label)[1]
                datum = without_datum(squeezed(label))[1]
                columns[index] = with_unit(Column(quantity, "", datum, named_by_case=True), unit)
    return replace(header, columns=columns)


def _labels(line: str, dialect: Dialect, wanted: set[str]) -> list[str]:
    line = line.lstrip("#!")
    if dialect.separator and dialect.separator in line:
        return dialect.split(line)
    for separator in ";,":  # The names need not be separated as the values are.
        if line.count(separator) > 2:
            return Dialect(separator).split(line)
    if re.fullmatch(r'(\s*"[^"]*")+\s*', line):  # As R quotes them.
        return re.findall(r'"([^"]*)"', line)
    words = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+", line)[:_MOST_WORDS]
    labels = []
    while words:  # With spaces between columns, a label is the longest run of words that names one.
        runs = range(min(_LONGEST_LABEL, len(words)), 1, -1)
        count = next((n for n in runs if _is_one_label(words[:n]) or squeezed("".join(words[:n])) in wanted), 1)
        labels.append(" ".join(words[:count]))
        del words[:count]
    return labels


def _is_one_label(words: list[str]) -> bool:
    # "T H" is two columns, though "th" is one.
    return "--" not in words and not all(map(known_name, words)) and known_name(" ".join(words)) is not None


def _units_row(line: str, dialect: Dialect) -> list[str]:
    """Empty unless most of the line is units."""
    cells = dialect.split(line.lstrip("#!"))
    units = [squeezed(cell) for cell in cells]
    known = sum(without_datum(unit)[0] in ALL_UNITS for unit in units)
    return units if known > max(1, sum(map(bool, units)) / 2) else []


def read_table(lines: list[Line], header: Header, dialect: Dialect, where: str) -> Table:
    """The rows below the header."""
    names = lines[header.index][1] if header.index >= 0 else ""
    body = lines[header.index + 1 :]
    if dialect.separator is None:
        body = [(number, _DATE_AND_CLOCK.sub("_", line)) for number, line in body]
    data = [(number, line) for number, line in body if _is_data(line, header, dialect)]
    if not data:
        raise InputError(f"{where}: no rows of numbers follow the column names. Check that it is complete.")
    width = len(header.columns)
    layouts = _layouts(names, [line for _, line in data], width) if dialect.separator is None else []
    rows = [dialect.split(re.sub(r"\s#\s.*", "", line)) for _, line in data]
    if _are_numbered(rows, width):
        rows = [cells[1:] for cells in rows]
    for cells, (number, line) in zip(rows, data, strict=True):
        if dialect.separator is None and len(cells) < width:
            cells[:] = _by_position(line, layouts)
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
        cells[:] = (cells + [""] * width)[:width]
    return Table(header.labels, header.columns, [number for number, _ in data], rows, dialect)


def _are_numbered(rows: list[list[str]], width: int) -> bool:
    """R's write.table and pandas' to_string count the rows, in a first column that has no name."""
    if any(len(cells) != width + 1 for cells in rows) or not any(cells[-1] for cells in rows):
        return False
    return any(all(cells[0] == str(n) for n, cells in enumerate(rows, first)) for first in (0, 1))


def _is_data(line: str, header: Header, dialect: Dialect) -> bool:
    """Rules, units, comments and footers such as "1000 hPa to 500 hPa thickness: 5400" are not."""
    cells = dialect.split(line)
    values = [dialect.number(cell) for cell in cells]
    if not cells or (cells[0].startswith(("#", "!")) and values[0] is None):  # But #N/A is a blank.
        return False
    if dialect.separator is None and _CAPTION.match(line):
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
