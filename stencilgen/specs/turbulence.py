"""Subgrid mixing: Klemp and Wilhelmson's (1978) closure on turbulent kinetic energy, or a constant viscosity."""

from collections.abc import Sequence

import sympy

from stencilgen.language import (
    AXES,
    CENTRE,
    Expr,
    Parameter,
    Z,
    across,
    derivative,
    mean,
    named,
    resolved,
    shift,
    spacing,
)
from stencilgen.language.symbols import Quantity, access
from stencilgen.specs.cut_cells import area, corner_stencil_mask, divergence, on_face, per_corner_volume, volume
from stencilgen.specs.thermodynamics import base_density, base_theta, base_wind, gravity
from stencilgen.specs.variables import theta_prime, velocity

MIXING_COEFFICIENT = DISSIPATION_COEFFICIENT = sympy.Rational(1, 5)
INVERSE_PRANDTL = 3

has_mixing = Parameter("has_mixing", "1", 0)
has_tke = Parameter("has_tke", "1", 0)
has_rans = Parameter("has_rans", "1", 0)
#: Either closure of this file. That of rans.py has its own viscosity and stress, and shares the mixing of heat.
has_subgrid_stress = Parameter("has_subgrid_stress", "1", 0)
constant_viscosity = Parameter("constant_viscosity", "m2 s-1", 0)
#: Energy never grows from none. At this floor it mixes nothing, so that air at rest stays at rest.
least_tke = Parameter("least_tke", "m2 s-2", 1e-8)

tke = access(Quantity("tke", "field", "m2 s-2", CENTRE, "subgrid kinetic energy above its floor", mostly_zero=True))
viscosity = access(Quantity("viscosity", "field", "m2 s-1", CENTRE, mostly_zero=True))

mixing_length = named("mixing_length", sympy.cbrt(sympy.Mul(*spacing)))
eddy_speed = named("eddy_speed", sympy.sqrt(tke + least_tke))
viscosity_value = constant_viscosity + MIXING_COEFFICIENT * mixing_length * tke / (eddy_speed + sympy.sqrt(least_tke))
heat_over_momentum = 1 + (INVERSE_PRANDTL - 1) * has_tke


def diffusion(value: Expr, diffusivity: Expr) -> Expr:
    """∇·(ρ K ∇value), with nothing through the ground."""
    return divergence(tuple(base_density * mean(diffusivity, a) * derivative(value, a) for a in AXES))


def heat_mixing() -> Expr:
    """Eddies mix the whole θ; a constant viscosity acts on the departure, and leaves the base state be."""
    return heat_over_momentum * diffusion((has_tke + (1 - has_tke) * has_rans) * base_theta + theta_prime, viscosity)


def momentum_mixing(component: int, axes: Sequence[int] = AXES) -> Expr:
    """∇·(ρ K (∇u + ∇uᵀ)) over the corner's control volume. A constant viscosity gives the plain Laplacian."""
    wind = velocity[component] - (1 - has_tke) * base_wind[component]
    reliable = named("reliable", shift(corner_stencil_mask, component, -1) * shift(corner_stencil_mask, component, 1))
    force = 0
    for axis in axes:
        direct = derivative(wind, axis)
        transposed = mean(reliable * mean(derivative(velocity[axis], component), component), axis)
        strain = (1 + has_tke) * direct if axis == component else direct + has_tke * transposed
        open_viscosity = mean(volume * viscosity, *across(axis))
        force += derivative(named("stress", base_density * open_viscosity * named("strain", strain)), axis)
    # Not per corner mass, whose floors would add inertia that depends on where the ground cuts the cells.
    return per_corner_volume * named("force", force)


def _gradient_in_air(wind: Expr, axis: int) -> Expr:
    """Along a cell's four edges, as far as they lie in the air."""
    mask = named("mask", shift(corner_stencil_mask, axis, -0.5) * shift(corner_stencil_mask, axis, 0.5))
    return named("gradient", on_face(mask * derivative(wind, axis), axis))


def shear_production() -> Expr:
    gradient = [[_gradient_in_air(wind, a) for a in AXES] for wind in velocity]
    stretching = sum(2 * gradient[a][a] ** 2 for a in AXES)
    shearing = sum(named("shear", gradient[a][b] + gradient[b][a]) ** 2 for a, b in map(across, AXES))
    return MIXING_COEFFICIENT * mixing_length * eddy_speed * named("deformation", stretching + shearing)


def buoyancy_production() -> Expr:
    # Over a closed face the departure has no gradient to take, and the base state's stands alone.
    lapse = derivative(base_theta, Z) + mean(area[Z] * derivative(theta_prime, Z), Z)
    diffusivity = INVERSE_PRANDTL * MIXING_COEFFICIENT * mixing_length * eddy_speed
    return -diffusivity * gravity / base_theta * named("lapse", lapse)


def dissipation() -> Expr:
    return -DISSIPATION_COEFFICIENT * tke * eddy_speed / mixing_length


def tke_mixing() -> Expr:
    return diffusion(tke, viscosity) / base_density


def mixing_rate() -> Expr:
    """The decay rate of the shortest wave, under the larger of the two diffusivities."""
    return 4 * heat_over_momentum * viscosity * sum(resolved[axis] / spacing[axis] ** 2 for axis in AXES)
