"""The sponge under the lid, and open sides.

The wind through an open side is the base state's, and a strip inside it relaxes toward the base state, so that
waves and wakes die before they arrive.
"""

import sympy

from stencilgen.language import (
    Expr,
    Parameter,
    Vector,
    X,
    Y,
    Z,
    clipped,
    extent,
    larger,
    magnitude,
    named,
    position,
    spacing,
    where,
)
from stencilgen.specs.cut_cells import corner_stencil_mask
from stencilgen.specs.dynamics import along_wall
from stencilgen.specs.thermodynamics import base_density, base_wind
from stencilgen.specs.variables import base_momentum, momentum, velocity

sponge_rate = Parameter("sponge_rate", "s-1", 0, "at the lid")
sponge_bottom = Parameter("sponge_bottom", "m", 0, "above the floor")

has_open_sides = Parameter("has_open_sides", "1", 0)
is_open = (Parameter("open_x", "1", 0), Parameter("open_y", "1", 0))
strip_width = (Parameter("strip_width_x", "m", 1), Parameter("strip_width_y", "m", 1))
strip_rate = Parameter("strip_rate", "s-1", 0, "on an open side")
outflow_surplus = Parameter("outflow_surplus", "1", 0, "makes up for ground that differs between the sides")


def sponge() -> Expr:
    depth = clipped((position[Z] - sponge_bottom) / (extent[Z] - sponge_bottom), 0, 1)
    return sponge_rate * sympy.sin(sympy.pi / 2 * depth) ** 2


def _inside(axis: int) -> Expr:
    """Distance from the nearer of the two sides."""
    return named("inside", extent[axis] / 2 - magnitude(position[axis]))


def on_open_side(axis: int) -> Expr:
    """Positive on the grid planes that end the domain along the axis, if they are open."""
    return is_open[axis] * (spacing[axis] / 2 - _inside(axis)) if axis != Z else sympy.S.Zero


def side_strips() -> Expr:
    depths = (is_open[axis] * larger(1 - _inside(axis) / strip_width[axis], 0) for axis in (X, Y))
    return strip_rate * larger(*depths) ** 2


def relaxation_rate() -> Expr:
    return named("relaxation", sponge() + side_strips())


def wind_relaxation(axis: int) -> Expr:
    """It fades underground, where a small cell's pressure would have to grow huge to stand up to it."""
    return -relaxation_rate() * corner_stencil_mask * base_density * (velocity[axis] - base_wind[axis])


def side_momentum() -> Vector:
    """The departure on open sides: outflow is raised, and inflow lowered, until the two are equal.

    Only the wind through a side is held. Were the rest held too, the cut cells there could not be drained, and
    their pressure would climb for ever.
    """
    turned = along_wall((sympy.S.Zero,) * 3)

    def through(axis: int) -> Expr:
        outward = where(position[axis], 1, -1)
        held = turned[axis] + outflow_surplus * outward * magnitude(base_momentum[axis] + turned[axis])
        return where(on_open_side(axis), held, momentum[axis])

    return through(X), through(Y), momentum[Z]
