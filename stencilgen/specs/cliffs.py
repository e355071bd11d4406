"""The edges of cliffs, where the flow separates in a layer that no mesh of ours resolves.

Left to the mesh, the wind would turn round such an edge without loss, and cling to the ground behind it. An edge is
where ground too steep for scree turns, within one cell, by more than a boundary layer can follow.
"""

from functools import reduce

import sympy

from stencilgen.language import CORNER, Expr, Parameter, X, Y, clipped, delta, derivative, larger, mean, named, shift
from stencilgen.language.symbols import Map

has_wall_function = Parameter("has_wall_function", "1", 0)
ground = Map("ground", "m", CORNER, "height above the floor")

#: In degrees, where each effect begins and where it is whole. Loose rock rests at 35°, and rough hills separate
#: from a slope of 0.3, or 17° (Wood 1995).
_STEEPNESS, _TURN = (35, 45), (17, 45)


def _ramp(angle: Expr, ends: tuple[int, int]) -> Expr:
    return clipped((angle * 180 / sympy.pi - ends[0]) / (ends[1] - ends[0]), 0, 1)


def _edge() -> Expr:
    turns = (larger(-delta(named("angle", sympy.atan(derivative(ground, axis))), axis), 0) for axis in (X, Y))
    turn = named("turn", sympy.sqrt(sum(part**2 for part in turns)))
    slope = named("slope", sympy.sqrt(mean(derivative(ground, X), Y) ** 2 + mean(derivative(ground, Y), X) ** 2))
    steepest = reduce(larger, (shift(shift(slope, X, i), Y, j) for i in (-0.5, 0.5) for j in (-0.5, 0.5)))
    return _ramp(turn, _TURN) * _ramp(named("steepest", sympy.atan(steepest)), _STEEPNESS)


#: From 0 to 1, in each column of corners. Only the wall function knows of separation.
cliff_edge = named("cliff_edge", has_wall_function * _edge())
