"""The sounding data of NOAA's Integrated Global Radiosonde Archive, version 2.

A station's file holds decades, so only the ascents that the run needs are cut into columns.
"""

import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from runtime.atmosphere.columns import Column, Written
from runtime.atmosphere.dates import spelt
from runtime.atmosphere.request import Request
from runtime.atmosphere.sounding import Sounding, build_sounding
from runtime.atmosphere.units import settle_units
from runtime.text import printable

HEADER = re.compile(r"^#[A-Z0-9]{11} (\d{4}) (\d\d) (\d\d) (\d\d) (\d\d)\d\d [ \d]{3}\d(?: .{0,45})?$", re.MULTILINE)
#: Each field's characters, its unit, and the steps of its whole numbers to the unit.
_FIELDS = {
    "pressure": (slice(9, 15), "pa", 1),
    "height": (slice(16, 21), "m", 1),
    "temperature": (slice(22, 27), "c", 10),
    "relative humidity": (slice(28, 33), "%", 10),
    "dew point depression": (slice(34, 39), "c", 10),
    "direction": (slice(40, 45), "deg", 1),
    "speed": (slice(46, 51), "m/s", 10),
}
_MISSING = (-9999, -8888)
_RECORD = re.compile(r"[123][012] [ \d-]{5} [ \d-]{6}[ AB][ \d-]{5}[ AB][ \d-]{5}[ AB][ \d-]{5}( [ \d-]{5}){3}\s*")
_HAS_TEMPERATURE, _HAS_WIND = (re.compile(rf"\n[123].{{{skip}}}(?!-9999|-8888).") for skip in (21, 45))
_NO_HOUR = 99


def read_igra(text: str, request: Request) -> list[Sounding]:
    headers = list(HEADER.finditer(text))
    ends = [*(header.start() for header in headers[1:]), len(text)]
    # Pilot balloons measure no temperature, and early sondes no wind.
    whole = [
        (header, end)
        for header, end in zip(headers, ends, strict=True)
        if all(pattern.search(text, header.end(), end) for pattern in (_HAS_TEMPERATURE, _HAS_WIND))
    ]
    if not whole:
        raise request.error("none of its IGRA ascents has both temperature and wind. Choose another station or year.")
    if request.start:
        dated = [(header, end, time) for header, end in whole if (time := _time(header))]
        if not dated:
            raise request.error("none of its IGRA ascents has a date and an hour. Leave out atmosphere.start.")
        return [_ascent(text, *dated[index][:2], request) for index in request.choose([each[2] for each in dated])]
    if len(whole) > 1:
        when = f", of {spelt(time)}," if (time := _time(whole[0][0])) else ""
        request.notes.append(
            f"It holds {len(whole)} ascents: only the first{when} is used. Set atmosphere.start to follow them."
        )
    return [_ascent(text, *whole[0], request)]


def _time(header: re.Match[str]) -> datetime | None:
    year, month, day, nominal, release = map(int, header.groups())
    try:
        return datetime(year, month, day, release if nominal == _NO_HOUR else nominal, tzinfo=UTC)
    except ValueError:
        return None


def _ascent(text: str, header: re.Match[str], end: int, request: Request) -> Sounding:
    rows, values = [], []
    for number, line in enumerate(text[header.end() : end].split("\n"), text.count("\n", 0, header.end()) + 1):
        if not line.strip():
            continue
        try:
            if not _RECORD.fullmatch(line):
                raise ValueError
            values.append([int(line[characters]) for characters, _, _ in _FIELDS.values()])
        except ValueError:
            raise request.error(
                f'line {number}: "{printable(line)}" is not a level of IGRA 2. Keep the original spacing.'
            ) from None
        rows.append(f"line {number}")
    table = np.where(np.isin(values, _MISSING), np.nan, values)
    order = _upward_order(table[:, 0], table[:, 1])
    table, rows = table[order], [rows[row] for row in order]
    found = {
        name: Written(request.with_its_unit(Column(name, unit)), name, column / steps)
        for (name, (_, unit, steps)), column in zip(_FIELDS.items(), table.T, strict=True)
    }
    notes: list[str] = []
    sounding = build_sounding(settle_units(found, rows, request.where, notes), rows, "sea", request.where, notes)
    return replace(sounding, time=_time(header))


def _upward_order(pressure: np.ndarray, height: np.ndarray) -> np.ndarray:
    """The levels that have only a height come after all those with a pressure; put them in their places."""
    both = np.flatnonzero((pressure > 0) & ~np.isnan(height))
    if not both.size:
        return np.flatnonzero(pressure > 0)
    level = -np.log(np.where(pressure > 0, pressure, np.nan))
    known_levels, known_heights = np.sort(level[both]), np.sort(height[both])
    beyond = 7000 * (level - np.clip(level, known_levels[0], known_levels[-1]))
    return np.argsort(
        np.where(np.isnan(height), np.interp(level, known_levels, known_heights) + beyond, height), kind="stable"
    )
