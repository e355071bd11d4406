"""Find the values that a point could take from the points before it in its row, and not compute again.

Compilers call this predictive commoning. Of the copies of a named value that differ by a shift along x, the one
furthest ahead is computed, and a vector of the others is a shuffle of its last two vectors.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import sympy

from stencilgen.language.grid import X
from stencilgen.language.nodes import Named, accesses, walk
from stencilgen.language.operators import shift
from stencilgen.language.symbols import Access, Expr
from stencilgen.lowering.specialise import Assignments

#: For a value, the one that it is taken from, and how many points before this one that had it.
Reuse = Mapping[Expr, tuple[Expr, int]]

#: In additions: a load, which often straddles two lines of the cache; a shuffle; and a register held between vectors.
_LOAD, _SHUFFLE, _REGISTER = 2, 1, 4


def _offsets(node: Expr) -> list[int]:
    return [read.offset[X] for read in accesses(node) if read.quantity.kind in ("field", "geometry")]


def _families(nodes: Sequence[Expr]) -> list[dict[Expr, tuple[Expr, int]]]:
    """The outermost first. Last come lone values, which could be computed a point early from what is loaded anyway."""
    copies: dict[Expr, list[tuple[int, Expr]]] = defaultdict(list)
    for node in reversed(nodes):
        if isinstance(node, Named) and (offsets := _offsets(node)):
            cells = max(offsets) // 2
            copies[shift(node, X, -cells)].append((cells, node))
    ahead_first = (sorted(alike, key=lambda copy: -copy[0]) for alike in copies.values() if len(alike) > 1)
    families = [{node: (leader, front - cells) for cells, node in rest} for (front, leader), *rest in ahead_first]
    loaded, lone = set(nodes), (alike[0][1] for alike in copies.values() if len(alike) == 1)
    early = (node for node in lone if all(shift(read, X, 1) in loaded for read in accesses(node)))
    return families + [{node: (shift(node, X, 1), 1)} for node in early]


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
    own = (
        _SHUFFLE if n in reuse else _LOAD if isinstance(n, Access) else int(not isinstance(n, Named)) for n in needed
    )
    more_operands = (len(node.args) - 2 for node in needed if node.is_Add and node not in reuse)
    return sum(own) + sum(more_operands) + _REGISTER * len({reuse[node][0] for node in needed if node in reuse})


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
    reuse: dict[Expr, tuple[Expr, int]] = {}
    least = _cost(_needed(results, reuse, varying), reuse)
    for family in families:
        trial = reuse | family
        if (cost := _cost(_needed(results, trial, varying), trial)) < least:
            reuse, least = trial, cost
    needed = _needed(results, reuse, varying)
    return {node: source for node, source in reuse.items() if node in needed}
