"""What an expression reads, and what it costs at each point."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

import sympy

from stencilgen.language.grid import AXES, AXIS_NAMES
from stencilgen.language.nodes import accesses
from stencilgen.language.symbols import Access, Expr
from stencilgen.lowering.print_body import print_body

_IN_MEMORY = ("field", "geometry")
_OPERATIONS = {" + ": "add", " - ": "add", " * ": "multiply", " / ": "divide", " ? ": "select"}


def stencil(values: Iterable[Expr]) -> list[str]:
    """For each array, how many of its points are read and how far away, in cells."""
    offsets: dict[str, set[tuple[int, ...]]] = {}
    for symbol in (symbol for value in values for symbol in accesses(value) if symbol.quantity.kind in _IN_MEMORY):
        offsets.setdefault(symbol.quantity.name, set()).add(symbol.offset)
    lines, width = [], max(map(len, offsets), default=0)
    for name, points in sorted(offsets.items()):
        spans = [[sympy.Rational(end(point[axis] for point in points), 2) for end in (min, max)] for axis in AXES]
        reach = [f"{AXIS_NAMES[axis]} {low}..{high}" for axis, (low, high) in enumerate(spans) if low or high]
        lines.append(
            f"{name:{width}}  {len(points):2} point{'s' if len(points) > 1 else ' '}  {', '.join(reach)}".rstrip()
        )
    return lines


def operations(assignments: Mapping[Access, Expr]) -> Counter[str]:
    """Counted in the generated text, without what is computed once a row."""
    slots = {symbol.quantity: 0 for value in assignments.values() for symbol in accesses(value)}
    slots = {quantity: slot for slot, quantity in enumerate(slots)}
    counts: Counter[str] = Counter()
    for _, code in print_body(assignments, slots, "").point:
        arithmetic = re.sub(r"\[[^]]*\]", "", code)
        for sign, kind in _OPERATIONS.items():
            counts[kind] += arithmetic.count(sign)
        counts["function"] += len(re.findall(r"\w\(", arithmetic))
    return +counts


def words_moved(assignments: Mapping[Access, Expr]) -> int:
    """The least that must move: each array once if it is read, and once if it is written."""
    read = {
        s.quantity.array for value in assignments.values() for s in accesses(value) if s.quantity.kind in _IN_MEMORY
    }
    return len(read) + len(assignments)


def cost(assignments: Mapping[Access, Expr]) -> str:
    counts, words = operations(assignments), words_moved(assignments)
    kinds = ", ".join(f"{count} {kind}" for kind, count in sorted(counts.items())) or "none"
    return f"{counts.total()} operations ({kinds}); {4 * words} bytes in single precision, {8 * words} in double"
