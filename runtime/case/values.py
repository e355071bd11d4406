"""The kinds of value that a case holds. Each check raises ValueError with the fault and its cure."""

import datetime
import difflib
import math
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, PlainValidator, ValidationInfo

from runtime.case.formula import Formula, FormulaError
from runtime.text import printable

Check = Callable[[Any], Any]
MAX_LIST_LENGTH = 1000
FAR = 1e9  # Beyond any distance in metres or time in seconds that makes sense.


def shown(value: object) -> str:
    """A value roughly as the case file spells it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, list | tuple):
        items = ["[...]" if isinstance(item, list) else shown(item) for item in value[:8]]
        return f"[{', '.join(items)}{', ...' if len(value) > 8 else ''}]"
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number of more than 30 digits"
    return f'"{printable(value)}"' if isinstance(value, str) else printable(value)


def closest(word: str, known: Iterable[str]) -> str | None:
    matches = difflib.get_close_matches(word[:80].strip().lower(), list(known), n=1)
    return matches[0] if matches else None


def number(low: float = -FAR, high: float = FAR, unit: str = "", *, whole: bool = False) -> Check:
    def check(value: Any) -> float:
        kind = "a whole number" if whole else "a number"
        if isinstance(value, bool) or not isinstance(value, int | float):
            cure = " Write it without quotes or a unit, with a decimal point." if isinstance(value, str) else ""
            raise ValueError(f"must be {kind}{f' ({unit})' if unit else ''}, not {shown(value)}.{cure}")
        if not low <= value <= high or (whole and value != math.floor(value)):
            raise ValueError(f"cannot be {shown(value)}. Give {kind} from {low:g} to {high:g} {unit}".strip() + ".")
        return int(value) if whole else float(value)

    return check


def choice(*options: str) -> Check:
    def check(value: Any) -> str:
        if value in options:
            return str(value)
        close = closest(value, options) if isinstance(value, str) else None
        hint = f' Did you mean "{close}"?' if close else ""
        raise ValueError(f"cannot be {shown(value)}.{hint} The choices are {', '.join(map(shown, options))}.")

    return check


def several(item: Check, count: int | None, example: str, *, or_one: bool = False) -> Check:
    """A list of `count` items (None: any number). With `or_one`, a lone item stands for all of them."""

    def check(value: Any) -> tuple[Any, ...]:
        if or_one and not isinstance(value, list | tuple):
            return (item(value),) * (count or 1)
        if not isinstance(value, list | tuple) or count not in (None, len(value)):
            raise ValueError(f"cannot be {shown(value)}. Write {example}.")
        if len(value) > MAX_LIST_LENGTH:
            raise ValueError(f"has {len(value)} values. Give at most {MAX_LIST_LENGTH}.")
        return tuple(map(item, value))

    return check


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"cannot be {shown(value)}. Write true or false, without quotes.")
    return value


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"cannot be {shown(value)}. Write some text in quotes.")
    if "\ufffd" in value:
        raise ValueError(f"{shown(value)} holds letters of an unknown code page. Save the case as UTF-8.")
    if any(c < " " or "\x7f" <= c <= "\x9f" or "\ud800" <= c <= "\udfff" for c in value):
        raise ValueError(
            f"{shown(value)} holds a control character. A backslash in double quotes makes one: "
            "write paths with / or in 'single quotes'."
        )
    return value


def moment(value: Any) -> datetime.datetime:
    """In UTC, which is also the time zone of one that names none."""
    try:
        time = datetime.datetime.fromisoformat(re.sub(r" ?UTC$|(?<=\d)z$", "Z", str(value).strip()))
        return time.astimezone(datetime.UTC) if time.tzinfo else time.replace(tzinfo=datetime.UTC)
    except (ValueError, OverflowError):
        raise ValueError(f"cannot be {shown(value)}. Write a date and a time: 2024-07-18T12:00:00Z.") from None


def longitude_and_latitude(value: Any) -> tuple[float, float]:
    longitude, latitude = several(number(-360, 360, "degrees"), 2, "[longitude, latitude]")(value)
    if abs(latitude) > 90:
        raise ValueError(f"cannot be {shown(value)}. Write the longitude first: [{latitude:g}, {longitude:g}].")
    return longitude, latitude


def by_name(example: str, *, or_number: bool = False) -> Check:
    """A table of texts; with `or_number`, also of numbers from 1."""

    def check(value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise ValueError(f"cannot be {shown(value)}. Write a table such as {example}.")
        count = number(1, 1e4, whole=True)
        return {
            text(key): count(item) if or_number and not isinstance(item, str) else "" if item == "" else text(item)
            for key, item in value.items()
        }

    return check


def coordinate_system(value: Any) -> str:
    if isinstance(value, int) and not isinstance(value, bool):
        return f"EPSG:{number(1, 1e6, whole=True)(value)}"
    return text(value.replace("\n", " ").replace("\t", " ") if isinstance(value, str) else value)


def case_path(info: ValidationInfo) -> Path:
    return (info.context or {}).get("path", Path("case.toml"))


def file_in_case(value: Any, info: ValidationInfo) -> Path:
    name = str(value) if isinstance(value, Path) else text(value)  # A Path comes from the system, and is sound.
    try:
        os.fsencode(name)
    except UnicodeEncodeError:  # The locale lacks these letters, but the file's name is bytes all the same.
        name = os.fsdecode(name.encode(errors="replace"))
    name = os.path.expanduser(name)
    path = case_path(info).absolute().parent / name
    if "\\" in name and not os.path.exists(path):  # Written on Windows.
        path = case_path(info).absolute().parent / name.replace("\\", "/")
    # ".." after a linked folder is not the folder above the link, so only the system can remove it.
    return Path(os.path.realpath(path.parent), path.name) if ".." in path.parts else path


def _files(value: Any, info: ValidationInfo) -> Path | tuple[Path, ...]:
    if not isinstance(value, list | tuple):
        return file_in_case(value, info)
    if not value:
        raise ValueError('is empty. Name a file, or list tiles: ["west.tif", "east.tif"].')
    return several(lambda name: file_in_case(name, info), None, "a list of files")(value)


def name_or_number(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(number(1, 1e6, whole=True)(value))
    return text(value)


def number_or_file(low: float, high: float, unit: str) -> PlainValidator:
    def check(value: Any, info: ValidationInfo) -> float | Path:
        # A number in quotes, or with its unit, is a slip and no file's name.
        is_file = isinstance(value, str | Path) and not re.fullmatch(r"[-+\d.,eE\s]*[cm]?m?\s*", str(value))
        return file_in_case(value, info) if is_file else number(low, high, unit)(value)

    return PlainValidator(check)


def formula_for(key: str, with_time: bool = False) -> PlainValidator:
    def check(value: Any, info: ValidationInfo) -> Formula:
        if isinstance(value, Formula):
            return value
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise ValueError(f"must be a number or a formula in quotes, not {shown(value)}.")
        source = value if isinstance(value, str) else repr(number()(value))
        try:
            return Formula(source, f"{printable(case_path(info), 1000)}: {key}", with_time)
        except FormulaError as error:
            raise ValueError(error.reason) from None

    return PlainValidator(check)


def _ascending(heights: Any) -> tuple[float, ...]:
    return tuple(sorted(set(several(number(0, 1e5, "m"), None, "[10, 100]", or_one=True)(heights))))


AS_TEXT = PlainSerializer(lambda value: value.text if isinstance(value, Formula) else str(value))
AS_NUMBER_OR_TEXT = PlainSerializer(lambda value: str(value) if isinstance(value, Path) else value)
File = Annotated[Path, PlainValidator(file_in_case), AS_TEXT]
Files = Annotated[
    Path | tuple[Path, ...],
    PlainValidator(_files),
    PlainSerializer(lambda value: [*map(str, value)] if isinstance(value, tuple) else str(value)),
]
Flag = Annotated[bool, BeforeValidator(flag)]
Text = Annotated[str, BeforeValidator(text)]
Metres = Annotated[float, BeforeValidator(number(unit="m"))]
Length = Annotated[float, BeforeValidator(number(1e-6, unit="m"))]
Instant = Annotated[float, BeforeValidator(number(0, unit="s"))]
Period = Annotated[float, BeforeValidator(number(1e-6, unit="s"))]
AnyNumber = Annotated[float, BeforeValidator(number(-1.7976931348623157e308, 1.7976931348623157e308))]
Point = Annotated[tuple[float, float], BeforeValidator(several(number(), 2, "[x, y]"))]
Heights = Annotated[tuple[float, ...], BeforeValidator(_ascending)]
