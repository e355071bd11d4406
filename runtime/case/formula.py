"""Formulas in x, y, z and the time t. The text is parsed into a list of NumPy operations, never run as Python."""

import ast
import difflib
import math
import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from runtime.errors import InputError
from runtime.text import printable

MAX_CHARACTERS = 20_000
MAX_OPERATIONS_DEEP = 1000
MAX_NESTING = 50

COORDINATES = ("x", "y", "z", "t")
_FUNCTIONS = {name: getattr(np, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tanh", "abs")}
_EXTREMES = {"min": np.minimum, "max": np.maximum}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_NAMES = ("x", "y", "z", "pi", *_FUNCTIONS, *_EXTREMES)
_GRAMMAR = f"A formula holds numbers, x y z pi, + - * / ** and {' '.join([*_FUNCTIONS, *_EXTREMES])}."
_TOO_DEEP = (
    f"the formula is too deep (the limits are {MAX_NESTING} levels of nesting and {MAX_OPERATIONS_DEEP} "
    "terms in a row). Simplify it."
)

Step = float | str | np.ufunc


class FormulaError(InputError):
    """A formula that cannot be parsed. `reason` is the message without the file and key."""

    def __init__(self, reason: str, where: str = "") -> None:
        super().__init__(f"{where}: {reason}" if where else reason)
        self.reason = reason


class Formula:
    """`text` is the formula as written and `names` the coordinates that it uses. `where` begins errors."""

    def __init__(self, text: str, where: str = "formula", with_time: bool = False) -> None:
        self.text = text
        self._where = where
        try:
            self._steps = _postfix(_parse(text))
        except FormulaError as error:
            raise FormulaError(error.reason, where) from None
        self.names = frozenset(step for step in self._steps if isinstance(step, str))
        if "t" in self.names and not with_time:
            raise FormulaError("the time t can be used only in surface.temperature and surface.heat_flux.", where)

    def __call__(
        self, x: ArrayLike = 0.0, y: ArrayLike = 0.0, z: ArrayLike = 0.0, t: ArrayLike = 0.0
    ) -> NDArray[np.float64]:
        """The values, in a new array of the coordinates' broadcast shape."""
        point = {name: np.asarray(v, np.float64) for name, v in zip(COORDINATES, (x, y, z, t), strict=True)}
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                if isinstance(step, np.ufunc):
                    stack[-step.nin :] = [step(*stack[-step.nin :])]
                else:
                    stack.append(point[step] if isinstance(step, str) else step)
        result, *places = np.broadcast_arrays(stack[0], *point.values())
        finite = np.isfinite(result)
        if not finite.all():
            first = int(finite.argmin())
            named = zip(COORDINATES, places, strict=True)
            place = ", ".join(f"{name} = {v.flat[first]:g}" for name, v in named if name in self.names)
            raise InputError(
                f'{self._where}: "{printable(self.text)}" is {result.flat[first]} '
                f"{'at ' + place if place else 'everywhere'}. Look for a division by zero, an overflow, "
                "or a root or logarithm of a negative number; max(0, ...) guards a root."
            )
        return np.array(result, np.float64)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_CHARACTERS:
        raise FormulaError(f"the formula is longer than the limit of {MAX_CHARACTERS} characters. Shorten it.")
    line = " ".join(text.replace("\u2212", "-").split())
    if stray := re.search(r"[^A-Za-z0-9_ .,+\-*/()]", line):
        cure = "Write a power as x**2." if stray[0] in "^²³" else _GRAMMAR
        raise FormulaError(f'"{printable(stray[0])}" cannot be part of a formula. {cure}')
    if line.count("(") != line.count(")"):
        raise FormulaError(f'the formula has {line.count("(")} "(" and {line.count(")")} ")". Pair them up.')
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(line, mode="eval").body
    except (RecursionError, MemoryError):
        raise FormulaError(_TOO_DEEP) from None
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise FormulaError(_TOO_DEEP) from None
        near = line[max(0, (error.offset or len(line)) - 10) :][:30]
        raise FormulaError(f'cannot read the formula near "{near}". Write products with *. {_GRAMMAR}') from None


def _postfix(tree: ast.expr) -> list[Step]:
    """The tree's steps, operands first. A loop, since a long sum is deeper than Python may recurse."""
    steps: list[Step] = []
    pending: list[tuple[ast.expr | Step, int]] = [(tree, 0)]
    held = 0  # Values that wait for their operator: each may be a whole field.
    while pending:
        item, depth = pending.pop()
        if isinstance(item, ast.expr):
            pending.extend((part, depth + 1) for part in reversed(_parts(item)))
        else:
            steps.append(item)
            held += 1 - (item.nin if isinstance(item, np.ufunc) else 0)
        if depth > MAX_OPERATIONS_DEEP + MAX_NESTING or held > MAX_NESTING + 1:
            raise FormulaError(_TOO_DEEP)
    return steps


def _parts(node: ast.expr) -> list[ast.expr | Step]:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            if value > 1e308:
                raise FormulaError("the formula holds a number above 1e308. Use a smaller one.")
            return [float(value)]
        case ast.Name(id="pi"):
            return [math.pi]
        case ast.Name(id=name) if name in COORDINATES:
            return [name]
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return [left, right, _OPERATORS[type(operator)]]
        case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
            return [operand, _OPERATORS[type(operator)]]
        case ast.Call(ast.Name(id=name), [argument], []) if name in _FUNCTIONS:
            return [argument, _FUNCTIONS[name]]
        case ast.Call(ast.Name(id=name), [first, *others], []) if name in _EXTREMES and others:
            return [first, *(part for other in others for part in (other, _EXTREMES[name]))]
        case ast.Name(id=name) | ast.Call(ast.Name(id=name)) if name not in (*COORDINATES, "pi"):
            raise FormulaError(_misused(name))
        case ast.Tuple():
            raise FormulaError("a comma belongs only in min(a, b) and max(a, b). Write decimals with a point.")
        case ast.Call():
            raise FormulaError('only a function can stand before "(". Write products with *.')
    raise FormulaError(f"the formula holds more than arithmetic. {_GRAMMAR}")


def _misused(name: str) -> str:
    if name in _FUNCTIONS:
        return f"{name} takes one value. Write {name}(...), and decimals with a point."
    if name in _EXTREMES:
        return f"{name} takes two or more values. Write {name}(a, b)."
    close = difflib.get_close_matches(name.lower()[:80], _NAMES, n=1)
    return f'unknown name "{printable(name)}". ' + (f"Did you mean {close[0]}? " if close else "") + _GRAMMAR
