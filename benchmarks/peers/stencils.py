"""The stencils of the contest as specs, and their translation into plain data for the other generators."""

from typing import Any

import sympy

from benchmarks.peers.problem import Problem
from stencilgen.language import AXES, CENTRE, FACE, Expr, Field, VectorField, derivative, magnitude, named, shift
from stencilgen.language.grid import Z, index_offset
from stencilgen.language.nodes import Magnitude, Named
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access
from stencilgen.lowering.collect import quantities
from stencilgen.lowering.specialise import fold_uncut
from stencilgen.specs import sound

SPACING = 400.0
PARAMETERS = {
    "dx": SPACING,
    "dy": SPACING,
    "dz": SPACING,
    "substep_length": 0.5,
    "substep_share": 1.0,
    "sound_share": 1.0,
}
#: Sizes like the atmosphere's, so that the substep is stable and each term shows in the result. The rest are 1.
_SIZES = {"base_theta": 300.0, "bulk_modulus": 300.0, "thermal_expansion": 1e-3}
_FOLDS = {sympy.Add: "sum", sympy.Mul: "product", sympy.Pow: "power", Magnitude: "magnitude"}


def star() -> list[Kernel]:
    """Two steps of fourth-order heat conduction, there and back between two fields."""

    def conducted(field: Expr) -> Expr:
        near, far = (
            named("ring", sum(shift(field, axis, cells) for axis in AXES for cells in (-reach, reach)))
            for reach in (1, 2)
        )
        return field + sympy.Rational(1, 120) * (16 * near - far - 90 * field)

    even, odd = Field("even", CENTRE, "K"), Field("odd", CENTRE, "K")
    return [Kernel("there", {odd: conducted(even)}), Kernel("back", {even: conducted(odd)})]


def advection() -> list[Kernel]:
    """A forward step of Wicker and Skamarock's fifth-order fluxes, with the wind on the faces."""
    old, new, wind = Field("old", CENTRE, "K"), Field("advected", CENTRE, "K"), VectorField("wind", FACE, "m s-1")

    def flux(axis: int) -> Expr:
        pairs = [(shift(old, axis, cells), shift(old, axis, -cells)) for cells in (0.5, 1.5, 2.5)]
        centred = sum(w * named("sum", a + b) for w, (a, b) in zip((37, -8, 1), pairs, strict=True))
        upwind = sum(w * named("difference", a - b) for w, (a, b) in zip((10, -5, 1), pairs, strict=True))
        return named("flux", wind[axis] * centred - magnitude(wind[axis]) * upwind)

    seconds = 100.0
    return [Kernel("advect", {new: old - seconds / 60 * sum(derivative(flux(axis), axis) for axis in AXES)})]


def substep() -> list[Kernel]:
    """The model's own, away from the ground."""
    return [
        Kernel(kernel.name, {target: fold_uncut(value) for target, value in kernel.assignments.items()})
        for kernel in (sound.push(), sound.compress())
    ]


def _as_data(kernel: Kernel) -> dict[str, list[Any]]:
    """Named subexpressions become temporaries, and parameters become numbers."""
    temporaries: dict[Expr, tuple[str, Any]] = {}

    def temporary(node: Expr, value: Expr, target: Access) -> Any:
        if node not in temporaries:
            definition = tree(value, target)
            temporaries[node] = f"{kernel.name}_{len(temporaries)}", definition
        return ["read", temporaries[node][0]]

    def tree(node: Expr, target: Access) -> Any:
        if isinstance(node, Named):
            return temporary(node, node.args[0], target)
        if not isinstance(node, Access):
            if node.is_Number:
                return int(node) if node.is_Integer else float(node)
            return [_FOLDS[node.func], *(tree(argument, target) for argument in node.args)]
        quantity, place = node.quantity, target.quantity.place or CENTRE
        if quantity.kind == "parameter":
            return PARAMETERS[quantity.name]
        if quantity.kind == "profile":  # The contest's profiles have one value to a layer.
            return ["read", quantity.name, (place[Z] + node.offset[Z]) // 2]
        return ["read", quantity.name, *index_offset(place, quantity.place or CENTRE, node.offset)[::-1]]

    # Every value is found before the first is stored, as a Kernel promises.
    stores = [(t.quantity.name, temporary(t, value, t)) for t, value in kernel.assignments.items()]
    return {"temporaries": list(temporaries.values()), "stores": stores}


def as_problem(name: str, kernels: list[Kernel], cells: list[int], updates: int, sweeps: int, halo: int = 4) -> Problem:
    fields, profiles = (
        {q.name: _SIZES.get(q.name, 1.0) for q in quantities(kernels) if q.kind == kind}
        for kind in ("field", "profile")
    )
    return Problem(name, cells, [_as_data(kernel) for kernel in kernels], fields, profiles, updates, sweeps, halo)
