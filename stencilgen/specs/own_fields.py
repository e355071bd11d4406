"""How a user's terms and fields meet the ground: nothing changes inside it, and small cells follow their neighbours."""

from dataclasses import replace
from functools import reduce

import sympy

from stencilgen.language import AXES, CENTRE, CORNER, FACE, Expr, larger, mean, named, smaller, where
from stencilgen.language.grid import Place
from stencilgen.language.model import Equation
from stencilgen.language.nan import is_finite, keeping_nan
from stencilgen.language.nodes import pooled
from stencilgen.language.operators import grows_in_small_cells
from stencilgen.language.symbols import Access, Geometry
from stencilgen.specs.cut_cells import area, per_corner_volume, volume

_OPENNESS: dict[Place | None, Expr] = {CENTRE: volume, CORNER: per_corner_volume, **dict(zip(FACE, area, strict=True))}

_widest = reduce(larger, (mean(area[axis], axis) for axis in AXES))
#: The share that a cell keeps of its own rate of change. It then follows its neighbours as fast as a whole cell does.
kept_share = Geometry("kept_share", CENTRE, 1, smaller(volume / larger(_widest, 1e-12), 1))


def in_air(field: Access, value: Expr, inside_ground: Expr = sympy.S.Zero) -> Expr:
    """`value`, except in solid cells, on closed faces and at corners that touch no air."""
    return where(_OPENNESS.get(field.quantity.place, 1) if field.quantity.kind == "field" else 1, value, inside_ground)


def harmless(field: Access, value: Expr) -> Expr:
    """A value to store. Inside the ground it may have none, and no closed face would stop the NaN."""
    value = named("value", value)
    return value if value.is_number else in_air(field, value, where(is_finite(value), value, 0))


def initial_value(field: Access, value: Expr) -> Expr:
    value = keeping_nan(value)
    return in_air(field, value) if field.quantity.place in FACE else harmless(field, value)


def shared_rate(rate: Expr) -> Expr:
    """Each cell keeps its share of what sets it apart from its merged cell, and the rest is spread over that."""
    kept, common = kept_share * rate, pooled(rate)
    return common + kept_share * named("own", rate - common) - named("kept", pooled(kept) - common * pooled(kept_share))


def split_by_geometry(equation: Equation) -> tuple[Equation, Equation]:
    """What may grow as a cell shrinks, and so must be shared, and what cannot. Shared, a decay could pass zero."""
    shared, own = {}, {}
    for name, term in equation.terms.items():
        parts = sympy.Add.make_args(term.value)
        plain = [part for part in parts if not (term.stored_part_grows or grows_in_small_cells(part))]
        is_whole = term.conservative and len(plain) < len(parts)
        if plain and not is_whole:
            own[name] = replace(term, value=sympy.Add(*plain))
        if len(plain) < len(parts):
            shared[name] = term if is_whole else replace(term, value=term.value - sympy.Add(*plain))
    return replace(equation, terms=shared), replace(equation, terms=own)
