"""Sums over a column, and means over the ground in it, over a layer and over the domain.

Each gives a quantity that any expression can read. It is brought up to date when what it sums has changed.
"""

import zlib
from functools import cache
from typing import Any

import sympy

from stencilgen.errors import caller as calling_line
from stencilgen.errors import is_built_in
from stencilgen.language import CENTRE, Expr, Z, delta, larger, named, where
from stencilgen.language.nan import keeping_nan
from stencilgen.language.operators import check_place
from stencilgen.language.program import as_expression
from stencilgen.language.symbols import Access, Quantity, Reduction, access
from stencilgen.manifest import Extent
from stencilgen.specs.cut_cells import area, volume

#: The share of a column's ground, seen from above, that lies in a cell.
ground_share = named("ground_share", larger(delta(area[Z], Z), 0))


@cache
def _checksum(node: Expr) -> int:
    """The same in every process, so that it can be part of a name."""
    parts = [type(node).__name__, *sorted(map(_checksum, node.args))] if node.args else [sympy.srepr(node)]
    return zlib.crc32(repr(parts).encode())


@cache
def _declared(name: str, extent: Extent, value: Expr, is_checked: bool) -> Access:
    weight = ground_share if extent == "ground" else volume
    reduction = Reduction(extent, value, where(weight, weight * (keeping_nan(value) if is_checked else value), 0))
    name = f"{name}_{_checksum(value):08x}"
    if extent in ("layer", "domain"):
        return access(Quantity(name, "profile", "1", source="mean", reduction=reduction))
    return access(Quantity(name, "map", "1", CENTRE, source="ground", reduction=reduction))


def _reduced(name: str, extent: Extent, value: Any) -> Access:
    value = as_expression(value, f"the argument of {name}")
    check_place(value, CENTRE, f"the argument of {name}")
    return _declared(name, extent, value, not is_built_in(calling_line()))


def column_sum(value: Any) -> Access:
    """∫ value dz over the air above each point of the ground."""
    return _reduced("column_sum", "column", value)


def at_ground(value: Any) -> Access:
    """The mean, by map area, of the value in the cells that hold a column's ground."""
    return _reduced("at_ground", "ground", value)


def layer_mean(value: Any) -> Access:
    """The mean over the air at each height."""
    return _reduced("layer_mean", "layer", value)


def domain_mean(value: Any) -> Access:
    """The mean over all the air, by volume."""
    return _reduced("domain_mean", "domain", value)
