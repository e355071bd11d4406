"""Make of one kernel the cheap version for whole cells and the version for cut ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import sympy

from stencilgen.errors import SpecError
from stencilgen.language.grid import CENTRE
from stencilgen.language.nodes import Merged, Pooled, accesses, rewrite, walk
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, Expr, Field, Quantity, access
from stencilgen.manifest import LAYERED

Assignments = Mapping[Access, Expr]

#: A kernel that reads less geometry gains too little from a version for flat ground.
_LEAST_READS = 16


@dataclass
class Variants:
    #: Each part becomes one OpenCL kernel: "all" alone, or "uncut" and "cut", or those and "gather" or "layered".
    parts: dict[str, Assignments]
    #: The fields that "gather" writes and the runtime merges before "cut" reads them.
    shared: list[Access]
    #: They are merged in full.
    pools: bool = False


def fold_uncut(value: Expr) -> Expr:
    """The expression far from the ground, where volumes and areas are whole and nothing is merged."""

    def rule(node: Expr) -> Expr | None:
        if isinstance(node, Access) and node.quantity.kind == "geometry":
            return sympy.Rational(node.quantity.value)
        return node.args[0] if isinstance(node, Merged) else None

    return rewrite(value, rule)


@cache
def _profile_of(geometry: Quantity) -> Quantity:
    return Quantity(LAYERED + geometry.name, "profile", geometry.units, source="mesh")


def fold_layered(value: Expr) -> Expr:
    """The expression on flat ground or under the lid, where the geometry depends on height alone."""

    def rule(node: Expr) -> Expr | None:
        if isinstance(node, Access) and node.quantity.kind == "geometry":
            return access(_profile_of(node.quantity), (0, 0, node.offset[2]))
        return None

    return rewrite(value, rule)


@cache
def _shared_field(number: int) -> Access:
    return Field(f"shared_{number}", CENTRE, "1")


def specialise(kernel: Kernel) -> Variants:
    values = kernel.assignments.values()
    merges = list(dict.fromkeys(node for value in values for node in walk(value) if isinstance(node, Merged)))
    geometry = {symbol for value in values for symbol in accesses(value) if symbol.quantity.kind == "geometry"}
    derives_geometry = any(target.quantity.kind == "geometry" for target in kernel.assignments)
    if derives_geometry or not (merges or geometry):
        return Variants({"all": kernel.assignments}, [])

    parts: dict[str, Assignments] = {"uncut": {t: fold_uncut(v) for t, v in kernel.assignments.items()}}
    reduction = kernel.reduces_to and kernel.reduces_to.quantity.reduction
    if all(target == value for target, value in parts["uncut"].items()) or (reduction and reduction.extent == "ground"):
        del parts["uncut"]  # It acts at the ground alone.
    shared = {merge: _shared_field(number) for number, merge in enumerate(merges)}
    if shared:
        parts["gather"] = {target: merge.args[0] for merge, target in shared.items()}
    elif kernel.is_hot and len(geometry) >= _LEAST_READS and kernel.region in ("air", "boundary"):
        parts["layered"] = {target: fold_layered(value) for target, value in kernel.assignments.items()}
    parts["cut"] = {target: rewrite(value, shared.get) for target, value in kernel.assignments.items()}
    if len({type(merge) for merge in merges}) > 1:
        raise SpecError(f"kernel {kernel.name} has both merged and pooled values; split it in two", kernel.origin)
    return Variants(parts, list(shared.values()), any(isinstance(merge, Pooled) for merge in merges))
