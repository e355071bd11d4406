"""Gather every kernel of a program, with those that its geometry, limits, outputs and totals imply."""

import re
from collections.abc import Iterable

from stencilgen.errors import SpecError
from stencilgen.language.grid import CENTRE, CORNER, Place
from stencilgen.language.nodes import accesses
from stencilgen.language.operators import lies_on_ground
from stencilgen.language.program import Kernel, Limit, Output, Program, Total
from stencilgen.language.symbols import Expr, Field, GroundField, Quantity, access
from stencilgen.lowering import means

#: Limits, outputs and totals are read one at a time, so they share one array.
PROBE = {
    CENTRE: Field("probe_centre", CENTRE, "1", storage="probe"),
    CORNER: Field("probe_corner", CORNER, "1", storage="probe"),
}
GROUND_PROBE = GroundField("probe_ground", "1")


def identifier(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")


def place_of(value: Expr) -> Place:
    """Where an expression lives; on centres if nothing in it says."""
    for symbol in sorted(accesses(value), key=str):
        if symbol.quantity.kind in ("field", "geometry") and symbol.quantity.place is not None:
            return symbol.quantity.place.moved(symbol.offset)
    rasters = {s.quantity.place.moved(s.offset)[:2] for s in accesses(value) if s.quantity.source and s.quantity.place}
    return CORNER if rasters == {CORNER[:2]} else CENTRE


def _probe(name: str, value: Expr, origin: str) -> Kernel:
    if lies_on_ground(value):
        return Kernel(identifier(name), {GROUND_PROBE: value}, origin=origin)
    place = place_of(value)
    if place not in PROBE:
        raise SpecError(f"{name} is on each {place}; bring it to centres or corners with mean", origin)
    return Kernel(identifier(name), {PROBE[place]: value}, origin=origin)


def limit_kernel(limit: Limit) -> Kernel:
    kernel = _probe(f"limit {limit.name}", limit.rate, limit.origin)
    kernel.when, kernel.unless = limit.when, limit.unless
    return kernel


def output_kernel(output: Output) -> Kernel:
    kernel = _probe(f"output {output.name}", output.value, output.origin)
    kernel.when = output.when
    return kernel


def mean_kernels(program: Program) -> list[Kernel]:
    return means.kernels([(identifier(o.name), o.value, place_of(o.value), o.units) for o in program.outputs])


def state_mean_kernels(program: Program) -> tuple[list[Kernel], list[Kernel]]:
    return means.state_kernels(
        [entry.field for entry in program.state if entry.field.quantity.kind == "field" and program.can_be_steady]
    )


def total_kernels(total: Total) -> list[Kernel]:
    return [_probe(f"total {total.name} {n}", part, total.origin) for n, part in enumerate(total.parts)]


def quantities(kernels: Iterable[Kernel]) -> list[Quantity]:
    """All that the kernels read or write, by name."""
    found = set()
    for kernel in kernels:
        found |= {switch.quantity for switch in (kernel.when, kernel.unless) if switch is not None}
        found.update(kernel.results)
        for target, value in kernel.assignments.items():
            found |= {target.quantity, *(symbol.quantity for symbol in accesses(value))}
    return sorted(found, key=lambda quantity: (quantity.name, quantity.origin))


def geometry_kernels(kernels: Iterable[Kernel]) -> list[Kernel]:
    """Kernels for the derived geometry that `kernels` read, each after those that it needs."""
    derived: dict[Quantity, Kernel] = {}

    def derive(readers: Iterable[Kernel]) -> None:
        for quantity in quantities(readers):
            if quantity.definition is not None and quantity not in derived:
                derive([Kernel("", {PROBE[CENTRE]: quantity.definition})])
                assignment = {access(quantity): quantity.definition}
                derived[quantity] = Kernel(f"derive_{quantity.name}", assignment, quantity.when, origin=quantity.origin)

    derive(kernels)
    return list(derived.values())


def all_kernels(program: Program) -> list[Kernel]:
    totals = [*program.totals, *(calibration.total for calibration in program.calibrations)]
    kernels = [
        *dict.fromkeys(program.kernels()),
        *map(limit_kernel, program.limits),
        *map(output_kernel, [*program.outputs, *program.ground_outputs, *program.maps]),
        *mean_kernels(program),
        *(kernel for kernels in state_mean_kernels(program) for kernel in kernels),
        *(kernel for total in totals for kernel in total_kernels(total)),
    ]
    return [*geometry_kernels(kernels), *kernels]
