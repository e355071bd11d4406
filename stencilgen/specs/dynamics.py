"""Pressure, buoyancy, and the transport of mass, heat and momentum."""

from stencilgen.language import (
    AXES,
    CORNER,
    Expr,
    Parameter,
    Vector,
    VectorField,
    X,
    Y,
    Z,
    across,
    derivative,
    dot,
    mean,
    named,
)
from stencilgen.specs.advection import upwind_correction
from stencilgen.specs.cut_cells import (
    area,
    cell_trust,
    corner_trust,
    divergence,
    lift,
    normal,
    on_corner,
    per_corner_mass,
)
from stencilgen.specs.thermodynamics import base_theta, base_wind, gravity
from stencilgen.specs.variables import (
    base_momentum,
    corner_density,
    density,
    mass_flux,
    rho_prime,
    theta_prime,
    velocity,
)

no_slip = Parameter("no_slip", "1", 0, "1 holds the air still at the ground")
coriolis = Parameter("coriolis", "s-1", 0)


def pressure_force(pressure: Expr, axis: int) -> Expr:
    return -on_corner(derivative(pressure, axis), axis)


def buoyancy(axis: int) -> Expr:
    """−ρ′g, and across a cut face the weight that carries pressure up to the centroid of its open part."""
    if axis == Z:
        return -gravity * on_corner(mean(rho_prime, Z), Z)
    return gravity * on_corner(lift[axis] * derivative(rho_prime, axis), axis)


def mass_convergence() -> Expr:
    return -divergence(mass_flux)


def heat_convergence() -> Expr:
    """−∇·(ρθu), centred, with the base state's θ taken at the centroid of each open face."""
    face_theta = [base_theta + lift[axis] * derivative(base_theta, Z) + mean(theta_prime, axis) for axis in AXES]
    return -divergence(tuple(mass_flux[axis] * named("face_theta", face_theta[axis]) for axis in AXES))


def scalar_upwinding(value: Expr) -> Expr:
    """What upwinding adds to the centred −∇·(ρ value u)."""
    return -divergence(
        tuple(flux * upwind_correction(value, flux, axis, cell_trust) for axis, flux in enumerate(mass_flux))
    )


def scalar_advection(value: Expr) -> Expr:
    """−u·∇value, as the flux form less `value` times the divergence, so that a constant stays constant."""
    centred = -divergence(tuple(flux * mean(value, axis) for axis, flux in enumerate(mass_flux)))
    return (centred + scalar_upwinding(value) - value * mass_convergence()) / density


#: The cells' flows of mass averaged onto corners, so that a corner's control volume is as free of
#: divergence as they are.
carrier = VectorField("carrier", CORNER, "kg m-2 s-1")
carrier_value = tuple(mean(named("flow", area[axis] * mass_flux[axis]), *across(axis)) for axis in AXES)


def momentum_advection(component: int) -> Expr:
    """−∇·(ρuu) over the corner's own control volume."""
    outflow = 0
    for axis in AXES:
        flow, wind = named("flow", mean(carrier[axis], axis)), velocity[component]
        carried = mean(wind, axis) + upwind_correction(wind, flow, axis, corner_trust)
        outflow += derivative(named("momentum_flux", flow * named("carried", carried)), axis)
    return -per_corner_mass * named("outflow", outflow)


def coriolis_force(axis: int) -> Expr:
    """On the departure from the base state's wind, which is taken to be geostrophic."""
    other, sign = {X: (Y, 1), Y: (X, -1)}[axis]
    return sign * coriolis * corner_density * (velocity[other] - base_wind[other])


def along_wall(departure: Vector) -> Vector:
    """Momentum at the wall's corners without its part through the wall; without any, under no slip."""
    whole = tuple(named("whole", base_momentum[axis] + departure[axis]) for axis in AXES)
    through = dot(normal, whole)
    held = named("held", no_slip * dot(normal, normal))
    return tuple(departure[axis] - (1 - no_slip) * through * normal[axis] - held * whole[axis] for axis in AXES)
