"""Refuse kernels that would compile into a wrong answer, or not compile at all."""

import re
from collections.abc import Sequence

from stencilgen.errors import SpecError
from stencilgen.language.grid import CENTRE, MAX_HALO, index_offset
from stencilgen.language.nodes import accesses
from stencilgen.language.operators import check_place, is_known_on_ground
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, Expr, Quantity
from stencilgen.lowering.collect import quantities
from stencilgen.lowering.reserved import is_reserved
from stencilgen.lowering.separate_names import declared_twice
from stencilgen.manifest import COLUMN_STEPS


def check_kernels(kernels: Sequence[Kernel]) -> None:
    _check_names(quantities(kernels))
    seen: dict[str, Kernel] = {}
    for kernel in kernels:
        if seen.setdefault(kernel.name, kernel) is not kernel:
            raise declared_twice(kernel.name, kernel.origin, seen[kernel.name].origin)
        if kernel.sweeps and any(
            target.quantity.kind != "field" or any(target.quantity.place or ()) for target in kernel.assignments
        ):
            raise SpecError("the fields of a sweep must be Fields on centres", kernel.origin)
        written = {target.quantity.array for target in kernel.assignments}
        behind = (0, 0, -2 * COLUMN_STEPS.get(kernel.region, 0))
        for target, value in kernel.assignments.items():
            check_assignment(target, value, f"{target} in kernel {kernel.name}", kernel.origin)
            for symbol in sorted(accesses(value), key=str):
                if kernel.sweeps and symbol.quantity.array in written:
                    _check_carried(kernel, symbol)
                elif symbol.quantity.array in written and symbol.offset not in ((0, 0, 0), behind):
                    raise SpecError(
                        f"kernel {kernel.name} reads {symbol} while it overwrites {symbol.quantity.name}, so "
                        "the result would depend on the order of the cells; write to another field",
                        kernel.origin,
                    )


def _check_carried(kernel: Kernel, symbol: Access) -> None:
    back = -1 if kernel.region == "upward" else 1
    if symbol.quantity.place != CENTRE or symbol.offset != (0, 0, 2 * back):
        cure = f"on centres, and are read as shift({symbol.quantity.name}, Z, {back}) alone"
        raise SpecError(f"the sweep reads {symbol}, but its own fields must be {cure}", kernel.origin)


def check_assignment(target: Access, value: Expr, what: str, origin: str) -> None:
    place = target.quantity.place
    if place is None or any(target.offset) or (target.quantity.kind == "map" and target.quantity.source != "ground"):
        raise SpecError(f"{what}: only an unshifted field can be assigned to", origin)
    for symbol in sorted(accesses(value), key=str) if target.quantity.kind == "map" else ():
        if not is_known_on_ground(symbol):
            cure = "Bring it down with at_ground(...) or column_sum(...)"
            raise SpecError(f"{what} is on the ground, where {symbol.quantity.name} has no one value. {cure}", origin)
    check_place(value, place, what, origin)
    for symbol in sorted(accesses(value), key=str):
        if symbol.quantity.kind == "coordinate":
            continue
        width = max(map(abs, index_offset(place, symbol.quantity.place or place, symbol.offset)))
        if width > MAX_HALO:
            raise SpecError(
                f"{what} reads {symbol}, {width} cells away, but a halo is at most {MAX_HALO} wide; "
                "store an intermediate result with model.diagnose(field, value)",
                origin,
            )


def check_spelling(quantity: Quantity) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", quantity.name):
        raise SpecError(f"'{quantity.name}' must be a letter, then letters, digits or _", quantity.origin)


def _check_names(declared: Sequence[Quantity]) -> None:
    seen: dict[str, Quantity] = {}
    for quantity in declared:
        name = quantity.name
        check_spelling(quantity)
        if is_reserved(name):
            raise SpecError(f"the name '{name}' is reserved in OpenCL kernels; choose another", quantity.origin)
        if seen.setdefault(name, quantity) is not quantity:
            raise declared_twice(name, quantity.origin, seen[name].origin)
