"""Finite-difference operators. Each moves its argument half a cell, and so to another place."""

from functools import cache
from numbers import Integral
from typing import Any

import sympy

from stencilgen.errors import SpecError
from stencilgen.language.grid import AXES, CENTRE, Offset, Place, Z
from stencilgen.language.nodes import Merged, accesses, named, walk
from stencilgen.language.symbols import Access, Expr, Vector, access, position, spacing

_AXES_OF_KIND = {"field": AXES, "geometry": AXES, "map": (0, 1), "profile": (Z,), "parameter": ()}

#: The operator, operand and axis that made each difference and sum, so that they can be shown as written.
RECIPES: dict[Expr, tuple[str, Expr, int]] = {}


def varies_along(symbol: Access) -> tuple[int, ...]:
    if symbol.quantity.kind == "coordinate":
        return ([coordinate.quantity for coordinate in position].index(symbol.quantity),)
    return _AXES_OF_KIND[symbol.quantity.kind]


@cache
def _shifted(expression: Expr, axis: int, halves: int) -> Expr:
    if isinstance(expression, Access):
        if axis not in varies_along(expression):
            return expression
        x, y, z = (step + halves * (along == axis) for along, step in enumerate(expression.offset))
        return access(expression.quantity, (x, y, z))
    if isinstance(expression, Merged):
        raise SpecError("a merged value cannot be read at a neighbour; store it in a field first")
    if not expression.args:
        return expression
    return expression.func(*(_shifted(argument, axis, halves) for argument in expression.args))


def shift(value: Any, axis: int, cells: float) -> Expr:
    """The value `cells` further along the axis: a whole or half number of them."""
    if not isinstance(axis, Integral | sympy.Integer) or axis not in AXES:
        raise SpecError(f"an axis must be X, Y or Z of the toolkit, not {axis!r}")
    if isinstance(value, tuple | list):
        raise SpecError("an operator takes one value, not a vector; give it each component in turn")
    halves = int(2 * cells)
    if halves != 2 * float(cells):
        raise SpecError(f"a shift must be a whole or half number of cells, not {cells}")
    return _shifted(sympy.sympify(value), axis, halves) if halves else sympy.sympify(value)


def _of_neighbours(label: str, value: Any, axis: int, sign: int) -> Expr:
    result = named(label, shift(value, axis, 0.5) + sign * shift(value, axis, -0.5))
    if not result.is_Atom:
        RECIPES.setdefault(result, (label, sympy.sympify(value), axis))
    return result


def delta(value: Any, axis: int) -> Expr:
    """Difference over one cell."""
    return _of_neighbours("difference", value, axis, -1)


def derivative(value: Any, axis: int) -> Expr:
    return delta(value, axis) / spacing[axis]


def mean(value: Any, *axes: int) -> Expr:
    """Mean of the two, four or eight values half a cell away along the axes."""
    total = value
    for axis in axes:
        total = _of_neighbours("sum", total, axis, 1)
    return sympy.sympify(total) / 2 ** len(axes)


def dot(first: Vector, second: Vector) -> Expr:
    return named("product", sum(a * b for a, b in zip(first, second, strict=True)))


def _evaluated_at(symbol: Access) -> Place:
    assert symbol.quantity.place is not None
    offset: Offset = symbol.offset
    return symbol.quantity.place.moved(offset)


def check_place(expression: Expr, place: Place, what: str, origin: str | None = None) -> None:
    """Refuse an expression any part of which lives elsewhere than `place`."""
    for symbol in sorted(accesses(expression), key=str):
        if symbol.quantity.place is None:
            continue
        found = _evaluated_at(symbol)
        wrong = [axis for axis in varies_along(symbol) if found[axis] != place[axis]]
        if wrong:
            raise SpecError(
                f"{what} mixes grid positions: it is wanted on each {place}, but {symbol} is on each {found}. "
                f"Bring that part over with mean(..., {', '.join('XYZ'[axis] for axis in wrong)})",
                origin,
            )


def is_known_on_ground(symbol: Access) -> bool:
    quantity = symbol.quantity
    if quantity.kind == "profile":
        return quantity.reduction is not None and quantity.reduction.extent == "domain"
    if quantity.kind == "map":
        return quantity.source is not None and quantity.place == CENTRE
    return quantity.kind == "parameter" or (quantity.kind == "coordinate" and varies_along(symbol) != (Z,))


def lies_on_ground(value: Expr) -> bool:
    """Whether it has one value for each column, and not for each cell."""
    read = accesses(value)
    return any(symbol.quantity.kind == "map" for symbol in read) and all(map(is_known_on_ground, read))


def grows_in_small_cells(value: Expr) -> bool:
    """Whether it may: it divides by an open volume or area, or reads geometry that is derived from those."""
    divisors = (node.base for node in walk(value) if node.is_Pow and not node.exp.is_positive)
    is_divided = any(symbol.quantity.kind == "geometry" for divisor in divisors for symbol in accesses(divisor))
    return is_divided or any(symbol.quantity.definition is not None for symbol in accesses(value))
