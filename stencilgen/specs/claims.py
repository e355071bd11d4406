"""What `verify` holds the built-in terms to, written without the stencils that it checks."""

from typing import Any

import sympy

from stencilgen.language import AXES, Expr, Model, Vector, X, Y, Z, named, partial
from stencilgen.language.model import Constant
from stencilgen.language.symbols import Access
from stencilgen.specs import dynamics, rans, steady, stratified_inflow, surface_layer, turbulence
from stencilgen.specs.boundary_layer import has_boundary_layer
from stencilgen.specs.thermodynamics import base_density, base_pressure, base_theta, base_wind, gravity
from stencilgen.specs.tracers import base_flux
from stencilgen.specs.turbulence import has_tke, mixing_length, tke, viscosity
from stencilgen.specs.variables import heat, momentum, p_prime, rho_prime, theta_prime, velocity

Claims = dict[tuple[Access, str], dict[str, Any]]

_density = base_density + rho_prime
_flow = tuple(base_density * base_wind[axis] + momentum[axis] for axis in AXES)


def _divergence(vector: Vector) -> Expr:
    return sum(partial(vector[axis], axis) for axis in AXES)


def _transport(value: Expr) -> Expr:
    return -_divergence(tuple(flow * value for flow in _flow))


def _diffusion(value: Expr) -> Expr:
    return _divergence(tuple(base_density * viscosity * partial(value, axis) for axis in AXES))


def predicts_cut_corners(model: Model) -> bool:
    """The paper's scheme diagnoses the wind next to the ground, so its momentum terms hold on whole cells only."""
    return getattr(model.scheme, "__name__", "") != "leapfrog"


def content_weight(model: Model, field: Access) -> Expr:
    """What a field is multiplied by to give the amount that is conserved: a tracer is per kilogram of air."""
    return _density if field in getattr(model.scheme, "tracers", ()) else sympy.S.One


def _momentum(axis: int, cut: bool) -> Claims:
    wind = velocity[axis] - (1 - has_tke) * base_wind[axis]
    strain = [partial(wind, other) + has_tke * partial(velocity[other], axis) for other in AXES]
    turning = (velocity[Y] - base_wind[Y], base_wind[X] - velocity[X], 0)
    claims = {
        "pressure": {
            "continuous": -partial(p_prime, axis),
            "keeps_constant": Constant((p_prime,)),
            "transpose_of": (rho_prime, "convergence") if cut else None,
        },
        "buoyancy": {"continuous": -gravity * rho_prime if axis == Z else 0},
        # Neither scheme conserves momentum next to the ground: see `per_corner_mass` and `upwind_outflow`.
        "advection": {"continuous": _transport(velocity[axis]), "conservative": "on whole cells" if cut else False},
        "mixing": {
            "continuous": _divergence(tuple(base_density * viscosity * part for part in strain)),
            "keeps_constant": Constant((*velocity, *base_wind[:Z])),
            "conservative": True,
        },
        "diffusion": {"continuous": 0, "order": 3},
        "coriolis": {"continuous": dynamics.coriolis * _density * turning[axis]},
    }
    return {(momentum[axis], name): claim for name, claim in claims.items()}


def _mass_and_heat(model: Model) -> Claims:
    theta = base_theta + theta_prime
    mass_rate = model.equations[rho_prime].terms.get("convergence") if rho_prime in model.equations else None
    uniform = (theta_prime, base_theta)
    whole = has_tke + (1 - has_tke) * turbulence.has_rans
    mixed = (1 + (turbulence.INVERSE_PRANDTL - 1) * has_tke) * _diffusion(whole * base_theta + theta_prime)
    return {
        (rho_prime, "convergence"): {"continuous": -_divergence(_flow)},
        (heat, "convergence"): {
            "continuous": _transport(theta),
            "keeps_constant": Constant(uniform, theta * mass_rate.value) if mass_rate else False,
        },
        (heat, "upwinding"): {"continuous": 0, "keeps_constant": Constant((theta_prime,))},
        (heat, "sharpening"): {"continuous": 0},
        (heat, "diffusion"): {"continuous": 0, "order": 3, "keeps_constant": Constant((theta_prime,))},
        (heat, "mixing"): {"continuous": mixed, "keeps_constant": Constant(uniform)},
    }


def _energy() -> Claims:
    speed = sympy.sqrt(tke + turbulence.least_tke)
    eddy_viscosity = turbulence.MIXING_COEFFICIENT * mixing_length * speed
    strain = sum((partial(velocity[a], b) + partial(velocity[b], a)) ** 2 / 2 for a in AXES for b in AXES)
    stability = gravity / base_theta * partial(base_theta + theta_prime, Z)
    carried = sum(_flow[axis] * partial(tke, axis) for axis in AXES)
    return {
        (tke, "advection"): {"continuous": -carried / _density, "keeps_constant": True},
        (tke, "shear"): {"continuous": eddy_viscosity * named("strain_squared", strain)},
        (tke, "buoyancy"): {"continuous": -turbulence.INVERSE_PRANDTL * eddy_viscosity * stability},
        (tke, "mixing"): {"continuous": _diffusion(tke) / base_density, "keeps_constant": True},
        (tke, "dissipation"): {"continuous": -turbulence.DISSIPATION_COEFFICIENT * tke * speed / mixing_length},
    }


def state_claims(model: Model) -> None:
    """Give the model's built-in terms their claims, unless they already state a continuous form."""
    claims = _mass_and_heat(model) | _energy()
    for axis in AXES:
        claims |= _momentum(axis, predicts_cut_corners(model))
    for field, equation in model.equations.items():
        for name, term in equation.terms.items():
            if term.built_in and term.continuous is None:
                vars(term).update(claims.get((field, name), {}))


#: Without gravity, because a uniform atmosphere is not in balance under it.
_AIR = {base_density: 1.16, base_theta: 300, base_pressure: 1e5, gravity: 0, tke: 1}
# The RANS closure and the way to a steady state have no uniform state: tests run them on a mesh.
_AIR |= dict.fromkeys((turbulence.has_rans, steady.is_steady, steady.has_local_steps, steady.has_local_heat_steps), 0)
_AIR |= {dynamics.has_slow_sound: 0, steady.carries_heat: 1, has_boundary_layer: 0}
_AIR |= dict.fromkeys((*rans.SWITCHES, stratified_inflow.has_stratified_inflow, surface_layer.has_wall_heating), 0)
_AIR |= {surface_layer.has_stable_wall_function: 0, surface_layer.has_surface_layer: 0}
# A faint flow along every axis keeps limiters off the kink that they have at none.
_AIR |= {momentum[Y]: 0.01, momentum[Z]: 0.01}


def _blowing(*wind: float) -> dict[Access, float]:
    return {base_wind[a]: wind[a] for a in (X, Y)} | {base_flux[a]: _AIR[base_density] * wind[a] for a in (X, Y)}


#: Uniform states that a scheme is linearised about: the spacing, whether optional physics is on, and values.
TRIAL_STATES: list[tuple[float, bool, dict[Access, float]]] = [
    (100, False, _AIR | _blowing(20, 0)),
    (100, True, _AIR | _blowing(10, 10)),
    (2, True, _AIR | _blowing(4, -3)),
]
