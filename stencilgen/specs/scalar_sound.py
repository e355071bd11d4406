"""The substeps of sound.py as a wave equation for one field, away from the ground and from other levels.

There the push is linear. After n substeps momentum is m₀ + n τ R + τ F(S), where R is its whole rate at the start,
F is the pressure force, and S is the sum of all that the damped pressure has risen. Put into the convergence C, that
gives C(m₀) + n τ C(R) + τ C(F(S)): the substeps need no momentum, and it is rebuilt from S when they are done.

Meanwhile `scaled_pressure` counts from its value at the start. S then stays small, and keeps its digits.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import sympy

from stencilgen.language import (
    AXES,
    CENTRE,
    Expr,
    Field,
    Parameter,
    X,
    Z,
    extent,
    named,
    position,
    shift,
    spacing,
    where,
)
from stencilgen.language.nodes import Named, accesses, rewrite
from stencilgen.language.program import Kernel, Region, ScalarForm
from stencilgen.language.symbols import Access, stage_step, substep
from stencilgen.lowering.specialise import fold_uncut
from stencilgen.specs import sound
from stencilgen.specs.boundaries import hold_side_rates
from stencilgen.specs.cut_cells import area, per_pushed_mass
from stencilgen.specs.dynamics import mass_convergence
from stencilgen.specs.implicit_sound import compression, eliminate, explicit_compression, solving
from stencilgen.specs.runge_kutta import rate_of, start_of
from stencilgen.specs.sides import has_open_sides
from stencilgen.specs.sound import damped_pressure, scaled_pressure, thermal_expansion
from stencilgen.specs.variables import momentum

#: The runtime sets it where the mesh has enough interior, and with it one of the other two.
has_scalar_sound = Parameter("has_scalar_sound", "1", 0)
is_explicit, is_implicit = (Parameter(f"has_{kind}_scalar_sound", "1", 0) for kind in ("explicit", "implicit"))

# The wind is diagnosed anew after the substeps, so its arrays are free.
pressure_sum = sound.pressure_field("pressure_sum", "velocity_x", "S")
other_sum = sound.pressure_field("other_sum", "velocity_y", "the S before, and then the next")
forcing = Field("sound_forcing", CENTRE, "kg m-3 s-1", "C(m₀) + n τ C(R), and the expansion", storage="velocity_z")
forcing_rate = Field("sound_forcing_rate", CENTRE, "kg m-3 s-2", "C(R)", storage="carrier_y")
summed_sum = Field("summed_sum", CENTRE, "m2 s-2 K-1", "the sum of S over the substeps")

_damped = named("damped", pressure_sum - other_sum)


def _moved(value: Expr, offset: Sequence[int]) -> Expr:
    for axis in AXES:
        value = shift(value, axis, offset[axis] / 2)
    return value


#: 1 under the lid, and 0 on it and above.
_below_lid = where(extent[Z] - spacing[Z] / 4 - position[Z], 1, 0)
#: The interior reaches up to the lid, whose geometry is known. Its corners have half a cell's mass.
_GEOMETRY = {each.quantity: _below_lid for each in area} | {each.quantity: 2 - _below_lid for each in per_pushed_mass}


def _in_interior(value: Expr, winds: Sequence[Expr] = momentum) -> Expr:
    """In whole cells, with these values for momentum."""
    values = _GEOMETRY | {wind.quantity: own for wind, own in zip(momentum, winds, strict=True)}

    def put(node: Expr) -> Expr | None:
        is_known = isinstance(node, Access) and node.quantity in values
        return _moved(values[node.quantity], node.offset) if is_known else None

    return fold_uncut(rewrite(value, put))


def _convergence(of: Sequence[Expr]) -> Expr:
    return _in_interior(mass_convergence(), of)


def _force(pressure: Expr, axis: int) -> Expr:
    return _in_interior(sound.force(pressure, axis))


def _rebuilt(axis: int, time: Expr, pressure_weight: Expr, pressure: Expr) -> Expr:
    """m₀ + t R + F(S), less what would pass through the lid."""
    wind = momentum[axis]
    pushed = start_of(wind) + time * rate_of(wind) + pressure_weight * _force(pressure, axis)
    return _below_lid * named("pushed", pushed) if axis == Z else pushed


def _weighted(weights: dict[Expr, Expr]) -> Expr:
    by_weight: dict[Expr, list[Expr]] = defaultdict(list)
    for value, weight in weights.items():
        by_weight[sympy.expand(weight)].append(value)
    return sum(named("weight", substep * weight) * named("sum", sum(alike)) for weight, alike in by_weight.items())


def wave_operator() -> Expr:
    """C(F(S)) on 27 points: two sums of the nine in a plane across x, one of which the two neighbours share."""
    nested = _convergence([_force(pressure_sum, axis) for axis in AXES])
    plain = sympy.expand(rewrite(nested, lambda node: node.args[0] if isinstance(node, Named) else None))
    nine = sorted((s for s in accesses(plain) if s.quantity is pressure_sum.quantity and not s.offset[X]), key=str)
    beside = named("beside", _weighted({value: plain.coeff(shift(value, X, 1)) for value in nine}))
    across = named("across", _weighted({value: plain.coeff(value) for value in nine}))
    return named("wave", named("both", shift(beside, X, -1) + shift(beside, X, 1)) + across)


def _compressed(convergence: Expr) -> dict[Access, Expr]:
    return dict(zip((scaled_pressure, other_sum), sound.compressed(convergence, _damped, pressure_sum), strict=True))


def _in_zone(kernel: Kernel) -> Kernel:
    """A side that changes lies in the boundary zone as a whole."""
    if kernel.when != has_open_sides:
        return kernel
    return replace(kernel, name=f"{kernel.name}_in_zone", region="boundary_sides")


def scalar_form(rewind: Kernel, opening: Sequence[Kernel], closing: Sequence[Kernel]) -> ScalarForm:
    """Takes the kernel that rewinds momentum, and the two halves of a plain substep.

    What those do on the sides is kept as it is, but the interior is held there through its rates.
    """

    def kernel(
        name: str, assignments: dict[Access, Expr], region: Region = "air", when: Access = has_scalar_sound
    ) -> Kernel:
        return Kernel(name, assignments, when, region)

    on_sides = [_in_zone(each) for each in opening if each.region == "sides"]
    explicit = [each for each in closing if each.when == sound.has_explicit_sound]
    assert len(opening) - len(on_sides) == len(explicit) == 1, "the scalar form stands for push and compress alone"
    whole_rates = {
        rate_of(wind): rate_of(wind) + sound.force(damped_pressure, axis) for axis, wind in enumerate(momentum)
    }
    zeros = dict.fromkeys((scaled_pressure, pressure_sum, other_sum), sympy.S.Zero)
    forcings = {
        forcing: _convergence([start_of(wind) for wind in momentum]) + thermal_expansion,
        forcing_rate: _convergence([rate_of(wind) for wind in momentum]),
    }
    forced = named("forced", forcing + substep * forcing_rate)
    interior = forced + wave_operator()
    rebuilt = {wind: _rebuilt(axis, stage_step, substep, other_sum) for axis, wind in enumerate(momentum)}
    return ScalarForm(
        [*opening, *closing],
        omits=[rewind],
        enter=[
            kernel("rewind_boundary", dict(rewind.assignments), "boundary"),
            kernel("add_starting_push", whole_rates),
            hold_side_rates(),
            kernel("begin_boundary", zeros, "boundary"),
            kernel("begin_interior", zeros | forcings, "interior"),
        ],
        opening=[
            Kernel("push_boundary", sound.pushed(_damped), has_scalar_sound, "boundary", is_hot=True),
            *on_sides,
            kernel("propagate", _compressed(interior) | {forcing: forced}, "interior", is_explicit),
            kernel("find_interior_compression", {compression: interior, forcing: forced}, "interior", is_implicit),
        ],
        closing=[
            kernel("compress_boundary", _compressed(sound.convergence), "boundary", is_explicit),
            kernel("find_boundary_compression", {compression: explicit_compression}, "boundary", is_implicit),
            eliminate,
            solving("propagate_columns", _compressed, is_implicit),
        ],
        leave=[
            kernel("rebuild_momentum", rebuilt, "interior"),
            kernel("add_starting_pressure", {scaled_pressure: sound.at_start + scaled_pressure}),
        ],
        swapped=(pressure_sum, other_sum),
    )


def with_leak(form: ScalarForm, save: Kernel, substep_kernels: Sequence[Kernel], kept: Expr) -> ScalarForm:
    """For substeps that start from the present state, and end with a kernel that keeps only a share of the pressure."""
    damped = named("damped", other_sum - pressure_sum)
    leaked = {scaled_pressure: kept * scaled_pressure, other_sum: pressure_sum + kept * damped}
    return replace(
        form,
        stands_for=substep_kernels,
        omits=[],
        enter=[save, *form.enter],
        opening=[each for each in form.opening if each.region != "sides" or each in substep_kernels],
        closing=[*form.closing, Kernel("leak_pressure_sum", leaked, has_scalar_sound)],
    )


def with_mean_momentum(form: ScalarForm, totals: Sequence[Access], summing: Kernel) -> ScalarForm:
    """For substeps that end with `summing`, which adds momentum up to `totals`. The interior adds up S instead."""
    means = {
        total: _rebuilt(axis, (stage_step + substep) / 2, substep**2 / stage_step, summed_sum)
        for axis, total in enumerate(totals)
    }
    opening = [
        replace(
            each, name=f"{each.name}_and_sum", assignments={**each.assignments, summed_sum: summed_sum + pressure_sum}
        )
        if each.region == "interior"
        else each
        for each in form.opening
    ]
    return replace(
        form,
        stands_for=[*form.stands_for, summing],
        enter=[*form.enter, Kernel("clear_summed_sum", {summed_sum: 0}, has_scalar_sound, "interior")],
        opening=opening,
        closing=[*form.closing, Kernel("sum_boundary_momentum", summing.assignments, has_scalar_sound, "boundary")],
        leave=[Kernel("rebuild_mean_momentum", means, has_scalar_sound, "interior"), *form.leave],
    )
