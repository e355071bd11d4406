"""Upwind-biased values on the faces of a control volume: fifth order, and lower next to the ground."""

import sympy

from stencilgen.language import Expr, larger, mean, named, shift, smaller, spacing, where

#: Weights of the points 5/2, 3/2 and 1/2 cells upstream of a face, and 1/2 and 3/2 downstream.
_CELLS_UPSTREAM = (2.5, 1.5, 0.5, -0.5, -1.5)
_CENTRED = [sympy.Rational(weight, 2) for weight in (0, 0, 1, 1, 0)]
_TO_THIRD_ORDER = [sympy.Rational(weight, 6) for weight in (0, -1, 2, -1, 0)]
_TO_FIFTH_ORDER = [sympy.Rational(weight, 60) for weight in (2, -3, -3, 7, -3)]


def _reliable(mask: Expr, axis: int) -> tuple[Expr, Expr]:
    """How far the three, and the five, points about this one all have a meaning."""
    three = named("reliable", shift(mask, axis, -1) * mask * shift(mask, axis, 1))
    return three, named("reliable", shift(mask, axis, -2) * three * shift(mask, axis, 2))


def upwind_correction(value: Expr, flow: Expr, axis: int, mask: Expr, fifth_order: bool = True) -> Expr:
    """What to add to the mean of the two neighbours. `mask` is zero where `value` has no meaning."""

    def upstream(quantity: Expr, cells: float) -> Expr:
        return where(flow, shift(quantity, axis, -cells), shift(quantity, axis, cells))

    def weighted(weights: list[Expr]) -> Expr:
        return sum(weight * upstream(value, cells) for weight, cells in zip(weights, _CELLS_UPSTREAM, strict=True))

    three, five = (upstream(share, 0.5) for share in _reliable(mask, axis))
    return named("upwinding", three * weighted(_TO_THIRD_ORDER) + int(fifth_order) * five * weighted(_TO_FIFTH_ORDER))


def upwind_outflow(value: Expr, flow: Expr, axis: int, mask: Expr, blunt: Expr) -> Expr:
    """The derivative of `flow` times the upwind-biased value, gathered into one weight for each point.

    The weights do not depend on `value`, so a kernel that carries several values computes them once. Where `blunt`
    is 1 the scheme is first-order, and leaves out the flow's own divergence: it then makes no new extremes.
    """
    three, five = _reliable(mask, axis)
    weights = dict.fromkeys(range(-3, 4), sympy.S.Zero)
    for direction, part in ((1, larger(flow, 0)), (-1, smaller(flow, 0))):
        first = named("flow", mean(blunt, axis) * part)
        sharp = named("flow", part - first)
        third, fifth = (named("flow", sharp * shift(share, axis, -direction / 2)) for share in (three, five))
        for cells, *orders in zip(_CELLS_UPSTREAM, _CENTRED, _TO_THIRD_ORDER, _TO_FIFTH_ORDER, strict=True):
            weight = orders[0] * sharp + orders[1] * third + orders[2] * fifth + int(cells == 0.5) * first
            for side in (-1, 1):
                weights[int(side / 2 - direction * cells)] += side * shift(weight, axis, side / 2)
    # Taken about the point's own value, a constant gives nothing but the divergence of the flow.
    others = sum(named("weight", weights[n]) * named("step", shift(value, axis, n) - value) for n in weights if n)
    own = named("spreading", shift(flow, axis, 0.5) - shift(flow, axis, -0.5)) * (1 - blunt) * value
    return named("outflow", others + own) / spacing[axis]
