"""Leapfrog with the Robert–Asselin filter, and the matching of its fluxes between levels.

The two time levels are held as the newer, x, and the trend T = (x − filtered older) / Δt. The usual

    newest = older + 2Δt F,    filtered x = x + ν (older − 2x + newest)

is then x += Δt (2F − T) and T += 2(1 − ν)(F − T). In this form neither the length of the step nor the level of
the mesh enters the state.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import sympy

from stencilgen.language import AXES, CENTRE, FACE, Expr, Field, Parameter, Vector, VectorField, derivative, named
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, substep
from stencilgen.specs.thermodynamics import stiffness
from stencilgen.specs.variables import p_prime, rho_prime, theta

FILTER = sympy.Rational(1, 10)
#: The largest frequency times step that the filtered scheme holds.
OSCILLATION_LIMIT = float(sympy.sqrt((1 - FILTER) / (1 + FILTER)))

has_levels = Parameter("has_levels", "1", 0)


@cache
def trend_of(field: Access) -> Access:
    assert field.quantity.place is not None
    return Field(f"{field}_trend", field.quantity.place, f"{field.quantity.units} s-1")


def older(field: Access) -> Expr:
    """The filtered value of the step before."""
    return named("older", field - substep * trend_of(field))


def _change(rate: Expr, trend: Expr) -> Expr:
    return substep * named("pace", 2 * rate - trend)


def _next_trend(rate: Expr, trend: Expr) -> Expr:
    return trend + 2 * (1 - FILTER) * named("surprise", rate - trend)


def leap(field: Access, rate: Expr) -> dict[Access, Expr]:
    rate, trend = named("rate", rate), trend_of(field)
    return {field: named("leapt", field + _change(rate, trend)), trend: _next_trend(rate, trend)}


# ---- Flux matching. The step is linear in the rate, so one face's part of a cell's trend obeys the same
# recurrence. The fine level follows that part on its outer faces, and the coarse one in the cells beside them.

flow_trend = VectorField("flow_trend", FACE, "kg m-2 s-1")
seam_trend = Field("seam_trend", CENTRE, "kg m-3 s-1")
#: A coarse face's value is the mean of its fine ones', which is how these two reach the coarser level.
_is_seam = VectorField("is_seam", FACE, "1")
_passed = VectorField("passed", FACE, "kg m-2", "what a pair of fine steps has carried through")
_counted = Field("counted", CENTRE, "kg m-3", "what the coarse step takes in through the same faces")


def _on_outer_faces(name: str, assignments: Callable[[int], dict[Access, Any]]) -> list[Kernel]:
    return [Kernel(f"{name}_{'xyz'[a]}", assignments(a), when=has_levels, region="outer_faces") for a in AXES]


def _convergence(flux: Iterable[Expr]) -> Expr:
    """No cell at a seam is cut."""
    return named("convergence", -sum(derivative(part, axis) for axis, part in enumerate(flux)))


def begin_count() -> list[Kernel]:
    return _on_outer_faces("begin_count", lambda axis: {_passed[axis]: 0, _is_seam[axis]: 1})


def count_flows(flux: Vector) -> list[Kernel]:
    def fine(axis: int) -> dict[Access, Expr]:
        flow, trend = named("flow", flux[axis]), flow_trend[axis]
        return {_passed[axis]: _passed[axis] + _change(flow, trend), trend: _next_trend(flow, trend)}

    inflow = _convergence(_is_seam[axis] * flux[axis] for axis in AXES)
    coarse = {_counted: _change(inflow, seam_trend), seam_trend: _next_trend(inflow, seam_trend)}
    return [
        *_on_outer_faces("count_fine_flow", fine),
        Kernel("count_coarse_flow", coarse, when=has_levels, region="beside_finer"),
    ]


def match_flows() -> Kernel:
    """Puts the fine flows in the place of the coarse one. The air that this moves takes its θ along."""
    gain = named("gain", _convergence(_passed) - _counted)
    matched = {rho_prime: rho_prime + gain, p_prime: p_prime + stiffness(p_prime) * theta * gain}
    return Kernel("match_flows", matched, when=has_levels, region="beside_finer")
