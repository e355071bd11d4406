"""The substeps of sound.py as a wave equation for one field, away from the ground, the sides and other levels.

There the push is linear. After n substeps momentum is m₀ + n τ R + τ F(S), where R is its whole rate at the start,
F is the pressure force, and S is the sum of all that the damped pressure has risen. Put into the convergence C, that
gives C(m₀) + n τ C(R) + τ C(F(S)): the substeps need no momentum, and it is rebuilt from S when they are done.

Meanwhile `scaled_pressure` counts from its value at the start. S then stays small, and keeps its digits.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import sympy

from stencilgen.language import AXES, CENTRE, Expr, Field, Parameter, X, delta, named, shift
from stencilgen.language.nodes import Named, accesses, rewrite
from stencilgen.language.program import Kernel, Region, ScalarForm
from stencilgen.language.symbols import Access, stage_step, substep
from stencilgen.lowering.specialise import fold_uncut
from stencilgen.specs import sound
from stencilgen.specs.dynamics import mass_convergence
from stencilgen.specs.implicit_sound import compression, eliminate, explicit_compression, solving
from stencilgen.specs.runge_kutta import rate_of
from stencilgen.specs.sound import damped_pressure, scaled_pressure, thermal_expansion
from stencilgen.specs.variables import momentum

#: The runtime sets it where the mesh has enough interior, and with it one of the other two.
has_scalar_sound = Parameter("has_scalar_sound", "1", 0)
is_explicit, is_implicit = (Parameter(f"has_{kind}_scalar_sound", "1", 0) for kind in ("explicit", "implicit"))

# The wind is diagnosed anew after the substeps, so its arrays are free.
pressure_sum = Field("pressure_sum", CENTRE, "m2 s-2 K-1", "S", storage="velocity_x")
other_sum = Field("other_sum", CENTRE, "m2 s-2 K-1", "the S before, and then the next", storage="velocity_y")
forcing = Field("sound_forcing", CENTRE, "kg m-3 s-1", "C(m₀) + n τ C(R), and the expansion", storage="velocity_z")
forcing_rate = Field("sound_forcing_rate", CENTRE, "kg m-3 s-2", "C(R)", storage="carrier_y")
summed_sum = Field("summed_sum", CENTRE, "m2 s-2 K-1", "the sum of S over the substeps")

_damped = named("damped", pressure_sum - other_sum)


def _convergence(of: Sequence[Expr]) -> Expr:
    """In whole cells, with these values for momentum."""
    values = {wind.quantity: value for wind, value in zip(momentum, of, strict=True)}

    def put(node: Expr) -> Expr | None:
        if not (isinstance(node, Access) and node.quantity in values):
            return None
        value = values[node.quantity]
        for axis in AXES:
            value = shift(value, axis, node.offset[axis] / 2)
        return value

    return fold_uncut(rewrite(mass_convergence(), put))


def _weighted(weights: dict[Expr, Expr], about: Expr = sympy.S.Zero) -> Expr:
    by_weight: dict[Expr, list[Expr]] = defaultdict(list)
    for value, weight in weights.items():
        by_weight[sympy.expand(weight)].append(value)
    return sum(
        named("weight", substep * weight) * named("excess", named("sum", sum(alike)) - len(alike) * about)
        for weight, alike in by_weight.items()
    )


def wave_operator() -> Expr:
    """C(F(S)) on 27 points: δ²ₓ of a sum of nine, which neighbours share, and the operator across x on the same nine.

    That is made of differences from its centre, which keeps it conservative.
    """
    nested = _convergence([sound.force(pressure_sum, axis) for axis in AXES])
    plain = sympy.expand(rewrite(nested, lambda node: node.args[0] if isinstance(node, Named) else None))
    nine = sorted((s for s in accesses(plain) if s.quantity is pressure_sum.quantity and not s.offset[X]), key=str)
    beside = {value: plain.coeff(shift(value, X, 1)) for value in nine}
    across = {value: plain.coeff(value) + 2 * beside[value] for value in nine if value != pressure_sum}
    along = delta(delta(named("along", _weighted(beside)), X), X)
    return named("wave", along + named("across", _weighted(across, pressure_sum)))


def _compressed(convergence: Expr) -> dict[Access, Expr]:
    risen, damped = sound.compressed(convergence, _damped)
    return {scaled_pressure: risen, other_sum: pressure_sum + named("damped", damped)}


def scalar_form(opening: Sequence[Kernel], closing: Sequence[Kernel]) -> ScalarForm:
    """Takes the two halves of a plain substep. What those do on the sides is kept as it is."""

    def kernel(
        name: str, assignments: dict[Access, Expr], region: Region = "air", when: Access = has_scalar_sound
    ) -> Kernel:
        return Kernel(name, assignments, when, region)

    on_sides = [each for each in opening if each.region == "sides"]
    explicit = [each for each in closing if each.when == sound.has_explicit_sound]
    assert len(opening) - len(on_sides) == len(explicit) == 1, "the scalar form stands for push and compress alone"
    whole_rates = {
        rate_of(wind): rate_of(wind) + sound.force(damped_pressure, axis) for axis, wind in enumerate(momentum)
    }
    zeros = dict.fromkeys((scaled_pressure, pressure_sum, other_sum), sympy.S.Zero)
    forcings = {
        forcing: _convergence(momentum) + thermal_expansion,
        forcing_rate: _convergence([rate_of(wind) for wind in momentum]),
    }
    forced = named("forced", forcing + substep * forcing_rate)
    interior = forced + wave_operator()
    rebuilt = {
        wind: wind + stage_step * rate_of(wind) + substep * fold_uncut(sound.force(other_sum, axis))
        for axis, wind in enumerate(momentum)
    }
    return ScalarForm(
        [*opening, *closing],
        enter=[
            kernel("add_starting_push", whole_rates),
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


def with_mean_momentum(form: ScalarForm, totals: Sequence[Access], summing: Kernel) -> ScalarForm:
    """For substeps that end with `summing`, which adds momentum up to `totals`. The interior adds up S instead."""
    means = {
        total: wind
        + (stage_step + substep) / 2 * rate_of(wind)
        + substep**2 / stage_step * fold_uncut(sound.force(summed_sum, axis))
        for axis, (total, wind) in enumerate(zip(totals, momentum, strict=True))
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
