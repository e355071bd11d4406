"""The default scheme: Runge–Kutta for all that is slow, and forward–backward substeps for sound."""

from dataclasses import replace

import sympy

from stencilgen.language import (
    AXES,
    Expr,
    Limit,
    Model,
    Parameter,
    Z,
    derivative,
    larger,
    magnitude,
    mean,
    named,
    resolved,
    spacing,
    where,
)
from stencilgen.language.model import Equation, Term
from stencilgen.language.program import Calibration, Kernel, Program, Stage, State, Total
from stencilgen.language.symbols import Access
from stencilgen.specs import (
    boundaries,
    boundary_layer,
    courant,
    dynamics,
    eddy_stress,
    implicit_mixing,
    implicit_sound,
    large_scale,
    rans,
    results,
    sound,
    steady,
    stratified_inflow,
    surface,
    surface_layer,
    turbulence,
)
from stencilgen.specs.boundary_layer import has_boundary_layer
from stencilgen.specs.cut_cells import area, divergence, volume
from stencilgen.specs.initial_state import disturb
from stencilgen.specs.runge_kutta import (
    FRACTIONS,
    MERGE_STIFFNESS,
    rate_kernels,
    slow_field,
    start_of,
)
from stencilgen.specs.scalar_sound import is_implicit, scalar_form
from stencilgen.specs.settling import settling
from stencilgen.specs.small_cells import venting
from stencilgen.specs.thermodynamics import (
    base_density,
    base_theta,
    base_wind,
    gravity,
    stiffness,
    theta_departure,
)
from stencilgen.specs.turbulence import has_mixing, has_rans, has_tke, tke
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
from stencilgen.specs.wall_limiter import has_wall_limiter, wall_limiter
from stencilgen.substeps import LOCAL_DRIFT

_DAMPING = float(sound.DIVERGENCE_DAMPING), float(sound.DAMPING_MEMORY)
_SOUND_SAFETY = 0.97
#: Close to the limit of advection, nearly chequered sound grows by a few per cent in a step. It soon leaves a patch of
#: fast air, but never the undisturbed wind.
_UNDISTURBED_MARGIN = 1.1
_step_adapts = Parameter("step_adapts", "1", 1)
#: Within these shares of the limits, the midpoint rule lets no wave grow by more than a thousandth in a step, and no
#: gravity wave by more than a hundredth in its period. Tracers are not carried by the stages.
_TWO_STAGE_SHARES = {"advection": 0.35, "buoyancy": 0.1, "mixing": 0.5, "tracers": 1.0}
#: They choose a method, and no physics. `verify` knows the explicit one alone.
IMPLICIT_SWITCHES = (
    implicit_sound.has_implicit_sound,
    is_implicit,
    implicit_mixing.has_implicit_mixing,
    implicit_mixing.has_implicit_tke,
)


def atmosphere() -> Model:
    model = Model("atmosphere", split_explicit, outputs=results.outputs(), totals=results.totals())
    relaxation = boundaries.relaxation_rate()

    for axis in AXES:
        wind = momentum[axis]
        model.evolve(wind, bound=300)
        # Along x and y it is the substeps' own. Any rest would feed chequered pressure, in steps of over half a minute.
        pressure = dynamics.pressure_force(p_prime, Z) if axis == Z else sound.acoustic_rates[wind]
        model.add_term(wind, "pressure", pressure, fast=True)
        model.add_term(wind, "buoyancy", dynamics.buoyancy(axis), fast=True)
        model.add_term(wind, "advection", dynamics.momentum_advection(axis))
        model.add_term(wind, "slow_sound", dynamics.slow_sound_correction(axis), when=dynamics.has_slow_sound)
        model.add_term(wind, "wall_limiter", wall_limiter(axis), when=has_wall_limiter)
        model.add_term(wind, "sponge", boundaries.wind_relaxation(axis))
        model.add_term(wind, "mixing", turbulence.momentum_mixing(axis), when=turbulence.has_subgrid_stress)
        if axis != Z:
            model.add_term(wind, "coriolis", dynamics.coriolis_force(axis), when=dynamics.coriolis)
            model.add_term(wind, "boundary_layer", boundaries.boundary_layer_forcing(axis), when=has_boundary_layer)

    model.evolve(rho_prime, bound=1)
    model.add_term(rho_prime, "convergence", dynamics.mass_convergence(), fast=True, conservative=True)

    model.evolve(heat)
    model.add_term(heat, "convergence", dynamics.heat_convergence(), fast=True, conservative=True)
    model.add_term(heat, "upwinding", dynamics.scalar_upwinding(theta_prime), conservative=True)
    model.add_term(heat, "sharpening", dynamics.sharpening(), conservative=True)
    model.add_term(heat, "sponge", -relaxation * base_density * theta_prime)
    model.add_term(heat, "mixing", turbulence.heat_mixing(), when=has_mixing, conservative=True)

    model.evolve(tke, floor=0, bound=1e4, when=has_tke)
    # The switch gives the terms that vanish without TKE a kernel of their own, which passes over calm air.
    model.add_term(tke, "advection", dynamics.scalar_advection(tke, fifth_order=False), when=has_tke)
    model.add_term(tke, "shear", turbulence.shear_production())
    model.add_term(tke, "buoyancy", turbulence.buoyancy_production())
    model.add_term(tke, "mixing", turbulence.tke_mixing(), when=has_tke)
    model.add_term(tke, "dissipation", turbulence.dissipation(), when=has_tke)
    model.add_term(tke, "sponge", -relaxation * tke, when=has_tke)

    surface.add_terms(model)
    rans.add_terms(model)
    model.limits += _limits()
    surface_layer.add_terms(model)
    stratified_inflow.add_terms(model)
    large_scale.add_terms(model)
    return model


def _wind_decay() -> Expr:
    """Of the shortest wave, under the RANS closure."""
    return (
        eddy_stress.decay_rate() + boundaries.relaxation_rate() + courant.upwind_decay() * dynamics.corner_crossings()
    )


def _heat_decay() -> Expr:
    upwinding = courant.upwind_decay() * sum(resolved[a] * magnitude(centre_velocity[a]) / spacing[a] for a in AXES)
    return rans.heat_mixing_rate() + boundaries.relaxation_rate() + upwinding


def _limits() -> list[Limit]:
    sound_speed = sound.sound_share * sympy.sqrt(stiffness(p_prime) * theta)
    drift = sum(magnitude(component) for component in centre_velocity)
    # The substeps do not carry sound with the wind. They need a margin only once they are few, at a high Mach number.
    with_wind = sympy.sqrt(sound_speed**2 + 4 * drift**2)
    # With local steps no wind outruns a fixed share of the sound, and the substeps do not follow the gusts.
    carried_sound = named("carried", where(steady.has_local_steps, (1 + LOCAL_DRIFT) * sound_speed, with_wind))
    # Waves oscillate at N; a lone warm or cold cell leaves its place at a rate that its buoyancy sets.
    lapse = magnitude(derivative(base_theta, Z)) + magnitude(mean(area[Z] * derivative(theta_prime, Z), Z))
    stratification = sympy.sqrt(gravity / base_theta * (lapse + magnitude(theta_prime) / spacing[Z] / 4))
    # Waves that the wind carries turn at the sum of the two frequencies.
    base_frequency = sympy.sqrt(gravity / base_theta * magnitude(derivative(base_theta, Z)))
    sound_courant = courant.sound(*_DAMPING)
    # Upwinding damps the shortest wave too, on top of the mixing.
    upwinding = courant.upwind_decay() * sum(resolved[a] * magnitude(centre_velocity[a]) / spacing[a] for a in AXES)
    decay = turbulence.mixing_rate() + boundaries.relaxation_rate() + upwinding
    decay = implicit_mixing.relieved(named("decay", decay), 0.9 * courant.decay())
    undisturbed = sum(resolved[a] * magnitude(base_wind[a]) / spacing[a] for a in AXES)
    crossings = larger(dynamics.corner_crossings(), _step_adapts * _UNDISTURBED_MARGIN * undisturbed)
    local = steady.has_local_steps
    return [
        Limit("advection", crossings + base_frequency / 2, courant.advection(), safety=0.95, unless=local),
        Limit("buoyancy", stratification, courant.oscillation(), safety=0.4),
        Limit("mixing", decay, courant.decay(), safety=0.9, unless=local),
        Limit("eddy mixing", _wind_decay(), courant.decay(), safety=0.8, when=has_rans, unless=local),
        steady.limit(),
        Limit(
            "eddy mixing of heat",
            steady.capped(_heat_decay(), 0.8 * courant.decay()),
            courant.decay(),
            safety=0.8,
            when=rans.has_buoyant_rans,
        ),
        Limit("sound", implicit_sound.crossings(carried_sound), sound_courant, safety=_SOUND_SAFETY, bounds="substep"),
    ]


def _slow_part(equation: Equation) -> Equation:
    """The equation less what the substeps take over."""
    slow = {name: replace(t, fast=False) for name, t in equation.terms.items() if not (t.fast and t.built_in)}
    fast = sum(term.value for name, term in equation.terms.items() if name not in slow)
    rest = Term("waves", fast - sound.acoustic_rates[equation.field])
    return replace(equation, terms=slow | ({"": rest} if rest.value != 0 else {}))


def _without_rans(equation: Equation) -> Equation:
    return replace(
        equation, terms={name: term for name, term in equation.terms.items() if term.when not in rans.SWITCHES}
    )


def _rans_rate(equation: Equation, switch: Access) -> Expr:
    """The sum of the closure's terms, and of those that a user has added for any closure."""
    terms = [term for term in equation.terms.values() if term.when in (has_rans, switch) or not term.built_in]
    switched = (
        term.checked if term.when in (None, has_rans, switch) else where(term.when, term.checked, 0) for term in terms
    )
    return sympy.Add(*(named(term.name, value) for term, value in zip(terms, switched, strict=True)))


def _diagnose() -> list[Kernel]:
    per_density = named("per_density", 1 / corner_density)
    winds = {velocity[axis]: whole_momentum[axis] * per_density for axis in AXES}
    return [
        Kernel("diagnose_wind", winds | dict(zip(dynamics.carrier, dynamics.carrier_value, strict=True))),
        Kernel("diagnose_theta", {theta_prime: theta_departure(p_prime, rho_prime)}),
        Kernel(
            "diagnose_viscosity", {turbulence.viscosity: turbulence.viscosity_value}, when=turbulence.has_subgrid_stress
        ),
    ]


def split_explicit(model: Model) -> Program:
    equations, scalars = model.equations | {tke: _without_rans(model.equations[tke])}, (p_prime, rho_prime)
    others = [slow_field(equations[f]) for f in equations if f not in (*momentum, rho_prime, heat, rans.eddy_time)]
    stepped = [each for each in others if (own := equations[each.state.field]).terms or own.floor is not None]
    slow = {field: _slow_part(equations[field]) for field in sound.acoustic_rates}
    has_mass_source = bool(slow[rho_prime].terms)
    rates = [
        *rate_kernels("momentum", [slow[wind] for wind in momentum]),
        boundaries.admit_wind(),
        large_scale.admit_wind(),
        steady.shorten_wind_step(),
        Kernel("diagnose_updraught", {dynamics.updraught: dynamics.updraught_value}, when=steady.carries_heat),
        *rate_kernels("heat", [slow[heat], slow[rho_prime]] if has_mass_source else [slow[heat]], steady.carries_heat),
        steady.shorten_heat_step(_heat_decay()),
        *(kernel for field in stepped for kernel in field.rates),
        *implicit_mixing.of_wind(),
        *implicit_mixing.of_scalars(),
    ]
    factorise = implicit_sound.factorise()
    begin = [sound.begin_substeps(), *factorise]
    save_state = Kernel("save_state", {start_of(field): field for field in (*momentum, *scalars)})
    save = [save_state, *(field.save for field in others), *begin]
    rewind = Kernel("rewind_momentum", {wind: start_of(wind) for wind in momentum})
    has_own_terms = not all(term.built_in for term in model.equations[tke].terms.values())
    step_eddies = rans.step_eddies(lambda field, switch: _rans_rate(model.equations[field], switch), has_own_terms)
    # In air without turbulence, the last stage is enough to see whether some arises.
    eddies = next(each for each in others if each.state.field == tke)
    dormant = {} if has_own_terms or eddies not in stepped else {tke: [*eddies.rates, eddies.advance]}
    once_a_step = [steady.choose_local_steps(), *step_eddies]
    hold_sides = boundaries.hold_sides()
    diagnose, opening, closing = _diagnose(), [sound.push(), hold_sides], [sound.compress(), *implicit_sound.compress()]
    ground = [surface.diagnose, surface_layer.diagnose_heating]
    in_each_step = [*diagnose, *surface_layer.before_mixing, *rans.diagnose(), surface_layer.after_mixing, *ground]
    in_each_step.append(steady.diagnose_load(_wind_decay()))
    diagnose += ground
    substeps, clocks = ([*opening, large_scale.hold_sides()], closing), large_scale.set_clocks(FRACTIONS)
    scalar = scalar_form(rewind, *substeps)
    advance = [sound.end_substeps(has_mass_source), *(field.advance for field in stepped)]
    first, second, last = FRACTIONS
    net_inflow = Total("inflow", [-volume * divergence(mass_flux)])
    return Program(
        model.name,
        state=[
            *(State(field, start_of(field), equations[field].bound) for field in (*momentum, rho_prime)),
            State(p_prime, start_of(p_prime), bound=1e5),
            *(field.state for field in others),
            State(rans.eddy_time, start_of(rans.eddy_time)),
            State(steady.slow_pressure),
        ],
        initial=[
            disturb,
            *boundary_layer.initial(),
            *stratified_inflow.initial(),
            *rans.initial(),
            surface.initial,
            *(kernel for field in others for kernel in field.initial),
        ],
        diagnose=in_each_step,
        stages=[
            # The first stage only feeds the second's rates, and one soft substep serves for that.
            Stage(
                first,
                [*once_a_step, *rates, *save, clocks[0]],
                *substeps,
                after=advance,
                single_substep=True,
                optional_below=_TWO_STAGE_SHARES,
                dormant=dormant,
            ),
            Stage(
                second,
                [*diagnose, *rates, rewind, *begin, clocks[1]],
                *substeps,
                after=advance,
                scalar_form=scalar,
                dormant=dormant,
            ),
            Stage(
                last,
                [*diagnose, *rates, rewind, *begin, clocks[2]],
                *substeps,
                after=[*advance, *venting(), steady.damp_long_sound()],
                few_substeps=courant.few_substeps(*_DAMPING, _SOUND_SAFETY),
                scalar_form=scalar,
            ),
        ],
        limits=model.limits,
        outputs=model.outputs,
        totals=model.totals,
        calibrations=[
            large_scale.calibration(net_inflow),
            Calibration(boundaries.outflow_surplus, [hold_sides], net_inflow, boundaries.has_open_sides),
        ],
        merge_stiffness=MERGE_STIFFNESS,
        settling=settling(factorise, opening, closing, save_state, scalar),
        ground_outputs=[results.friction_velocity(), *surface_layer.outputs()],
        can_be_steady=True,
    )
