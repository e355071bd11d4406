"""Pressure, buoyancy, and the transport of mass, heat and momentum."""

import sympy

from stencilgen.language import (
    AXES,
    CENTRE,
    CORNER,
    Expr,
    Field,
    Parameter,
    Vector,
    VectorField,
    X,
    Y,
    Z,
    across,
    delta,
    derivative,
    dot,
    larger,
    magnitude,
    mean,
    named,
    resolved,
    shift,
    spacing,
    where,
)
from stencilgen.specs.advection import upwind_correction, upwind_outflow
from stencilgen.specs.cut_cells import (
    area,
    cell_stencil_mask,
    corner_area,
    corner_stencil_mask,
    divergence,
    lift,
    normal,
    on_corner,
    on_face,
    on_wall,
    per_corner_mass,
    per_pushed_mass,
    per_volume,
    unresolved_terrain,
    volume,
)
from stencilgen.specs.thermodynamics import base_density, base_theta, base_wind, gravity
from stencilgen.specs.variables import (
    base_momentum,
    corner_density,
    density,
    mass_flux,
    momentum,
    rho_prime,
    theta,
    theta_prime,
    velocity,
)

no_slip = Parameter("no_slip", "1", 0, "1 holds the air still at the ground")
#: The reduced speed of sound technique: density changes at the square of this share of its true rate.
sound_share = Parameter("sound_share", "1", 1, "the speed of sound in the run over the true one")
has_slow_sound = Parameter("has_slow_sound", "1", 0)
coriolis = Parameter("coriolis", "s-1", 0)


def pressure_force(pressure: Expr, axis: int) -> Expr:
    return -on_corner(derivative(pressure, axis), axis)


def buoyancy(axis: int) -> Expr:
    """−ρ′g, and across a cut face the weight that carries pressure up to the centroid of its open part."""
    if axis == Z:
        return -gravity * on_corner(mean(rho_prime, Z), Z)
    return gravity * on_corner(lift[axis] * derivative(rho_prime, axis), axis)


def mass_convergence() -> Expr:
    # Apart, so that the base state's share drops out of the uncut kernels.
    parts = (tuple(on_face(part[axis], axis) for axis in AXES) for part in (base_momentum, momentum))
    return named("convergence", -sum(map(divergence, parts)))


def _centred_advection(step: Vector) -> Expr:
    """−ρu·∇q, from the steps in q across the faces."""
    carried = (mean(named("flow", area[axis] * mass_flux[axis]) * step[axis], axis) / spacing[axis] for axis in AXES)
    return -per_volume * named("carried", sum(carried))


def heat_convergence() -> Expr:
    """−∇·(ρθu), centred, with the base state's θ taken at the centroid of each open face.

    Written as −θ∇·(ρu) − ρu·∇θ, which is the same flux form without the cancellation of large numbers.
    """
    on_faces = [base_theta + lift[axis] * derivative(base_theta, Z) for axis in AXES]
    base = sum(
        side * shift(named("flow", area[a] * mass_flux[a]), a, side / 2) / spacing[a]
        * named("rise", shift(on_faces[a], a, side / 2) - base_theta)
        for a in AXES
        for side in (-1, 1)
    )  # fmt: skip
    departure = _centred_advection(tuple(delta(theta_prime, axis) for axis in AXES))
    return theta * mass_convergence() - per_volume * named("lifting", base) + departure


#: The vertical flow of mass at centres. It is needed only while the rates are computed.
updraught = Field("updraught", CENTRE, "kg m-2 s-1", storage="probe")
updraught_value = mean(momentum[Z], *AXES)


#: A quarter undoes the means, and 5/12 in the vertical would make up for the difference too. See docs/method.md.
_HORIZONTAL_SHARPENING, _VERTICAL_SHARPENING = sympy.Rational(1, 4), sympy.Rational(1, 5)


def sharpening() -> Expr:
    """Undoes the means that bring w to centres and buoyancy back to corners.

    Each smooths by 1 + δ²/8, which would slow every gravity wave. It is a flux, or it would warm a heated slope.
    Continuity turns ∂²w/∂z² into the divergence of the shear, whose flux needs nothing to pass through the ground.
    """

    def flux(axis: int, other: int) -> Expr:
        step = shift(volume, axis, -0.5) * shift(volume, axis, 0.5) * delta(updraught, axis)
        shear = mean(delta(momentum[axis], Z), other)
        return _HORIZONTAL_SHARPENING * spacing[axis] * step - _VERTICAL_SHARPENING * spacing[Z] * shear

    lapse = derivative(base_theta, Z)
    return divergence((lapse * flux(X, Y), lapse * flux(Y, X), sympy.S.Zero))


def scalar_upwinding(value: Expr, fifth_order: bool = True) -> Expr:
    """What upwinding adds to the centred −∇·(ρ value u)."""

    def correction(axis: int, flux: Expr) -> Expr:
        first_order = on_face(unresolved_terrain, axis) * magnitude(flux) * delta(value, axis) / 2
        return flux * upwind_correction(value, flux, axis, cell_stencil_mask, fifth_order) - first_order

    return -divergence(tuple(correction(axis, flux) for axis, flux in enumerate(mass_flux)))


def scalar_advection(value: Expr, fifth_order: bool = True) -> Expr:
    """−u·∇value, in a form in which a constant stays constant."""
    centred = _centred_advection(tuple(delta(value, axis) for axis in AXES))
    return (centred + scalar_upwinding(value, fifth_order)) / density


def _corner_flow(corner_momentum: Expr, axis: int) -> Expr:
    """The cells' flows of mass averaged onto a corner, whose control volume is then as free of divergence as they."""
    return mean(named("flow", area[axis] * on_face(corner_momentum, axis)), *across(axis))


def _carrier_value(axis: int) -> Expr:
    flow = _corner_flow(momentum[axis], axis)
    return where(_corner_area[axis], flow / _corner_area[axis], momentum[axis])


_corner_area = tuple(named("corner_area", each) for each in corner_area)
#: The corners' flows for each unit of open area, and without the base state's: only so can levels interpolate them.
carrier = VectorField("carrier", CORNER, "kg m-2 s-1")
carrier_value = tuple(map(_carrier_value, AXES))
# Where a corner touches no air, the array may still hold what borrowed it.
_whole_carrier = tuple(
    where(_corner_area[axis], _corner_area[axis] * carrier[axis], 0) + _corner_flow(base_momentum[axis], axis)
    for axis in AXES
)


_corner_flows = tuple(named("flow", mean(_whole_carrier[axis], axis)) for axis in AXES)


def momentum_advection(component: int) -> Expr:
    """−∇·(ρuu) over the corner's own control volume."""
    wind = velocity[component]
    outflow = sum(
        upwind_outflow(wind, _corner_flows[axis], axis, corner_stencil_mask, unresolved_terrain) for axis in AXES
    )
    return -per_corner_mass * named("outflow", outflow)


def slow_sound_correction(component: int) -> Expr:
    """Where the flow converges, advection brings the momentum of more air than slowed sound lets the density gain."""
    spreading = named("spreading", (1 - unresolved_terrain) * sum(derivative(_corner_flows[a], a) for a in AXES))
    return (1 - sound_share**2) * per_corner_mass * spreading * velocity[component]


def corner_crossings() -> Expr:
    """How often a second the flows through a corner's control volume renew its mass."""
    flows = sum(resolved[axis] * mean(magnitude(_corner_flows[axis]), axis) / spacing[axis] for axis in AXES)
    return per_corner_mass * flows / base_density


def coriolis_force(axis: int) -> Expr:
    """On the departure from the base state's wind, which is taken to be geostrophic."""
    other, sign = {X: (Y, 1), Y: (X, -1)}[axis]
    return sign * coriolis * corner_density * (velocity[other] - base_wind[other])


#: 1 on ground that does not slip. The lid does.
held_at_wall = named("held", where(-normal[Z] - sympy.S.Half, 0, no_slip * on_wall))


def at_wall(whole: Vector) -> Vector:
    """What the wall takes from the momentum at its corners, or from a force: the part through it, or else all.

    The wall pushes along its normal, and each component gives way by its own mass: only so does the push do no work.
    """
    give = tuple(named("give", per_pushed_mass[axis] * normal[axis]) for axis in AXES)
    reaction = named("reaction", (1 - held_at_wall) * dot(normal, whole) / larger(dot(normal, give), 1e-6))
    return tuple(reaction * give[axis] + held_at_wall * whole[axis] for axis in AXES)


def along_wall(departure: Vector) -> Vector:
    taken = at_wall(tuple(named("whole", base_momentum[axis] + departure[axis]) for axis in AXES))
    return tuple(departure[axis] - taken[axis] for axis in AXES)
