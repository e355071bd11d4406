"""The sponge under the lid, and open sides.

At an open side the wind through it is held to the undisturbed one, and air that enters brings the undisturbed wind
along it. Strips inside the sides relax all toward that state, which lets waves and wakes fade before they arrive.
"""

from collections.abc import Sequence

import sympy

from stencilgen.language import (
    AXES,
    Expr,
    Parameter,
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
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import stage_step
from stencilgen.specs.boundary_layer import has_boundary_layer, wind_excess
from stencilgen.specs.cut_cells import corner_stencil_mask, on_wall
from stencilgen.specs.dynamics import coriolis, no_slip
from stencilgen.specs.runge_kutta import rate_of, start_of
from stencilgen.specs.sides import has_open_sides, inside, is_open, on_open_side
from stencilgen.specs.thermodynamics import base_density, base_wind
from stencilgen.specs.variables import base_momentum, corner_density, momentum, velocity

sponge_rate = Parameter("sponge_rate", "s-1", 0, "at the lid")
sponge_bottom = Parameter("sponge_bottom", "m", 0, "above the floor")

#: A case's own `spacing`, or its `ground_spacing`.
nominal_spacing = (Parameter("nominal_dx", "m", 1), Parameter("nominal_dy", "m", 1))
mean_wind_speed = Parameter("mean_wind_speed", "m s-1", 0, "of the undisturbed air, over the depth of the domain")
least_strip_speed = Parameter("least_strip_speed", "m s-1", 3, "in a calm, waves still cross the strips")
outflow_surplus = Parameter("outflow_surplus", "1", 0, "makes up for ground that differs between the sides")


def sponge() -> Expr:
    depth = clipped((position[Z] - sponge_bottom) / (extent[Z] - sponge_bottom), 0, 1)
    return sponge_rate * sympy.sin(sympy.pi / 2 * depth) ** 2


def strip_width(axis: int) -> Expr:
    """A tenth of the domain, but at least five cells and at most a quarter."""
    return named("strip_width", clipped(5 * nominal_spacing[axis], extent[axis] / 10, extent[axis] / 4))


def side_strips() -> Expr:
    """Air that crosses a strip is relaxed by about three factors of e."""
    per_width = [named("per_width", is_open[axis] / strip_width(axis)) for axis in (X, Y)]
    rate = named("strip_rate", 9 * larger(mean_wind_speed, least_strip_speed) * larger(*per_width))
    return rate * larger(*(larger(is_open[axis] - inside(axis) * per_width[axis], 0) for axis in (X, Y))) ** 2


def relaxation_rate() -> Expr:
    return named("relaxation_rate", sponge() + side_strips())


def wind_relaxation(axis: int) -> Expr:
    """It fades underground, where a small cell's pressure would have to grow huge to stand up to it."""
    return -relaxation_rate() * corner_stencil_mask * base_density * (velocity[axis] - base_wind[axis])


def following(excess: Sequence[Expr], axis: int) -> Expr:
    """Makes the relaxation and the Coriolis force act on the departure from the base state's wind plus `excess`."""
    other, sign = {X: (Y, 1), Y: (X, -1)}[axis]
    relaxation = relaxation_rate() * corner_stencil_mask * base_density * excess[axis]
    return relaxation - sign * coriolis * corner_density * excess[other]


def boundary_layer_forcing(axis: int) -> Expr:
    return following([wind_excess(X), wind_excess(Y)], axis)


def _undisturbed(axis: int) -> Expr:
    """The undisturbed air's departure of momentum from the base state's."""
    return named("undisturbed", has_boundary_layer * base_density * wind_excess(axis))


def _outward(axis: int) -> Expr:
    return where(position[axis], 1, -1)


def held(undisturbed: Expr, share: Expr, axis: int) -> Expr:
    """The departure of momentum through a side, with that share more outflow and less inflow."""
    stuck = named("stuck", no_slip * where(position[Z] + spacing[Z] / 2 - extent[Z], 0, on_wall))
    surplus = share * _outward(axis) * magnitude(base_momentum[axis] + undisturbed)
    return (1 - stuck) * (undisturbed + surplus) - stuck * base_momentum[axis]


def _through_side(axis: int) -> Expr:
    return held(_undisturbed(axis), outflow_surplus, axis)


def hold_sides() -> Kernel:
    """The wind through a side is the undisturbed one, with outflow raised and inflow lowered until they are equal.

    Only that component is held. Were the rest held too, the cut cells there could not be drained, and their pressure
    would climb for ever.
    """
    through = {momentum[axis]: where(on_open_side(axis), _through_side(axis), momentum[axis]) for axis in (X, Y)}
    return Kernel("hold_sides", through, has_open_sides, "sides")


def hold_side_rates() -> Kernel:
    """Off the wall, this does as much for a whole stage: beyond a side the pressure is mirrored, and does not push."""
    rates = {}
    for axis in (X, Y):
        rate, to_held = rate_of(momentum[axis]), (_through_side(axis) - start_of(momentum[axis])) / stage_step
        rates[rate] = where(on_open_side(axis) * (1 - on_wall), to_held, rate)
    return Kernel("hold_side_rates", rates, has_open_sides, "sides")


def admitted(undisturbed: Sequence[Expr], axis: int) -> Expr:
    """The force on a side, where the undisturbed air has those departures of momentum."""
    flows = [base_momentum[a] + undisturbed[a] for a in AXES]
    inflows = (where(on_open_side(a), larger(-_outward(a) * flows[a], 0) / spacing[a], 0) for a in (X, Y))
    return -named("entering", sum(inflows) / 2) * (velocity[axis] - flows[axis] / base_density)


def admit_wind() -> Kernel:
    """Air that enters brings the undisturbed wind along the side.

    Advection alone would have it bring the side's own wind, and with that the energy of any disturbance there.
    """
    undisturbed = [_undisturbed(axis) for axis in AXES]
    rates = {rate_of(wind): rate_of(wind) + admitted(undisturbed, axis) for axis, wind in enumerate(momentum)}
    return Kernel("admit_wind", rates, has_open_sides, "sides")
