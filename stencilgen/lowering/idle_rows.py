"""Find a field without which a kernel changes nothing, so that a CPU can pass over the rows where it is zero."""

from dataclasses import dataclass

import sympy

from stencilgen.language.grid import CENTRE, index_offset
from stencilgen.language.nodes import accesses, rewrite
from stencilgen.language.symbols import Quantity
from stencilgen.lowering.specialise import Assignments


@dataclass
class Trigger:
    """The field, and where the kernel reads it: the rows' offsets along z and y, and the range along x."""

    name: str
    rows: list[tuple[int, int]]
    west: int
    east: int


def _is_idle_without(assignments: Assignments, quantity: Quantity) -> bool:
    zeros = {
        read: sympy.S.Zero for value in assignments.values() for read in accesses(value) if read.quantity is quantity
    }
    return all(rewrite(value, zeros.get) == target for target, value in assignments.items())


def find_trigger(assignments: Assignments) -> Trigger | None:
    reads = [
        (target.quantity.place or CENTRE, read) for target, value in assignments.items() for read in accesses(value)
    ]
    for quantity in sorted({read.quantity for _, read in reads if read.quantity.mostly_zero}, key=lambda q: q.name):
        if _is_idle_without(assignments, quantity):
            place = quantity.place or CENTRE
            offsets = [index_offset(reader, place, read.offset) for reader, read in reads if read.quantity is quantity]
            along = [i for i, _, _ in offsets]
            return Trigger(quantity.name, sorted({(k, j) for _, j, k in offsets}), min(along), max(along))
    return None
