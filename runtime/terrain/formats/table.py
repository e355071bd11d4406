"""A table of points as numbers, with the names of its columns and the lines of its rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from runtime.terrain.formats.names import words
from runtime.terrain.raster import Unusable
from runtime.terrain.site import Floats
from runtime.text import detect_dialect, numeric_table, printable, table_lines

LONGITUDE, LATITUDE = r"lon(g|gitud[a-z]*)?|lng|l(ä|ae)nge(ngrad)?", r"lat(itud[a-z]*)?|breite(ngrad)?"
#: The words for x, y and height.
MEANINGS = (
    re.compile(rf"x|e|east(ing)?|utme|este?|ost(wert)?|rechts(wert)?|{LONGITUDE}"),
    re.compile(rf"y|n|north(ing)?|utmn|nord(wert)?|norte|hoch(wert)?|{LATITUDE}"),
    re.compile(r"z|z0|h|height|hgt|elev[a-zó]*|alt(itud[a-z]*)?|dem|dtm|terrain|h(ö|oe)he|rough(ness)?"),
)
BRACKETED = re.compile(r" ?[(\[]([^()\[\]]*)[)\]]")
HEAD_LINES = 40


@dataclass(frozen=True)
class Table:
    values: Floats
    headings: list[list[str]]
    """The lines above the values that have a word for each column: names, and perhaps units. Labels have none."""
    line_of: Callable[[int], int]


def read_table(text: str, where: str, is_chosen: bool) -> Table:
    """`is_chosen` says that the case gives the columns."""
    text, labels = _without_labels(text, where, is_chosen)
    header, values = numeric_table(text, where)
    width, skipped = values.shape[1], 0
    # A first row that is damaged would otherwise pass for a title.
    if header and _is_mostly_numbers(header[-1], width):
        number = next(number for number, line in table_lines(text) if line == header[-1])
        raise Unusable(
            f'line {number}, "{printable(header[-1])}", is not a row of numbers. Mend it, or begin a title with #.'
        )
    if not header and width > 2 and _is_numbered_heading(values):
        values, skipped = values[1:], 1
    headings = [_headings(line) for line in header[-5:]]
    # pandas and R write the number of each row in a column without a name.
    counts = not (values[:, 0] % 1).any() and len(np.unique(values[:, 0])) == len(values)
    is_index = width > 3 and (counts or 0 in labels)
    if is_index and (skipped or any(len(names) == width - 1 for names in headings)):
        headings = [["", *names] if len(names) == width - 1 else names for names in headings] or [["", "0", "1", "2"]]

    def line_of(row: int) -> int:
        dialect = detect_dialect((line for _, line in table_lines(text)), where)
        rows = (number for number, line in table_lines(text) if dialect.numbers(line) is not None)
        return next(islice(rows, row + skipped, None), 0)

    headings = [["" if n in labels else name for n, name in enumerate(names)] for names in headings]
    return Table(values, [names for names in headings if len(names) == width], line_of)


def known_columns(names: list[str]) -> list[list[int]]:
    """Which columns are named like x, like y and like height."""

    def meanings(name: str) -> set[int]:
        found = {word: n for word in words(name) for n, known in enumerate(MEANINGS) if known.fullmatch(word)}
        # "lat (deg N)" and "elev_n" are settled by their longer word.
        return {n for word, n in found.items() if len(word) > 1} or set(found.values())

    each = [meanings(name) for name in names]
    return [[n for n, found in enumerate(each) if meaning in found] for meaning in range(3)]


def _is_numbered_heading(values: Floats) -> bool:
    """pandas heads columns without names 0, 1, 2."""
    first, rest = values[0, -3:], values[1:, -3:]
    if not len(rest) or values.shape[1] > 4 or (first != [0, 1, 2]).any():
        return False
    return bool(np.isnan(values[0, 0]) or not ((rest[:, 0] == 0).any() and (rest[:, 1] == 1).any()))


def _is_mostly_numbers(line: str, width: int) -> bool:
    """Comments are not; a spreadsheet's #REF! begins none."""
    cells = _headings(line)
    numbers = sum(bool(re.fullmatch(r"[+-]?\d[\d.,eE+-]*", cell)) for cell in cells)
    return not re.match(r"\s*#(?![A-Z/0]+[!?])", line) and len(cells) <= width + 1 and numbers >= max(2, width - 1)


def _without_labels(text: str, where: str, is_chosen: bool) -> tuple[str, set[int]]:
    """Put zeros in the columns of words, such as points' names, if names or the case say which columns matter."""
    head = [line for _, line in islice(table_lines(text), HEAD_LINES)]
    at = next((n for n, line in enumerate(head) if all(known_columns(_headings(line)))), None)
    if at is None and not is_chosen:
        return text, set()
    dialect = detect_dialect(head, where)

    def words_in(cells: list[str]) -> set[int]:
        return {n for n, cell in enumerate(cells) if dialect.number(cell) is None}

    def is_point(cells: list[str]) -> bool:
        return sum(map(bool, cells)) - len(words_in(cells)) >= 2

    rows = [cells for cells in map(dialect.split, head[0 if at is None else at + 1 :]) if is_point(cells)]
    width = len(rows[-1]) if rows else 0
    found = [words_in(cells) for cells in rows if len(cells) == width]
    if at is None:
        labels = {n for n in range(width) if 2 * sum(n in each for each in found) > len(found)}
    else:
        names = dialect.split(head[at])
        labels = set().union(*found) - {n for columns in known_columns(names) for n in columns}
        labels = labels if len(names) == width else set()
    if not labels:
        return text, set()

    def rewritten(line: str) -> str:
        cells = dialect.split(line)
        if len(cells) != width or not is_point(cells):
            return line
        separator = dialect.separator or " "
        quoted = (f'"{cell}"' if separator in cell else cell for cell in cells)
        return separator.join("0" if n in labels else cell for n, cell in enumerate(quoted))

    return "\n".join(map(rewritten, text.split("\n"))), labels


def _headings(line: str) -> list[str]:
    """Names, with "z (ft)" written as "z_ft"."""
    line = BRACKETED.sub(lambda unit: f"_{'_'.join(re.split('[ ,]', unit[1]))} ", line[:2000].lstrip("#/% "))
    separator = next((mark for mark in "\t;|," if mark in line), None)
    return [name for cell in line.split(separator) if (name := cell.strip(" \"'_"))]
