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
from stencilgen.language.symbols import DataField, GroundField, Raster, Series, extent, step
from stencilgen.specs.columns import let_fall, mix_columns, solve_columns, sweep_down, sweep_up
from stencilgen.specs.cut_cells import area, divergence, volume
from stencilgen.specs.forcing import (
    base_temperature,
    base_vapour,
    height_above_ground,
    pressure,
    start_with_wind,
    temperature,
    warmed_by,
)
from stencilgen.specs.runge_kutta import runge_kutta
from stencilgen.specs.sums import at_ground, column_sum, domain_mean, layer_mean
from stencilgen.specs.thermodynamics import base_density, base_pressure, base_theta, base_wind, gravity
from stencilgen.specs.tracers import add_tracer
from stencilgen.specs.turbulence import tke, viscosity
from stencilgen.specs.variables import corner_density, density, heat, momentum, rho_prime, theta, velocity
from stencilgen.specs.walls import (
    ground_area,
    ground_distance,
    ground_flux,
    ground_normal,
    ground_value,
    side_flux,
    side_value,
)
from stencilgen.specs.warm_rain import qc, qr, qv
from stencilgen.stencils.stencil import stencil

__all__ = [
    "AXES", "CENTRE", "CORNER", "FACE", "DataField", "Expr", "Field", "GroundField", "Limit", "Model", "Output",
    "Parameter", "Raster", "Series", "Total", "VectorField", "X", "Y", "Z", "add_tracer", "area", "at_ground",
    "base_density", "base_pressure", "base_temperature", "base_theta", "base_vapour", "base_wind", "clipped",
    "column_sum", "corner_density", "density", "derivative", "divergence", "domain_mean", "dot", "extent", "gravity",
    "ground_area", "ground_distance", "ground_flux", "ground_normal", "ground_value", "heat", "height_above_ground",
    "larger", "layer_mean", "let_fall", "magnitude", "mean", "mix_columns", "momentum", "named", "partial", "position",
    "pressure", "qc", "qr", "qv", "resolved", "rho_prime", "runge_kutta", "shift", "side_flux", "side_value", "smaller",
    "solve_columns", "spacing", "start_with_wind", "stencil", "step", "sweep_down", "sweep_up", "temperature", "theta",
    "time", "tke", "velocity", "viscosity", "volume", "warmed_by", "where",
]  # fmt: skip
