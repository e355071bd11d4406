"""The order of accuracy on the uncut mesh: the lowest power of the spacing in the error's Taylor series.

The series is not written out. The error is evaluated on smooth random fields at two tiny spacings, with so
many digits that nothing but its leading term is left.
"""

import math
from typing import Any

import mpmath
import sympy

from stencilgen.analysis.evaluate import Digits
from stencilgen.language.grid import AXES, AXIS_NAMES
from stencilgen.language.nodes import accesses
from stencilgen.language.operators import varies_along
from stencilgen.language.symbols import Access, Expr, Quantity, resolved, spacing, stage_step, step, substep
from stencilgen.lowering.specialise import fold_uncut
from stencilgen.subject import Entry, Subject
from stencilgen.verify import NotMade, Refuted
from stencilgen.verify.meshes import generator, is_signed

_DIGITS, _NEGLIGIBLE, _DERIVATIVE_STEP = 160, 1e-60, 2.0**-130
_SPACINGS = (2.0**-16, 2.0**-20, 2.0**-24)
_SAMPLES, _MOST_SAMPLES = 4, 12


class _Fields:
    """Smooth functions of position for every quantity. Odd samples have the flows of the even ones reversed."""

    def __init__(self, subject: Subject, entry: Entry, sample: int, width: float) -> None:
        self.definitions, self.sample = subject.definitions, sample
        self.widths = [mpmath.mpf(width * ratio) for ratio in (1, 0.75, 0.625)]
        needed = [when.quantity for when in (entry.term.when, entry.equation.when) if when is not None]
        self._fixed: dict[Quantity, Any] = {
            **{switch: 1 if switch in needed else sample // 2 % 2 for switch in subject.switches},
            **{resolved[axis].quantity: 1 for axis in AXES},
            **{spacing[axis].quantity: self.widths[axis] for axis in AXES},
            **{length.quantity: 1e-20 for length in (step, stage_step, substep)},
        }
        self._shapes: dict[Quantity, list[float]] = {}
        self._known: dict[tuple[Any, ...], Any] = {}

    def at(self, symbol: Access, point: tuple[Any, ...]) -> Any:
        key = (symbol.quantity, point)
        if key not in self._known:
            self._known[key] = self._value(symbol, point)
        return self._known[key]

    def _value(self, symbol: Access, point: tuple[Any, ...]) -> Any:
        quantity = symbol.quantity
        if quantity.kind == "geometry" or quantity in self._fixed:
            return mpmath.mpf(self._fixed.get(quantity, quantity.value))
        if quantity.kind == "coordinate":
            return point[AXIS_NAMES.index(quantity.name)]
        if quantity in self.definitions:
            return _At(self, point).evaluate(self.definitions[quantity])
        if quantity not in self._shapes:
            self._shapes[quantity] = generator(self.sample // 2, quantity.name).uniform(-1, 1, 6).tolist()
        *wavenumbers, phase, level, sign = self._shapes[quantity]
        angle = sum((2 * wavenumbers[axis] * point[axis] for axis in varies_along(symbol)), mpmath.mpf(3 * phase))
        value = 0.6 + 0.2 * level + mpmath.sin(angle) / 5
        return value * math.copysign(2, sign) * (-1) ** self.sample if is_signed(quantity) else value

    def evaluate(self, expression: Expr) -> Any:
        point = generator(self.sample, "point").uniform((-0.5, -0.5, 0), (0.5, 0.5, 1))
        return _At(self, tuple(map(mpmath.mpf, point.tolist()))).evaluate(expression)


class _At(Digits):
    def __init__(self, fields: _Fields, point: tuple[Any, ...]) -> None:
        self.fields, self.point = fields, point

    def leaf(self, symbol: Access) -> Any:
        moves = zip(self.point, symbol.offset, self.fields.widths, strict=True)
        return self.fields.at(symbol, tuple(x + halves * width / 2 if halves else x for x, halves, width in moves))

    def partial(self, value: Expr, axis: int) -> Any:
        def beside(distance: float) -> Any:
            point = tuple(x + distance * (along == axis) for along, x in enumerate(self.point))
            return _At(self.fields, point).evaluate(value)

        return (beside(_DERIVATIVE_STEP) - beside(-_DERIVATIVE_STEP)) / (2 * _DERIVATIVE_STEP)


def _order_at(subject: Subject, entry: Entry, sample: int) -> tuple[float, float] | None:
    """The order, and the term over its continuous form. None where the term is zero or has no value."""
    stated = entry.term.continuous is not None
    meshes = [_Fields(subject, entry, sample, width) for width in _SPACINGS[stated:]]
    found = [fields.evaluate(entry.term.value) for fields in meshes]
    wanted = [fields.evaluate(sympy.sympify(entry.term.continuous)) for fields in meshes] if stated else found[1:]
    if not all(map(mpmath.isfinite, found + wanted)) or max(map(abs, found + wanted)) < _NEGLIGIBLE:
        return None
    # A closure may itself scale with the spacing, so errors are relative where there is something to relate to.
    scales = [abs(value) if stated and abs(value) > _NEGLIGIBLE else 1 for value in wanted]
    coarse, fine = (abs(a - b) / scale for a, b, scale in zip(found, wanted, scales, strict=False))
    if min(coarse, fine) < _NEGLIGIBLE:
        return math.inf, 1
    order = float(mpmath.log(coarse / fine)) / math.log(_SPACINGS[0] / _SPACINGS[1])
    return round(order * 4) / 4, float(found[-1] / wanted[-1]) if wanted[-1] else math.inf


def _lopsided(value: Expr) -> str | None:
    reads = {(symbol.quantity, symbol.offset): symbol for symbol in accesses(value)}
    for (quantity, offset), symbol in sorted(reads.items(), key=lambda item: str(item[1])):
        for axis in AXES:
            if (quantity, tuple(-h if along == axis else h for along, h in enumerate(offset))) not in reads:
                return f"it reads {symbol} but not its mirror image along {AXIS_NAMES[axis]}"
    return None


def check_accuracy(subject: Subject, entry: Entry) -> str:
    term, uncut = entry.term, fold_uncut(entry.term.value)
    if term.order is None and (fault := _lopsided(uncut)):
        raise Refuted(f"{fault}. Is an index shifted? If it is meant to be one-sided, state its order")
    if term.continuous is None and not any(any(symbol.offset) for symbol in accesses(uncut)):
        if term.value == 0:
            raise NotMade("it is zero everywhere", "zero")
        raise NotMade(verdict="pointwise" if uncut != 0 else "cut cells only")
    results: list[tuple[float, float]] = []
    with mpmath.workdps(_DIGITS):
        for sample in range(_MOST_SAMPLES):
            if len(results) < _SAMPLES and (result := _order_at(subject, entry, sample)):
                results.append(result)
    if not results:
        if uncut == 0:
            raise NotMade(verdict="zero on whole cells")
        raise NotMade("its accuracy, since it is zero or has no value at all samples", "zero at all samples")
    order, ratio = min(results)
    if order <= 0 and term.continuous is None:
        raise Refuted("it has no limit as the cells shrink. Is a sign wrong in a difference, or a weight?")
    if order <= 0:
        cause = "it has the opposite sign" if abs(ratio + 1) < 1e-3 else f"at one point it is {ratio:.4g} times that"
        raise Refuted(f"it does not tend to its continuous form: {cause}")
    least = term.order or (0 if term.continuous is None else 2)
    if order < least:
        raise Refuted(f"it is of order {order:g}, not {least}. Is an index shifted? If not, state its order")
    verdict = "exact" if order == math.inf else f"order {order:g}"
    return verdict if term.continuous is not None else f"{verdict} to its own limit"
