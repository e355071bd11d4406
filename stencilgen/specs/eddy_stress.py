"""What the RANS closure does to the wind: the eddies' stress, and Launder and Spalding's (1974) wall function."""

import sympy

from stencilgen.language import (
    AXES,
    CORNER,
    Expr,
    Z,
    across,
    derivative,
    dot,
    larger,
    mean,
    named,
    resolved,
    shift,
    spacing,
    where,
)
from stencilgen.language.symbols import Geometry
from stencilgen.specs.boundary_layer import VON_KARMAN, wall_profile
from stencilgen.specs.cliffs import has_wall_function
from stencilgen.specs.cut_cells import (
    corner_mean,
    corner_stencil_mask,
    on_cliff_edge,
    on_face,
    per_corner_volume,
    volume,
)
from stencilgen.specs.thermodynamics import base_density
from stencilgen.specs.turbulence import tke, viscosity
from stencilgen.specs.variables import velocity

#: Cμ, or β*. In a log layer the stress is its root times the TKE.
C_MU = sympy.Rational(9, 100)
#: Roughness as tall as the cell leaves no log profile in it, and the drag stops growing.
_LEAST_PROFILE = sympy.Rational(1, 2)

_opening = tuple(named("opening", on_face(derivative(volume, axis), axis)) for axis in AXES)
#: The ground's area over a corner's volume of air. It has the weights with which the stress reaches the corner, so a
#: uniform stress exerts no force wherever the ground cuts the cells. The ground faces up, which tells it from the lid.
ground_density = Geometry(
    "ground_density", CORNER, 0, where(_opening[Z], per_corner_volume * sympy.sqrt(dot(_opening, _opening)), 0), "m-1"
)


def wall_speed(energy: Expr, profile: Expr) -> Expr:
    """The stress over the wind. It goes by the TKE, and so does not vanish where the flow separates."""
    eddy_speed = sympy.sqrt(sympy.sqrt(C_MU) * larger(energy, 0))
    return named("wall_speed", has_wall_function * VON_KARMAN * eddy_speed / larger(profile, _LEAST_PROFILE))


#: On the edge of a cliff the ground takes the wind's whole dynamic pressure, as a sharp plate does.
_form_drag = on_cliff_edge * sympy.sqrt(dot(velocity, velocity)) / 2
_braking = named("braking", ground_density * (wall_speed(corner_mean(tke), wall_profile) + _form_drag))
#: The part of that which stability changes.
wall_braking = ground_density * wall_speed(corner_mean(tke), wall_profile)


def _open_viscosity(axis: int) -> Expr:
    return named("open_viscosity", mean(volume * viscosity, *across(axis)))


def eddy_stress(component: int) -> Expr:
    """ρ ∇·(ν (∇u + ∇uᵀ)). With no divergence the second part is ∇ν·∇uᵀ, which is left out next to the ground."""
    wind = velocity[component]
    direct = sum(derivative(named("stress", _open_viscosity(a) * derivative(wind, a)), a) for a in AXES)
    neighbours = shift(corner_stencil_mask, component, -1) * shift(corner_stencil_mask, component, 1)
    reliable = named("reliable", neighbours * larger(8 * mean(volume, *AXES) - 7, 0))
    transposed = sum(
        on_face(derivative(viscosity, a), a) * mean(derivative(velocity[a], component), component) for a in AXES
    )
    return base_density * (per_corner_volume * named("direct", direct) + reliable * named("transposed", transposed))


def wall_function(axis: int) -> Expr:
    return -base_density * _braking * velocity[axis]


def decay_rate() -> Expr:
    """Of the shortest wave in the wind, under both."""
    edges = sum(4 * resolved[a] * mean(_open_viscosity(a), a) / spacing[a] ** 2 for a in AXES)
    return per_corner_volume * named("edges", edges) + _braking + ground_density * _form_drag
