"""Print assignments as straight-line C: what is the same along a row, and what is done at each point."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from stencilgen.errors import SpecError
from stencilgen.language.grid import AXIS_NAMES, Place, X, Z, index_offset
from stencilgen.language.nodes import Larger, Magnitude, Named, NanIf, Smaller, Where
from stencilgen.language.symbols import Access, Expr, Quantity
from stencilgen.lowering.collect import identifier
from stencilgen.lowering.reuse_along_rows import Reuse

#: Follows each floating-point literal until the precision is known.
SUFFIX = "@"

_ZERO, _ONE = f"0.0{SUFFIX}", f"1.0{SUFFIX}"
_SAME_NAME = "exp log sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf erfc floor"
#: SymPy's functions, and their names in C.
_LIBRARY = {getattr(sympy, name): name for name in _SAME_NAME.split()} | {sympy.ceiling: "ceil", sympy.gamma: "tgamma"}
#: What SymPy's own simplifications bring in: tan(x + π/2) is -cot(x), and Abs(exp(x)) is exp(re(x)).
_BY_PRODUCTS = {
    sympy.cot: lambda x: 1 / sympy.tan(x, evaluate=False),
    sympy.coth: lambda x: 1 / sympy.tanh(x, evaluate=False),
    sympy.re: lambda x: x,
    sympy.conjugate: lambda x: x,
    sympy.im: lambda x: sympy.S.Zero,
    sympy.arg: lambda x: Where(-x, sympy.pi, 0),
}
_EXTREMES = {Larger: ">", sympy.Max: ">", Smaller: "<", sympy.Min: "<"}


class Code(NamedTuple):
    text: str
    #: The same at every point of a row.
    uniform: bool
    #: Needs no brackets as an operand.
    atomic: bool = True

    @property
    def operand(self) -> str:
        return self.text if self.atomic else f"({self.text})"


@dataclass
class Body:
    #: (name, value) in the order of evaluation.
    row: list[tuple[str, str]] = field(default_factory=list)
    point: list[tuple[str, str]] = field(default_factory=list)
    #: The names in `row` that `point` uses.
    handed_over: list[str] = field(default_factory=list)
    stores: list[tuple[str, str]] = field(default_factory=list)
    #: For some names in `point`: another that had the same value, and how many points earlier in the row.
    reused: dict[str, tuple[str, int]] = field(default_factory=dict)


def _literal(number: Expr) -> Code:
    return Code(f"{float(number)!r}{SUFFIX}", uniform=True, atomic=bool(number >= 0))


def index(base: str, steps: Sequence[tuple[int, str]]) -> str:
    for count, stride in steps:
        size = str(abs(count)) if not stride else stride if abs(count) == 1 else f"{abs(count)}*{stride}"
        base += f" {'+' if count > 0 else '-'} {size}" if count else ""
    return base


class Printer:
    """A subclass may address the arrays in another way, or write another language. A condition's value is 1 or 0."""

    CHOICE = "{test} ? {chosen} : {otherwise}"
    AND, OR = " & ", " | "

    def __init__(self, parameter_slots: Mapping[Quantity, int], origin: str, reuse: Reuse | None = None) -> None:
        self.body = Body()
        self._slots, self._origin, self._reuse = parameter_slots, origin, reuse or {}
        self._printed: dict[tuple[Expr, Place], Code] = {}
        self._variables: dict[str, str] = {}
        self._names: set[str] = set()
        self._uses: Counter[str] = Counter()

    def assign(self, assignments: Mapping[Access, Expr]) -> Body:
        for target, value in assignments.items():
            assert target.quantity.place is not None
            code = self.code(value, target.quantity.place)
            result = self.at_point(self.variable(code, f"new_{target.quantity.name}"))
            self.body.stores.append((target.quantity.name, result.text))
        return self.body

    def code(self, node: Expr, place: Place) -> Code:
        if (node, place) not in self._printed:
            self._printed[node, place] = self._print(node, place)
        return self._printed[node, place]

    def variable(self, code: Code, label: str, numbered: bool = True) -> Code:
        """Compute `code` once. Equal text gets the same variable, whichever expression it came from."""
        if code.text in self._names or (code.text.endswith(SUFFIX) and code.atomic):
            return code
        if code.text not in self._variables:
            self._uses[label] += 1
            # A leading underscore keeps these apart from every name that a spec may declare.
            name = f"_{label}_{self._uses[label]}" if numbered else label
            self._variables[code.text] = name
            self._names.add(name)
            (self.body.row if code.uniform else self.body.point).append((name, code.text))
        return Code(self._variables[code.text], code.uniform)

    def at_point(self, code: Code) -> Code:
        """`code` as an operand of something that varies along the row."""
        if not code.uniform:
            return code
        held = self.variable(code, "row")
        if not held.text.endswith(SUFFIX) and held.text not in self.body.handed_over:
            self.body.handed_over.append(held.text)
        return Code(held.text, uniform=False)

    def _call(self, pattern: str, operands: Sequence[Code], label: str) -> Code:
        # Operands are variables so that a choice between them is a blend, never a branch.
        held = [self.variable(operand, "value") for operand in operands]
        uniform = all(operand.uniform for operand in held)
        texts = [(operand if uniform else self.at_point(operand)).text for operand in held]
        return self.variable(Code(pattern.format(*texts), uniform, atomic=False), label)

    def _choose(self, test: str, chosen: str, otherwise: str, operands: Sequence[Code], label: str) -> Code:
        return self._call(self.CHOICE.format(test=test, chosen=chosen, otherwise=otherwise), operands, label)

    def _print(self, node: Expr, place: Place) -> Code:
        if isinstance(node, Access):
            return self._access(node, place)
        if node.is_number and node.is_real and node.is_finite:
            return _literal(node)
        if isinstance(node, BooleanAtom):
            return _literal(sympy.Integer(bool(node)))
        if isinstance(node, sympy.Rel | BooleanFunction):
            return self._condition(node, place)
        if type(node) in _BY_PRODUCTS:
            return self.code(_BY_PRODUCTS[type(node)](*node.args), place)
        if isinstance(node, Named):
            return self._named(node, place)
        if isinstance(node, NanIf):
            return self._choose("{1} == {1}", "{0}", "{1}", [self.code(part, place) for part in node.args], "checked")
        if node.is_Add:
            return self._sum(node, place)
        if node.is_Mul or (node.is_Pow and node.exp.is_Number and node.exp < 0):
            return self._product(node, place)
        if node.is_Pow:
            return self._power(node, place)
        if isinstance(node, sympy.Piecewise) and node.args[-1].cond == sympy.true:
            result = self.code(node.args[-1].expr, place)
            for value, test in reversed(node.args[:-1]):
                operands = [self.code(test, place), self.code(value, place), result]
                result = self._choose(f"{{0}} > {_ZERO}", "{1}", "{2}", operands, "choice")
            return result
        return self._function(node, place)

    def _named(self, node: Expr, place: Place) -> Code:
        leader, behind = self._reuse.get(node, (None, 0))
        source = None if leader is None else self.code(leader, place)
        code = self.code(node.args[0], place)
        is_new = code.text not in self._names and code.text not in self._variables
        code = self.variable(code, identifier(node.label))
        if source and is_new:
            self.body.reused[code.text] = source.text, behind
        return code

    def _condition(self, node: Expr, place: Place) -> Code:
        tests = [f"({{{n}}} > {_ZERO})" for n in range(len(node.args))]
        if isinstance(node, sympy.Rel):
            test = f"{{0}} {node.rel_op} {{1}}"
        elif isinstance(node, sympy.And | sympy.Or):
            test = (self.AND if isinstance(node, sympy.And) else self.OR).join(tests)
        elif not isinstance(node, sympy.Not):
            return self.code(node.to_nnf(simplify=False), place)
        operands, label = [self.code(argument, place) for argument in node.args], type(node).__name__.lower()
        if isinstance(node, sympy.Not):
            return self._choose(tests[0], _ZERO, _ONE, operands, label)
        return self._choose(test, _ONE, _ZERO, operands, label)

    def _function(self, node: Expr, place: Place) -> Code:
        kind, label = type(node), type(node).__name__.lower()
        own = (Where, Magnitude, sympy.Abs, sympy.sign, sympy.Heaviside, sympy.Mod)
        if kind not in (*_LIBRARY, *_EXTREMES, *own):
            raise SpecError(
                f"{node if node.is_Atom else kind.__name__} cannot be lowered to OpenCL. A spec may use declared "
                "fields and parameters, + - * / ** %, sqrt, where, larger, smaller, magnitude, sign, Heaviside, "
                f"{', '.join(function.__name__ for function in _LIBRARY)}, conditions joined by & | ~, "
                "and Piecewise with a last branch for True",
                self._origin,
            )
        operands = [self.code(argument, place) for argument in node.args]
        if kind in _EXTREMES:
            result, *others = operands
            for other in others:
                result = self._choose(f"{{0}} {_EXTREMES[kind]} {{1}}", "{0}", "{1}", [result, other], label)
            return result
        if kind is Where:
            return self._choose(f"{{0}} > {_ZERO}", "{1}", "{2}", operands, label)
        if kind is sympy.sign:
            return self._by_sign(operands[0], f"-{_ONE}", label)
        if kind is sympy.Heaviside:
            step = self._by_sign(operands[0], _ZERO, label)
            return self._choose(f"{{0}} == {_ZERO}", "{1}", "{2}", [*operands, step], label)
        if kind is sympy.Mod:
            return self._modulo(*operands)
        arguments = ", ".join(f"{{{n}}}" for n in range(len(operands)))
        return self._call(f"{_LIBRARY.get(kind, 'ABS')}({arguments})", operands, label)

    def _by_sign(self, value: Code, if_negative: str, label: str) -> Code:
        """1 where the value is positive. Zero and NaN stay as they are."""
        capped = self._choose(f"{{0}} > {_ZERO}", _ONE, "{0}", [value], label)
        return self._choose(f"{{0}} < {_ZERO}", if_negative, "{0}", [capped], label)

    def _modulo(self, value: Code, divisor: Code) -> Code:
        """With the sign of the divisor, as in Python. C's remainder has that of the value."""
        rest = self._call("fmod({0}, {1})", [value, divisor], "mod")
        signed = self._choose(f"{{1}} < {_ZERO}", "-{0}", "{0}", [rest, divisor], "mod")
        moved = self._call("{0} + {1}", [rest, divisor], "mod")
        return self._choose(f"{{0}} < {_ZERO}", "{1}", "{2}", [signed, moved, rest], "mod")

    def _access(self, symbol: Access, place: Place) -> Code:
        quantity = symbol.quantity
        if quantity.kind == "parameter":
            return self.variable(Code(f"parameters[{self._slots[quantity]}]", True), quantity.name, False)
        if quantity.kind == "profile":
            half_level = index("2*k", [(1 - place[Z] + symbol.offset[Z], "")])
            return self.variable(Code(f"{quantity.name}[{half_level}]", True), quantity.name)
        if quantity.kind == "coordinate":
            return self._coordinate(AXIS_NAMES.index(quantity.name), symbol, place)
        assert quantity.place is not None
        i, j, k = index_offset(place, quantity.place, symbol.offset)
        if quantity.kind == "map":
            return Code(f"{quantity.name}[{index('column', [(j, 'sy'), (i, '')])}]", False)
        return Code(f"{quantity.name}[{index('n', [(k, 'sz'), (j, 'sy'), (i, '')])}]", False)

    def _coordinate(self, axis: int, symbol: Access, place: Place) -> Code:
        start, width = Code(f"frame[{axis}]", True), Code(f"frame[{3 + axis}]", True)
        count = Code(f"(real) {'ijk'[axis]}", uniform=axis != X)
        cells = _literal(sympy.Rational(1 - place[axis] + symbol.offset[axis], 2))
        return self._call("({0} + {1} + {2}) * {3}", [start, count, cells, width], AXIS_NAMES[axis])

    def _sum(self, node: Expr, place: Place) -> Code:
        """Terms with a coefficient of one size are added before it multiplies them."""
        by_size: dict[tuple[bool, Expr], list[tuple[bool, Code]]] = {}
        for term in node.args:
            coefficient, rest = term.as_coeff_Mul()
            size, rest = (sympy.S.One, abs(term)) if term.is_Number else (abs(coefficient), rest)
            if any(self._is_uniform(factor, place) for factor in sympy.Mul.make_args(rest)):
                size, rest = sympy.S.One, size * rest  # The row's multiplier takes it in for nothing.
            code = self.code(rest, place)
            by_size.setdefault((code.uniform, size), []).append((bool(coefficient < 0), code))
        parts: dict[bool, list[tuple[bool, Code]]] = {True: [], False: []}
        for (uniform, size), terms in by_size.items():
            if size == 1:
                parts[uniform] += terms
                continue
            negative = all(minus for minus, _ in terms)
            inner = _joined([(minus != negative, code) for minus, code in terms])
            parts[uniform].append((negative, Code(f"{_literal(size).text} * {inner.operand}", uniform, False)))
        if parts[True] and parts[False]:
            return _joined([*parts[False], (False, self.at_point(_joined(parts[True])))])
        return _joined(parts[True] or parts[False])

    def _is_uniform(self, factor: Expr, place: Place) -> bool:
        return self.code(factor.base if factor.is_Pow else factor, place).uniform

    def _product(self, node: Expr, place: Place) -> Code:
        """The uniform factors, divisors among them, become one multiplier that is computed once a row."""
        above: list[Code] = []
        below: list[Code] = []
        for factor in sympy.Mul.make_args(node):
            divides = factor.is_Pow and factor.exp.is_Number and factor.exp < 0
            (below if divides else above).append(self.code(1 / factor if divides else factor, place))
        uniform = [[code for code in side if code.uniform] for side in (above, below)]
        varying = [[code for code in side if not code.uniform] for side in (above, below)]
        if not any(varying):
            return _quotient(uniform[0], uniform[1], uniform=True)
        multiplier = [self.at_point(_quotient(uniform[0], uniform[1], uniform=True))] if any(uniform) else []
        return _quotient(multiplier + varying[0], varying[1], uniform=False)

    def _power(self, node: Expr, place: Place) -> Code:
        base, halves = self.code(node.base, place), 2 * node.exp
        if halves.is_Number and float(halves).is_integer() and 0 < halves <= 32:
            factors = ["{0}"] * (int(halves) // 2) + ["SQRT({0})"] * (int(halves) % 2)
            return self._call(" * ".join(factors), [base], "power")
        return self._call("pow({0}, {1})", [base, self.code(node.exp, place)], "power")


def _joined(terms: Sequence[tuple[bool, Code]]) -> Code:
    if len(terms) == 1 and not terms[0][0]:
        return terms[0][1]
    ordered = sorted(terms, key=lambda term: term[0])
    text = " ".join(f"{'-' if minus else '+'} {_summand(code)}" for minus, code in ordered)
    return Code(text.removeprefix("+ "), terms[0][1].uniform, atomic=False)


def _summand(code: Code) -> str:
    """Brackets only round what has a sign of its own outside all brackets."""
    depth = 0
    for position, character in enumerate(code.text):
        depth += (character in "([") - (character in ")]")
        if depth == 0 and character in "+-" and code.text[position - 1 : position] != "e":
            return code.operand
    return code.text


def _quotient(above: Sequence[Code], below: Sequence[Code], uniform: bool) -> Code:
    if len(above) == 1 and not below:
        return above[0]
    text = " * ".join(code.operand for code in above) or _ONE
    if below:
        text += f" / {_quotient(below, [], uniform).operand}"
    return Code(text, uniform, atomic=False)


def print_body(
    assignments: Mapping[Access, Expr], slots: Mapping[Quantity, int], origin: str, reuse: Reuse | None = None
) -> Body:
    """Every value is computed before the first is stored. Needs `Merged` nodes to have been taken out."""
    return Printer(slots, origin, reuse).assign(assignments)
