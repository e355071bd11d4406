"""Expression nodes that SymPy lacks, or builds too slowly for stencils of this size."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import sympy
from sympy.core.symbol import Str

from stencilgen.errors import SpecError
from stencilgen.language.symbols import Access, Expr, Quantity, access

_SOUND_KINDS = ("geometry", "parameter", "coordinate")


class Node(sympy.Expr):
    is_commutative = True
    is_number = False


class Named(Node):
    """Its first argument, kept whole: SymPy does not multiply it out, and the kernel computes it once."""

    def __new__(cls, value: Any, name: Str) -> Expr:
        value = sympy.sympify(value)
        if value.is_Relational or value.is_Boolean:
            value = Where(value, 1, 0)
        return value if value.is_Atom else _named_once(value, name)

    @property
    def label(self) -> str:
        return str(self.args[1])

    def _eval_derivative(self, variable: Expr) -> Expr:
        return self.args[0].diff(variable)


@cache
def _named_once(value: Expr, name: Str) -> Expr:
    """Equal nodes are one object. SymPy would compare two copies along every path, and there are exponentially many."""
    return sympy.Expr.__new__(Named, value, name)


class Where(Node):
    """The second argument where the first is positive or true, else the third."""

    def __new__(cls, test: Any, positive: Any, otherwise: Any) -> Expr:
        if isinstance(test, bool):
            raise SpecError(f"where was given {test}, not a condition; write a == b as sympy.Eq(a, b), != as Ne")
        test, positive, otherwise = map(sympy.sympify, (test, positive, otherwise))
        if test in (sympy.true, sympy.false):
            return positive if test else otherwise
        if test.is_Number or positive == otherwise:
            return positive if positive == otherwise or test > 0 else otherwise
        return sympy.Expr.__new__(cls, test, positive, otherwise)


class Pointwise(Node):
    """A function of its arguments that is evaluated as soon as they are all numbers."""

    exact: Callable[..., Any]

    def __new__(cls, *arguments: Any) -> Expr:
        values = [sympy.sympify(argument) for argument in arguments]
        if all(value.is_Number for value in values):
            return cls.exact(*values)
        return sympy.Expr.__new__(cls, *values)


class Larger(Pointwise):
    exact = staticmethod(max)


class Smaller(Pointwise):
    exact = staticmethod(min)


class Magnitude(Pointwise):
    exact = staticmethod(abs)


class NanIf(Node):
    """Its first argument, unless the second is not a number."""

    def __new__(cls, value: Any, witness: Any) -> Expr:
        value, witness = sympy.sympify(value), sympy.sympify(witness)
        is_sound = witness.is_number or (isinstance(witness, Access) and witness.quantity.kind in _SOUND_KINDS)
        return value if is_sound or value == witness else sympy.Expr.__new__(cls, value, witness)


class Merged(Node):
    """A cell's tendency after the members of each merged cell have shared theirs."""

    def __new__(cls, tendency: Any) -> Expr:
        tendency = sympy.sympify(tendency)
        return tendency if tendency.is_Number else sympy.Expr.__new__(cls, tendency)


class Partial(Node):
    """The exact derivative of its first argument along an axis. Only a term's continuous form may hold one."""

    def __new__(cls, value: Any, axis: int) -> Expr:
        value = sympy.sympify(value)
        return sympy.S.Zero if value.is_Number else sympy.Expr.__new__(cls, value, sympy.Integer(axis))


class Pooled(Merged):
    """The mean over a merged cell, weighted by open volume: its members share in full, whatever the stiffness."""


def named(name: str, value: Any) -> Expr:
    """Give a subexpression a name, which the generated code and `show` use for it."""
    return Named(value, Str(name))


where, larger, smaller, magnitude, merged, partial = Where, Larger, Smaller, Magnitude, Merged, Partial
pooled = Pooled


def clipped(value: Any, lowest: Any, highest: Any) -> Expr:
    return smaller(larger(value, lowest), highest)


def walk(expression: Expr) -> Iterator[Expr]:
    """Every distinct subexpression once, arguments first. SymPy's own walks revisit shared ones."""
    seen: set[Expr] = set()

    def visit(node: Expr) -> Iterator[Expr]:
        if node not in seen:
            seen.add(node)
            for argument in node.args:
                yield from visit(argument)
            yield node

    return visit(expression)


@cache
def accesses(expression: Expr) -> frozenset[Access]:
    """The quantities that an expression reads, each with its offset."""
    if isinstance(expression, Access):
        return frozenset([expression])
    return frozenset().union(*map(accesses, expression.args))


def rewrite(expression: Expr, rule: Callable[[Expr], Expr | None]) -> Expr:
    """Rebuild an expression from its leaves up, replacing each node for which `rule` has an answer."""
    done: dict[Expr, Expr] = {}
    for node in walk(expression):
        arguments = tuple(done[argument] for argument in node.args)
        rebuilt = node if arguments == node.args else node.func(*arguments)
        replacement = rule(rebuilt)
        done[node] = rebuilt if replacement is None else sympy.sympify(replacement)
    return done[expression]


def substituted(expression: Expr, replacements: Mapping[Quantity, Quantity]) -> Expr:
    """The expression with other quantities read in place of these, at the same offsets."""

    def rule(node: Expr) -> Expr | None:
        is_replaced = isinstance(node, Access) and node.quantity in replacements
        return access(replacements[node.quantity], node.offset) if is_replaced else None

    is_needed = any(symbol.quantity in replacements for symbol in accesses(expression))
    return rewrite(expression, rule) if is_needed else expression
