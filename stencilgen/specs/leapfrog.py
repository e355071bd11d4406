"""The scheme of Yamazaki, Satomura and Nikiforakis (2016): centred fluxes, stepped by leapfrog.

A step of the runtime is a batch of leapfrog steps, its substeps. Fast terms are evaluated in each of them, and
the others once a batch.
"""

from dataclasses import replace
from functools import reduce

import sympy

from stencilgen.language import (
    AXES,
    CENTRE,
    Field,
    Limit,
    Model,
    Z,
    larger,
    magnitude,
    merged,
    named,
    resolved,
    spacing,
    where,
)
from stencilgen.language.nodes import rewrite
from stencilgen.language.program import Calibration, Kernel, Program, Stage, State, Total
from stencilgen.language.symbols import step, time
from stencilgen.specs import asselin, boundaries, centred, dynamics, results, surface, turbulence
from stencilgen.specs.asselin import leap, trend_of
from stencilgen.specs.centred import on_whole_cells
from stencilgen.specs.cut_cells import divergence, on_face, on_wall, volume
from stencilgen.specs.initial_state import disturb
from stencilgen.specs.runge_kutta import FRACTIONS, rate_kernels, rate_of, slow_field, start_of
from stencilgen.specs.surface_wind import surface_wind
from stencilgen.specs.thermodynamics import base_density, stiffness, theta_departure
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

#: The whole rates of ρθ and ρ, held while momentum reads the pressure that they are about to change.
heat_gain = Field("heat_gain", CENTRE, "kg m-3 K s-1")
mass_gain = Field("mass_gain", CENTRE, "kg m-3 s-1")

#: Diffusion this strong is stable only if it acts on the older time level.
smoothing_flux = centred.smoothing_flux(asselin.older(p_prime))


def atmosphere() -> Model:
    model = Model("atmosphere", leapfrog, outputs=results.outputs(), totals=results.totals())
    relaxation = boundaries.relaxation_rate()

    for axis in AXES:
        wind = momentum[axis]
        model.evolve(wind, bound=300)
        model.add_term(wind, "pressure", on_whole_cells(dynamics.pressure_force(p_prime, axis)), fast=True)
        model.add_term(wind, "buoyancy", on_whole_cells(dynamics.buoyancy(axis)), fast=True)
        model.add_term(wind, "advection", centred.momentum_advection(axis), fast=True)
        model.add_term(wind, "diffusion", centred.momentum_diffusion(axis), fast=True)
        model.add_term(wind, "sponge", on_whole_cells(boundaries.wind_relaxation(axis)))
        model.add_term(wind, "mixing", turbulence.momentum_mixing(axis), when=has_mixing)
        if axis != Z:
            model.add_term(wind, "coriolis", on_whole_cells(dynamics.coriolis_force(axis)), fast=True)

    model.evolve(rho_prime, bound=1)
    model.add_term(rho_prime, "convergence", dynamics.mass_convergence(), fast=True, conservative=True)
    smoothing = named("smoothing", -divergence(smoothing_flux))
    model.add_term(rho_prime, "smoothing", smoothing, fast=True, conservative=True)

    model.evolve(heat)
    model.add_term(heat, "smoothing", theta * smoothing, fast=True)
    model.add_term(heat, "convergence", dynamics.heat_convergence(), fast=True, conservative=True)
    model.add_term(heat, "diffusion", centred.heat_diffusion(), fast=True, conservative=True)
    model.add_term(heat, "sponge", -relaxation * base_density * theta_prime)
    model.add_term(heat, "mixing", turbulence.heat_mixing(), when=has_mixing, conservative=True)
    model.add_term(heat, "surface", surface.surface_heating(), when=surface.has_heat_flux)

    model.evolve(tke, floor=0, bound=1e4, when=has_tke)
    model.add_term(tke, "advection", dynamics.scalar_advection(tke))
    model.add_term(tke, "shear", turbulence.shear_production())
    model.add_term(tke, "buoyancy", turbulence.buoyancy_production())
    model.add_term(tke, "mixing", turbulence.tke_mixing())
    model.add_term(tke, "dissipation", turbulence.dissipation())
    model.add_term(tke, "sponge", -relaxation * tke)

    model.limits += _limits()
    return model


def _limits() -> list[Limit]:
    crossings = sum(resolved[axis] * magnitude(velocity[axis]) / spacing[axis] for axis in AXES)
    per_least_spacing = reduce(larger, (resolved[axis] / spacing[axis] for axis in AXES))
    drift = sum(magnitude(component) for component in centre_velocity)
    # On this staggering no wave is faster than the shortest along one axis.
    frequency = named("frequency", 2 * sympy.sqrt(stiffness(p_prime) * theta) * per_least_spacing)
    carried = (drift + centred.diffusion_speed + centred.pressure_diffusion_speed / 2) * per_least_spacing
    damping = turbulence.mixing_rate() + boundaries.relaxation_rate()
    return [
        Limit("advection", crossings, courant=1.43, safety=0.5),
        Limit("mixing", damping, courant=2, safety=0.5),
        # Damping that is held for longer than half a period feeds a sound wave, and the filter must outdo it.
        Limit("lagged mixing", sympy.sqrt(damping * frequency), courant=3, safety=0.8),
        Limit("sound", frequency + carried, asselin.OSCILLATION_LIMIT, safety=0.97, bounds="substep"),
    ]


def _at_mid_step(kernel: Kernel) -> Kernel:
    """A rate that is held for a whole batch is taken at the time of its middle."""
    later = {time: time + step / 2}
    return replace(kernel, assignments={f: rewrite(value, later.get) for f, value in kernel.assignments.items()})


def leapfrog(model: Model) -> Program:
    equations, leaping = model.equations, (*momentum, rho_prime, p_prime)
    others = [slow_field(equations[f]) for f in equations if f not in (*momentum, rho_prime, heat)]
    forced = [f for f in (heat, rho_prime) if f == heat or equations[f].total(fast=False) != 0]
    rate = {f: equations[f].total(fast=True) + (rate_of(f) if f in (*momentum, *forced) else 0) for f in equations}

    gains = Kernel("gains", {heat_gain: merged(rate[heat]), mass_gain: merged(rate[rho_prime])})
    # Rows reach into the hill, where nothing diagnoses the wind, and a predicted one would run away and overflow.
    leaps = [leap(wind, where(on_wall, 0, named("predicted", rate[wind]))) for wind in momentum]
    leap_momentum = Kernel("leap_momentum", {field: value for one in leaps for field, value in one.items()})
    scalars = leap(p_prime, stiffness(p_prime) * heat_gain) | leap(rho_prime, mass_gain)
    leap_scalars = Kernel(
        "leap_scalars", scalars | {theta_prime: theta_departure(scalars[p_prime], scalars[rho_prime])}
    )

    per_density = named("per_density", 1 / corner_density)
    diagnose_wind = Kernel("diagnose_wind", {velocity[axis]: whole_momentum[axis] * per_density for axis in AXES})
    hold_sides = boundaries.hold_sides()
    winds = [hold_sides, diagnose_wind, surface_wind(tuple(map(trend_of, momentum))), hold_sides]

    bounds = {f: equations[f].bound if f in equations else 1e5 for f in leaping}
    state = [State(f, start_of(f), bounds[f]) for f in leaping]
    before = [
        Kernel("save_momentum", {start_of(wind): wind for wind in momentum}),
        Kernel("save_scalars", {start_of(f): f for f in (p_prime, rho_prime)}),
        *(field.save for field in others),
        *map(_at_mid_step, rate_kernels("momentum", [equations[wind] for wind in momentum])),
        *map(_at_mid_step, rate_kernels("heat", [equations[f] for f in forced])),
    ]
    rates, advance = [kernel for field in others for kernel in field.rates], [field.advance for field in others]
    first, *later = FRACTIONS
    flux = tuple(on_face(momentum[axis], axis) + smoothing_flux[axis] for axis in AXES)
    net_inflow = Total("inflow", [-volume * divergence(mass_flux)])
    return Program(
        model.name,
        state=[
            *state,
            *(State(f) for f in (*map(trend_of, leaping), *asselin.flow_trend, asselin.seam_trend)),
            *(field.state for field in others),
        ],
        initial=[disturb, *winds, *(kernel for field in others for kernel in field.initial)],
        diagnose=[
            diagnose_wind,
            Kernel("diagnose_theta", {theta_prime: theta_departure(p_prime, rho_prime)}),
            Kernel("diagnose_viscosity", {turbulence.viscosity: turbulence.viscosity_value}, when=has_mixing),
        ],
        stages=[
            # TKE and users' fields cross the batch in one Runge–Kutta step, in the wind of its start.
            Stage(first, [*before, *rates], after=advance, single_substep=True),
            *(Stage(fraction, rates, after=advance, single_substep=True) for fraction in later),
            Stage(
                1.0,
                meeting=asselin.begin_count(),
                opening=[*asselin.count_flows(flux), gains, leap_momentum],
                closing=[asselin.match_flows(), leap_scalars, *winds],
            ),
        ],
        limits=model.limits,
        outputs=model.outputs,
        totals=model.totals,
        calibrations=[Calibration(boundaries.outflow_surplus, [hold_sides], net_inflow, boundaries.has_open_sides)],
        fixed_step="substep",
        overlap=2,
    )
