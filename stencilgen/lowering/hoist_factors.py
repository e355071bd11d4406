"""Move factors that a whole row shares out of named values, so that several become one multiplication."""

import sympy

from stencilgen.language.nodes import Named, accesses, rewrite
from stencilgen.language.symbols import Expr


def is_shared(value: Expr) -> bool:
    return all(symbol.quantity.kind in ("parameter", "profile") for symbol in accesses(value))


def _split(term: Expr) -> tuple[Expr, Expr]:
    """The size of the term's shared factor, and the rest with its sign."""
    number, factors = term.as_coeff_mul()
    shared, own = sympy.sift(factors, is_shared, binary=True)
    return abs(number) * sympy.Mul(*shared), sympy.sign(number) * sympy.Mul(*own)


def hoist_factors(value: Expr) -> Expr:
    def rule(node: Expr) -> Expr | None:
        if not isinstance(node, Named) or is_shared(node):
            return None
        factors, rests = zip(*map(_split, sympy.Add.make_args(node.args[0])), strict=True)
        if len(set(factors)) > 1:
            return None
        sign = -1 if all(rest.as_coeff_Mul()[0] < 0 for rest in rests) else 1
        return sign * factors[0] * Named(sign * sympy.Add(*rests), node.args[1])

    return rewrite(value, rule)
