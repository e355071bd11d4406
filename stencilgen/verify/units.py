"""Infer the units of expressions from those declared for fields and parameters."""

import re
from fractions import Fraction
from functools import cache

import sympy

from stencilgen.language.nodes import Larger, Magnitude, Merged, Named, NanIf, Partial, Smaller, Where, accesses
from stencilgen.language.symbols import Access, Expr
from stencilgen.lowering.collect import geometry_kernels
from stencilgen.subject import Entry, Subject
from stencilgen.verify import Refuted

#: Base units with their powers. What fits any units has None.
Units = frozenset[tuple[str, Fraction]]

#: A number this small is zero, or a guard against dividing by it; one this large guards against overflow.
_GUARD, _OVERFLOW = 1e-6, 1e30
_DERIVED = {"N": "kg m s-2", "Pa": "kg m-1 s-2", "J": "kg m2 s-2", "W": "kg m2 s-3", "Hz": "s-1", "rad": "1"}
_FACTOR = re.compile(r"\s*(/?)[\s*.]*(?:1(?![\d.e])|([^\W\d]+|%)\^?([-+]?\d+(?:\.\d+)?)?)")
_SAME_AS_ARGUMENTS = (
    sympy.Add, Larger, Smaller, sympy.Max, sympy.Min, Magnitude, sympy.Abs, Merged, sympy.Mod, sympy.re, sympy.im,
)  # fmt: skip


def _product(*factors: tuple[Units, Fraction | int]) -> Units:
    powers: dict[str, Fraction] = {}
    for units, exponent in factors:
        for base, power in units:
            powers[base] = powers.get(base, Fraction(0)) + power * exponent
    return frozenset((base, power) for base, power in powers.items() if power)


@cache
def parse(text: str) -> Units:
    """Read "kg m-2 s-1" or "m/s^2". A name that is not derived from others, "km" too, is a unit of its own."""
    factors, start, text = [], 0, text.strip()
    while start < len(text):
        if (match := _FACTOR.match(text, start)) is None:
            raise Refuted(f"the units '{text}' cannot be read; write them like 'kg m-2 s-1'")
        divided, name, power = match.groups()
        if name:
            units = parse(_DERIVED[name]) if name in _DERIVED else frozenset([(name, Fraction(1))])
            factors.append((units, Fraction(power or 1) * (-1 if divided else 1)))
        start = match.end()
    return _product(*factors)


def spell(units: Units) -> str:
    ordered = sorted(units, key=lambda factor: (factor[1] < 0, factor[0]))
    return " ".join(f"{base}{'' if power == 1 else power}" for base, power in ordered) or "1"


def _mention(part: Expr) -> str:
    names = sorted({symbol.quantity.name for symbol in accesses(part)})
    return f"the part with {', '.join(names[:5])}{', ...' * (len(names) > 5)}" if names else f"the number {part}"


def _common(parts: tuple[Expr, ...]) -> Units | None:
    known = [(part, units) for part in parts if (units := units_of(part)) is not None]
    for part, units in known[1:]:
        if units != known[0][1]:
            raise Refuted(
                f"{_mention(known[0][0])} is in {spell(known[0][1])}, but {_mention(part)} is in {spell(units)}. "
                "A constant that has units must be a Parameter"
            )
    return known[0][1] if known else None


def _pure_numbers(parts: tuple[Expr, ...], what: str) -> Units:
    for part in parts:
        if units := units_of(part):
            raise Refuted(f"{what} needs a pure number, but {_mention(part)} is in {spell(units)}")
    return frozenset()


@cache
def units_of(node: Expr) -> Units | None:
    if isinstance(node, Access) and (reduction := node.quantity.reduction):
        return _product((units_of(reduction.value) or frozenset(), 1), (parse("m"), int(reduction.extent == "column")))
    if isinstance(node, Access):
        return parse(node.quantity.units)
    if node.is_Atom:
        return None if node.is_Number and not _GUARD < abs(node) < _OVERFLOW else frozenset()
    if isinstance(node, Named | NanIf):
        return units_of(node.args[0])
    if isinstance(node, _SAME_AS_ARGUMENTS):
        return _common(node.args)
    if isinstance(node, Where):
        units_of(node.args[0])
        return _common(node.args[1:])
    if isinstance(node, sympy.Piecewise):
        _pure_numbers(tuple(pair.cond for pair in node.args), "a condition")
        return _common(tuple(pair.expr for pair in node.args))
    if isinstance(node, sympy.Rel | sympy.atan2):
        _common(node.args)
        return frozenset()
    if isinstance(node, sympy.sign | sympy.Heaviside | sympy.arg):
        units_of(node.args[0])
        return _pure_numbers(node.args[1:], "Heaviside's value at zero")
    if isinstance(node, Partial):
        return _product((units_of(node.args[0]) or frozenset(), 1), (parse("m"), -1))
    if node.is_Mul:
        return _product(*((units_of(factor) or frozenset(), 1) for factor in node.args))
    if node.is_Pow and node.exp.is_Number:
        return _product((units_of(node.base) or frozenset(), Fraction(float(node.exp)).limit_denominator(1000)))
    return _pure_numbers(node.args, "a power" if node.is_Pow else type(node).__name__)


def require(value: Expr, wanted: str, what: str = "it") -> None:
    found = units_of(sympy.sympify(value))
    if found is not None and found != parse(wanted):
        raise Refuted(f"{what} is in {spell(found)}, but should be in {spell(parse(wanted))}")


def check_units(subject: Subject, entry: Entry) -> str:
    wanted = f"{entry.field.quantity.units} s-1"
    require(entry.term.value, wanted)
    if entry.term.continuous is not None:
        require(entry.term.continuous, wanted, "its continuous form")
    return spell(parse(wanted))


def other_values(subject: Subject) -> list[tuple[str, str, Expr, str]]:
    """What has units besides the terms: its name, origin, value and declared units. A bare number is taken on trust."""
    program, model = subject.program, subject.model
    diagnose = [kernel for kernel in program.diagnose if kernel not in program.diagnostics]
    kernels = [*diagnose, *model.diagnostics, *model.starts, *model.adjustments, *geometry_kernels(subject.kernels)]
    values = [
        *((f"the initial value of {f}", e.origin, e.initial, f.quantity.units) for f, e in model.equations.items()),
        *((f"limit {limit.name}", limit.origin, limit.rate, "s-1") for limit in program.limits),
        *(
            (f"output {output.name}", output.origin, output.value, output.units)
            for output in (*program.outputs, *program.maps)
        ),
        *(
            (f"{target} in kernel {kernel.name}", kernel.origin, value, target.quantity.units)
            for kernel in kernels
            for target, value in kernel.assignments.items()
        ),
    ]
    return [value for value in values if accesses(sympy.sympify(value[2]))]
