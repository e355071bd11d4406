"""Write a stencil as complete OpenCL, C or CUDA."""

import re
from dataclasses import dataclass
from functools import cache, reduce
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import sympy

from stencilgen.language.grid import AXES, AXIS_NAMES, Place, X, index_offset
from stencilgen.language.nodes import accesses
from stencilgen.language.symbols import Access, Quantity
from stencilgen.lowering.hoist_layers import hoist_layers
from stencilgen.lowering.print_body import SUFFIX, Code, Printer, index
from stencilgen.lowering.specialise import Assignments
from stencilgen.stencils.definition import COORDINATES, ORIGIN, SPACING, Box, Definition, box_of, place_of, size_name

LANGUAGES = ("opencl", "c", "cuda")
REALS = {np.dtype(np.float32): "float", np.dtype(np.float64): "double"}


def real_type(dtype: Any) -> np.dtype:
    if np.dtype(dtype) not in REALS:
        raise TypeError(f"dtype must be float32 or float64, not {np.dtype(dtype)}")
    return np.dtype(dtype)


def _stem(place: Place) -> str:
    return str(place).replace("-", "_")


class ArrayPrinter(Printer):
    """Reads arrays that each have the shape of their place, and parameters that are arguments."""

    def __init__(self, origin: str) -> None:
        super().__init__({}, origin)

    def name(self, quantity: Quantity) -> str:
        # With the underscore, `new` is no word of C++, nor `k` an index.
        return f"{quantity.name}_"

    def element(self, field: Quantity, i: int, j: int, k: int) -> str:
        stem = _stem(place_of(field))
        return f"{self.name(field)}[{index(stem, [(k, f'{stem}_sz'), (j, f'{stem}_sy'), (i, '')])}]"

    def counter(self, axis: int) -> str:
        return f"(real) {'ijk'[axis]}"

    def _parameter(self, quantity: Quantity) -> Code:
        self._names.add(self.name(quantity))
        return Code(self.name(quantity), uniform=True)

    def _access(self, symbol: Access, place: Place) -> Code:
        quantity = symbol.quantity
        if quantity.kind == "parameter":
            return self._parameter(quantity)
        if quantity.kind == "field":
            return Code(self.element(quantity, *index_offset(place, place_of(quantity), symbol.offset)), False)
        axis = COORDINATES.index(quantity)
        cells = self.code(sympy.Rational(1 - place[axis] + symbol.offset[axis], 2), place)
        count = Code(self.counter(axis), uniform=axis != X)
        operands = [self._parameter(ORIGIN[axis]), count, cells, self._parameter(SPACING[axis])]
        return self._call("{0} + ({1} + {2}) * {3}", operands, AXIS_NAMES[axis])


@dataclass
class _Block:
    """Assignments that are made together, and the points at which they can be."""

    #: Along x, y and z: the first index, and C for the one after the last.
    bounds: list[tuple[int, str]]
    #: (name, value): what is the same in a layer, what is the same along a row, and the rest.
    layer: list[tuple[str, str]]
    row: list[tuple[str, str]]
    point: list[tuple[str, str]]
    #: The output's name, its element, and its value.
    stores: list[tuple[str, str, str]]

    def inside(self, axes: tuple[int, ...] = AXES) -> str:
        tests = ((self.bounds[axis], "ijk"[axis]) for axis in axes)
        return " && ".join(f"{f'{n} >= {first} && ' * (first > 0)}{n} < {end}" for (first, end), n in tests)


def _block(box: Box, assignments: Assignments, origin: str) -> _Block:
    printer = ArrayPrinter(origin)
    body = printer.assign(assignments)
    uniforms = hoist_layers(body)
    ends = ([index(size, [(-margin, "")]) for size, margin in span.margins] for span in box)
    bounds = [(s.first, reduce("LEAST({}, {})".format, end)) for s, end in zip(box, ends, strict=True)]
    stores = [
        (target.quantity.name, printer.element(target.quantity, 0, 0, 0), value)
        for target, (_, value) in zip(assignments, body.stores, strict=True)
    ]
    return _Block(bounds, uniforms.layer, uniforms.row, body.point, stores)


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates" / "stencil")
    return jinja2.Environment(loader=loader, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True)


class Sources:
    """A stencil's arithmetic, printed once for all languages and both precisions."""

    def __init__(self, definition: Definition) -> None:
        assignments, origin, printer = definition.assignments, definition.origin, ArrayPrinter(definition.origin)
        whole, groups = _block(box_of(assignments), assignments, origin), definition.groups
        places = sorted({place_of(field) for field in definition.fields})
        ahead = dict.fromkeys(definition.outputs, (0, 0))
        for target, value in assignments.items():
            for read in (read for read in accesses(value) if read.quantity.kind == "field"):
                _, j, k = index_offset(place_of(target.quantity), place_of(read.quantity), read.offset)
                ahead[read.quantity] = max(ahead.get(read.quantity, (k, j)), (k, j))
        arithmetic = re.sub(r"\[[^]]*\]", "", " ".join(value for _, value in whole.point))
        #: At each point.
        self.operations = len(re.findall(" [-+*/?] ", arithmetic))
        self._context = {
            "whole": whole,
            "groups": [_block(*group, origin) for group in groups.items()] if len(groups) > 1 else [whole],
            "arrays": [(printer.name(field), field in definition.outputs) for field in definition.fields],
            "parameters": [printer.name(parameter) for parameter in definition.parameters],
            "sizes": definition.sizes,
            "places": {_stem(place): [size_name(place, axis) for axis in AXES] for place in places},
            "ends": [max(size_name(place_of(field), axis) for field in definition.outputs) for axis in AXES],
            "leading": [printer.element(field, 0, *ahead[field][::-1]) for field in definition.fields],
            "first_output": (printer.name(definition.outputs[0]), _stem(place_of(definition.outputs[0]))),
        }

    def render(self, template: str, dtype: np.dtype, name: str = "stencil", **settings: Any) -> str:
        suffix = "f" * (dtype == np.float32)
        context = self._context | {"real": REALS[dtype], "suffix": suffix, "name": name} | settings
        return _templates().get_template(f"{template}.j2").render(context).replace(SUFFIX, suffix) + "\n"
