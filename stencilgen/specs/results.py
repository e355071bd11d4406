"""What a run of the atmosphere reports, whatever its scheme."""

from stencilgen.language import AXES, Output, X, Y, derivative
from stencilgen.language.program import Total
from stencilgen.specs import surface
from stencilgen.specs.cut_cells import area, lift, volume
from stencilgen.specs.thermodynamics import base_density, gravity
from stencilgen.specs.turbulence import tke
from stencilgen.specs.variables import p_prime, rho_prime, theta, velocity

_WINDS = (
    ("u", "wind along x", "x_wind"),
    ("v", "wind along y", "y_wind"),
    ("w", "upward wind", "upward_air_velocity"),
)


def outputs() -> list[Output]:
    winds = [Output(_WINDS[axis][0], velocity[axis], "m s-1", *_WINDS[axis][1:]) for axis in AXES]
    return [
        *winds,
        Output("theta", theta, "K", "potential temperature", "air_potential_temperature"),
        Output("p_prime", p_prime, "Pa", "pressure less the base state's"),
        Output("rho_prime", rho_prime, "kg m-3", "density less the base state's"),
        Output("tke", tke, "m2 s-2", "subgrid kinetic energy", "specific_turbulent_kinetic_energy_of_air"),
    ]


def friction_velocity() -> Output:
    standard_name = "magnitude_of_surface_friction_velocity_in_air"
    value, when = surface.friction_velocity(), surface.has_rough_ground
    return Output("friction_velocity", value, "m s-1", "friction velocity", standard_name, when=when)


def totals() -> list[Total]:
    """Each part is per unit of a whole cell's volume."""
    # A cell's pressure acts on what its faces leave closed, carried hydrostatically to their centroids.
    drag = [
        gravity * rho_prime * derivative(area[axis] * lift[axis], axis) - p_prime * derivative(area[axis], axis)
        for axis in (X, Y)
    ]
    return [
        Total("mass", [volume * base_density, volume * rho_prime]),
        Total("drag_x", [drag[X]]),
        Total("drag_y", [drag[Y]]),
    ]
