"""A stencil as a loopy kernel that holds its arithmetic."""

import re
from collections import Counter
from typing import Any

import loopy
import numpy as np

from stencilgen.language.grid import AXES
from stencilgen.language.symbols import Quantity
from stencilgen.lowering.print_body import SUFFIX, index
from stencilgen.lowering.reserved import is_reserved
from stencilgen.stencils.definition import Box, Definition, place_of, size_name
from stencilgen.stencils.source import ArrayPrinter

#: Words that loopy's parser or the Python that it generates would misread.
_TAKEN = r"n[xyz](_faces)?|and|or|not|in|is|as|lambda|True|False|None|sum|product|queue|allocator|wait_for|out_host|.*_"


class _Printer(ArrayPrinter):
    CHOICE = "{chosen} if {test} else {otherwise}"
    AND, OR = " and ", " or "

    def __init__(self, origin: str, dimensions: int, start: list[int], uses: Counter[str]) -> None:
        super().__init__(origin)
        self._dimensions, self._start, self._uses = dimensions, start, uses

    def name(self, quantity: Quantity) -> str:
        name = quantity.name
        return f"{name}_" if is_reserved(name) or re.fullmatch(_TAKEN, name) else name

    def element(self, field: Quantity, i: int, j: int, k: int) -> str:
        indices = [index("ijk"[axis], [(self._start[axis] + step, "")]) for axis, step in enumerate((i, j, k))]
        return f"{self.name(field)}[{', '.join(reversed(indices[: self._dimensions]))}]"

    def counter(self, axis: int) -> str:
        return index("ijk"[axis], [(self._start[axis], "")])


class _LibraryFunction(loopy.ScalarCallable):
    """One of C's that loopy does not know."""

    def with_types(self, arg_id_to_dtype: Any, clbl_inf_ctx: Any) -> Any:
        given = [dtype for number, dtype in arg_id_to_dtype.items() if number >= 0]
        if not given or None in given:
            return self.copy(arg_id_to_dtype=arg_id_to_dtype), clbl_inf_ctx
        types = dict.fromkeys(range(-1, len(given)), given[0])
        return self.copy(name_in_target=self.name, arg_id_to_dtype=types), clbl_inf_ctx


def _inside(box: Box, start: list[int]) -> list[str]:
    conditions = []
    for span, counter, skipped in zip(box, "ijk", start, strict=False):
        conditions.append(f"{counter} >= {span.first - skipped}")
        conditions += (f"{counter} < {index(size, [(-margin - skipped, '')])}" for size, margin in span.margins)
    return conditions


def loopy_kernel(definition: Definition, dtype: np.dtype, dimensions: int, name: str) -> loopy.TranslationUnit:
    inames, uses = "kji"[-dimensions:], Counter[str]()
    values, stores, masked = [], [], len(definition.groups) > 1
    # The loops count from zero at the first point written: loopy cannot prefetch for a first tile that is not whole.
    start = [min(box[axis].first for box in definition.groups) for axis in AXES]
    for box, assignments in definition.groups.items():
        printer = _Printer(definition.origin, dimensions, start, uses)
        body, conditions = printer.assign(assignments), _inside(box[:dimensions], start)
        predicates = frozenset(conditions if masked else [])
        values += [(*statement, predicates) for statement in (*body.row, *body.point)]
        targets = (printer.element(target.quantity, 0, 0, 0) for target in assignments)
        stores += [(target, value, predicates) for target, (_, value) in zip(targets, body.stores, strict=True)]
    if masked:  # Outputs whose stencils differ each have their own part of the arrays.
        ends = (max(size_name(place_of(field), axis) for field in definition.outputs) for axis in range(dimensions))
        conditions = [f"0 <= {'ijk'[axis]} < {end} - {start[axis]}" for axis, end in enumerate(ends)]

    def parsed(text: str) -> str:
        text = text.replace("ABS(", "abs(").replace("SQRT(", "sqrt(")
        return text.replace(SUFFIX, "f" if dtype == np.float32 else "d")

    temporaries = frozenset(variable for variable, _, _ in values)

    def instruction(target: str, value: str, predicates: frozenset[str], needs: str) -> loopy.Assignment:
        return loopy.Assignment(
            target,
            parsed(value),
            id=f"set_{target.partition('[')[0]}",
            within_inames=frozenset(inames),
            depends_on=frozenset(f"set_{word}" for word in re.findall(r"\w+", needs) if word in temporaries),
            depends_on_is_final=True,
            predicates=predicates,
        )

    # Every value is found before the first is stored.
    results = " ".join(value for _, value, _ in stores)
    instructions = [instruction(*each, needs=each[1]) for each in values]
    instructions += [instruction(*each, needs=results) for each in stores]

    shapes = {f: tuple(size_name(place_of(f), axis) for axis in range(dimensions))[::-1] for f in definition.fields}
    arguments: list[Any] = [
        *(
            loopy.GlobalArg(printer.name(field), dtype, shape, is_input=True, is_output=field in definition.outputs)
            for field, shape in shapes.items()
        ),
        *(loopy.ValueArg(printer.name(parameter), dtype) for parameter in definition.parameters),
        *(loopy.ValueArg(size, np.int32) for size in sorted({size for shape in shapes.values() for size in shape})),
        *(loopy.TemporaryVariable(variable, dtype, shape=()) for variable, _, _ in values),
    ]
    domain = f"{{[{', '.join(inames)}]: {' and '.join(conditions)}}}"
    kernel = loopy.make_kernel(domain, instructions, arguments, name=name, lang_version=(2018, 2))
    for function in ("tgamma", "fmod"):
        if any(f"{function}(" in value for _, value, _ in values):
            kernel = loopy.register_callable(kernel, function, _LibraryFunction(function))
    return kernel
