"""The default scheme: Runge–Kutta for advection and mixing, forward–backward substeps for sound and buoyancy."""

from functools import reduce

import sympy

from stencilgen.language import (
    AXES,
    CENTRE,
    Expr,
    Field,
    Limit,
    Model,
    Z,
    derivative,
    larger,
    magnitude,
    mean,
    merged,
    named,
    resolved,
    spacing,
)
from stencilgen.language.nodes import rewrite
from stencilgen.language.program import Calibration, Kernel, Program, Stage, State, Total
from stencilgen.language.symbols import Access, access, substep, substep_share
from stencilgen.specs import boundaries, dynamics, results, surface, turbulence
from stencilgen.specs.cut_cells import area, divergence, volume
from stencilgen.specs.initial_state import disturb
from stencilgen.specs.runge_kutta import (
    FRACTIONS,
    MERGE_STIFFNESS,
    rate_kernels,
    rate_of,
    slow_field,
    start_of,
)
from stencilgen.specs.thermodynamics import (
    base_density,
    base_theta,
    base_wind,
    gravity,
    stiffness,
    theta_departure,
)
from stencilgen.specs.turbulence import has_mixing, has_tke, tke
from stencilgen.specs.variables import (
    centre_velocity,
    corner_density,
    heat,
    mass_flux,
    momentum,
    p_prime,
    rho_prime,
    theta,
    theta_prime,
    velocity,
    whole_momentum,
)

#: Pressure is extrapolated by this share of its last change before it pushes, which damps sound alone.
DIVERGENCE_DAMPING = sympy.Rational(1, 5)

damped_pressure = Field("damped_pressure", CENTRE, "Pa")


def atmosphere() -> Model:
    model = Model("atmosphere", split_explicit, outputs=results.outputs(), totals=results.totals())
    relaxation = boundaries.relaxation_rate()

    for axis in AXES:
        wind = momentum[axis]
        model.evolve(wind, bound=300)
        model.add_term(wind, "pressure", dynamics.pressure_force(p_prime, axis), fast=True)
        model.add_term(wind, "buoyancy", dynamics.buoyancy(axis), fast=True)
        model.add_term(wind, "advection", dynamics.momentum_advection(axis))
        model.add_term(wind, "sponge", -relaxation * base_density * (velocity[axis] - base_wind[axis]))
        model.add_term(wind, "mixing", turbulence.momentum_mixing(axis), when=has_mixing)
        if axis != Z:
            model.add_term(wind, "coriolis", dynamics.coriolis_force(axis), when=dynamics.coriolis)

    model.evolve(rho_prime, bound=1)
    model.add_term(rho_prime, "convergence", dynamics.mass_convergence(), fast=True, conservative=True)

    model.evolve(heat)
    model.add_term(heat, "convergence", dynamics.heat_convergence(), fast=True, conservative=True)
    model.add_term(heat, "upwinding", dynamics.scalar_upwinding(theta_prime), conservative=True)
    model.add_term(heat, "sponge", -relaxation * base_density * theta_prime)
    model.add_term(heat, "mixing", turbulence.heat_mixing(), when=has_mixing, conservative=True)

    model.evolve(tke, floor=0, bound=1e4, when=has_tke)
    model.add_term(tke, "advection", dynamics.scalar_advection(tke))
    model.add_term(tke, "shear", turbulence.shear_production())
    model.add_term(tke, "buoyancy", turbulence.buoyancy_production())
    model.add_term(tke, "mixing", turbulence.tke_mixing())
    model.add_term(tke, "dissipation", turbulence.dissipation())
    model.add_term(tke, "sponge", -relaxation * tke)

    surface.add_terms(model)
    model.limits += _limits()
    return model


def _limits() -> list[Limit]:
    crossings = [resolved[axis] * magnitude(velocity[axis]) / spacing[axis] for axis in AXES]
    per_least_spacing = reduce(larger, (resolved[axis] / spacing[axis] for axis in AXES))
    sound_speed = sympy.sqrt(stiffness(p_prime) * theta)
    drift = sum(magnitude(component) for component in centre_velocity)
    sound = (sound_speed + drift) * per_least_spacing
    # Waves oscillate at N; a lone warm or cold cell leaves its place at a rate that its buoyancy sets.
    lapse = magnitude(derivative(base_theta, Z)) + magnitude(mean(area[Z] * derivative(theta_prime, Z), Z))
    stratification = sympy.sqrt(gravity / base_theta * (lapse + magnitude(theta_prime) / spacing[Z] / 4))
    sound_courant = float(1 / sympy.sqrt(1 + 2 * DIVERGENCE_DAMPING))
    return [
        Limit("advection", sum(crossings), courant=1.43, safety=0.85),
        Limit("buoyancy", stratification, courant=1.7, safety=0.4),
        Limit("mixing", turbulence.mixing_rate() + boundaries.relaxation_rate(), courant=2.5, safety=0.6),
        Limit("sound", sound, sound_courant, safety=0.97, bounds="substep"),
    ]


def _reading(value: Expr, field: Access, instead: Access) -> Expr:
    def rule(node: Expr) -> Expr | None:
        if isinstance(node, Access) and node.quantity is field.quantity:
            return access(instead.quantity, node.offset)
        return None

    return rewrite(value, rule)


def _push(model: Model) -> Kernel:
    """The forward half of a substep."""
    rates = [rate_of(wind) + model.equations[wind].total(fast=True) for wind in momentum]
    pushed = [
        named("pushed", wind + substep * named("rate", _reading(rate, p_prime, damped_pressure)))
        for wind, rate in zip(momentum, rates, strict=True)
    ]
    return Kernel("push", dict(zip(momentum, dynamics.along_wall(tuple(pushed)), strict=True)))


def _compress(model: Model) -> Kernel:
    """The backward half. A stage that takes too few substeps softens the air until sound is slow enough."""
    mass = model.equations[rho_prime]
    slow_mass = rate_of(rho_prime) if mass.total(fast=False) != 0 else 0
    mass_rate = merged(mass.total(fast=True) + slow_mass)
    heat_rate = named("heat_rate", merged(model.equations[heat].total(fast=True) + rate_of(heat)))
    firmness = substep_share**2
    rise = named("rise", firmness * substep * stiffness(p_prime) * heat_rate)
    return Kernel(
        "compress",
        {
            p_prime: p_prime + rise,
            damped_pressure: p_prime + (1 + DIVERGENCE_DAMPING) * rise,
            # What the pressure does not take up comes off the density, which keeps θ right.
            rho_prime: rho_prime + substep * named("change", mass_rate - (1 - firmness) / base_theta * heat_rate),
        },
    )


def _diagnose() -> list[Kernel]:
    per_density = named("per_density", 1 / corner_density)
    winds = {velocity[axis]: whole_momentum[axis] * per_density for axis in AXES}
    return [
        Kernel("diagnose_wind", winds | dict(zip(dynamics.carrier, dynamics.carrier_value, strict=True))),
        Kernel("diagnose_theta", {theta_prime: theta_departure(p_prime, rho_prime)}),
        Kernel("diagnose_viscosity", {turbulence.viscosity: turbulence.viscosity_value}, when=has_mixing),
        surface.diagnose,
    ]


def split_explicit(model: Model) -> Program:
    equations, scalars = model.equations, (p_prime, rho_prime)
    others = [slow_field(equations[f]) for f in equations if f not in (*momentum, rho_prime, heat)]
    forced = [equations[f] for f in (heat, rho_prime) if f == heat or equations[f].total(fast=False) != 0]
    rates = [
        *rate_kernels("momentum", [equations[wind] for wind in momentum]),
        *rate_kernels("heat", forced),
        *(kernel for field in others for kernel in field.rates),
    ]
    save = [
        Kernel("save_momentum", {start_of(wind): wind for wind in momentum}),
        Kernel("save_scalars", {start_of(field): field for field in scalars} | {damped_pressure: p_prime}),
        *(field.save for field in others),
    ]
    rewind = [
        Kernel("rewind_momentum", {wind: start_of(wind) for wind in momentum}),
        Kernel("rewind_scalars", {f: start_of(f) for f in scalars} | {damped_pressure: start_of(p_prime)}),
    ]
    sides = dict(zip(momentum, boundaries.side_momentum(), strict=True))
    hold_sides = Kernel("hold_sides", sides, when=boundaries.has_open_sides, region="sides")
    diagnose, substeps = _diagnose(), ([_push(model), hold_sides], [_compress(model)])
    advance = [field.advance for field in others]
    first, *later = FRACTIONS
    net_inflow = Total("inflow", [-volume * divergence(mass_flux)])
    return Program(
        model.name,
        state=[
            *(State(field, start_of(field), equations[field].bound) for field in (*momentum, rho_prime)),
            State(p_prime, start_of(p_prime), bound=1e5),
            *(field.state for field in others),
        ],
        initial=[disturb, surface.initial, *(kernel for field in others for kernel in field.initial)],
        diagnose=diagnose,
        stages=[
            # The first stage only feeds the second's rates, and one soft substep serves for that.
            Stage(first, [*rates, *save], *substeps, after=advance, single_substep=True),
            *(Stage(fraction, [*diagnose, *rates, *rewind], *substeps, after=advance) for fraction in later),
        ],
        limits=model.limits,
        outputs=model.outputs,
        totals=model.totals,
        calibrations=[Calibration(boundaries.outflow_surplus, [hold_sides], net_inflow, boundaries.has_open_sides)],
        merge_stiffness=MERGE_STIFFNESS,
    )
