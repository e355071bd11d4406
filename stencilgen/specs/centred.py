"""The centred terms of Yamazaki, Satomura and Nikiforakis (2016), and the diffusion that keeps them smooth."""

from stencilgen.language import (
    AXES,
    Expr,
    Parameter,
    Vector,
    across,
    delta,
    derivative,
    mean,
    named,
    shift,
    spacing,
    where,
)
from stencilgen.language.nodes import rewrite
from stencilgen.language.symbols import Access
from stencilgen.specs.boundaries import on_open_side
from stencilgen.specs.cut_cells import area, divergence, on_wall
from stencilgen.specs.thermodynamics import GAMMA, base_density, base_pressure, base_wind
from stencilgen.specs.variables import rho_prime, theta_prime, velocity

diffusion_speed = Parameter("diffusion_speed", "m s-1", 4, "over the spacing, the decay rate of the shortest wave")
pressure_diffusion_speed = Parameter("pressure_diffusion_speed", "m s-1", 50, "the same for pressure")


def on_whole_cells(term: Expr) -> Expr:
    """A term without its cut-cell geometry: momentum is predicted only where the control volume is whole."""
    return rewrite(
        term, lambda n: n.quantity.value if isinstance(n, Access) and n.quantity.kind == "geometry" else None
    )


def momentum_advection(component: int) -> Expr:
    """−∇·(ρuu)."""

    def flux(axis: int) -> Expr:
        density = named("density", base_density + mean(rho_prime, *across(axis)))
        flow = named("flow", density * mean(velocity[axis], axis))
        return named("momentum_flux", flow * mean(velocity[component], axis))

    return -sum(derivative(flux(axis), axis) for axis in AXES)


def momentum_diffusion(component: int) -> Expr:
    """Fourth order along each axis, and second where a neighbour is on the surface."""
    total = 0
    for axis in AXES:
        wind = velocity[component]
        curvature = named("curvature", delta(delta(wind, axis), axis) - delta(delta(base_wind[component], axis), axis))
        at_wall = shift(on_wall, axis, -1) + shift(on_wall, axis, 1)
        total += where(at_wall, curvature, -delta(delta(curvature, axis), axis)) / (16 * spacing[axis])
    return diffusion_speed * base_density * named("diffusion", total)


def _downhill(value: Expr, axis: int) -> Expr:
    """The same on centres, as a flux per unit of speed. It is of second order through a face next to a closed one."""
    step = delta(value, axis)
    in_air = shift(area[axis], axis, -1) * shift(area[axis], axis, 1)
    return where(in_air, delta(delta(step, axis), axis), -step) / 16


def heat_diffusion() -> Expr:
    return -diffusion_speed * divergence(tuple(base_density * _downhill(theta_prime, axis) for axis in AXES))


def smoothing_flux(pressure: Expr) -> Vector:
    """A flux of mass that smooths pressure: no wind feels a chequerboard of it, and the wall feeds one."""
    per_pressure = pressure_diffusion_speed * base_density / (GAMMA * base_pressure)
    return tuple(named("smoothing", per_pressure * where(on_open_side(a), 0, _downhill(pressure, a))) for a in AXES)
