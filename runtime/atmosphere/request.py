"""What a case asks of its sounding file: which columns, in what units, where and when."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from statistics import median

from runtime.atmosphere.columns import QUANTITIES, WINDS, Column, key_of, squeezed
from runtime.atmosphere.dates import spelt
from runtime.atmosphere.names import without_datum
from runtime.case import Case
from runtime.case.values import closest
from runtime.errors import InputError
from runtime.text import describe, printable

KEY = "atmosphere.sounding"
#: The columns that tell one profile in a table from another.
LABELS = ("time", "longitude", "latitude")
_HOUR = 3600
_LONG_GAP = 12 * _HOUR


@dataclass(frozen=True)
class Request:
    path: Path
    columns: Mapping[str, str | int] = field(default_factory=dict)  # By quantity: a label, or a number from 1.
    units: Mapping[str, str] = field(default_factory=dict)
    position: tuple[float, float] | None = None  # Longitude and latitude.
    start: datetime | None = None
    duration: float = 0.0
    notes: list[str] = field(default_factory=list)  # On the file as a whole. Readers add to them.

    @property
    def where(self) -> str:
        return describe(self.path, KEY)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    def with_its_unit(self, column: Column) -> Column:
        """The case's unit overrules the file's."""
        if column.quantity not in self.units:
            return column
        unit, datum = without_datum(squeezed(self.units[column.quantity]))
        return replace(column, unit=unit, datum=datum or column.datum, unit_by_case=True)

    def choose(self, times: Sequence[datetime]) -> list[int]:
        """The indices of the times that the run needs, earliest first. It starts at the first unless told."""
        order = sorted({time: index for index, time in reversed(list(enumerate(times)))}.items())
        start = self.start or order[0][0]
        if len(order) < len(times):
            self.notes.append("Where it holds a time twice, the first is used.")
        if len(order) == 1:
            self.notes.append(f"Its one time, {spelt(order[0][0])}, holds for the whole run.")
            if abs((start - order[0][0]).total_seconds()) > _LONG_GAP:
                self.notes.append(f"Warning: that is far from atmosphere.start, {spelt(start)}.")
            return [order[0][1]]
        seconds = [(time - start).total_seconds() for time, _ in order]
        span = f"its times run from {spelt(order[0][0])} to {spelt(order[-1][0])}"
        if not seconds[0] <= 0 <= seconds[-1]:
            raise self.error(f"{span}, and atmosphere.start is {spelt(start)}. Start between them.")
        if self.duration > seconds[-1]:
            raise self.error(
                f"{span}, and a run of {self.duration:.10g} s from {spelt(start)} would outlast it. Make time.duration "
                f"at most {seconds[-1]:.10g}, set an earlier atmosphere.start, or give a longer file."
            )
        first = max(index for index, second in enumerate(seconds) if second <= 0)
        last = min(index for index, second in enumerate(seconds) if second >= self.duration)
        gaps = [later - earlier for earlier, later in pairwise(seconds)]
        if (gap := max(gaps[first:last], default=0)) > max(_LONG_GAP / 2, min(_LONG_GAP, 3 * median(gaps))):
            after = spelt(order[gaps.index(gap, first)][0])
            self.notes.append(f"Warning: it has no data for {gap / _HOUR:.3g} hours after {after}.")
        return [index for _, index in order[first : last + 1]]


def request_of(case: Case, position: tuple[float, float] | None) -> Request:
    """`position` is the domain's, if it lies on a map."""
    air = case.atmosphere
    assert air.sounding is not None
    quantities = {key_of(name): name for name in QUANTITIES}
    for table, given, known in (
        ("columns", air.columns, [*quantities, *LABELS]),
        ("units", air.units, [*quantities, "wind", "time"]),
    ):
        for key in given or {}:
            if key not in known:
                hint = f" Did you mean {close}?" if (close := closest(key, known)) else ""
                raise case.error(
                    f"atmosphere.{table}.{printable(key)}", f"unknown key.{hint} The keys are {', '.join(known)}."
                )
    columns = {quantities.get(key, key): label for key, label in (air.columns or {}).items()}
    units = {quantities.get(key, key): unit for key, unit in (air.units or {}).items()}
    if "wind" in units:
        units = dict.fromkeys(WINDS, units.pop("wind")) | units
    duration = 0 if case.time.steady else case.time.duration  # A steady run is that of one moment.
    return Request(air.sounding, columns, units, air.position or position, air.start, duration)
