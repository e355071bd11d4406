"""Find the rows that a kernel is the first to touch. A CPU follows only a few such streams by itself."""

from stencilgen.language.grid import CENTRE, index_offset
from stencilgen.language.nodes import accesses
from stencilgen.lowering.specialise import Assignments

#: With fewer values to an array, the prefetches cost more while the data are in cache than they save when not.
_LEAST_VALUES = 5


def leading_rows(assignments: Assignments) -> dict[str, tuple[int, int]]:
    """For each array, the offsets along z and y of its row furthest ahead in memory; none if it would not pay."""
    rows: dict[str, set[tuple[int, int, int]]] = {}
    for target, value in assignments.items():
        for symbol in (target, *accesses(value)):
            quantity = symbol.quantity
            if quantity.kind in ("field", "geometry"):
                i, j, k = index_offset(target.quantity.place or CENTRE, quantity.place or CENTRE, symbol.offset)
                rows.setdefault(quantity.array, set()).add((k, j, i))
    if sum(map(len, rows.values())) < _LEAST_VALUES * len(rows):
        return {}
    return {array: max(offsets)[:2] for array, offsets in sorted(rows.items())}
