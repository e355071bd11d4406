"""Find the values that a point could take from its neighbours in the row, and not compute again.

Compilers call this predictive commoning. Of the copies of a named value that differ by a shift along x, one is
computed for the whole row first, and the others are loaded from its buffer.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import sympy

from stencilgen.language.grid import X
from stencilgen.language.nodes import Named, accesses, walk
from stencilgen.language.operators import shift
from stencilgen.language.symbols import Access, Expr
from stencilgen.lowering.specialise import Assignments

#: For a value, the one that it is taken from, and how many points before this one, or after it if negative, has it.
Reuse = Mapping[Expr, tuple[Expr, int]]

#: In additions: a load, which often straddles two lines of the cache; filling a buffer; and a loop to do that in.
_LOAD, _BUFFER, _LOOP = 2, 4, 8


def _offsets(node: Expr) -> list[int]:
    return [read.offset[X] for read in accesses(node) if read.quantity.kind in ("field", "geometry")]


def _families(nodes: Sequence[Expr]) -> list[dict[Expr, tuple[Expr, int]]]:
    """The outermost first. Each is led by the copy with the most aligned loads."""
    copies: dict[Expr, list[tuple[int, Expr]]] = defaultdict(list)
    for node in reversed(nodes):
        if isinstance(node, Named) and (offsets := _offsets(node)):
            cells = max(offsets) // 2
            copies[shift(node, X, -cells)].append((cells, node))
    families = []
    for alike in (alike for alike in copies.values() if len(alike) > 1):
        (first, copy), *_, (last, _) = sorted(alike, key=lambda copy: copy[0])
        between = {cells: shift(copy, X, cells - first) for cells in range(first, last + 1)}
        front = min(between, key=lambda cells: sum(map(abs, _offsets(between[cells]))))
        families.append({node: (between[front], front - cells) for cells, node in alike if cells != front})
    return families


def _needed(results: Collection[Expr], reuse: Reuse, varying: Collection[Expr]) -> set[Expr]:
    found, waiting = set(results), list(results)
    while waiting:
        node = waiting.pop()
        for part in reuse[node][:1] if node in reuse else node.args:
            if part not in found and part in varying:
                found.add(part)
                waiting.append(part)
    return found


def _cost(needed: Collection[Expr], reuse: Reuse) -> int:
    own = (_LOAD if node in reuse or isinstance(node, Access) else int(not isinstance(node, Named)) for node in needed)
    more_operands = (len(node.args) - 2 for node in needed if node.is_Add and node not in reuse)
    buffers = len({reuse[node][0] for node in needed if node in reuse})
    return sum(own) + sum(more_operands) + _BUFFER * buffers


def reuse_along_rows(assignments: Assignments) -> Reuse:
    """Takes each family of copies in turn, if that makes the point cheaper."""
    results = list(assignments.values())
    nodes = list(walk(sympy.Tuple(*results)))[:-1]
    # A map has no room before its first column, where a row's first vector would look.
    if any(isinstance(node, Access) and node.quantity.kind == "map" for node in nodes):
        return {}
    families = _families(nodes)
    leaders = sympy.Tuple(*(leader for family in families for leader, _ in family.values()))
    varying = {node for node in (*nodes, *list(walk(leaders))[:-1]) if _offsets(node)}

    def cost(reuse: Reuse) -> int:
        return _cost(_needed(results, reuse, varying), reuse)

    reuse: dict[Expr, tuple[Expr, int]] = {}
    for family in families:
        reuse = min(reuse, reuse | family, key=cost)
    # An inner family may since have made an outer one cheap to compute.
    for family in (family for family in families if family.keys() & reuse.keys()):
        reuse = min({node: source for node, source in reuse.items() if node not in family}, reuse, key=cost)
    needed = _needed(results, reuse, varying)
    return {node: source for node, source in reuse.items() if node in needed and cost(reuse) + _LOOP < cost({})}
