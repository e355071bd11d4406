"""Keep conservative terms conservative where two levels meet.

A user's `divergence` is taken to be one unless its term says otherwise. The flows of such terms are
stored on the faces before their divergence is taken. A face between two levels belongs to the finer, and
the coarser takes the mean, so what leaves one side is what reaches the other.
"""

from dataclasses import replace
from functools import cache

import sympy

from stencilgen.errors import is_built_in
from stencilgen.language import AXES, CENTRE, FACE, Expr, Field, shift
from stencilgen.language.model import Equation
from stencilgen.language.nodes import Named
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access
from stencilgen.specs.cut_cells import area


def _face_of(node: Expr) -> tuple[int, float] | None:
    """The axis and side of the cell's face, if `node` is the flow that `divergence` takes through one."""
    if isinstance(node, Named) and node.label == "flow":
        factors = {factor.as_base_exp()[0] for factor in sympy.Mul.make_args(node.args[0])}
        for axis, side in ((axis, side) for axis in AXES for side in (-0.5, 0.5)):
            if shift(area[axis], axis, side) in factors:
                return axis, side
    return None


def _storing(value: Expr, name: str, units: str) -> tuple[dict[Access, Expr], Expr]:
    """The face fields with their values, and `value` reading them."""
    fields: dict[Expr, Access] = {}

    @cache
    def reading(node: Expr) -> Expr:
        if (face := _face_of(node)) is None:
            return node.func(*map(reading, node.args)) if node.args else node
        axis, side = face
        flow = shift(node, axis, -side)
        if flow not in fields:
            fields[flow] = Field(f"{name}_{len(fields)}", FACE[axis], units)
        return shift(fields[flow], axis, side)

    result = reading(value)
    return {field: flow for flow, field in fields.items()}, result


def with_stored_flows(equation: Equation) -> tuple[list[Kernel], Equation]:
    """Kernels that store the flows of the conservative terms, and the equation with those terms reading them."""
    field, terms, kernels = equation.field, dict(equation.terms), []
    for number, term in enumerate(equation.terms.values()):
        wanted = not is_built_in(term.origin) if term.conservative is None else term.conservative
        if wanted and field.quantity.place == CENTRE:
            name = f"{field}_flow_{number}"
            flows, value = _storing(term.value, name, f"{field.quantity.units} m s-1")
            if flows:
                kernels.append(Kernel(name, flows, term.when or equation.when, origin=term.origin))
                terms[term.name] = replace(term, value=value)
    return kernels, replace(equation, terms=terms)
