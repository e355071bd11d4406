"""Ground that has a temperature or a changing flux of heat, and Monin–Obukhov stability in the wall layer.

Distances are along the ground's normal, the wind is that along the slope, and the fluxes pass through its true area.
The stability and the coefficients of exchange are found once a step, from the state alone.
"""

import sympy

from stencilgen.language import (
    AXES,
    CENTRE,
    Expr,
    Field,
    Limit,
    Model,
    Output,
    Parameter,
    X,
    Z,
    clipped,
    derivative,
    dot,
    larger,
    mean,
    named,
    shift,
    smaller,
    spacing,
    where,
)
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Map, time
from stencilgen.specs.boundary_layer import VON_KARMAN, cell_roughness, log_profile, wall_profile
from stencilgen.specs.cliffs import has_wall_function
from stencilgen.specs.eddy_stress import wall_braking, wall_speed
from stencilgen.specs.similarity import (
    MOST_STABILITY,
    STABLE_SLOPE,
    heat_correction,
    momentum_correction,
    momentum_gradient,
    tke_share,
)
from stencilgen.specs.stratified_inflow import heat_roughness_share, upwind_ground_warming
from stencilgen.specs.surface import (
    drag_coefficient,
    ground_area,
    ground_density,
    ground_normal,
    in_wall_layer,
    into_wall_layer,
    map_area,
    neutral_drag_coefficient,
    wall_drag,
    wall_thickness,
)
from stencilgen.specs.thermodynamics import base_density, base_theta, gravity
from stencilgen.specs.turbulence import has_rans, has_tke, heat_over_momentum, tke, viscosity
from stencilgen.specs.variables import centre_velocity, heat, momentum, theta_prime, velocity

#: The ground gives heat by this file's terms. A steady flux under the neutral log law needs none of them.
has_wall_heating = Parameter("has_wall_heating", "1", 0)
has_ground_temperature = Parameter("has_ground_temperature", "1", 0)
#: That temperature is the one which keeps a stratified inflow, and not the case's own.
has_upwind_ground = Parameter("has_upwind_ground", "1", 0)
#: The heat passes through a log layer, or else by the air's own diffusivity.
has_surface_layer = Parameter("has_surface_layer", "1", 0)
has_wall_conduction = Parameter("has_wall_conduction", "1", 0)
has_stability = Parameter("has_stability", "1", 0)
has_stable_wall_function = Parameter("has_stable_wall_function", "1", 0)

_earlier_time = Parameter("earlier_ground_time", "s", 0, "of the ground's earlier map")
_time_between = Parameter("ground_time_between", "s", 1, "from that to the later one")
_least_wind = Parameter("least_surface_wind", "m s-1", 0.1, "which stands for the meandering of a calm")
_mixed_depth = Parameter("mixed_layer_depth", "m", 1000, "of the convection that brings gusts to the ground")

#: Beljaars (1995): gusts over the convective velocity scale.
_GUSTINESS = 1.2
_ITERATIONS = 6
#: Of ζ over ground of a given temperature. Beyond it calm air would part from the ground, and never start to drain.
_MOST_STABLE = 1
#: Bounds on what gusts and stability do to the neutral stress, which the limits on the step know.
_MOST_GAIN = 3
_TINY = 1e-15

#: Times the cell's map area, so that a coarse cell's value is the mean of its fine ones'.
_weighted_stability = Field("weighted_stability", CENTRE, "m-2")
_weighted_gain = Field("weighted_stress_gain", CENTRE, "m-1")
wall_stability = Field("wall_stability", CENTRE, "m-1", "1/L, in the cells that hold the ground and next to them")
wall_stress = Field("wall_stress", CENTRE, "m2 s-2", "u*² by similarity")
heat_exchange = Field("heat_exchange", CENTRE, "m s-1", "the flux of heat over the difference in θ")
wall_heating = Field("wall_heating", CENTRE, "K s-1", "that flux times the ground's area over the cell's volume")


def _in_time(name: str, units: str) -> Expr:
    """The runtime tabulates the case's formula, and gives the maps on either side of the present."""
    earlier, later = (Map(f"{when}_ground_{name}", units) for when in ("earlier", "later"))
    return named(f"ground_{name}", earlier + (time - _earlier_time) / _time_between * (later - earlier))


_given_flux = _in_time("flux", "K m s-1")
#: The ground's θ less the base state's at its height.
_warming = where(has_upwind_ground, upwind_ground_warming, _in_time("warming", "K"))
_height = named("height", larger(wall_thickness, 1e-3 * spacing[Z]) / 2)
#: A constant viscosity mixes the departure alone.
_base_rise = larger(has_surface_layer, larger(has_tke, has_rans)) * derivative(base_theta, Z) * _height
_excess = named("excess", _warming - in_wall_layer(theta_prime) - _base_rise * ground_normal[Z])

_wind = tuple(in_wall_layer(component) for component in centre_velocity)
_wind_squared = named("wind_squared", larger(dot(_wind, _wind) - dot(_wind, ground_normal) ** 2, 0))
_wall_profile = in_wall_layer(mean(wall_profile, *AXES))
#: Each closure has its own neutral κ u / u* in the middle of the wall layer.
_neutral_wind = named(
    "neutral_wind",
    where(has_wall_function, larger(_wall_profile, 1), VON_KARMAN / sympy.sqrt(neutral_drag_coefficient())),
)
_heat_roughness = named("heat_roughness", heat_roughness_share * cell_roughness)
_neutral_heat = named("neutral_heat", larger(log_profile(_height, _heat_roughness), 1))


def _profiles(zeta: Expr) -> tuple[Expr, Expr]:
    """κ u / u* and κ Δθ / θ*."""
    inverse = named("inverse_length", zeta / _height)
    wind = larger(_neutral_wind + momentum_correction(_height, cell_roughness, inverse), _neutral_wind / 4)
    warmth = larger(_neutral_heat + heat_correction(_height, _heat_roughness, inverse), _neutral_heat / 4)
    return named("wind_profile", wind), named("heat_profile", warmth)


def _similarity() -> tuple[Expr, Expr]:
    """ζ in the middle of the wall layer, and the wind there with its gusts."""
    buoyancy = named("buoyancy", has_stability * gravity / base_theta)
    # Only the part of gravity along the normal works against the eddies that carry the flux.
    normal_buoyancy = named("normal_buoyancy", buoyancy * ground_normal[Z] * _height)
    flux = named("normal_flux", _given_flux * ground_normal[Z])
    # Eddies wider than a cell bring their own gusts, unless the closure stands for them all.
    depth = named("depth", where(has_rans, _mixed_depth, smaller(_mixed_depth, spacing[X])))
    flux_gusts = named("flux_gusts", _GUSTINESS**2 * named("w", sympy.cbrt(buoyancy * depth * larger(flux, 0))) ** 2)
    # The wind can carry no more heat downward than it does here. Beyond it a given flux has no solution.
    most = where(has_ground_temperature, _MOST_STABLE, _neutral_wind / (2 * STABLE_SLOPE))
    wind, warmth = _neutral_wind, _neutral_heat
    for _ in range(_ITERATIONS):
        free_convection = _GUSTINESS**3 * VON_KARMAN**2 / (wind * warmth) * buoyancy * depth * larger(_excess, 0)
        gusts = where(has_ground_temperature, free_convection, flux_gusts)
        speed = named("speed", sympy.sqrt(_wind_squared + gusts + _least_wind**2))
        slowness = named("slowness", wind / speed)
        by_temperature, by_flux = _excess * slowness**2 / warmth, flux * slowness**3 / VON_KARMAN**2
        zeta = -normal_buoyancy * where(has_ground_temperature, by_temperature, by_flux)
        zeta = named("zeta", clipped(zeta, -MOST_STABILITY, most))
        wind, warmth = _profiles(zeta)
    return zeta, speed


def _exchange() -> Kernel:
    zeta, speed = _similarity()
    wind, warmth = _profiles(zeta)
    mean_speed = named("mean_speed", sympy.sqrt(_wind_squared))
    drag = named("drag", (VON_KARMAN / wind) ** 2 * smaller(speed / (mean_speed + _TINY), _MOST_GAIN))
    # The wall function takes the wind at the corners, which lies on the profile's tangent down to the ground.
    reach = named("reach", _height / (_height + cell_roughness))
    neutral = named("neutral", larger(_neutral_wind - reach, _neutral_wind / 4))
    tangent = neutral + wind - _neutral_wind - reach * (momentum_gradient(zeta) - 1)
    gain = named("stress_gain", neutral / larger(tangent * sympy.sqrt(tke_share(zeta)), neutral / _MOST_GAIN) - 1)
    values = {
        _weighted_stability: map_area * zeta / _height,
        _weighted_gain: map_area * gain,
        heat_exchange: VON_KARMAN**2 * speed / (wind * warmth),
        drag_coefficient: drag,
        wall_stress: drag * _wind_squared,
        # Under the RANS closure it only corrects the output's u*. Under the others it is diagnosed after this.
        wall_drag: ground_area * gain * wall_speed(in_wall_layer(tke), _wall_profile) * mean_speed,
    }
    kept = {field: where(ground_area, value, field) for field, value in values.items()}
    return Kernel("diagnose_exchange", kept, has_surface_layer)


def _spread_stability() -> Kernel:
    def around(value: Expr) -> Expr:
        return named("around", value + sum(shift(value, axis, side) for axis in AXES for side in (-1, 1)))

    value = around(where(map_area, _weighted_stability, 0)) / larger(around(map_area), _TINY)
    return Kernel("spread_stability", {wall_stability: where(around(map_area), value, wall_stability)}, has_stability)


def _wall_function_gain(axis: int) -> Expr:
    gain = mean(where(map_area, _weighted_gain, 0), *AXES) / larger(mean(map_area, *AXES), _TINY)
    return -base_density * named("gain", clipped(gain, -1, _MOST_GAIN)) * wall_braking * velocity[axis]


# ---- For a scheme: `before_mixing` and `after_mixing` run once a step, round the diagnosis of the viscosity, and
# `diagnose_heating` after them and in every stage.

before_mixing = [_exchange(), _spread_stability()]
_conduction = where(ground_area, heat_over_momentum * in_wall_layer(viscosity) / _height, heat_exchange)
after_mixing = Kernel("diagnose_conduction", {heat_exchange: _conduction}, has_wall_conduction)
_heating = where(has_ground_temperature, ground_area * heat_exchange * _excess, map_area * _given_flux)
diagnose_heating = Kernel("diagnose_heating", {wall_heating: where(map_area, _heating, wall_heating)}, has_wall_heating)


def add_terms(model: Model) -> None:
    supply = named("heating", where(map_area, ground_density * wall_heating, 0))
    model.add_term(heat, "ground", into_wall_layer(supply), when=has_wall_heating)
    for axis in AXES:
        model.add_term(momentum[axis], "wall_stability", _wall_function_gain(axis), when=has_stable_wall_function)
    rate = where(ground_area, heat_exchange / _height, 0)
    model.limits.append(Limit("heat from the ground", rate, courant=2, safety=0.5, when=has_ground_temperature))


def outputs() -> list[Output]:
    flux = where(map_area, wall_heating / map_area, 0)
    return [
        Output("heat_flux", flux, "K m s-1", "upward flux of heat, per unit of map area", when=has_wall_heating),
        Output("inverse_obukhov_length", wall_stability, "m-1", "1 over the Obukhov length", when=has_stability),
    ]
