"""The RANS closure: Wilcox's (1988) k–ω model, with the bound on production of Menter et al. (2003).

It is written for τ = 1/ω, which is linear in a log layer where ω is singular. The eddies follow the mean wind and
need no accuracy in time, so they take one forward step in each of the wind's, shortened wherever it would overshoot.
A run in which θ is the same everywhere has kernels of its own, without the terms and the fields of buoyancy.
"""

from collections.abc import Callable

import sympy

from stencilgen.language import (
    AXES,
    CENTRE,
    Expr,
    Field,
    Model,
    Parameter,
    X,
    Y,
    Z,
    across,
    clipped,
    delta,
    derivative,
    dot,
    larger,
    magnitude,
    mean,
    named,
    resolved,
    shift,
    smaller,
    spacing,
    where,
)
from stencilgen.language.nan import at_least
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, step
from stencilgen.specs.boundaries import relaxation_rate
from stencilgen.specs.boundary_layer import (
    VON_KARMAN,
    cell_distance,
    cell_roughness,
    cell_thickness,
    has_boundary_layer,
    log_profile,
    resolved_profile,
    upwind_roughness,
    wall_profile,
    wind_height,
)
from stencilgen.specs.cliffs import has_wall_function
from stencilgen.specs.cut_cells import area, on_face, per_volume, volume
from stencilgen.specs.eddy_stress import C_MU, eddy_stress, wall_function
from stencilgen.specs.runge_kutta import rate_of, start_of
from stencilgen.specs.similarity import (
    MOST_STABILITY,
    STABLE_SLOPE,
    convective_gain,
    length_share,
    momentum_gradient,
    richardson_number,
    tke_share,
)
from stencilgen.specs.stratified_inflow import upwind_stability, upwind_stress
from stencilgen.specs.surface_layer import has_stability, wall_stability, wall_stress
from stencilgen.specs.thermodynamics import base_density, base_theta, base_wind, gravity
from stencilgen.specs.turbulence import diffusion, has_rans, tke, viscosity
from stencilgen.specs.variables import centre_velocity, heat, mass_flux, momentum, theta_prime, velocity

_BETA, _SIGMA = sympy.Rational(3, 40), sympy.Rational(1, 2)
#: As Wilcox derives it, so that the log law is a solution.
_GAMMA = _BETA / C_MU - _SIGMA * VON_KARMAN**2 / sympy.sqrt(C_MU)
#: Production is at most this many times the dissipation, or it would run away where the flow meets a hill.
_MOST_PRODUCTION = 10
#: Galperin et al. (1988): in stable air eddies are no longer than 0.53 √(2k) / N. This is that bound on τN.
_GALPERIN = 0.53 * 2**0.5 * 0.09**0.25
#: Mixing grows no further in air that is more unstable than this.
_LEAST_RICHARDSON = -2

has_neutral_rans = Parameter("has_neutral_rans", "1", 0)
has_buoyant_rans = Parameter("has_buoyant_rans", "1", 0)
has_stratified_eddies = Parameter("has_stratified_eddies", "1", 0)
SWITCHES = (has_rans, has_neutral_rans, has_buoyant_rans)
_least_tke = Parameter("least_eddy_tke", "m2 s-2", 1e-10, "from which turbulence can grow")
_shortest_time = Parameter("shortest_eddy_time", "s", 1e-6)
_longest_time = Parameter("longest_eddy_time", "s", 1e5)
_turbulent_depth = Parameter("turbulent_depth", "m", 300, "of undisturbed air that has no boundary layer")

eddy_time = Field("eddy_time", CENTRE, "s", "τ = 1/ω")
strain_squared = Field("strain_squared", CENTRE, "s-2")
log_distance = Field("log_distance", CENTRE, "m", "from the ground, plus its roughness")
#: With it in place of `log_distance` in the viscosity, the log law solves the discrete equations on any cells.
secant_distance = Field("secant_distance", CENTRE, "m", "a cell's thickness over the log profile's rise across it")
upwind_tke = Field("upwind_tke", CENTRE, "m2 s-2", "of the undisturbed air")
stratification = Field("stratification", CENTRE, "s-2", "N² over the Prandtl number")
richardson = Field("richardson", CENTRE, "1", "the gradient Richardson number, within the range of similarity")
extra_diffusivity = Field("extra_diffusivity", CENTRE, "m2 s-1", "that of heat less the viscosity")

_k = named("k", tke + _least_tke)
_root_k = named("root_k", sympy.sqrt(_k))
_time = named("time", eddy_time * secant_distance / log_distance)
_lapse = derivative(base_theta, Z) + mean(area[Z] * derivative(theta_prime, Z), Z)
_frequency_squared = named("frequency_squared", gravity / base_theta * _lapse)


def _log_layer_time(root_k: Expr) -> Expr:
    return named("log_time", smaller(sympy.sqrt(sympy.sqrt(C_MU)) * VON_KARMAN * log_distance / root_k, _longest_time))


_upwind_time = _log_layer_time(sympy.sqrt(upwind_tke + _least_tke))
_wall_zeta, _upwind_zeta = (
    named("zeta", clipped(secant_distance * inverse_length, -MOST_STABILITY, MOST_STABILITY))
    for inverse_length in (wall_stability, upwind_stability)
)
_stratified_upwind_time = _upwind_time * length_share(_upwind_zeta)


def _upwind_stress() -> Expr:
    """u*² of the undisturbed air. Where that has no boundary layer, its own wind stirs it near rough ground."""
    height = where(has_boundary_layer, wind_height, larger(cell_distance, cell_thickness))
    fading = has_wall_function * clipped(1 - (cell_distance - cell_thickness) / _turbulent_depth, 0, 1) ** 2
    stress = (base_wind[X] ** 2 + base_wind[Y] ** 2) * (VON_KARMAN / log_profile(height, upwind_roughness)) ** 2
    return stress * where(has_boundary_layer, 1, fading)


def initial() -> list[Kernel]:
    upper, lower = (
        resolved_profile(cell_distance + side * cell_thickness / 2, cell_thickness, cell_roughness) for side in (1, -1)
    )
    distance = named("distance", larger(cell_distance, cell_thickness / 8) + cell_roughness)
    # Far from the ground the difference of the logarithms is lost in rounding.
    secant = where(cell_distance - 20 * cell_thickness, distance, cell_thickness / (upper - lower))
    fixed = {log_distance: distance, secant_distance: secant, upwind_tke: _upwind_stress() / sympy.sqrt(C_MU)}
    stratified = {upwind_tke: upwind_stress / sympy.sqrt(C_MU) * tke_share(_upwind_zeta)}
    return [
        Kernel("set_eddy_scales", fixed, has_rans),
        Kernel("set_stratified_eddies", stratified, has_stratified_eddies),
        Kernel("start_eddies", {tke: upwind_tke, eddy_time: _stratified_upwind_time}, has_rans),
    ]


def diagnose() -> list[Kernel]:
    """In the share of a cell that is ground, the shear is that of the log law."""
    gradient = [[named("gradient", on_face(derivative(wind, a), a)) for a in AXES] for wind in velocity]
    stretching = sum(2 * gradient[a][a] ** 2 for a in AXES)
    shearing = sum(named("shear", gradient[a][b] + gradient[b][a]) ** 2 for a, b in map(across, AXES))
    log_length = larger(mean(wall_profile, *AXES), 1) * secant_distance
    by_law = has_wall_function * dot(centre_velocity, centre_velocity) / log_length**2
    squared = named("strain_squared", volume * (stretching + shearing) + (1 - volume) * by_law)
    neutral = {viscosity: _viscosity(_frequency_squared), strain_squared: squared}

    by_similarity = wall_stress * (momentum_gradient(_wall_zeta) / (VON_KARMAN * secant_distance)) ** 2
    by_law = where(has_stability, by_similarity, by_law)
    squared = named("strain_squared", volume * (stretching + shearing) + (1 - volume) * by_law)
    # θ has no gradient across a closed face, and similarity supplies it.
    closed = (1 - mean(area[Z], Z)) * richardson_number(_wall_zeta) * squared
    frequency = named("frequency_squared", _frequency_squared + closed)
    number = named("richardson", clipped(frequency / (squared + 1e-12), _LEAST_RICHARDSON, 1 / STABLE_SLOPE))
    buoyant = {
        viscosity: _viscosity(frequency),
        strain_squared: squared,
        richardson: number,
        stratification: frequency * convective_gain(number),
        extra_diffusivity: _viscosity(frequency) * (convective_gain(number) - 1),
    }
    return [
        Kernel("diagnose_eddies", neutral, has_neutral_rans),
        Kernel("diagnose_buoyant_eddies", buoyant, has_buoyant_rans),
    ]


def _viscosity(frequency_squared: Expr) -> Expr:
    by_buoyancy = sympy.sqrt(larger(frequency_squared, 0)) / _GALPERIN
    return where(volume, tke * _time / larger(1, _time * by_buoyancy), 0)


def heat_mixing_rate() -> Expr:
    """The decay rate of the shortest wave in θ."""
    return 4 * (viscosity + extra_diffusivity) * sum(resolved[axis] / spacing[axis] ** 2 for axis in AXES)


# ---- Transport


def _step_across(value: Expr, axis: int) -> Expr:
    return named("step", where(area[axis], delta(value, axis), 0))


def _flow(axis: int) -> Expr:
    return named("flow", resolved[axis] * area[axis] * mass_flux[axis] / (base_density * spacing[axis]))


def _advection(value: Expr) -> Expr:
    """With van Leer's limiter, which makes no new extreme."""
    total = 0
    for axis in AXES:
        flow, here = _flow(axis), _step_across(value, axis)
        behind = where(flow, shift(here, axis, -1), shift(here, axis, 1))
        product = named("product", here * behind)
        slope = named("slope", where(product, product / (here + behind), 0))
        total += mean(flow * here, axis) + delta(named("bias", magnitude(flow) * (slope - here / 2)), axis)
    return -per_volume * named("carried", total)


def _conductance(diffusivity: Expr, axis: int) -> Expr:
    return named("conductance", resolved[axis] * area[axis] * mean(diffusivity, axis) / spacing[axis] ** 2)


#: For each neighbour. The diffusion of ω is that of τ less 2kσ|∇τ|², which weighs on the neighbours with longer τ.
_time_weights = {
    (axis, side): named(
        "weight",
        shift(_conductance(tke, axis), axis, side / 2) * larger(3 * eddy_time - shift(eddy_time, axis, side), 0) / 2,
    )
    for axis in AXES
    for side in (-1, 1)
}

# ---- Sources

_dissipation_rate = named("dissipation_rate", C_MU / _time)
_seeded_viscosity = named("seeded_viscosity", viscosity + _least_tke * _time)
_buoyant_loss = named("buoyant_loss", _seeded_viscosity * _frequency_squared)
_shortening = named("shortening", _GAMMA * strain_squared * _time**2)
#: τ is that of the log layer within a cell of the ground, and free from a cell and a half.
_held = named("held", clipped(3 - 2 * (log_distance - cell_roughness) / cell_thickness, 0, 0.999))
_wall_time = _log_layer_time(_root_k)
_wall_rate = named("wall_rate", _held / (1 - _held) / _wall_time)


def _buoyancy_coefficient() -> Expr:
    """What buoyancy's production counts for in the equation of ω, where shear's counts for γ.

    No constant lets similarity solve the model (Freedman and Jacobson 2003). With s = 1/φm, this function does so to
    within the small transport of TKE. In the unstable half it is a fit to the exact one.
    """
    s = named("per_phi", 1 - STABLE_SLOPE * larger(richardson, 0))
    shape = (1 + s + s**2 - s**3) / convective_gain(richardson) ** 3
    return named("buoyancy_coefficient", _BETA / C_MU - STABLE_SLOPE * (_BETA / C_MU - _GAMMA) * shape)


_stratified_loss = named("buoyant_loss", _seeded_viscosity * stratification)
_lengthening = named("lengthening", _buoyancy_coefficient() * stratification * _time**2)
_stratified_wall_time = named("wall_time", _wall_time * length_share(_wall_zeta))


def add_terms(model: Model) -> None:
    for axis in AXES:
        model.add_term(momentum[axis], "eddy_stress", eddy_stress(axis), when=has_rans)
        model.add_term(momentum[axis], "wall_function", wall_function(axis), when=has_rans)

    mixing = per_volume * sum(delta(_conductance(viscosity, a) * delta(tke, a), a) for a in AXES)
    for name, value in {
        "advection": _advection(tke),
        "mixing": _SIGMA * mixing,
        "shear": smaller(_seeded_viscosity * strain_squared, _MOST_PRODUCTION * _dissipation_rate * _k),
        "dissipation": -_dissipation_rate * tke,
        "sponge": -relaxation_rate() * (tke - upwind_tke),
    }.items():
        model.add_term(tke, f"rans_{name}", value, when=has_rans)

    model.evolve(eddy_time, when=has_rans)
    steps = (weight * (shift(eddy_time, *side) - eddy_time) for side, weight in _time_weights.items())
    for name, value in {
        "advection": _advection(eddy_time),
        "mixing": _SIGMA * per_volume * sum(steps),
        "shear": -_shortening,
        "dissipation": _BETA,
    }.items():
        model.add_term(eddy_time, name, value, when=has_rans)

    for field, name, value in (
        (tke, "rans_buoyancy", -_buoyant_loss),
        (eddy_time, "wall", -_wall_rate * (eddy_time - _wall_time)),
        (eddy_time, "sponge", -relaxation_rate() * (eddy_time - _upwind_time)),
    ):
        model.add_term(field, name, value, when=has_neutral_rans)
    for field, name, value in (
        (tke, "rans_stratification", -_stratified_loss),
        (eddy_time, "stratification", _lengthening),
        (eddy_time, "stratified_wall", -_wall_rate * (eddy_time - _stratified_wall_time)),
        (eddy_time, "stratified_sponge", -relaxation_rate() * (eddy_time - _stratified_upwind_time)),
        (heat, "convective_mixing", diffusion(base_theta + theta_prime, extra_diffusivity)),
    ):
        model.add_term(field, name, value, when=has_buoyant_rans, conservative=field == heat)


def _stiffness(buoyant_loss: Expr, lengthening: Expr) -> dict[Access, Expr]:
    """How fast each field's own terms would undo a change in one cell."""
    carried = per_volume * named("crossings", sum(2 * mean(magnitude(_flow(a)), a) for a in AXES)) + relaxation_rate()
    tke_mixing = _SIGMA * per_volume * sum(2 * mean(_conductance(viscosity, a), a) for a in AXES)
    time_mixing = 1.5 * _SIGMA * per_volume * sum(_time_weights.values())
    return {
        tke: carried + tke_mixing + 2 * _dissipation_rate + larger(buoyant_loss, 0) / _k,
        eddy_time: carried + time_mixing + 2 * (_shortening + larger(-lengthening, 0)) / eddy_time + _wall_rate,
    }


def step_eddies(total: Callable[[Access, Access], Expr], has_own_terms: bool) -> list[Kernel]:
    """`total` gives the sum of a field's terms, with those of one of the two switches.

    The floor hides no NaN if some of those are a user's.
    """

    def rates(name: str, switch: Access, stiffnesses: dict[Access, Expr]) -> Kernel:
        shortened = {
            rate_of(field): named("rate", total(field, switch)) / larger(1, step * named("stiffness", stiffness))
            for field, stiffness in stiffnesses.items()
        }
        return Kernel(name, {rate: where(volume, value, 0) for rate, value in shortened.items()}, switch)

    advanced = {
        tke: (at_least if has_own_terms else larger)(tke + step * rate_of(tke), 0),
        eddy_time: clipped(eddy_time + step * rate_of(eddy_time), _shortest_time, _longest_time),
    }
    saved = {start_of(field): field for field in advanced}
    return [
        rates("eddy_rates", has_neutral_rans, _stiffness(_buoyant_loss, sympy.S.Zero)),
        rates("buoyant_eddy_rates", has_buoyant_rans, _stiffness(_stratified_loss, _lengthening)),
        Kernel("advance_eddies", saved | advanced, has_rans),
    ]
