"""All that a user's spec needs, in one place. See docs/own-equations.md."""

from stencilgen.language import (
    AXES,
    CENTRE,
    CORNER,
    FACE,
    Expr,
    Field,
    Limit,
    Model,
    Output,
    Parameter,
    VectorField,
    X,
    Y,
    Z,
    clipped,
    derivative,
    dot,
    larger,
    magnitude,
    mean,
    named,
    partial,
    position,
    resolved,
    shift,
    smaller,
    spacing,
    time,
    where,
)
from stencilgen.language.program import Total
from stencilgen.specs.cut_cells import divergence, volume
from stencilgen.specs.forcing import (
    base_temperature,
    base_vapour,
    height_above_ground,
    pressure,
    temperature,
    warmed_by,
)
from stencilgen.specs.runge_kutta import runge_kutta
from stencilgen.specs.thermodynamics import base_density, base_pressure, base_theta, base_wind, gravity
from stencilgen.specs.tracers import add_tracer
from stencilgen.specs.turbulence import tke, viscosity
from stencilgen.specs.variables import corner_density, density, heat, momentum, rho_prime, theta, velocity
from stencilgen.stencils.stencil import stencil

__all__ = [
    "AXES", "CENTRE", "CORNER", "FACE", "Expr", "Field", "Limit", "Model", "Output", "Parameter", "Total",
    "VectorField", "X", "Y", "Z", "add_tracer", "base_density", "base_pressure", "base_temperature", "base_theta",
    "base_vapour", "base_wind", "clipped", "corner_density", "density", "derivative", "divergence", "dot", "gravity",
    "heat", "height_above_ground", "larger", "magnitude", "mean", "momentum", "named", "partial", "position",
    "pressure", "resolved", "rho_prime", "runge_kutta", "shift", "smaller", "spacing", "stencil", "temperature",
    "theta", "time", "tke", "velocity", "viscosity", "volume", "warmed_by", "where",
]  # fmt: skip
