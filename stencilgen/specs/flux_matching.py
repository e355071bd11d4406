"""Keep conservative terms conservative where two levels meet.

A user's difference of a flux is taken to be one unless its term says otherwise. The flows of such terms are
stored on the faces before their divergence is taken. A face between two levels belongs to the finer, and
the coarser takes the mean, so what leaves one side is what reaches the other.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import sympy

from stencilgen.errors import is_built_in, short_origin
from stencilgen.language import AXES, CENTRE, FACE, Expr, Field, derivative, shift, spacing, where
from stencilgen.language.model import Equation, Term
from stencilgen.language.nan import keeping_nan
from stencilgen.language.nodes import Named, accesses
from stencilgen.language.operators import RECIPES
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, passing_as
from stencilgen.specs.cut_cells import area


def _reads_only(value: Expr, *kinds: str) -> bool:
    return all(symbol.quantity.kind in kinds for symbol in accesses(value))


def _summands(value: Expr, factor: Expr = sympy.S.One) -> Iterator[tuple[Expr, Expr]]:
    """Multiply out, as far as the factors are parameters and geometry. Gives pairs of factor and rest."""
    plain = [part for part in sympy.Mul.make_args(value) if _reads_only(part, "parameter", "geometry")]
    factor, rest = factor * sympy.Mul(*plain), sympy.Mul(*(p for p in sympy.Mul.make_args(value) if p not in plain))
    if rest.is_Add:
        yield from (pair for part in rest.args for pair in _summands(part, factor))
    elif isinstance(rest, Named) and rest not in RECIPES:
        yield from _summands(rest.args[0], factor)
    else:
        yield factor, rest


def _is_flow(node: Expr, axis: int, side: float) -> bool:
    """Whether it is what `divergence` takes through the face that far along the axis."""
    if not (isinstance(node, Named) and node.label == "flow"):
        return False
    return shift(area[axis], axis, side) in {factor.as_base_exp()[0] for factor in sympy.Mul.make_args(node.args[0])}


class _Flows:
    """The face fields of one term, with their values."""

    def __init__(self, name: str, units: str, guarded: bool) -> None:
        self._name, self._units, self._guarded = name, units, guarded
        self._fields: dict[Expr, Access] = {}

    @property
    def values(self) -> dict[Access, Expr]:
        return {field: flow for flow, field in self._fields.items()}

    def stored(self, parts: list[tuple[Expr, Expr]], axis: int) -> Access:
        """The sum of these products of a factor and a flow."""

        def guarded(flow: Expr) -> Expr:
            if not self._guarded:
                return flow
            # No area makes a zero of NaN.
            return where(area[axis], keeping_nan(flow), 0) if _is_flow(flow, axis, 0) else keeping_nan(flow)

        total = sympy.Add(*(factor * guarded(flow) for factor, flow in parts))
        field = Field(f"{self._name}_{len(self._fields)}", FACE[axis], self._units)
        return self._fields.setdefault(total, passing_as("flow", field))

    def in_divergences(self, value: Expr) -> Expr:
        """`value`, reading the flows of each `divergence` in it from fields."""

        @cache
        def reading(node: Expr) -> Expr:
            for axis, side in ((axis, side) for axis in AXES for side in (-0.5, 0.5)):
                if _is_flow(node, axis, side):
                    return shift(self.stored([(sympy.S.One, shift(node, axis, -side))], axis), axis, side)
            return node.func(*map(reading, node.args)) if node.args else node

        return reading(value)

    def in_differences(self, value: Expr) -> tuple[Expr, Expr]:
        """The part of `value` that is differences of flows, reading them from fields, and the rest."""
        flows: dict[tuple[Expr, int], list[tuple[Expr, Expr]]] = defaultdict(list)
        rest = sympy.S.Zero
        for factor, part in _summands(value):
            label, flow, axis = RECIPES.get(part, ("", part, 0))
            if label != "difference":
                rest += factor * part
                continue
            # The spacing differs between the levels, so any but the difference's own belongs in the flow.
            uniform = sympy.Mul(*(each for each in sympy.Mul.make_args(factor) if _reads_only(each, "parameter")))
            flows[factor / uniform, axis].append((uniform * spacing[axis], flow))
        differences = (factor * derivative(self.stored(parts, axis), axis) for (factor, axis), parts in flows.items())
        return sympy.Add(*differences), rest if flows else value


def _leaks(term: Term, field: Access, cure: str) -> Term:
    message = (
        f"{short_origin(term.origin)}: term '{term.name}' of {field} claims to be conservative, but would leak where "
        f"two levels meet. {cure}, or leave the claim out, or set domain.levels = 0."
    )
    return replace(term, one_level_only=message) if term.conservative and not is_built_in(term.origin) else term


def _matched(term: Term, field: Access, name: str) -> tuple[dict[Access, Expr], Term]:
    if field.quantity.place != CENTRE:
        return {}, _leaks(term, field, "Put the field on centres")
    flows = _Flows(name, f"{field.quantity.units} m s-1", guarded=not is_built_in(term.origin))
    differences, rest = flows.in_differences(term.value)
    rest = flows.in_divergences(rest)
    read = {symbol for symbol in accesses(rest) if symbol.quantity.kind == "field"}
    others = [symbol for symbol in read if symbol.quantity not in {face.quantity for face in flows.values}]
    if others and (len(others) == len(read) or any(any(symbol.offset) for symbol in others)):
        term = _leaks(term, field, "Write it as divergence(flux)")
    return flows.values, replace(term, value=differences + rest)


def with_stored_flows(equation: Equation, built_in_too: bool, stem: str | None = None) -> tuple[list[Kernel], Equation]:
    """Kernels that store the flows of the conservative terms, and the equation with those terms reading them."""
    field, terms, kernels = equation.field, dict(equation.terms), []
    for number, (key, term) in enumerate(equation.terms.items()):
        wanted = built_in_too and term.conservative if is_built_in(term.origin) else term.conservative is not False
        if wanted and not term.fast and field.quantity.kind == "field":
            name = f"{stem or f'{field}_flow'}_{number}"
            flows, terms[key] = _matched(term, field, name)
            if flows:
                kernels.append(Kernel(name, flows, term.when or equation.when, origin=term.origin))
    return kernels, replace(equation, terms=terms)
