"""The logarithmic wind near rough ground, as the mesh holds it, and the undisturbed air that follows the ground.

No cell resolves a logarithm down to the ground. Within half a cell of it the profile is continued by its tangent,
through the ground and on to the corners under it, so that the stencils there meet a straight line.
"""

from functools import reduce

import sympy

from stencilgen.language import (
    AXES,
    CENTRE,
    CORNER,
    Expr,
    Field,
    Parameter,
    X,
    Y,
    delta,
    larger,
    mean,
    named,
    smaller,
    spacing,
)
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Map, Quantity, access
from stencilgen.specs.cut_cells import corner_mean, on_face
from stencilgen.specs.thermodynamics import base_density, base_wind
from stencilgen.specs.variables import momentum

VON_KARMAN = sympy.Rational(2, 5)

has_boundary_layer = Parameter("has_boundary_layer", "1", 0)
has_wall_distance = Parameter("has_wall_distance", "1", 0)
wind_height = Parameter("wind_height", "m", 10, "above undisturbed ground, where the wind is the base state's")
upwind_roughness = Parameter("upwind_roughness", "m", 0.03, "of the ground that the air comes from")
roughness = Map("roughness", "m", CORNER, "roughness length")

#: The runtime measures it on the mesh's ground.
wall_distance = access(Quantity("wall_distance", "field", "m", CORNER, "negative under the ground", source="mesh"))
wall_profile = Field("wall_profile", CORNER, "1", "κ u / u* over the ground at hand")
wind_share = Field("wind_share", CORNER, "1", "the undisturbed wind over the base state's")
cell_thickness = Field("cell_thickness", CENTRE, "m", "along the ground's normal")

cell_distance = named("distance", mean(wall_distance, *AXES))
cell_roughness = named("roughness", mean(roughness, X, Y))


def log_profile(height: Expr, length: Expr) -> Expr:
    """κ u / u* over ground of that roughness length."""
    return sympy.log(1 + height / length)


def resolved_profile(distance: Expr, thickness: Expr, length: Expr) -> Expr:
    """The logarithm, and its tangent within half a cell of that thickness."""
    depth = named("depth", thickness / 2)
    return log_profile(larger(distance, depth), length) + smaller(distance - depth, 0) / (depth + length)


def wind_excess(axis: int) -> Expr:
    """The undisturbed wind less the base state's."""
    return named("excess", (wind_share - 1) * base_wind[axis])


def initial() -> list[Kernel]:
    rises = (named("rise", on_face(delta(wall_distance, axis), axis)) for axis in AXES)
    # Midway between two slopes the distance has no gradient.
    least = reduce(smaller, spacing)
    thickness = larger(sympy.sqrt(sum(rise**2 for rise in rises)), least)
    round_corner = named("thickness", larger(corner_mean(cell_thickness), least))
    local = resolved_profile(wall_distance, round_corner, roughness)
    share = resolved_profile(wall_distance, round_corner, upwind_roughness) / log_profile(wind_height, upwind_roughness)
    start = {momentum[axis]: base_density * wind_excess(axis) for axis in (X, Y)}
    return [
        Kernel("set_cell_thickness", {cell_thickness: thickness}, has_wall_distance),
        Kernel("set_wall_profile", {wall_profile: local}, has_wall_distance),
        Kernel("set_wind_share", {wind_share: share}, has_boundary_layer),
        Kernel("start_boundary_layer", start, has_boundary_layer),
    ]


def host_functions() -> dict[str, tuple[tuple[sympy.Symbol, ...], Expr]]:
    """What the runtime needs to carry the wind down to heights that the mesh does not resolve."""
    height, length = sympy.symbols("height roughness")
    return {"log_profile": ((height, length), log_profile(height, length))}
