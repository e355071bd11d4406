"""The geometry of cut cells, and the flux rules built on it.

Volumes and areas are fractions of a whole cell's. The floor and the lid are ground like any other: the cells
beyond them are solid. Values live at the centres of whole cells, even where such a centre is underground.
"""

from collections.abc import Sequence
from functools import reduce

import sympy

from stencilgen.errors import SpecError
from stencilgen.language import (
    AXES,
    CENTRE,
    CORNER,
    FACE,
    Expr,
    X,
    Y,
    Z,
    across,
    clipped,
    derivative,
    larger,
    mean,
    named,
    smaller,
    where,
)
from stencilgen.language.symbols import Geometry, Quantity, access
from stencilgen.specs.cliffs import cliff_edge, has_wall_function
from stencilgen.specs.levels import over_finer_ground
from stencilgen.specs.sides import on_open_side

volume = Geometry("volume", CENTRE, uncut=1)
area = tuple(Geometry(f"area_{name}", FACE[axis], uncut=1) for axis, name in enumerate("xyz"))
#: Height of the centroid of a face's open part above the face's middle.
lift = (Geometry("lift_x", FACE[X], 0, units="m"), Geometry("lift_y", FACE[Y], 0, units="m"), sympy.S.Zero)
#: 1 at corners on or under the ground, and at the lid.
on_wall = access(Quantity("on_wall", "geometry", "1", CORNER, value=0, mostly_zero=True))

per_volume = Geometry("per_volume", CENTRE, 1, where(volume, 1 / volume, 0))


def divergence(flux: Sequence[Expr]) -> Expr:
    """Net outflow per unit of open volume, of a flux per unit of open area."""
    if isinstance(flux, sympy.Expr) or len(flux) != len(AXES):
        raise SpecError("divergence needs a flux along each of X, Y and Z, as a list of three; give 0 where none flows")
    outflow = sum(derivative(named("flow", area[axis] * flux[axis]), axis) for axis in AXES)
    return per_volume * named("outflow", outflow)


def on_face(corner_value: Expr, axis: int) -> Expr:
    """The mean of a face's four corners."""
    return mean(corner_value, *across(axis))


# ---- Corners. Every corner of a cell that holds air has a control volume, those just underground too.

corner_volume = mean(volume, *AXES)
corner_area = tuple(mean(area[axis], *across(axis)) for axis in AXES)

#: The ground's area in a cell over the cell's volume, as a vector that points into the air.
wall_area = tuple(derivative(area[axis], axis) for axis in AXES)

_corner_wall = tuple(named("wall", mean(component, *AXES)) for component in wall_area)
_corner_wall_size = named("size", sympy.sqrt(sum(component**2 for component in _corner_wall)))
_all_wall = mean(named("size", sympy.sqrt(sum(component**2 for component in wall_area))), *AXES)
_near_wall = named("solid", 1 - corner_volume)
_disorder = named("disorder", 1 - _corner_wall_size / larger(_all_wall, 1e-12))
#: The ground faces up, which tells it from the lid.
on_cliff_edge = Geometry(
    "on_cliff_edge", CORNER, 0, where(_near_wall * _corner_wall[Z], cliff_edge, 0), when=has_wall_function
)
_too_rough = larger(clipped(5 * _disorder - 0.5, 0, 1), on_cliff_edge)
_at_level_edge = _corner_wall[Z] * over_finer_ground
_unresolved = where(larger(on_open_side(X), on_open_side(Y)), 1, where(_at_level_edge, 1, _too_rough))
#: 0 where the ground round a corner faces one way, rising to 1 where it is too rough for the mesh to resolve.
#: On an open side half of that ground is unknown. At the edge of a finer level, no small cell can merge across.
unresolved_terrain = Geometry("unresolved_terrain", CORNER, 0, where(_near_wall * corner_volume, _unresolved, 0))


LEAST_CORNER_MASS = sympy.Rational(1, 10)
_widest = reduce(larger, corner_area)
_least_mass = larger(corner_volume, LEAST_CORNER_MASS)
#: On smooth ground a corner weighs what its air does, or the wind along the ground would lag. In unresolved terrain
#: the pushes of its faces no longer offset one another, and it must weigh more. A steady flow does not feel the mass.
_corner_mass = (1 - unresolved_terrain) * larger(_least_mass, _widest / 2) + 2 * unresolved_terrain * larger(
    _least_mass, _widest
)
per_corner_mass = Geometry(
    "per_corner_mass",
    CORNER,
    1,
    where(_near_wall, where(corner_volume, 1 / _corner_mass, 0), 1),
)


def _per_pushed_mass(axis: int) -> Expr:
    share = larger(corner_area[axis] / larger(corner_volume, 1e-6), sympy.Rational(1, 4))
    return where(_near_wall, per_corner_mass / (unresolved_terrain + (1 - unresolved_terrain) * share), 1)


#: Pressure reaches a corner through its faces' area, and advection through its volume. With a mass in step with
#: the area across each axis, the two balance as they do in the air, and sound keeps to the uncut mesh's substep.
per_pushed_mass = tuple(
    Geometry(f"per_pushed_mass_{name}", CORNER, 1, _per_pushed_mass(axis)) for axis, name in enumerate("xyz")
)


def on_corner(push: Expr, axis: int) -> Expr:
    """What a push on the faces does to a corner: the transpose of `on_face` under `divergence`."""
    return per_pushed_mass[axis] * mean(named("push", area[axis] * push), *across(axis))


def corner_mean(cell_value: Expr) -> Expr:
    """The mean of the air's values round a corner."""
    return per_corner_volume * mean(volume * cell_value, *AXES)


per_corner_volume = Geometry("per_corner_volume", CORNER, 1, where(corner_volume, 1 / corner_volume, 0))

#: Positive where the faces round a corner leave a component of its wind all but free, or are too rough to steer it.
_unsteered = reduce(
    larger,
    (
        unresolved_terrain,
        corner_volume / 4 - corner_area[Z],
        corner_volume / 100 - smaller(corner_area[X], corner_area[Y]),
    ),
)
#: The unit normal at such corners of the wall, and zero at all others. Those are turned by the pressure on their
#: faces: to turn them twice would drag on the flow, and part it from a round hill.
normal = tuple(
    Geometry(
        f"normal_{name}", CORNER, 0, where(on_wall * _corner_wall_size * _unsteered, component / _corner_wall_size, 0)
    )
    for name, component in zip("xyz", _corner_wall, strict=True)
)

#: How far a wide stencil may rely on a point: not at all underground, fully once a quarter of it is air.
cell_stencil_mask = Geometry("cell_stencil_mask", CENTRE, 1, smaller(4 * volume, 1))
corner_stencil_mask = Geometry("corner_stencil_mask", CORNER, 1, smaller(4 * corner_volume, 1))
