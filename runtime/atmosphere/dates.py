"""Dates as soundings write them. One without a time zone is in UTC."""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

from dateutil import parser

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T_ ]+(\d\d?)(?!\d)(.*)|[T_ ]+(\d{4})Z?)?", re.ASCII)
_IN_TITLES = (
    re.compile(r"\b(?P<H>\d\d) ?(?:Z|UTC) (?P<d>\d\d?) (?P<m>[A-Z][a-z]{2}) (?P<Y>\d{4})"),  # Wyoming
    re.compile(r"Time \(y,m,d,h,m,s\): *(?P<Y>\d{4}), *(?P<m>\d+), *(?P<d>\d+),? +(?P<H>\d+:\d+)"),  # CLASS
    re.compile(r"\b(?P<Y>\d{4})-(?P<m>\d\d)-(?P<d>\d\d)[T_ ](?P<H>\d\d:\d\d(?::\d\d)?(?:[+-]\d\d:\d\d)?)"),
)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def spelt(time: datetime) -> str:
    """As atmosphere.start takes it."""
    return time.isoformat(timespec="seconds").replace("+00:00", "Z")


def _in_utc(time: datetime) -> datetime:
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def year_first(text: str) -> datetime | None:
    """ISO 8601 and its near relations, such as 2024/7/18 6:00 and 2024071806."""
    text = re.sub(r" ?(UTC|GMT)$", "", text.strip().upper())
    if re.fullmatch(r"\d{10}(\d\d){0,2}", text):
        text = f"{text[:8]}T{text[8:]}"
    elif parts := _YEAR_FIRST.fullmatch(text):
        year, month, day, hour, rest, clock = parts.groups("")
        text = f"{year}-{month:0>2}-{day:0>2}T{clock or hour:0>2}{rest.replace(' ', '')}"
    with suppress(ValueError, OverflowError):
        return _in_utc(datetime.fromisoformat(text))
    return None


def _any_order(text: str, day_first: bool) -> datetime | None:
    with suppress(ValueError, ArithmeticError, Warning), warnings.catch_warnings():
        warnings.simplefilter("error")  # An unknown time zone is only a warning.
        # What the text lacks is taken from the default, so two defaults show whether it is whole.
        one, other = (parser.parse(text, default=datetime(2000 + n, n, n), dayfirst=day_first) for n in (1, 3))
        numbers = re.match(r"(\d\d?)[-/.]\d\d?[-/.]\d", text)
        if one == other and (not numbers or int(numbers[1]) == (one.day if day_first else one.month)):
            return _in_utc(one)
    return None


def read_dates(texts: list[str]) -> list[datetime] | None:
    """None unless all are dates, and day and month can be told apart."""
    readings = set()
    for day_first in (True, False):
        dates = [year_first(text) or _any_order(text[:60], day_first or "." in text[:3]) for text in texts]
        if all(dates):
            readings.add(tuple(filter(None, dates)))
    return list(readings.pop()) if len(readings) == 1 else None


def date_in_title(lines: Iterable[str]) -> datetime | None:
    """The last that the lines above a table give."""
    found = [parts for line in lines for pattern in _IN_TITLES if (parts := pattern.search(line))]
    if not found:
        return None
    parts = found[-1]
    month = _MONTHS.index(parts["m"]) + 1 if parts["m"] in _MONTHS else parts["m"]
    return year_first(f"{parts['Y']}-{month}-{parts['d']} {parts['H']}")
