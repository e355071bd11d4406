"""Tracers: mixing ratios q whose content ρq goes with the air, is conserved, and is never negative.

Once a step, the content is moved by the mean of the mass flux that moved the air itself, so a constant stays
constant. The time scheme is the four-stage, third-order one that is a convex sum of forward half-steps. In
each of those, no face may take more from a cell than its share of what the cell holds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, NamedTuple

import sympy

from stencilgen.errors import SpecError
from stencilgen.language import AXES, CENTRE, FACE, Expr, Field, Limit, Model, Vector, VectorField, X, Y, Z
from stencilgen.language.model import Equation
from stencilgen.language.nan import at_least
from stencilgen.language.nodes import clipped, larger, magnitude, named, pooled, where
from stencilgen.language.operators import derivative, mean, shift
from stencilgen.language.program import Kernel, Program, Stage, Total
from stencilgen.language.symbols import (
    Access,
    Parameter,
    Profile,
    extent,
    passing_as,
    position,
    resolved,
    spacing,
    stage_step,
    step,
    substep,
)
from stencilgen.specs.advection import upwind_correction
from stencilgen.specs.boundaries import is_open
from stencilgen.specs.cut_cells import area, cell_stencil_mask, divergence, on_face, per_volume, volume
from stencilgen.specs.implicit_sound import coupling_flux, has_implicit_sound
from stencilgen.specs.runge_kutta import rate_of, slow_field, start_of
from stencilgen.specs.scalar_sound import with_mean_momentum
from stencilgen.specs.split_explicit import split_explicit
from stencilgen.specs.thermodynamics import base_density
from stencilgen.specs.turbulence import has_mixing, heat_over_momentum, viscosity
from stencilgen.specs.variables import density, mass_flux, momentum, momentum_field, rho_prime

_HALF = sympy.Rational(1, 2)
#: For each half-step: the weight of the step's first value in the result, and the share of the step reached.
_HALF_STEPS = ((0, _HALF), (0, 1), (sympy.Rational(2, 3), _HALF), (0, 1))
#: A cell keeps a trace of its content, so that rounding cannot overdraw it.
_MOST_DRAWN = 1 - sympy.Rational(1, 100_000)

#: The base state's ρu, averaged over the finest faces that a face spans: levels then agree on what passes.
base_flux = (Profile("base_flux_x", "kg m-2 s-1"), Profile("base_flux_y", "kg m-2 s-1"), sympy.S.Zero)
mean_momentum = momentum_field("mean_momentum", "over the step")
air_flux = VectorField("air_flux", FACE, "kg m-2 s-1", "mean mass flux over the step")
#: The air that crosses a face either way, by wind and by eddies. Between levels it is the mean of the fine
#: faces', which the coarse face's net flux could not tell.
air_traffic = VectorField("air_traffic", FACE, "kg m-2 s-1")
#: Keeps the limiter off faces along which the air only glides, where it would otherwise sit on its kink.
least_traffic = Parameter("least_traffic", "kg m-2 s-1", 1e-3)
#: Of the merged cell: its density before and after the step, and the rate at which air leaves it.
air_before, air_after = (Field(f"air_{name}", CENTRE, "kg m-3") for name in ("before", "after"))
air_drain = Field("air_drain", CENTRE, "kg m-3 s-1")


class _Scratch(NamedTuple):
    """The arrays that one tracer needs while it is carried."""

    #: The richest that the air leaving a cell may be. A fine face must see a coarse neighbour's very own.
    ceiling: Access
    first_content: Access
    flux: tuple[Access, ...]


#: So many tracers are carried at once, which reads the air's motion once for all of them.
_SCRATCH = [
    _Scratch(
        passing_as("stepwise", Field(f"tracer_ceiling{suffix}", CENTRE, "1")),
        Field(f"first_content{suffix}", CENTRE, "kg m-3"),
        VectorField(f"tracer_flux{suffix}", FACE, "kg m-2 s-1"),
    )
    for suffix in ("", "_2", "_3")
]

_density_before = named("density_before", base_density + start_of(rho_prime))


def _conductance(axis: int) -> Expr:
    """ρK: eddies mix a tracer as they mix heat."""
    return named("conductance", has_mixing * heat_over_momentum * base_density * mean(viscosity, axis))


def _traffic(flux: Expr, axis: int) -> Expr:
    return resolved[axis] * (larger(magnitude(flux), least_traffic) + 2 * _conductance(axis) / spacing[axis])


def _drain(flux: Vector, traffic: Vector) -> Expr:
    crossing = sum(mean(area[axis] * traffic[axis], axis) / spacing[axis] for axis in AXES)
    return pooled(per_volume * named("crossing", crossing) + divergence(flux) / 2)


def _flux(tracer: Access, ceiling: Access, axis: int) -> Expr:
    """Fifth-order upwind advection and eddy diffusion, within what the cells on either side can give."""
    flux, traffic = air_flux[axis], air_traffic[axis]
    carried = named("carried", mean(tracer, axis) + upwind_correction(tracer, flux, axis, cell_stencil_mask))
    wanted = flux * carried - _conductance(axis) * derivative(tracer, axis)
    most_forward = (traffic + flux) / 2 * shift(ceiling, axis, -0.5)
    most_backward = (traffic - flux) / 2 * shift(ceiling, axis, 0.5)
    return resolved[axis] * clipped(wanted, -most_backward, most_forward)


def _air(share: Expr) -> Expr:
    return named("air", (1 - share) * air_before + share * air_after)


def _holding(tracer: Access, ceiling: Access, content: Expr, share: Expr) -> dict[Access, Expr]:
    content = larger(0, content)  # In this order, a NaN stays one.
    per_drawn = named("per_drawn", _MOST_DRAWN / larger(step / 2 * air_drain, 1e-6))
    return {tracer: content / _air(share), ceiling: content * per_drawn}


def _inflow(equation: Equation) -> Kernel:
    """Air that enters through an open side brings the tracer's initial value."""
    entering = []
    for axis in (X, Y):
        on_side = where(magnitude(position[axis]) + spacing[axis] - extent[axis] / 2, is_open[axis], 0)
        entering.append(-on_side * position[axis] * mean(air_flux[axis], axis))
    value = where(reduce(larger, entering), equation.initial, equation.field)
    return Kernel(f"admit_{equation.field}", {equation.field: value}, region="sides")


def _transport(equations: Sequence[Equation]) -> list[Kernel]:
    tracers = {equation.field: scratch for equation, scratch in zip(equations, _SCRATCH, strict=False)}
    name, first = "_".join(map(str, tracers)), dict[Access, Expr]()
    for tracer, own in tracers.items():
        content = pooled(_density_before * tracer)
        first |= {own.first_content: content, **_holding(tracer, own.ceiling, content, 0)}
    kernels = [*map(_inflow, equations), Kernel(f"pool_{name}", first)]
    fluxes = Kernel(f"{name}_flux", {own.flux[a]: _flux(q, own.ceiling, a) for q, own in tracers.items() for a in AXES})
    reached = sympy.S.Zero
    for number, (weight, share) in enumerate(_HALF_STEPS):
        carried: dict[Access, Expr] = {}
        for tracer, own in tracers.items():
            moved = named("moved", _air(reached) * tracer - step / 2 * pooled(divergence(own.flux)))
            carried |= _holding(tracer, own.ceiling, moved + weight * named("back", own.first_content - moved), share)
        kernels += [fluxes, Kernel(f"carry_{name}_{number}", carried)]
        reached = share
    return kernels


def _sum_momentum(stage: Stage) -> None:
    """Make the stage leave the mean of its substeps' momentum."""
    form = stage.usable_scalar_form()
    summed = {total: total + substep / stage_step * wind for total, wind in zip(mean_momentum, momentum, strict=True)}
    stage.before = [*stage.before, Kernel("clear_mean_momentum", dict.fromkeys(mean_momentum, 0))]
    stage.closing = [*stage.closing, summing := Kernel("sum_mean_momentum", summed)]
    stage.scalar_form = form and with_mean_momentum(form, mean_momentum, summing)


def _air_motion() -> list[Kernel]:
    fluxes = [named("flux", base_flux[a] + on_face(mean_momentum[a], a)) for a in AXES]
    on_faces = {air_flux[a]: fluxes[a] for a in AXES} | {air_traffic[a]: _traffic(fluxes[a], a) for a in AXES}
    coupled = named("flux", air_flux[Z] + coupling_flux())
    in_cells = {air_before: pooled(_density_before), air_after: pooled(density)}
    return [
        Kernel("air_on_faces", on_faces),
        Kernel(
            "air_between_coupled_cells",
            {air_flux[Z]: coupled, air_traffic[Z]: _traffic(coupled, Z)},
            has_implicit_sound,
        ),
        Kernel("air_in_cells", in_cells | {air_drain: _drain(air_flux, air_traffic)}),
    ]


def _by_content(equation: Equation) -> Equation:
    """Terms are summed as rates of ρq, so that what one tracer loses another can gain exactly."""
    terms = {name: replace(term, value=density * term.value) for name, term in equation.terms.items()}
    return replace(equation, terms=terms)


def _advance(tracer: Access) -> Kernel:
    change = stage_step * pooled(rate_of(tracer)) / pooled(_density_before)
    return Kernel(f"advance_{tracer}", {tracer: at_least(named("advanced", start_of(tracer) + change), 0)})


@dataclass
class WithTracers:
    """A scheme that steps the tracers' terms with the rest, and then carries them."""

    scheme: Callable[[Model], Program]
    tracers: list[Access] = field(default_factory=list)

    def __call__(self, model: Model) -> Program:
        others = {f: equation for f, equation in model.equations.items() if f not in self.tracers}
        program = self.scheme(replace(model, equations=others))
        equations = [model.equations[tracer] for tracer in self.tracers]
        fields = [slow_field(_by_content(equation), merges=False) for equation in equations]
        forced = [(tracer, f) for tracer, f in zip(self.tracers, fields, strict=True) if model.equations[tracer].terms]
        rates, advances = [k for _, f in forced for k in f.rates], [_advance(tracer) for tracer, _ in forced]
        # The rates come before the scheme rewinds the density.
        stages = [
            replace(stage, before=_after_diagnosis(stage.before, rates, program), after=[*stage.after, *advances])
            for stage in program.stages
        ]
        stages[0].before = [*(f.save for f in fields), *stages[0].before]
        last = stages[-1]
        _sum_momentum(last)
        batches = (equations[first : first + len(_SCRATCH)] for first in range(0, len(equations), len(_SCRATCH)))
        last.after = [*last.after, *_air_motion(), *(kernel for batch in batches for kernel in _transport(batch))]
        drain = _drain(mass_flux, tuple(_traffic(mass_flux[axis], axis) for axis in AXES)) / density
        return replace(
            program,
            state=[*program.state, *(f.state for f in fields)],
            initial=[*program.initial, *(kernel for f in fields for kernel in f.initial)],
            stages=stages,
            # Beyond this a half-step would empty a cell: tracers stay conserved and positive, but lag the air.
            limits=[*program.limits, Limit("tracers", drain, courant=2, safety=0.85)],
        )


def _after_diagnosis(kernels: Sequence[Kernel], rates: list[Kernel], program: Program) -> list[Kernel]:
    count = max((n + 1 for n, kernel in enumerate(kernels) if kernel in program.diagnose), default=0)
    return [*kernels[:count], *rates, *kernels[count:]]


def add_tracer(model: Model, tracer: Access, initial: Any = 0) -> None:
    """Let the air carry and mix `tracer`, an amount per kilogram of air. Its terms are its sources and sinks."""
    if model.scheme is split_explicit:
        model.scheme = WithTracers(split_explicit)
    if not isinstance(model.scheme, WithTracers):
        raise SpecError('tracers need the atmosphere, with numerics.scheme = "split-explicit"')
    model.evolve(tracer, initial, floor=0)
    quantity = tracer.quantity
    if quantity.place != CENTRE or quantity.kind != "field":
        raise SpecError(f"the tracer {tracer} must be on each centre, not each {quantity.place}")
    model.scheme.tracers.append(tracer)
    units = "kg" if quantity.units in ("1", "kg kg-1") else f"{quantity.units} kg"
    model.totals.append(Total(f"{tracer}_total", [volume * density * tracer], units, f"all the {tracer} in the air"))
