"""Keeps the wind at corners under the ground near that of the air round them.

Advection is centred there, and the faces of a small cell do not fix all its corners. So one can drift, or feed on the
flow round a sharp ridge, with nothing to stop it. A wind that continues its neighbours' smoothly is left alone.
"""

import sympy

from stencilgen.language import AXES, Expr, Parameter, X, clipped, dot, larger, named, shift, smaller, spacing
from stencilgen.language.symbols import step
from stencilgen.specs.cut_cells import corner_stencil_mask, on_wall
from stencilgen.specs.thermodynamics import base_density
from stencilgen.specs.variables import velocity

#: The wall function continues the log law under the ground, and has the viscosity to hold those corners without it.
has_wall_limiter = Parameter("has_wall_limiter", "1", 1)
_TINY = 1e-12


def _sum_round(value: Expr) -> Expr:
    return sum(shift(corner_stencil_mask * value, axis, side) for axis in AXES for side in (-1, 1))


_per_weight = named("per_weight", 1 / larger(_sum_round(sympy.S.One), _TINY))
_speed = named("speed", sympy.sqrt(_per_weight * _sum_round(named("squared", dot(velocity, velocity)))))
_departure = tuple(named("departure", wind - _per_weight * _sum_round(wind)) for wind in velocity)


def wall_limiter(component: int) -> Expr:
    """It starts at a departure of half the neighbours' speed, and acts as fast as they cross a cell at all of it."""
    excess = clipped(2 * sympy.sqrt(dot(_departure, _departure)) - _speed, 0, 2 * _speed)
    rate = named("limiting", smaller(excess / spacing[X], 1 / step))
    return -on_wall * base_density * rate * _departure[component]
