"""The atmosphere at the start: the base state, and the case's disturbance of it."""

from stencilgen.language import CENTRE, Field
from stencilgen.language.program import Kernel
from stencilgen.specs.thermodynamics import base_density, base_pressure, base_theta, density_departure
from stencilgen.specs.variables import p_prime, rho_prime

#: The runtime fills these two from the case. They borrow arrays that are not yet in use.
initial_warming = Field("initial_warming", CENTRE, "K", storage="probe")
initial_pressure = Field("initial_pressure", CENTRE, "Pa", storage="theta_prime")

_density = density_departure(initial_pressure, initial_warming, (base_pressure, base_density, base_theta))
disturb = Kernel("disturb", {p_prime: initial_pressure, rho_prime: _density})
