"""Move numbers out of named values, so that the quarters of several means become one multiplication."""

import sympy

from stencilgen.language.nodes import Named, rewrite
from stencilgen.language.symbols import Expr


def _common_factor(value: Expr) -> Expr:
    sizes = {abs(term.as_coeff_Mul()[0]) for term in sympy.Add.make_args(value)}
    return sizes.pop() if len(sizes) == 1 and value != 0 else sympy.S.One


def hoist_factors(value: Expr) -> Expr:
    def rule(node: Expr) -> Expr | None:
        if not isinstance(node, Named) or not (factor := _common_factor(node.args[0])).is_Rational:
            return None
        return factor * Named(node.args[0] / factor, node.args[1])

    return rewrite(value, rule)
