"""An entry of [data]: what the case gives for a raster, a field or a series that the spec declares."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from runtime.case.formula import Formula, FormulaError
from runtime.case.values import case_path, file_in_case, number, several, shown, text
from runtime.text import printable

_FORMS = 'Give a number, a "file", {file = "...", variable = "..."}, {formula = "..."}, or [[time, value], ...].'
_ANY = number(-1.7976931348623157e308, 1.7976931348623157e308)


@dataclass(frozen=True)
class Data:
    """It has a formula, a file or rows. A number is a formula."""

    formula: Formula | None = None
    file: Path | None = None
    variable: str | None = None
    #: Of time and value.
    rows: tuple[tuple[float, float], ...] = ()

    @staticmethod
    def of(value: float) -> "Data":
        return Data(Formula(repr(value)))


def _formula(source: str, info: ValidationInfo) -> Data:
    try:
        return Data(Formula(source, f"{printable(case_path(info), 1000)}: data"))
    except FormulaError as error:
        raise ValueError(error.reason) from None


def _check(value: Any, info: ValidationInfo) -> Data:
    match value:
        case Data():
            return value
        case int() | float():
            return Data.of(_ANY(value))
        case str():
            return Data(file=file_in_case(value, info))
        case {"formula": source, **others} if not others:
            return _formula(text(source), info)
        case {"file": name, **others} if others.keys() <= {"variable"}:
            return Data(file=file_in_case(name, info), variable=text(others["variable"]) if others else None)
        case [_, _, *_]:
            rows = several(several(_ANY, 2, "[time, value]"), None, "[[time, value], ...]")(value)
            if any(later[0] <= earlier[0] for earlier, later in pairwise(rows)):
                raise ValueError("its times must rise from row to row. Sort them, and repeat none.")
            return Data(rows=rows)
    raise ValueError(f"cannot be {shown(value)}. {_FORMS}")


def _as_written(data: Data) -> Any:
    if data.file:
        return {"file": str(data.file)} | ({"variable": data.variable} if data.variable else {})
    return {"formula": data.formula.text} if data.formula else [list(row) for row in data.rows]


GivenData = Annotated[Data, PlainValidator(_check), PlainSerializer(_as_written)]
