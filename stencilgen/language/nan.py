"""Make comparisons pass on what is not a number, as arithmetic does. The built-in terms do without, for speed."""

from functools import cache, reduce

import sympy

from stencilgen.language.nodes import Larger, NanIf, Smaller, Where, larger, rewrite, where
from stencilgen.language.symbols import Expr

#: Beyond any bound on a field, and within single precision.
_OVERFLOW = 1e37


def _chosen(test: Expr, chosen: Expr, otherwise: Expr) -> Expr:
    """One part of a joined condition may be there to guard another, so those are left alone."""
    compared = test.args if isinstance(test, sympy.Rel) else [test] * isinstance(test, sympy.Expr)
    return reduce(NanIf, compared, where(test, chosen, otherwise))


def _rule(node: Expr) -> Expr | None:
    if isinstance(node, Larger | Smaller):
        # A comparison that fails gives the last.
        return reduce(NanIf, node.args[:-1], node)
    if isinstance(node, sympy.Max | sympy.Min):
        return reduce(NanIf, node.args, node)
    if isinstance(node, Where):
        return _chosen(*node.args)
    if isinstance(node, sympy.Piecewise) and node.args[-1].cond == sympy.true:
        return reduce(lambda rest, pair: _chosen(pair.cond, pair.expr, rest), node.args[-2::-1], node.args[-1].expr)
    return None


@cache
def keeping_nan(value: Expr) -> Expr:
    return rewrite(sympy.sympify(value), _rule)


def at_least(value: Expr, floor: Expr) -> Expr:
    """A floor that hides neither NaN nor an overflow."""
    return where(-value - _OVERFLOW, value, NanIf(larger(floor, value), floor))


def is_finite(value: Expr) -> Expr:
    """A joined condition, so that `keeping_nan` leaves it alone."""
    return sympy.And(sympy.Lt(value, _OVERFLOW, evaluate=False), sympy.Gt(value, -_OVERFLOW, evaluate=False))
