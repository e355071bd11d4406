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
    """The lines above the values that have a word for each column: names, and perhaps units."""
    line_of: Callable[[int], int]


def read_table(text: str, where: str) -> Table:
    text = _without_labels(text, where)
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
    is_index = width > 3 and bool((values[:, 0] % 1 == 0).all()) and len(np.unique(values[:, 0])) == len(values)
    if is_index and (skipped or any(len(names) == width - 1 for names in headings)):
        headings = [["", *names] if len(names) == width - 1 else names for names in headings] or [["", "0", "1", "2"]]

    def line_of(row: int) -> int:
        dialect = detect_dialect((line for _, line in table_lines(text)), where)
        rows = (number for number, line in table_lines(text) if dialect.numbers(line) is not None)
        return next(islice(rows, row + skipped, None), 0)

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


def _without_labels(text: str, where: str) -> str:
    """Drop the columns of words, such as points' names, from a table whose columns are named."""
    head = [line for _, line in islice(table_lines(text), HEAD_LINES)]
    at = next((n for n, line in enumerate(head) if all(known_columns(_headings(line)))), None)
    if at is None or at == len(head) - 1:
        return text
    dialect = detect_dialect(head, where)
    names, rows = dialect.split(head[at]), [dialect.split(line) for line in head[at + 1 :]]
    labels = {n for row in rows for n, cell in enumerate(row) if dialect.number(cell) is None}
    labels -= {n for columns in known_columns(names) for n in columns}
    if not labels or len(names) != len(rows[-1]) or sum(map(bool, names)) != len(_headings(head[at])):
        return text
    kept = ([cell for n, cell in enumerate(dialect.split(line)) if n not in labels] for line in text.split("\n"))
    return "\n".join(map((dialect.separator or " ").join, kept))


def _headings(line: str) -> list[str]:
    """Names, with "z (ft)" written as "z_ft"."""
    line = BRACKETED.sub(lambda unit: f"_{'_'.join(re.split('[ ,]', unit[1]))} ", line[:2000].lstrip("#/% "))
    separator = next((mark for mark in "\t;|," if mark in line), None)
    return [name for cell in line.split(separator) if (name := cell.strip(" \"'_"))]
