"""The atmosphere's fields. The prognostic ones are departures from the base state."""

from stencilgen.language import AXES, CENTRE, CORNER, Field, Vector, VectorField, mean, named
from stencilgen.language.symbols import passing_as
from stencilgen.specs.cut_cells import corner_mean, on_face
from stencilgen.specs.thermodynamics import base_density, base_theta, base_wind


def momentum_field(name: str, description: str) -> Vector:
    along_x, along_y, along_z = VectorField(name, CORNER, "kg m-2 s-1", description)
    return passing_as("flux_x", along_x), passing_as("flux_y", along_y), along_z


momentum = momentum_field("momentum", "departure of ρu from the base state's")
p_prime = passing_as("pressure", Field("p_prime", CENTRE, "Pa", "departure of pressure"))
rho_prime = Field("rho_prime", CENTRE, "kg m-3", "departure of density")
#: Has an equation but no array: the scheme turns its rate of change into that of `p_prime`.
heat = Field("heat", CENTRE, "kg m-3 K", "ρθ")

velocity = VectorField("velocity", CORNER, "m s-1", "the whole wind")
theta_prime = Field("theta_prime", CENTRE, "K", "departure of potential temperature")

density = named("density", base_density + rho_prime)
corner_density = named("corner_density", base_density + corner_mean(rho_prime))
theta = named("theta", base_theta + theta_prime)

base_momentum = tuple(base_density * base_wind[axis] for axis in AXES)
whole_momentum = tuple(named("whole", base_momentum[axis] + momentum[axis]) for axis in AXES)
#: Through each face, per unit of open area.
mass_flux = tuple(
    named("mass_flux", on_face(base_momentum[axis], axis) + on_face(momentum[axis], axis)) for axis in AXES
)
centre_velocity = tuple(mean(component, *AXES) for component in velocity)
