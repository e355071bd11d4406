"""Users' text files, however they were saved: decoding, and splitting a table of numbers."""

import codecs
import csv
import io
import os
import re
import stat
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from runtime.errors import InputError

MEGABYTE = 2**20
_SAMPLE_LINES = 400
_BYTE_ORDER_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u200b": ""}
_PLAIN = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?", re.ASCII),
}
_BLANK = re.compile(r"|[+-]?nan|#?n/?a|<na>|null|none|missing|m|[-/*]+|#[a-z/0]+[!?]", re.IGNORECASE)

#: An encoding for netCDF4.Dataset, whose own cannot name a file with letters that the locale lacks.
FILE_NAMES = "file_system_names"
_FILE_NAME_CODEC = codecs.CodecInfo(
    lambda name, errors="": (os.fsencode(name), len(name)),
    lambda name, errors="": (os.fsdecode(bytes(name)), len(bytes(name))),
)
codecs.register({FILE_NAMES: _FILE_NAME_CODEC}.get)


def in_letters(text: str) -> str:
    """In an ASCII locale, Python escapes the other bytes of names and arguments. Read those as UTF-8, if they are."""
    try:
        return text.encode(errors="surrogateescape").decode()
    except UnicodeError:
        return text


def printable(text: object, limit: int = 80) -> str:
    """Users' text for a message: shortened, and with nothing that a terminal would act on."""
    whole = in_letters(str(text))
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in whole[:limit])
    return shown + ("..." if len(whole) > limit else "")


def describe(path: Path, key: str) -> str:
    """How a message names a file and the case key that led to it."""
    return f"{printable(path, 1000)} ({key})"


def read_text(path: Path, key: str, limit_bytes: int = 256 * MEGABYTE, *, legacy: str = "cp1252") -> str:
    """A file's text with newline line ends. Errors name `key`.

    What is not UTF-8, -16 or -32 is read as `legacy`, with U+FFFD for each byte that this cannot read.
    """
    where = describe(path, key)
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{where}: this is a folder. Name a file.")
        too_large = status.st_size > limit_bytes
        if not too_large:
            with path.open("rb") as file:  # A pipe or a device does not tell its size.
                data = file.read() if status.st_size else file.read(limit_bytes + 1)
            too_large = len(data) > limit_bytes
    except FileNotFoundError:
        raise InputError(
            f"{where}: no such file. Check the name; paths in a case are relative to the case file."
        ) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{where}: cannot be read ({reason}). Check the name and permissions.") from None
    if too_large:
        raise InputError(
            f"{where}: larger than the limit of {limit_bytes / MEGABYTE:g} MB. "
            "Check that it is the right file, or cut it down."
        )
    return decode_text(data, where, legacy)


def decode_text(data: bytes, where: str, legacy: str = "cp1252") -> str:
    """As `read_text`, from a file's bytes. `where` begins each message; see `describe`."""
    text = _decode(data, legacy, where).rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{where}: this is not a text file. Save or export it as plain text (UTF-8).")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, legacy: str, where: str) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None:
        # Mostly-ASCII text in UTF-16 has a zero in every other byte.
        head = data[:4096]
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{where}: damaged {encoding.upper()} text. Save it again as UTF-8.") from None
        return data.removeprefix(codecs.BOM_UTF8).decode(legacy, errors="replace")


@dataclass(frozen=True)
class Dialect:
    """How a table is written. A separator of None is any run of white space."""

    separator: str | None
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        """A line's cells, without padding or quotes. An empty cell keeps its place."""
        if self.separator is None:
            cells = line.split()
        elif '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [cell.strip().strip("\"'").strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """A cell's value: NaN if it is empty or a mark such as NA, None if it is other text."""
        if _GROUPED[self.decimal].fullmatch(cell):
            cell = re.sub(f"[^-0-9{self.decimal}]", "", cell)
        cell = cell.replace(self.decimal, ".")
        if _PLAIN.fullmatch(cell):
            value = float(cell.lower().replace("d", "e"))
            return value if abs(value) < np.inf else None
        return np.nan if _BLANK.fullmatch(cell) else None

    def numbers(self, line: str) -> list[float] | None:
        """A line's values, or None unless it holds a number and no other text."""
        values = [self.number(cell) for cell in self.split(line.partition("#")[0])]
        numbers = [value for value in values if value is not None]
        return numbers if len(numbers) == len(values) and any(n == n for n in numbers) else None


def table_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that holds more than separators, with its number from 1."""
    for number, line in enumerate(re.finditer(r"^.*$", text, re.MULTILINE), 1):
        if line[0].strip(' \t,;|"\u00a0'):
            yield number, _plain_signs(line[0])


def _plain_signs(text: str) -> str:
    if not text.isascii():
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
    return text


def detect_dialect(lines: Iterable[str], where: str) -> Dialect:
    """The separator and decimal mark under which the first lines hold the most numbers."""
    sample = [line[:2000] for line in islice(lines, _SAMPLE_LINES) if not line.lstrip().startswith("#")]

    def numeric_cells(separator: str | None) -> list[str]:
        point, comma = Dialect(separator), Dialect(separator, ",")
        cells = (cell for line in sample for cell in point.split(line) if re.search(r"\d", cell))
        return [cell for cell in cells if point.number(cell) is not None or comma.number(cell) is not None]

    # Decimal commas split into more numbers than there are, so a semicolon on most lines decides.
    found = {separator: numeric_cells(separator) for separator in ("\t", ";", "|", None, ",")}
    rows = [line for line in sample if re.search(r"\d", line)]
    marked = [mark for mark in ";|" if 2 * sum(mark in line for line in rows) > len(rows) and found[mark]]
    separator = marked[0] if marked else max(found, key=lambda separator: len(found[separator]))
    numeric_rows = [line.strip() for line in rows if not re.search(r"[a-df-zA-DF-Z]", line)]
    if separator == "," and all(re.fullmatch(r"[+-]?\d+(,[\deE+-]+)?", line) for line in numeric_rows or "?"):
        separator = None  # One column with decimal commas; no table of ours has two columns.
    cells = found[separator]
    with_comma = [cell for cell in cells if "," in cell]
    if any(not _GROUPED["."].fullmatch(cell) for cell in with_comma):
        return Dialect(separator, ",")
    if with_comma and not any("." in cell or cell.count(",") > 1 for cell in cells):
        raise InputError(
            f"{where}: the comma in {printable(with_comma[0])} may mark decimals or thousands. "
            "Save the file with decimal points and no thousands separators."
        )
    return Dialect(separator)


def numeric_table(text: str, where: str) -> tuple[list[str], NDArray[np.float64]]:
    """The lines above a table (titles, column names), and its values by row and column; blanks are NaN.

    `where` begins each message; see `describe`.
    """
    dialect = detect_dialect((line for _, line in table_lines(text)), where)
    header: list[str] = []
    values: list[float] = []
    width = 0
    for number, line in table_lines(text):
        row = dialect.numbers(line)
        if row is None:
            if not width:
                header.append(line)
            elif not line.lstrip().startswith("#") and line not in header and re.search(r"\w", line):
                raise InputError(
                    f'{where}: line {number} is not a row of numbers: "{printable(line)}". Mend or remove it.'
                )
            continue
        if not width:
            width = len(row)
            if (table := _clean_table(text, number - 1, dialect)) is not None:
                return header, table
        if len(row) != width:
            raise InputError(
                f"{where}: line {number} has {len(row)} values, but the first row has {width}. "
                "Give every row the same columns."
            )
        values.extend(row)
    if not width:
        raise InputError(f"{where}: holds no rows of numbers. Check that it is the right file.")
    table = np.array(values).reshape(-1, width)
    # Spreadsheets leave empty columns at the sides.
    used = np.flatnonzero(~np.isnan(table).all(axis=0))
    return header, table[:, used[0] : used[-1] + 1]


def _clean_table(text: str, skipped: int, dialect: Dialect) -> NDArray[np.float64] | None:
    """NumPy's much faster reader, for a table with nothing odd in it."""
    if dialect.decimal == "," and (dialect.separator == "," or "." in text):
        return None
    body = io.BytesIO(text.replace(dialect.decimal, ".").encode("ascii", errors="replace"))
    try:
        table = np.loadtxt(body, delimiter=dialect.separator, skiprows=skipped, ndmin=2, encoding="ascii")
    except ValueError:
        return None
    return None if np.isinf(table).any() else table
