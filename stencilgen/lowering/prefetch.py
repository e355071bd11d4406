"""Find the rows that a kernel is the first to touch. A CPU follows only a few such streams by itself."""

from stencilgen.language.grid import CENTRE, index_offset
from stencilgen.language.nodes import accesses
from stencilgen.lowering.specialise import Assignments


def leading_rows(assignments: Assignments) -> list[tuple[str, int, int]]:
    """For each layer of each array that is used: the array, and the offsets along z and y of its last row."""
    rows = set()
    for target, value in assignments.items():
        for symbol in (target, *accesses(value)):
            quantity = symbol.quantity
            if quantity.kind in ("field", "geometry"):
                _, j, k = index_offset(target.quantity.place or CENTRE, quantity.place or CENTRE, symbol.offset)
                rows.add((quantity.array, k, j))
    return list({row[:2]: row for row in sorted(rows)}.values())
