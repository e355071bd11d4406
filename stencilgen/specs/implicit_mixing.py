"""Mixing that is implicit in the vertical, so that on flat cells it does not set the step.

The whole rate r of the wind, of heat and of TKE is replaced by the solution of V x − δ(g δx) = V r, as in a W-method.
g is zero where an explicit step is stable. What was conserved still is, and a steady flow feels it only in the mixing
of its vertical wind.
"""

from collections.abc import Sequence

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
    Z,
    larger,
    mean,
    named,
    shift,
    smaller,
    spacing,
    where,
)
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, step
from stencilgen.specs import sound
from stencilgen.specs.cut_cells import area, corner_volume, volume
from stencilgen.specs.dynamics import at_wall, held_at_wall
from stencilgen.specs.runge_kutta import rate_of
from stencilgen.specs.tridiagonal import Tridiagonal
from stencilgen.specs.turbulence import has_tke, heat_over_momentum, momentum_mixing, tke, viscosity
from stencilgen.specs.variables import heat, momentum

has_implicit_mixing = Parameter("has_implicit_mixing", "1", 0)
has_implicit_tke = Parameter("has_implicit_tke", "1", 0)

#: The most that vertical mixing then takes from any wave in a step, in factors of e.
_MOST_DECAY = sympy.Rational(3, 4)
#: The mass of a corner that the ground holds still.
_IMMOVABLE = 1e6

# Once the rates are known, the carriers' arrays are free.
_cells, _corners = (
    Tridiagonal(
        Field(f"{place}_coupling", place, "1", storage="carrier_x"),
        Field(f"per_{place}_pivot", place, "1", storage="carrier_y"),
    )
    for place in (CENTRE, CORNER)
)
_updraught_mixing = Field("updraught_mixing", CORNER, "kg m-2 s-2", storage="carrier_z")


def relieved(decay: Expr, allowed: float) -> Expr:
    """The rate of a limit. `decay` is that of the shortest wave with explicit mixing, and `allowed` that in a step."""
    vertical = named("vertical", 4 * heat_over_momentum * viscosity / spacing[Z] ** 2)
    share = round(float(_MOST_DECAY / (allowed - _MOST_DECAY)), 3)
    rest = named("rest", larger(decay - vertical, 0))
    return where(has_implicit_mixing, rest + smaller(vertical, share * rest), decay)


def _coupling(diffusivity: Expr, opening: Expr) -> Expr:
    return larger(step * diffusivity / (_MOST_DECAY * spacing[Z] ** 2) - opening / 4, 0)


def _solving(name: str, system: Tridiagonal, rates: Sequence[Access], when: Access, anew: bool = True) -> list[Kernel]:
    eliminated = {rate: system.eliminated(rate) for rate in rates} | (system.factorised() if anew else {})
    return [
        Kernel(f"eliminate_{name}_rate", eliminated, when, "columns_up"),
        Kernel(f"solve_{name}_rate", {rate: system.solved(rate) for rate in rates}, when, "columns_down"),
    ]


def of_wind() -> list[Kernel]:
    """The pressure force and the wall's reaction balance the other terms, so they go through the solver too.

    Of the vertical wind's rate only the mixing does, with the wall's reaction to it: left explicit, that would undo
    more than is mixed. Its pressure force belongs to sound, which would then hardly fade.
    """
    rates, pushes = [rate_of(wind) for wind in momentum], [sound.acoustic_rates[wind] for wind in momentum]
    whole = tuple(named("whole", rate + push) for rate, push in zip(rates, pushes, strict=True))
    vertical = tuple(named("vertical", momentum_mixing(axis, [Z])) for axis in AXES)
    taken, mixing = at_wall(whole), named("mixing", vertical[Z] - at_wall(vertical)[Z])
    weighted = {rates[axis]: corner_volume * (whole[axis] - taken[axis]) for axis in (X, Y)}
    weighted |= {rates[Z]: rates[Z] - taken[Z] - mixing, _updraught_mixing: corner_volume * mixing}
    restored = {rates[axis]: rates[axis] - pushes[axis] for axis in (X, Y)} | {rates[Z]: rates[Z] + _updraught_mixing}
    stress, opening = (shift(mean(value, X, Y), Z, -0.5) for value in ((1 + has_tke) * volume * viscosity, volume))
    mass = corner_volume * (1 + _IMMOVABLE * held_at_wall)
    system = {_corners.coupling: where(opening, _coupling(stress, opening), 0), _corners.per_pivot: mass}
    return [
        Kernel("couple_momentum_rate", weighted | system, has_implicit_mixing),
        *_solving("momentum", _corners, [*rates[:Z], _updraught_mixing], has_implicit_mixing),
        Kernel("restore_momentum_rate", restored, has_implicit_mixing),
    ]


def of_scalars() -> list[Kernel]:
    """TKE shares the system of heat, which mixes faster."""
    opening, diffusivity = shift(area[Z], Z, -0.5), heat_over_momentum * shift(mean(viscosity, Z), Z, -0.5)
    system = {_cells.coupling: where(opening, _coupling(opening * diffusivity, opening), 0), _cells.per_pivot: volume}
    return [
        Kernel("couple_heat_rate", {rate_of(heat): volume * rate_of(heat)} | system, has_implicit_mixing),
        *_solving("heat", _cells, [rate_of(heat)], has_implicit_mixing),
        Kernel("weigh_tke_rate", {rate_of(tke): volume * rate_of(tke)}, has_implicit_tke),
        *_solving("tke", _cells, [rate_of(tke)], has_implicit_tke, anew=False),
    ]
