"""Linearise expressions about a uniform state on the uncut mesh, and find what they do to each wave."""

from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from stencilgen.analysis.evaluate import Arrays
from stencilgen.language.nodes import accesses
from stencilgen.language.symbols import Access, Expr, Quantity

#: The value of each quantity in a uniform state.
Uniform = Callable[[Quantity], float]
#: For each field that an expression reads, the factor by which each wave in it shows in the result.
Symbols = dict[Quantity, np.ndarray]

_NUDGE = 1e-5


def waves(count: int) -> np.ndarray:
    """Phase steps per cell along x, y and z: `count` from 0 to π on each axis, and those that are not mirror images."""
    half = np.linspace(0, np.pi, count)
    whole = np.concatenate([half, -half[1:-1]])
    return np.array(list(product(half, whole, whole)))


@cache
def _fields_read(expression: Expr) -> tuple[Access, ...]:
    return tuple(sorted((symbol for symbol in accesses(expression) if symbol.quantity.kind == "field"), key=str))


class _Nudged(Arrays):
    """Entries 2n and 2n + 1 of each value have the nth read raised and lowered."""

    def __init__(self, uniform: Uniform, reads: tuple[Access, ...]) -> None:
        self.uniform, self.numbers = uniform, {symbol: number for number, symbol in enumerate(reads)}

    def nudge(self, symbol: Access) -> float:
        return _NUDGE * (abs(self.uniform(symbol.quantity)) or 1)

    def leaf(self, symbol: Access) -> Any:
        quantity = symbol.quantity
        value = np.float64(quantity.value if quantity.kind == "geometry" else self.uniform(quantity))
        if symbol not in self.numbers:
            return value
        values, first = np.full(2 * len(self.numbers), value), 2 * self.numbers[symbol]
        values[first : first + 2] += (self.nudge(symbol), -self.nudge(symbol))
        return values


def uniform_value(expression: Expr, uniform: Uniform) -> float:
    return float(_Nudged(uniform, ()).evaluate(expression))


def symbols_of(expression: Expr, uniform: Uniform, phases: np.ndarray) -> Symbols:
    """At a kink, such as that of a limiter, the slope is the mean of the two sides'."""
    reads = _fields_read(expression)
    nudged = _Nudged(uniform, reads)
    values = np.broadcast_to(nudged.evaluate(expression), 2 * len(reads)) if reads else np.empty(0)
    result: Symbols = {}
    for symbol, change in zip(reads, values[::2] - values[1::2], strict=True):
        if change != 0 and np.isfinite(change):
            factor = change / (2 * nudged.nudge(symbol)) * np.exp(0.5j * (phases @ symbol.offset))
            result[symbol.quantity] = result.get(symbol.quantity, 0) + factor
    return result


def largest_stable(is_stable: Callable[[float], bool], start: float, halvings: int = 20, reach: float = 100) -> float:
    """Where stability first ends, looking up from `start`; infinity if it lasts `reach` times as far."""
    low, high = 0.0, start
    while is_stable(high):
        low, high = high, 1.5 * high
        if low >= reach * start:
            return float("inf")
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if is_stable(middle) else (low, middle)
    return low
