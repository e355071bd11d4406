"""Check a stencil's assignments, and find what it takes and which points it can write."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from stencilgen.errors import SpecError
from stencilgen.language.grid import AXES, AXIS_NAMES, CENTRE, Offset, Place, index_offset
from stencilgen.language.nan import keeping_nan
from stencilgen.language.nodes import accesses
from stencilgen.language.operators import check_place
from stencilgen.language.program import as_expression
from stencilgen.language.symbols import Access, Quantity, position, spacing
from stencilgen.lowering.check import check_spelling
from stencilgen.lowering.optimise import optimise
from stencilgen.lowering.separate_names import declared_twice
from stencilgen.lowering.specialise import Assignments, fold_uncut

#: The position of the arrays' low corner.
ORIGIN = tuple(Quantity(f"origin_{name}", "parameter", "m", value=0) for name in AXIS_NAMES)
SPACING = tuple(width.quantity for width in spacing)
COORDINATES = tuple(coordinate.quantity for coordinate in position)
#: Keywords of a call that give a parameter for each axis.
PER_AXIS = {"spacing": SPACING, "origin": ORIGIN}


def place_of(field: Quantity) -> Place:
    return field.place or CENTRE


def size_name(place: Place, axis: int) -> str:
    """The length, along an axis, of the arrays at a place."""
    return f"n{AXIS_NAMES[axis]}{'_faces' * place[axis]}"


class Span(NamedTuple):
    """The indices from `first` that are less than each size minus its margin."""

    first: int
    margins: tuple[tuple[str, int], ...]

    def end(self, sizes: Mapping[str, int]) -> int:
        return min(sizes[name] - margin for name, margin in self.margins)


#: Along x, y and z.
Box = tuple[Span, ...]


def _touched(assignments: Assignments) -> list[tuple[Quantity, Offset]]:
    """Each field that is read or written, with the distance of its index from the point's."""
    return [
        (symbol.quantity, index_offset(place_of(target.quantity), place_of(symbol.quantity), symbol.offset))
        for target, value in assignments.items()
        for symbol in (target, *accesses(value))
        if symbol.quantity.kind == "field"
    ]


def box_of(assignments: Assignments) -> Box:
    """The points at which all that the assignments touch lies inside the arrays."""
    touched, spans = _touched(assignments), []
    for axis in AXES:
        steps = sorted((size_name(place_of(field), axis), offset[axis]) for field, offset in touched)
        spans.append(Span(-min(step for _, step in steps), tuple(dict(steps).items())))
    return tuple(spans)


@dataclass(eq=False)
class Definition:
    assignments: Assignments
    #: All that the user's expressions name, with what has since cancelled.
    declared: list[Quantity]
    origin: str

    @cached_property
    def reads(self) -> frozenset[Access]:
        return frozenset().union(*map(accesses, self.assignments.values()))

    @cached_property
    def outputs(self) -> list[Quantity]:
        return [target.quantity for target in self.assignments]

    @cached_property
    def fields(self) -> list[Quantity]:
        return _by_name({*self.outputs, *(read.quantity for read in self.reads if read.quantity.kind == "field")})

    @cached_property
    def shifted(self) -> set[Quantity]:
        """The fields that a point reads at another's index."""
        return {field for field, offset in _touched(self.assignments) if any(offset)}

    @cached_property
    def in_place(self) -> bool:
        return any(target in self.reads for target in self.assignments)

    @cached_property
    def parameters(self) -> list[Quantity]:
        read = {symbol.quantity for symbol in self.reads}
        read |= {each[axis] for axis in AXES if COORDINATES[axis] in read for each in PER_AXIS.values()}
        return _by_name(quantity for quantity in read if quantity.kind == "parameter")

    @cached_property
    def sizes(self) -> list[str]:
        return sorted({size_name(place_of(field), axis) for field in self.fields for axis in AXES})

    @cached_property
    def dimensions(self) -> int:
        """The fewest that its arrays can have."""
        axes = [axis for read in self.reads for axis in AXES if read.offset[axis] or read.quantity is COORDINATES[axis]]
        return 1 + max(axes, default=0)

    @cached_property
    def groups(self) -> dict[Box, Assignments]:
        """The assignments, by the points at which they can be made."""
        groups: dict[Box, dict[Access, Any]] = {}
        for target, value in self.assignments.items():
            groups.setdefault(box_of({target: value}), {})[target] = value
        return dict(groups)


def _by_name(quantities: Iterable[Quantity]) -> list[Quantity]:
    return sorted(quantities, key=lambda quantity: (quantity.name, quantity.origin))


def _value(target: Any, given: Any, origin: str) -> Any:
    if not isinstance(target, Access) or target.quantity.kind != "field" or any(target.offset):
        raise SpecError(f"only an unshifted Field can be assigned to, not {target}", origin)
    value = as_expression(given, f"the value of {target}")
    check_place(value, place_of(target.quantity), f"the value of {target}", origin)
    return value


def _check_names(arguments: Iterable[Quantity]) -> None:
    seen: dict[str, Quantity] = {}
    for quantity in arguments:
        name = quantity.name
        check_spelling(quantity)
        if name in PER_AXIS:
            raise SpecError(f"the name '{name}' is a keyword of every stencil; choose another", quantity.origin)
        if seen.setdefault(name, quantity) is not quantity:
            raise declared_twice(name, quantity.origin, seen[name].origin)


def define(assignments: Any, origin: str) -> Definition:
    if not isinstance(assignments, Mapping) or not assignments:
        raise SpecError("stencil takes a dict that gives each output its value, as in {new: 2 * old}", origin)
    values = {target: _value(target, given, origin) for target, given in assignments.items()}
    declared = _by_name({symbol.quantity for pair in values.items() for part in pair for symbol in accesses(part)})
    lowered = optimise({target: keeping_nan(fold_uncut(value)) for target, value in values.items()})
    definition = Definition(lowered, declared, origin)
    for read in sorted(definition.reads, key=str):
        name = read.quantity.name
        if read.quantity.kind not in ("field", "parameter", "coordinate"):
            raise SpecError(f"only a run of the model has {name}; declare a Field and pass its array", origin)
        if read.quantity in definition.outputs and any(read.offset):
            raise SpecError(
                f"the stencil reads {read} while it overwrites {name}, so the result would depend on the order of "
                "the points; write to another field, or use two stencils",
                origin,
            )
    _check_names([*definition.fields, *definition.parameters])
    return definition
