"""Judge what was measured against our bounds, for the terminal and the exit status."""

from collections.abc import Mapping

from validation.experiment import Check
from validation.page import markdown_table, measured
from validation.records import Record


def _verdict(check: Check, value: float | None) -> str:
    return "" if not check.bound else "met" if check.met(value) else "NOT MET"


def table(checks: Mapping[str, Check], record: Record) -> str:
    rows = (
        [check.label, measured(record, key), check.published, check.bound, _verdict(check, record.values.get(key))]
        for key, check in checks.items()
    )
    return markdown_table(["Figure", "Measured", "Published", "Bound", ""], rows)


def misses(checks: Mapping[str, Check], record: Record) -> int:
    return sum(not check.met(record.values.get(key)) for key, check in checks.items() if check.bound)
