"""Upwind-biased values on the faces of a control volume: fifth order, and lower next to the ground."""

import sympy

from stencilgen.language import Expr, named, shift, where


def upwind_correction(value: Expr, flow: Expr, axis: int, trust: Expr) -> Expr:
    """What to add to the mean of the two neighbours. `trust` is zero where `value` has no meaning."""

    def upstream(quantity: Expr, cells: float) -> Expr:
        return where(flow, shift(quantity, axis, -cells), shift(quantity, axis, cells))

    far, near, own, next_, beyond = (upstream(value, cells) for cells in (2.5, 1.5, 0.5, -0.5, -1.5))
    three_points = named("reliable", shift(trust, axis, -1) * trust * shift(trust, axis, 1))
    five_points = named("reliable", shift(trust, axis, -2) * three_points * shift(trust, axis, 2))
    third_order = -(near - 2 * own + next_) / 6
    fifth_order = (2 * far - 3 * near - 3 * own + 7 * next_ - 3 * beyond) * sympy.Rational(1, 60)
    return named("upwinding", upstream(three_points, 0.5) * third_order + upstream(five_points, 0.5) * fifth_order)
