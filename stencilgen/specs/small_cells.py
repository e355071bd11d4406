"""Keeps the pressure of small cells near that of the cells they are merged with.

A small cell's faces are too small for its pressure to turn the wind, so a slight inflow would raise it for hours.
Once a step, what exceeds any difference that the flow could make goes to the rest of the merged cell, as air.
"""

from stencilgen.language import CENTRE, Field, clipped, named
from stencilgen.language.nodes import pooled
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Parameter
from stencilgen.specs.thermodynamics import stiffness
from stencilgen.specs.variables import p_prime, rho_prime, theta

sliver_pressure = Parameter("sliver_pressure", "Pa", 150, "the most that a cell keeps above its merged cell's mean")
surplus_air = Field("surplus_air", CENTRE, "kg m-3", storage="probe")


def venting() -> list[Kernel]:
    sound_speed_squared = stiffness(p_prime) * theta
    above = named("above", p_prime - pooled(p_prime))
    beyond = named("beyond", above - clipped(above, -sliver_pressure, sliver_pressure))
    shed = named("shed", surplus_air - pooled(surplus_air))
    return [
        Kernel("find_surplus", {surplus_air: beyond / sound_speed_squared}),
        Kernel("vent_small_cells", {rho_prime: rho_prime - shed, p_prime: p_prime - sound_speed_squared * shed}),
    ]
