"""Evaluate an expression with NumPy, or with mpmath, independently of the passes that lower it."""

import operator
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy.core.symbol import Str

from stencilgen.errors import SpecError
from stencilgen.language.nodes import Larger, Magnitude, Merged, Named, Partial, Smaller, Where, walk
from stencilgen.language.symbols import Access, Expr

_RELATIONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
}  # fmt: skip


class Arrays:
    """Arithmetic on NumPy arrays. A subclass says what the leaves are."""

    def leaf(self, symbol: Access) -> Any:
        raise NotImplementedError

    def partial(self, value: Expr, axis: int) -> Any:
        raise SpecError("partial belongs in a term's continuous form; a stencil uses derivative")

    def merged(self, tendency: Any) -> Any:
        return tendency

    def rounded(self, value: Any) -> Any:
        """Called on the result of each sum, product, power and function."""
        return value

    def number(self, number: Expr) -> Any:
        return np.float64(float(number))

    def choose(self, test: Any, chosen: Any, otherwise: Any) -> Any:
        return np.where(test, chosen, otherwise)

    def power(self, base: Any, exponent: Any) -> Any:
        return base**exponent

    def function(self, name: str) -> Callable[..., Any]:
        return np.vectorize(mpmath.fp.erf, otypes=[float]) if name == "erf" else getattr(np, name)

    def evaluate(self, expression: Expr) -> Any:
        values: dict[Expr, Any] = {}
        # The branch that is not chosen may well divide by zero.
        with np.errstate(all="ignore"):
            for node in _steps(expression):
                values[node] = self._apply(node, [values.get(argument) for argument in node.args])
        return values[expression]

    def _apply(self, node: Expr, operands: list[Any]) -> Any:
        if isinstance(node, Access):
            return self.leaf(node)
        if isinstance(node, Named):
            return operands[0]
        if node.is_Add or node.is_Mul:
            return self.rounded(reduce(operator.add if node.is_Add else operator.mul, operands))
        if node.is_Number or node.is_NumberSymbol:
            return self.number(node)
        if node.is_Pow:
            return self.rounded(self.power(*operands))
        if isinstance(node, Where):
            return self.choose(operands[0] > 0, operands[1], operands[2])
        if isinstance(node, Larger | sympy.Max):
            return reduce(lambda a, b: self.choose(a > b, a, b), operands)
        if isinstance(node, Smaller | sympy.Min):
            return reduce(lambda a, b: self.choose(a < b, a, b), operands)
        if isinstance(node, Magnitude | sympy.Abs):
            return abs(operands[0])
        if isinstance(node, Merged):
            return self.merged(operands[0])
        if isinstance(node, Partial):
            return self.partial(node.args[0], int(node.args[1]))
        return self._logic(node, operands)

    def _logic(self, node: Expr, operands: list[Any]) -> Any:
        if isinstance(node, sympy.Rel):
            return _RELATIONS[node.rel_op](*operands)
        if isinstance(node, sympy.And | sympy.Or):
            return reduce(operator.and_ if isinstance(node, sympy.And) else operator.or_, operands)
        if node is sympy.true or isinstance(node, sympy.functions.elementary.piecewise.ExprCondPair):
            return operands or True
        if isinstance(node, sympy.Piecewise):
            return reduce(lambda rest, pair: self.choose(pair[1], pair[0], rest), operands[-2::-1], operands[-1][0])
        return self.rounded(self.function(type(node).__name__)(*operands))


class Digits(Arrays):
    """Arithmetic on single numbers, at mpmath's working precision. What has no real value is NaN."""

    def number(self, number: Expr) -> Any:
        if number.is_Float:
            # Weights such as 5 / 6 must add up as they were meant to, to many more digits than a float has.
            meant = sympy.Rational(number).limit_denominator(100_000)
            number = meant if abs(meant - number) <= 1e-15 * abs(number) else number
        return mpmath.mpf(number.p) / number.q if number.is_Rational else mpmath.mpf(number.evalf(mpmath.mp.dps))

    def choose(self, test: Any, chosen: Any, otherwise: Any) -> Any:
        return chosen if test else otherwise

    def power(self, base: Any, exponent: Any) -> Any:
        return mpmath.nan if base == 0 and exponent < 0 else base**exponent

    def rounded(self, value: Any) -> Any:
        return mpmath.nan if isinstance(value, mpmath.mpc) else value

    def function(self, name: str) -> Callable[..., Any]:
        return getattr(mpmath, name)


@cache
def _steps(expression: Expr) -> tuple[Expr, ...]:
    return tuple(node for node in walk(expression) if not isinstance(node, Str))
