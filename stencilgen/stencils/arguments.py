"""Check what a stencil is called with."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pyopencl as cl
from pyopencl.array import Array

from stencilgen.language.grid import AXES, AXIS_NAMES
from stencilgen.stencils.definition import PER_AXIS, Definition, place_of, size_name
from stencilgen.stencils.source import REALS

_INDICES = {1: "[x]", 2: "[y, x]", 3: "[z, y, x]"}


@dataclass
class Call:
    #: In the order of the definition's fields, parameters and sizes.
    arrays: list[Any]
    parameters: list[float]
    sizes: tuple[int, ...]
    #: An output's array is also read.
    in_place: bool


def _memory(array: Any) -> tuple[int, int]:
    """What holds the array, and the byte there at which it starts."""
    if isinstance(array, np.ndarray):
        return 0, array.ctypes.data
    data = array.base_data
    if not isinstance(data, cl.MemoryObjectHolder):
        return 0, data.svm_ptr + array.offset if array.size else 0
    whole: Any = data.get_info(cl.mem_info.ASSOCIATED_MEMOBJECT)
    return (data.int_ptr, array.offset) if whole is None else (whole.int_ptr, data.offset + array.offset)


class Signature:
    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._names = [field.name for field in definition.fields]
        self._written = [field in definition.outputs for field in definition.fields]
        self._per_axis = {q: (keyword, axis) for keyword, each in PER_AXIS.items() for axis, q in enumerate(each)}
        named = (quantity for quantity in definition.declared if quantity.kind in ("field", "parameter"))
        self._keywords = {q.name for q in named if q not in self._per_axis} | set(PER_AXIS)
        self._sizes = lru_cache(64)(self._find_sizes)

    def check(self, given: Mapping[str, Any]) -> Call:
        if unknown := given.keys() - self._keywords:
            known = ", ".join(sorted(self._keywords))
            raise TypeError(f"the stencil has no argument '{min(unknown)}'; it takes {known}")
        arrays = [self._array(name, written, given) for name, written in zip(self._names, self._written, strict=True)]
        first = arrays[0]
        for name, array in zip(self._names[1:], arrays[1:], strict=True):
            if array.dtype != first.dtype:
                raise TypeError(
                    f"{name} has dtype {array.dtype}, but {self._names[0]} has {first.dtype}; convert one with astype"
                )
            if isinstance(array, Array) != isinstance(first, Array):
                raise TypeError(
                    f"of {self._names[0]} and {name}, one is a NumPy array and the other is on a device; "
                    "move it there with pyopencl.array.to_device"
                )
            if isinstance(array, Array) and array.context != first.context:
                raise ValueError(f"{self._names[0]} and {name} belong to different OpenCL contexts; use one for all")
        sizes, unwritten = self._sizes(tuple(array.shape for array in arrays))
        call = Call(arrays, self._parameters(given, first.ndim), sizes, self._check_overlaps(arrays))
        if unwritten:
            warnings.warn(f"the arrays are too small for the stencil to write any point of {unwritten}", stacklevel=3)
        return call

    def _array(self, name: str, written: bool, given: Mapping[str, Any]) -> Any:
        if name not in given:
            raise TypeError(f"the stencil needs the array {name}; pass it as {name}=...")
        array = given[name]
        on_host, on_device = isinstance(array, np.ndarray), isinstance(array, Array)
        if not (on_host or on_device):
            raise TypeError(f"{name} must be a NumPy or PyOpenCL array, not {type(array).__name__}")
        if array.dtype not in REALS:
            raise TypeError(f"{name} has dtype {array.dtype}; convert it to float32 or float64 with astype")
        if not array.flags.c_contiguous or not (
            array.flags.aligned if on_host else array.offset % array.dtype.itemsize == 0
        ):
            raise ValueError(
                f"{name} has strides {array.strides} for its shape {array.shape}, but must be C-contiguous and "
                f"aligned; pass a contiguous copy{f', such as {name}.copy()' * on_host}"
            )
        if on_host and written and not array.flags.writeable:
            raise ValueError(f"the output {name} is read-only; pass an array that can be written")
        if on_host and type(array) is not np.ndarray and np.ma.is_masked(array):
            raise ValueError(f"{name} has masked values, which the stencil would not see; pass {name}.filled(...)")
        return array

    def _find_sizes(self, shapes: tuple[tuple[int, ...], ...]) -> tuple[tuple[int, ...], str]:
        """The sizes, and the outputs of which no point can be written."""
        definition, shape_of = self._definition, dict(zip(self._names, shapes, strict=True))
        sizes: dict[str, int] = {}
        setters: dict[str, str] = {}

        def mismatch(name: str, other: str, rule: str) -> ValueError:
            return ValueError(f"{name} has shape {shape_of[name]}, but {other} has shape {shape_of[other]}; {rule}")

        for field, shape in zip(definition.fields, shapes, strict=True):
            if len(shape) not in _INDICES:
                raise ValueError(f"{field.name} has shape {shape}; an array must have one, two or three dimensions")
            if len(shape) != len(shapes[0]):
                raise mismatch(field.name, self._names[0], "all must have the same number of dimensions")
            if len(shape) < definition.dimensions:
                raise ValueError(
                    f"{field.name} has shape {shape}, which is {_INDICES[len(shape)]}, but the stencil works along "
                    f"{AXIS_NAMES[definition.dimensions - 1]}; pass {_INDICES[definition.dimensions]} arrays"
                )
            for axis, length in zip(AXES, (*shape[::-1], 1, 1), strict=False):
                size = size_name(place_of(field), axis)
                setters.setdefault(size, field.name)
                if sizes.setdefault(size, length) != length:
                    raise mismatch(field.name, setters[size], f"they must be equally long along {AXIS_NAMES[axis]}")
        for along in AXIS_NAMES:
            cells, faces = f"n{along}", f"n{along}_faces"
            if cells in sizes and faces in sizes and sizes[faces] - sizes[cells] not in (0, 1):
                rule = f"along {along} there must be as many faces as cells, or one more"
                raise mismatch(setters[faces], setters[cells], rule)
        empty = (group for box, group in definition.groups.items() if any(s.end(sizes) <= s.first for s in box))
        return tuple(sizes[size] for size in definition.sizes), ", ".join(str(t) for group in empty for t in group)

    def _check_overlaps(self, arrays: list[Any]) -> bool:
        definition, memory = self._definition, [_memory(array) for array in arrays]
        in_place = definition.in_place
        for n in (n for n, written in enumerate(self._written) if written):
            (holder, start), name = memory[n], self._names[n]
            for m, (other_holder, other_start) in enumerate(memory):
                if m == n or holder != other_holder or not -arrays[m].nbytes < other_start - start < arrays[n].nbytes:
                    continue
                if self._written[m]:
                    raise ValueError(f"the outputs {name} and {self._names[m]} overlap in memory; give each an array")
                same = start == other_start and arrays[m].shape == arrays[n].shape
                if not same or definition.fields[m] in definition.shifted:
                    raise ValueError(
                        f"the output {name} overlaps {self._names[m]} in memory, which is read at other points, so "
                        f"the result would depend on their order; give {name} an array of its own"
                    )
                in_place = True
        return in_place

    def _parameters(self, given: Mapping[str, Any], dimensions: int) -> list[float]:
        triples = {keyword: _triple(keyword, given[keyword], dimensions) for keyword in PER_AXIS if keyword in given}
        values = []
        for parameter in self._definition.parameters:
            if parameter in self._per_axis:
                keyword, axis = self._per_axis[parameter]
                value = triples[keyword][axis] if keyword in triples else parameter.value
                if value is None:
                    example = "(dx, dy, dz)" if keyword == "spacing" else "(x, y, z)"
                    raise TypeError(f"the stencil needs {parameter.name}; pass {keyword}={example}")
            elif (value := given.get(parameter.name, parameter.value)) is None:
                raise TypeError(f"the parameter {parameter.name} has no default; pass it as {parameter.name}=...")
            values.append(_number(parameter.name, value))
        return values


def _number(name: str, value: Any) -> float:
    if type(value) is float:
        return value
    if not (isinstance(value, Real | np.bool_) or getattr(value, "is_real", False) or _is_scalar_array(value)):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}; only a Field takes an array")
    return float(value)


def _is_scalar_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 0 and value.dtype.kind in "fiu"


def _triple(keyword: str, given: Any, dimensions: int) -> list[float | None]:
    """One number serves every axis."""
    is_sequence = isinstance(given, tuple | list) or (isinstance(given, np.ndarray) and given.ndim > 0)
    values = [_number(keyword, value) for value in (given if is_sequence else 3 * [given])]
    if len(values) not in (dimensions, 3):
        axes = ", ".join(AXIS_NAMES[:dimensions])
        raise ValueError(f"{keyword} has {len(values)} values; give one for each of {axes}, in that order")
    if not all((0 if keyword == "spacing" else -np.inf) < value < np.inf for value in values):
        raise ValueError(f"{keyword} must be {'positive and ' * (keyword == 'spacing')}finite, not {given}")
    return [*values, None, None][:3]
