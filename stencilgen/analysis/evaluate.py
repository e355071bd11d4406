"""Evaluate an expression with NumPy, or with mpmath, independently of the passes that lower it."""

import operator
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy.core.symbol import Str
from sympy.logic import boolalg

from stencilgen.errors import SpecError
from stencilgen.language.nodes import Larger, Magnitude, Merged, Named, NanIf, Partial, Smaller, Where, walk
from stencilgen.language.symbols import Access, Expr

_RELATIONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
}  # fmt: skip
_CONNECTIVES: dict[type, Callable[..., Any]] = {
    sympy.And: lambda *tests: reduce(np.logical_and, tests),
    sympy.Or: lambda *tests: reduce(np.logical_or, tests),
    sympy.Xor: lambda *tests: reduce(np.logical_xor, tests),
    sympy.Not: np.logical_not,
    sympy.ITE: np.where,
    sympy.Implies: lambda premise, conclusion: np.where(premise, conclusion, True),
    sympy.Equivalent: lambda first, *others: reduce(np.logical_and, [first == other for other in others]),
}
#: The functions that NumPy and mpmath do not have under SymPy's name.
_NUMPY: dict[str, Callable[..., Any]] = {
    "ceiling": np.ceil, "Mod": np.mod, "Heaviside": np.heaviside, "re": np.real, "im": np.imag, "arg": np.angle,
    "cot": lambda x: 1 / np.tan(x), "coth": lambda x: 1 / np.tanh(x),
}  # fmt: skip
_MPMATH: dict[str, Callable[..., Any]] = {
    "ceiling": mpmath.ceil,
    "Mod": lambda value, divisor: value % divisor if divisor else mpmath.nan,
    "Heaviside": lambda value, at_zero: at_zero if value == 0 else (1 + mpmath.sign(value)) / 2,
    "gamma": lambda value: mpmath.nan if mpmath.mp.isnpint(value) else mpmath.gamma(value),
}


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
        if name in ("erf", "erfc", "gamma"):
            from scipy import special  # Slow to load, and seldom needed.

            return getattr(special, name)
        return _NUMPY.get(name) or getattr(np, name)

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
        if isinstance(node, NanIf):
            return self.choose(operands[1] == operands[1], *operands)
        if isinstance(node, Merged):
            return self.merged(operands[0])
        if isinstance(node, Partial):
            return self.partial(node.args[0], int(node.args[1]))
        return self._logic(node, operands)

    def _logic(self, node: Expr, operands: list[Any]) -> Any:
        if isinstance(node, sympy.Rel):
            return _RELATIONS[node.rel_op](*operands)
        if type(node) in _CONNECTIVES:
            return _CONNECTIVES[type(node)](*(operand > 0 for operand in operands))
        if isinstance(node, boolalg.BooleanAtom):
            return bool(node)
        if isinstance(node, sympy.functions.elementary.piecewise.ExprCondPair):
            return operands
        if isinstance(node, sympy.Piecewise):
            *pairs, (last, _) = operands
            return reduce(lambda rest, pair: self.choose(pair[1] > 0, pair[0], rest), reversed(pairs), last)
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
        return _MPMATH.get(name) or getattr(mpmath, name)


@cache
def _steps(expression: Expr) -> tuple[Expr, ...]:
    return tuple(node for node in walk(expression) if not isinstance(node, Str))
