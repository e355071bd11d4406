"""Write an expression as its spec did, with operators and named parts, and not as the sum that they expand to."""

from collections import Counter
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from stencilgen.language.grid import AXES, AXIS_NAMES
from stencilgen.language.nodes import Named, Node, Partial, Where, accesses, walk
from stencilgen.language.operators import RECIPES, shift, varies_along
from stencilgen.language.symbols import Access, Expr

#: A part that is used once, and has no more nodes than this, is written in place.
_SHORT = 9


class _Operator(Node):
    """Its arguments: the operand, "δ", "mean", "∂" or "shift", and the axes or the offset."""


class Upwind(Node):
    """Its second argument where the first is positive, else that read from the opposite side."""


def _operator(value: Expr, kind: str, detail: str) -> Expr:
    return _Operator(value, sympy.Symbol(kind), sympy.Symbol(detail))


def _shifted(value: Expr, offset: tuple[int, ...]) -> Expr:
    steps = ",".join(str(sympy.Rational(halves, 2)) for halves in offset)
    return _operator(value, "shift", steps) if any(offset) else value


def _middle(value: Expr) -> tuple[int, ...]:
    """The middle of an expression's stencil, in half cells."""
    spans = ([s.offset[axis] for s in accesses(value) if axis in varies_along(s)] or [0] for axis in AXES)
    return tuple((min(span) + max(span)) // 2 for span in spans)


def _moved(value: Expr, offset: tuple[int, ...], times: int) -> Expr:
    for axis in AXES:
        value = shift(value, axis, times * offset[axis] / 2)
    return value


class Notation:
    """Gives each named part one name for as long as it lasts, and defines it when it is first met."""

    def __init__(self) -> None:
        self._forms: dict[Expr, Expr] = {}
        self._labels: Counter[str] = Counter()
        self._fresh: list[tuple[Expr, Expr]] = []
        self._taken: set[str] = set()

    def write(self, value: Any) -> tuple[Expr, list[tuple[Expr, Expr]]]:
        """The expression for printing, and the definitions of the names that are new in it, outermost first."""
        value, self._fresh = sympy.sympify(value), []
        self._taken |= {symbol.quantity.name for symbol in accesses(value)}
        return self._form(value), self._fresh

    def _form(self, node: Expr) -> Expr:
        if node not in self._forms:
            self._forms[node] = self._make(node)
        return self._forms[node]

    def _make(self, node: Expr) -> Expr:
        if isinstance(node, Access):
            return _shifted(sympy.Symbol(node.quantity.name), node.offset)
        if isinstance(node, Partial):
            return _operator(self._form(node.args[0]), "∂", AXIS_NAMES[node.args[1]])
        if isinstance(node, Where) and _moved(node.args[1], _middle(node.args[1]), -2) == node.args[2]:
            return Upwind(*map(self._form, node.args[:2]))
        if not isinstance(node, Named):
            return node.func(*map(self._form, node.args)) if node.args else node
        if node in RECIPES:
            return self._recipe(*RECIPES[node])
        if any(middle := _middle(node)):
            return _shifted(self._form(_moved(node, middle, -1)), middle)
        before = len(self._fresh)
        inner = self._form(node.args[0])
        if sum(1 for _ in walk(inner)) <= _SHORT and not inner.is_Add:
            return inner
        self._labels[node.label] += 1
        count = self._labels[node.label]
        name = sympy.Symbol(node.label if count == 1 and node.label not in self._taken else f"{node.label}_{count}")
        self._fresh.insert(before, (name, inner))
        return name

    def _recipe(self, label: str, value: Expr, axis: int) -> Expr:
        if label == "difference":
            return _operator(self._form(value), "δ", AXIS_NAMES[axis])
        factor, inner = self._form(value).as_coeff_Mul()
        if isinstance(inner, _Operator) and str(inner.args[1]) == "mean":
            return 2 * factor * _operator(inner.args[0], "mean", f"{inner.args[2]}{AXIS_NAMES[axis]}")
        return 2 * factor * _operator(inner, "mean", AXIS_NAMES[axis])


class _Text(StrPrinter):
    def _print__Operator(self, node: Expr) -> str:
        value, kind, detail = self._print(node.args[0]), str(node.args[1]), node.args[2]
        if kind == "shift":
            return f"{value}[{detail}]" if node.args[0].is_Atom else f"({value})[{detail}]"
        return f"{kind}{'_' * (kind == 'mean')}{detail}({value})"

    def _print_Node(self, node: Expr) -> str:
        return f"{type(node).__name__.lower()}({self.stringify(node.args, ', ')})"


class _Latex(LatexPrinter):
    def _print_Symbol(self, symbol: Expr, style: str = "plain") -> str:
        *words, last = parts = symbol.name.split("_")
        if words and (last in tuple(AXIS_NAMES) or last.isdigit()):
            return f"{self._words(words)}_{{{last}}}"
        return f"{{{self._words(words)}'}}" if words and last == "prime" else self._words(parts)

    def _words(self, words: list[str]) -> str:
        if words in (["dx"], ["dy"], ["dz"]):
            return rf"{{\Delta {words[0][1]}}}"
        if words in (["rho"], ["theta"]) or (len(words) == 1 and len(words[0]) == 1):
            return "\\" * (len(words[0]) > 1) + words[0]
        return rf"\text{{{' '.join(words)}}}"

    def _print__Operator(self, node: Expr) -> str:
        value, kind, detail = self._print(node.args[0]), str(node.args[1]), node.args[2]
        if kind == "mean":
            return rf"{{\overline{{{value}}}^{{{detail}}}}}"
        value = value if node.args[0].is_Atom else rf"\left({value}\right)"
        if kind == "shift":
            return f"{{{value}}}_{{[{detail}]}}"
        return rf"{{\{'delta' if kind == 'δ' else 'partial'}_{detail} {value}}}"

    def _print_Node(self, node: Expr) -> str:
        return rf"\mathrm{{{type(node).__name__.lower()}}}\left({', '.join(map(self._print, node.args))}\right)"


def text(form: Expr) -> str:
    # The arguments' own order is fixed already, and sorting them again is most of the cost of printing.
    return str(_Text({"order": "none"}).doprint(form))


def latex(form: Expr) -> str:
    return str(_Latex({"order": "none", "mul_symbol": r"\,"}).doprint(form))
