"""Where the domain's open sides are."""

import sympy

from stencilgen.language import Expr, Parameter, Z, extent, magnitude, named, position, spacing

has_open_sides = Parameter("has_open_sides", "1", 0)
is_open = (Parameter("open_x", "1", 0), Parameter("open_y", "1", 0))


def inside(axis: int) -> Expr:
    """Distance from the nearer of the two sides."""
    return named("inside", extent[axis] / 2 - magnitude(position[axis]))


def on_open_side(axis: int) -> Expr:
    """Positive on the grid planes that end the domain along the axis, if they are open."""
    return is_open[axis] * (spacing[axis] / 2 - inside(axis)) if axis != Z else sympy.S.Zero
