"""Rewrite sums of neighbouring values with fewer additions.

A field that does not vary along an axis still has a difference of exactly zero along it.
"""

from collections import Counter, defaultdict
from functools import cache
from itertools import product

import sympy

from stencilgen.language.grid import AXES, Offset
from stencilgen.language.nodes import Named, named, walk
from stencilgen.language.symbols import Access, Expr, Quantity, access
from stencilgen.lowering.hoist_factors import is_shared
from stencilgen.lowering.specialise import Assignments

Box = tuple[Quantity, Offset]


@cache
def _signs(node: Expr) -> dict[Access, int] | None:
    """The values that a node adds and subtracts, if it does nothing else."""
    if isinstance(node, Access):
        return {node: 1}
    if isinstance(node, Named):
        return _signs(node.args[0])
    if not node.is_Add:
        return None
    total: Counter[Access] = Counter()
    for sign, term in (term.as_coeff_Mul() for term in node.args):
        if abs(sign) != 1 or (signs := _signs(term)) is None:
            return None
        total.update({symbol: int(sign) * own for symbol, own in signs.items()})
    return dict(total)


def _corner(box: Box, sides: tuple[int, ...]) -> Access:
    x, y, z = (middle + side for middle, side in zip(box[1], sides, strict=True))
    return access(box[0], (x, y, z))


def _as_difference(node: Expr) -> tuple[Box, int, int] | None:
    """The box, axis and sign, if the node is one face of a box less the opposite one."""
    signs = _signs(node) if isinstance(node, Named) else None
    if signs is None or len(signs) != 8:
        return None
    x, y, z = (min(symbol.offset[axis] for symbol in signs) + 1 for axis in AXES)
    box = next(iter(signs)).quantity, (x, y, z)
    for axis, sign in product(AXES, (1, -1)):
        if signs == {_corner(box, sides): sign * sides[axis] for sides in product((-1, 1), repeat=3)}:
            return box, axis, sign
    return None


def _gradient(box: Box) -> list[Expr]:
    a, b, c, d = (
        named("diagonal", _corner(box, (1, y, z)) - _corner(box, (-1, -y, -z))) for z in (1, -1) for y in (1, -1)
    )
    upper, lower = named("sum", a + b), named("sum", c + d)
    along = upper + lower, named("difference", a - b) + named("difference", c - d), upper - lower
    return [named("gradient", value) for value in along]


def _nodes(assignments: Assignments) -> list[Expr]:
    return list(walk(sympy.Tuple(*assignments.values())))


def _replace(assignments: Assignments, replacements: dict[Expr, Expr]) -> Assignments:
    done = dict(replacements)
    for node in _nodes(assignments):
        arguments = tuple(done[argument] for argument in node.args)
        done.setdefault(node, node if arguments == node.args else node.func(*arguments))
    return {target: done[value] for target, value in assignments.items()}


def _additions(assignments: Assignments) -> int:
    return sum(len(node.args) - 1 for node in _nodes(assignments) if node.is_Add)


def _telescoped(nodes: list[Expr]) -> dict[Expr, Expr]:
    """The mean of two neighbouring differences is one wide difference."""
    found = {}
    for node in nodes:
        signs = _signs(node) or {}
        left = {symbol: sign for symbol, sign in signs.items() if sign}
        if isinstance(node, Named) and len(signs) > len(left) and sorted(left.values()) == [-1, 1]:
            found[node] = named("difference", sum(sign * symbol for symbol, sign in left.items()))
    return found


def _from_diagonals(nodes: list[Expr]) -> dict[Expr, Expr]:
    """The gradient across a box of eight values takes 11 additions from its four diagonals, and 21 from its faces."""
    found: dict[Box, dict[Expr, tuple[int, int]]] = defaultdict(dict)
    for node in nodes:
        if difference := _as_difference(node):
            found[difference[0]][node] = difference[1:]
    return {
        node: sign * _gradient(box)[axis]
        for box, differences in found.items()
        if len({axis for axis, _ in differences.values()}) > 1
        for node, (axis, sign) in differences.items()
    }


@cache
def _weights(node: Expr) -> dict[Access, Expr] | None:
    """Of the values in a linear combination, if a whole layer shares them."""
    if isinstance(node, Access):
        return None if is_shared(node) else {node: sympy.S.One}
    if isinstance(node, Named):
        return _weights(node.args[0])
    if node.is_Mul:
        shared, own = sympy.sift(node.args, is_shared, binary=True)
        inner = _weights(own[0]) if len(own) == 1 else None
        return inner and {symbol: sympy.Mul(*shared) * weight for symbol, weight in inner.items()}
    total: dict[Access, Expr] = defaultdict(lambda: sympy.S.Zero)
    for term in node.args if node.is_Add else ():
        if (weights := _weights(term)) is None:
            return None
        for symbol, weight in weights.items():
            total[symbol] += weight
    return total or None


def _by_weight(nodes: list[Expr]) -> dict[Expr, Expr]:
    """Means of means meet most values several times. Differences stay as they are."""
    found = {}
    for node in (node for node in nodes if isinstance(node, Named) and len(_weights(node) or ()) > 8):
        alike: dict[Expr, list[Access]] = defaultdict(list)
        totals: dict[Quantity, Expr] = defaultdict(lambda: sympy.S.Zero)
        for symbol, weight in (_weights(node) or {}).items():
            alike[weight].append(symbol)
            totals[symbol.quantity] += weight
        if all(sympy.expand(total) != 0 for total in totals.values()):
            terms = (weight * named("sum", sympy.Add(*symbols)) for weight, symbols in alike.items())
            found[node] = Named(sympy.Add(*terms), node.args[1])
    return found


def shorten_sums(assignments: Assignments) -> Assignments:
    """Leaves alone a kernel that gains more from sharing the sums as they stand. Needs `hoist_factors` first."""
    for rule in (_telescoped, _from_diagonals, _by_weight):
        if replacements := rule(_nodes(assignments)):
            assignments = min(assignments, _replace(assignments, replacements), key=_additions)
    return assignments
