"""Keep a user's names apart from the built-in ones, so that a new built-in name breaks no spec.

Outside the kernels, in the case, the output and checkpoints, the user's thing keeps the name. Inside them the
built-in one does, because the runtime supplies some by name. `Quantity.label` is the outside name where they differ.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from itertools import count
from typing import Any, TypeVar

import sympy

from stencilgen.errors import SpecError, is_built_in
from stencilgen.language import symbols
from stencilgen.language.names import FIXED_QUANTITIES, FIXED_RESULTS, given_way
from stencilgen.language.nodes import accesses, substituted
from stencilgen.language.program import Kernel, Limit, Output, Program, Total
from stencilgen.language.symbols import Quantity
from stencilgen.lowering import collect
from stencilgen.lowering.reserved import is_reserved

_Result = TypeVar("_Result", Limit, Output, Total)

#: A spec that declares one of these without a default means the runtime's.
_OF_MESH_AND_CLOCK = {
    symbol.name: symbol.quantity
    for symbol in (*symbols.spacing, *symbols.extent, *symbols.resolved, symbols.time, symbols.step)
}


def declared_twice(name: str, *origins: str) -> SpecError:
    blamed, other = sorted(origins, key=is_built_in)
    if is_built_in(other) and not is_built_in(blamed):
        cure = "Choose another, or take the built-in one from the toolkit"
        return SpecError(f"the name '{name}' is also declared by the built-in model. {cure}", blamed)
    return SpecError(f"the name '{name}' is also declared at {other}; choose another, or declare it once", blamed)


def _results(entries: Iterable[_Result], own: Collection[str]) -> list[_Result]:
    return [replace(e, name=given_way(e.name)) if e.name in own and is_built_in(e.origin) else e for e in entries]


def _own_names(entries: Iterable[Limit | Output | Total]) -> set[str]:
    return {entry.name for entry in entries if not is_built_in(entry.origin)}


def _require_distinct(entries: Iterable[Limit | Output | Total | Quantity]) -> None:
    seen: dict[str, Any] = {}
    for entry in entries:
        if seen.setdefault(entry.name, entry) is not entry:
            raise declared_twice(entry.name, entry.origin, seen[entry.name].origin)


def _in_order_of_use(program: Program) -> list[Quantity]:
    found = dict.fromkeys(entry.field.quantity for entry in program.state)
    # Two outputs with one name would have running means with one name too.
    outputs = [replace(output, name=str(number)) for number, output in enumerate(program.outputs)]
    for kernel in collect.all_kernels(replace(program, outputs=outputs)):
        read = {symbol for value in kernel.assignments.values() for symbol in accesses(value)}
        used = [
            *kernel.assignments,
            *filter(None, [kernel.when, kernel.reduces_to]),
            *sorted(read, key=lambda s: s.quantity.origin),
        ]
        found |= dict.fromkeys(symbol.quantity for symbol in used)
    return list(found)


def _unused(name: str, taken: set[str]) -> str:
    chosen = next(free for n in count() if (free := f"{name}_own{n or ''}") not in taken)
    taken.add(chosen)
    return chosen


def _renaming(declared: list[Quantity], familiar: Collection[Quantity]) -> dict[Quantity, Quantity]:
    by_name: dict[str, list[Quantity]] = defaultdict(list)
    for quantity in sorted(declared, key=lambda q: (not is_built_in(q.origin), q not in familiar)):
        by_name[quantity.name].append(quantity)
    built_in = {name for q in (*familiar, *declared) if is_built_in(q.origin) for name in (q.name, q.array)}
    built_in |= _OF_MESH_AND_CLOCK.keys()
    taken, renamed = built_in | by_name.keys(), {}
    for name, alike in by_name.items():
        _require_distinct(q for q in alike if name in FIXED_QUANTITIES or not is_built_in(q.origin))
        first, *others = alike
        if not is_built_in(first.origin):
            is_free = (
                name not in FIXED_QUANTITIES
                and not is_reserved(name)
                and (first.kind in ("field", "parameter") or first.source is not None)
            )
            if not (is_free and name in built_in):
                continue
            others = [first]
        for quantity in others:
            if (
                quantity.kind == "parameter"
                and quantity.value is None
                and not quantity.source
                and name in _OF_MESH_AND_CLOCK
            ):
                renamed[quantity] = _OF_MESH_AND_CLOCK[name]
            else:
                renamed[quantity] = replace(quantity, name=_unused(name, taken), label=name)
    return renamed


def _rebuilt(program: Program, renamed: Mapping[Quantity, Quantity], kernel_names: Mapping[Kernel, str]) -> Program:
    kernels: dict[Kernel, Kernel] = {}

    def attributes(thing: Any) -> dict[str, Any]:
        return {entry.name: visit(getattr(thing, entry.name)) for entry in fields(thing)}

    def visit(thing: Any) -> Any:
        if isinstance(thing, sympy.Basic):
            return substituted(thing, renamed)
        if isinstance(thing, Kernel):
            if thing not in kernels:
                kernels[thing] = Kernel(**attributes(thing))
                kernels[thing].name = kernel_names.get(thing, thing.name)
            return kernels[thing]
        if isinstance(thing, Mapping):
            return {visit(key): visit(value) for key, value in thing.items()}
        if isinstance(thing, list | tuple):
            return [visit(item) for item in thing]
        return type(thing)(**attributes(thing)) if is_dataclass(thing) and not isinstance(thing, type) else thing

    return visit(program)


def separate_names(program: Program, familiar: Collection[Quantity] = ()) -> Program:
    """`familiar` are the quantities of the built-in models. Two things of the user's with one name are refused."""
    renamed = _renaming(_in_order_of_use(program), familiar)
    own = _own_names([*program.outputs, *program.maps, *program.totals]) - FIXED_RESULTS
    program = replace(
        program,
        outputs=_results(program.outputs, own),
        maps=_results(program.maps, own),
        ground_outputs=_results(program.ground_outputs, own),
        totals=_results(program.totals, own),
        limits=_results(program.limits, _own_names(program.limits)),
    )
    _require_distinct([*program.outputs, *program.maps, *program.totals])
    _require_distinct(program.limits)
    kernels = list(dict.fromkeys(program.kernels()))
    taken, first, kernel_names = {kernel.name for kernel in kernels}, dict[str, Kernel](), {}
    for kernel in kernels:
        other = first.setdefault(kernel.name, kernel)
        if other is not kernel and (is_built_in(other.origin) or is_built_in(kernel.origin)):
            kernel_names[kernel] = _unused(kernel.name, taken)
    return _rebuilt(program, renamed, kernel_names) if renamed or kernel_names else program


def labels(declared: Collection[Quantity]) -> dict[str, str]:
    """The outside names of the quantities of a separated program, where those differ."""
    own = {quantity.name: quantity.label for quantity in declared if quantity.label}
    return own | {quantity.name: given_way(quantity.name) for quantity in declared if quantity.name in own.values()}
