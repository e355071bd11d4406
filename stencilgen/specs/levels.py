"""Operators between levels, along one axis. In three dimensions they are applied along each in turn."""

import sympy

from stencilgen.language import CORNER
from stencilgen.language.symbols import Expr, Map
from stencilgen.manifest import LevelWeights

over_finer_ground = Map("over_finer_ground", "1", CORNER, "1 where a finer level takes over the ground from this one")

_value = sympy.IndexedBase("value")
_HALF = sympy.Rational(1, 2)


def prolonged(on_plane: bool, odd: int) -> Expr:
    """Fine point 2n + odd from coarse points about n: the straight line through the nearest two."""
    where = odd * _HALF if on_plane else (odd - _HALF) / 2
    below = sympy.floor(where)
    return sympy.interpolate([(below, _value[below]), (below + 1, _value[below + 1])], where)


def restricted(on_plane: bool) -> Expr:
    """Coarse point n from fine points about 2n: the one in the same place, or the mean of its two halves."""
    return _value[0] if on_plane else (_value[0] + _value[1]) / 2


def _coefficients(operator: Expr) -> list[tuple[int, float]]:
    values = operator.atoms(sympy.Indexed)
    return sorted((int(value.indices[0]), float(operator.diff(value))) for value in values)


def weights() -> LevelWeights:
    """(index offset, weight) pairs, by whether the points lie on grid planes and then by parity."""
    return LevelWeights(
        prolong=[[_coefficients(prolonged(on_plane, odd)) for odd in (0, 1)] for on_plane in (False, True)],
        restrict=[_coefficients(restricted(on_plane)) for on_plane in (False, True)],
    )
