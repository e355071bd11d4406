"""Undisturbed air that changes in time, as a forecast or a series of soundings gives it.

The base state stays that of the start. The wind and θ change from it linearly between the file's times, and the
sides, the sponge and the geostrophic wind follow. The large-scale pressure gradient and advection that cause the
change act everywhere, so that over a plain the undisturbed air is a solution. Without them the wind would answer
each change with an inertial oscillation, and air of another θ would flood in from the strips on all four sides.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy

from stencilgen.language import (
    CORNER,
    Expr,
    Field,
    Limit,
    Model,
    Parameter,
    X,
    Y,
    magnitude,
    named,
    resolved,
    spacing,
    where,
)
from stencilgen.language.program import Calibration, Kernel, Total
from stencilgen.language.symbols import Profile, step, substep, time
from stencilgen.specs import boundaries
from stencilgen.specs.own_fields import in_air
from stencilgen.specs.runge_kutta import rate_of
from stencilgen.specs.sides import on_open_side
from stencilgen.specs.thermodynamics import base_density, base_wind
from stencilgen.specs.variables import corner_density, density, heat, momentum

has_changing_air = Parameter("has_changing_air", "1", 0)
has_changing_sides = Parameter("has_changing_sides", "1", 0)
earlier_time = Parameter("earlier_time", "s", 0, "the file's last time that the run has reached")
time_between = Parameter("time_between", "s", 1, "from that to the file's next time")
earlier_surplus = Parameter("earlier_surplus", "1", 0, "the outflow surplus at the earlier time")
later_surplus = Parameter("later_surplus", "1", 0, "the outflow surplus at the later time")
coarse_substep = Parameter("coarse_substep_length", "s", 0, "on level 0")

#: The substeps have no time of their own.
side_clock = Field("side_clock", CORNER, "s", "on the sides, the time since the earlier one")


@dataclass(frozen=True)
class Change:
    """The departures from the profile base_NAME at the two times. The runtime tabulates them for any such name."""

    earlier: Expr
    later: Expr

    @classmethod
    def of(cls, name: str, units: str) -> "Change":
        return cls(*(Profile(f"{when}_change_of_{name}", units) for when in ("earlier", "later")))

    @property
    def rate(self) -> Expr:
        return named("tendency", (self.later - self.earlier) / time_between)

    @property
    def now(self) -> Expr:
        return named("change", self.earlier + (time - earlier_time) * self.rate)


wind_change = (Change.of("wind_x", "m s-1"), Change.of("wind_y", "m s-1"))
theta_change = Change.of("theta", "K")
density_change = Change.of("density", "kg m-3")


def _momentum(wind: Expr, density: Expr, axis: int) -> Expr:
    """The departure from the base state's, with those changes. Colder air brings more mass through the sides."""
    return named("changed", (base_density + density) * wind + density * base_wind[axis])


def add_terms(model: Model) -> None:
    """Nothing may change underground: no checkpoint holds the values there."""
    for axis in (X, Y):
        following = boundaries.following([change.now for change in wind_change], axis)
        force = corner_density * wind_change[axis].rate + following
        model.add_term(momentum[axis], "large_scale", in_air(momentum[axis], force), when=has_changing_air)
    warming = density * theta_change.rate + boundaries.relaxation_rate() * base_density * theta_change.now
    model.add_term(heat, "large_scale", in_air(heat, warming), when=has_changing_air)
    # From a calm, one long step could raise a wind too strong for it. This lets the Courant number gain 0.05.
    gain = sum(resolved[axis] * magnitude(wind_change[axis].rate) / spacing[axis] for axis in (X, Y))
    model.limits.append(Limit("changing wind", sympy.sqrt(gain), courant=1, safety=0.22, when=has_changing_air))


def admit_wind() -> Kernel:
    """Replaces what `boundaries.admit_wind` has added."""
    changed = [*(base_density * change.now for change in wind_change), sympy.S.Zero]
    rates = {
        rate_of(wind): rate_of(wind)
        + in_air(wind, boundaries.admitted(changed, axis) - boundaries.admitted([0, 0, 0], axis))
        for axis, wind in enumerate(momentum)
    }
    return Kernel("admit_changed_wind", rates, has_changing_sides, "sides")


def set_clocks(fractions: Sequence[float]) -> list[Kernel]:
    """For each stage. It goes from the start of the step, but reads the state that the last stage reached."""
    return [
        Kernel(
            f"set_side_clock_{stage}", {side_clock: time - earlier_time - reached * step}, has_changing_sides, "sides"
        )
        for stage, reached in enumerate([0, *fractions[:-1]])
    ]


def _held_later(axis: int) -> Expr:
    return named(
        "later", boundaries.held(_momentum(wind_change[axis].later, density_change.later, axis), later_surplus, axis)
    )


def hold_sides() -> Kernel:
    """Inflow equals outflow at each of the two times, and so it does in any blend of the two."""
    # At the end of a coarse substep. Finer substeps centre on that, or they would pass another mass than it does.
    clock = named("clock", side_clock + (substep + coarse_substep) / 2)

    def through(axis: int) -> Expr:
        changed = _momentum(wind_change[axis].earlier, density_change.earlier, axis)
        earlier = named("earlier", boundaries.held(changed, earlier_surplus, axis))
        blend = earlier + clock / time_between * (_held_later(axis) - earlier)
        return where(on_open_side(axis), in_air(momentum[axis], blend, momentum[axis]), momentum[axis])

    held = {momentum[axis]: through(axis) for axis in (X, Y)}
    return Kernel("hold_changed_sides", held | {side_clock: side_clock + substep}, has_changing_sides, "sides")


def calibration(net_inflow: Total) -> Calibration:
    """The runtime repeats it for each of the file's times."""
    held = {momentum[axis]: where(on_open_side(axis), _held_later(axis), momentum[axis]) for axis in (X, Y)}
    kernel = Kernel("hold_later_sides", held, has_changing_sides, "sides")
    return Calibration(later_surplus, [kernel], replace(net_inflow, name="later_inflow"), has_changing_sides)
