"""What the ground does to the air: a log-law stress along the slope, and a flux of heat.

Both act through the wall layer, the air within one cell's thickness of the ground. It is made of a cut cell and
as much of its neighbours as the ground has taken from that cell, so nothing jumps as the ground crosses a face.
"""

import sympy

from stencilgen.language import (
    AXES,
    CENTRE,
    Expr,
    Field,
    Model,
    Parameter,
    Z,
    across,
    delta,
    dot,
    larger,
    magnitude,
    mean,
    named,
    shift,
    spacing,
    where,
)
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Map, step
from stencilgen.specs.boundary_layer import VON_KARMAN, cell_roughness, log_profile, wall_profile
from stencilgen.specs.cut_cells import area, per_corner_volume, per_volume, volume, wall_area
from stencilgen.specs.eddy_stress import wall_speed
from stencilgen.specs.thermodynamics import base_density
from stencilgen.specs.turbulence import DISSIPATION_COEFFICIENT, MIXING_COEFFICIENT, mixing_length, tke
from stencilgen.specs.variables import centre_velocity, heat, momentum, velocity

#: e / u*² where the closure carries the ground's stress, and shear production equals dissipation.
WALL_TKE = 1 / sympy.sqrt(MIXING_COEFFICIENT * DISSIPATION_COEFFICIENT)
_HALF, _TINY = sympy.Rational(1, 2), 1e-15

has_rough_ground = Parameter("has_rough_ground", "1", 0)
#: Rough ground under a closure other than RANS, which has a wall function of its own.
has_log_law = Parameter("has_log_law", "1", 0)
has_heat_flux = Parameter("has_heat_flux", "1", 0)
heat_flux = Map("heat_flux", "K m s-1", description="upward, per unit of map area")

drag_coefficient = Field("drag_coefficient", CENTRE, "1")
#: Per unit of volume, so that a coarse cell's value is the mean of its fine ones'.
wall_drag = Field("wall_drag", CENTRE, "m s-2", "u*² times the ground's area over the cell's volume")

# ---- The wall layer

#: The ground faces up everywhere, which tells it from the lid.
map_area = named("map_area", larger(wall_area[Z], 0))
_wall_size = named("wall_size", larger(sympy.sqrt(dot(wall_area, wall_area)), _TINY))
ground_area = named("ground_area", where(map_area, _wall_size, 0))
ground_normal = tuple(named("normal", component / _wall_size) for component in wall_area)

_openings = [delta(area[axis], axis) for axis in AXES]
_per_opening = named("per_opening", 1 / larger(sum(map(magnitude, _openings)), _TINY))
#: Which neighbours lie away from the ground: signed shares, whose sizes add up to one.
_lean = tuple(named("lean", opening * _per_opening) for opening in _openings)
wall_thickness = named("thickness", sum(_lean[axis] * ground_normal[axis] * spacing[axis] for axis in AXES))


def _borrowed(axis: int, side: int) -> Expr:
    """The share of a cut cell's wall layer that lies in the neighbour on that side."""
    return named("borrowed", (1 - volume) * larger(side * _lean[axis], 0))


_NEIGHBOURS = [(axis, side) for axis in AXES for side in (-1, 1)]


def in_wall_layer(value: Expr) -> Expr:
    """The mean of a value on centres over the wall layer: its value half a cell from the ground."""
    borrowed = (_borrowed(axis, side) * shift(value, axis, side) for axis, side in _NEIGHBOURS)
    return named("in_wall_layer", volume * value + sum(borrowed))


def into_wall_layer(supply: Expr) -> Expr:
    """The transpose: a supply per whole cell, spread evenly through the layer, so that no small cell is flooded."""
    lent = (shift(_borrowed(axis, side) * supply, axis, -side) for axis, side in _NEIGHBOURS)
    return supply + per_volume * named("lent", sum(lent))


def _onto_corners(supply: Expr) -> Expr:
    """Share a cell's supply among its corners by their nearness to the ground in it."""
    supply = where(map_area, supply, 0)
    moments = (named("moment", supply * (_HALF - volume) * _lean[axis]) for axis in AXES)
    return mean(supply, *AXES) - sum(delta(mean(m, *across(axis)), axis) for axis, m in enumerate(moments))


# ---- Stress


def neutral_drag_coefficient() -> Expr:
    """The log law holds at the top of the wall layer. Down to its middle, the wind falls as the closure has it."""
    shear = 1 / (MIXING_COEFFICIENT * mixing_length * sympy.sqrt(WALL_TKE))
    middle = log_profile(wall_thickness, cell_roughness) / VON_KARMAN - shear * wall_thickness / 2
    # Roughness as tall as the layer leaves no log profile in it, and the coefficient stops growing.
    return (1 / larger(middle, 1 / VON_KARMAN)) ** 2


def _wall_drag() -> Expr:
    wind = tuple(in_wall_layer(component) for component in centre_velocity)
    return ground_area * drag_coefficient * larger(dot(wind, wind) - dot(wind, ground_normal) ** 2, 0)


def friction_velocity() -> Expr:
    """Under either closure, in the cells that hold the ground."""
    wind = tuple(in_wall_layer(component) for component in centre_velocity)
    speed = wall_speed(in_wall_layer(tke), in_wall_layer(mean(wall_profile, *AXES)))
    return sympy.sqrt(larger(speed * sympy.sqrt(dot(wind, wind)) + wall_drag / _wall_size, 0))


def friction(axis: int) -> Expr:
    """−ρ u*² against each corner's own wind. It can stop that wind, within two steps at most, but not turn it."""
    # On a steep slope the far corners' shares come out negative, which would drive the wind.
    braking = named("braking", per_corner_volume * larger(_onto_corners(wall_drag), 0))
    speed = named("speed", larger(sympy.sqrt(dot(velocity, velocity)), 2 * step * braking + _TINY))
    return -base_density * named("friction_rate", braking / speed) * velocity[axis]


def wall_production() -> Expr:
    """The shear that the mesh cannot resolve lifts the wall layer's energy to its balance with the stress."""
    stress = named("stress", wall_drag / _wall_size)
    shortfall = larger(WALL_TKE * stress - tke, 0)
    return into_wall_layer(named("wall_production", ground_area * sympy.sqrt(larger(stress, 0)) * shortfall))


# ---- Heat


ground_density = named("ground_density", base_density + (_HALF - volume) * delta(base_density, Z))


def surface_heating() -> Expr:
    return into_wall_layer(named("heating", map_area * ground_density * heat_flux))


# ---- For a scheme: `initial` runs once, and `diagnose` after the wind has been diagnosed.

# Cells without ground keep their zeros, which spares the uncut ones a kernel.
_neutral = where(ground_area, neutral_drag_coefficient(), drag_coefficient)
initial = Kernel("set_drag", {drag_coefficient: _neutral}, has_log_law)
diagnose = Kernel("diagnose_drag", {wall_drag: where(ground_area, _wall_drag(), wall_drag)}, has_log_law)


def add_terms(model: Model) -> None:
    for axis in AXES:
        model.add_term(momentum[axis], "friction", friction(axis), when=has_log_law)
    model.add_term(tke, "wall", wall_production(), when=has_log_law)
    model.add_term(heat, "surface", surface_heating(), when=has_heat_flux)
