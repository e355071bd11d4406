"""The ground, the lid and the open sides as a user's field meets them: a flux through them, or a value on them."""

from typing import Any

from stencilgen.errors import SpecError
from stencilgen.language import (
    AXES,
    CORNER,
    Expr,
    X,
    Y,
    Z,
    extent,
    larger,
    mean,
    named,
    position,
    shift,
    spacing,
    where,
)
from stencilgen.language.grid import Place
from stencilgen.language.symbols import Access
from stencilgen.specs.boundary_layer import wall_distance
from stencilgen.specs.cut_cells import area, per_volume, wall_area
from stencilgen.specs.sides import is_open
from stencilgen.specs.sums import ground_share
from stencilgen.specs.surface import ground_area as area_per_cell
from stencilgen.specs.surface import in_wall_layer, wall_thickness

#: The true area of the ground in a cell, over the volume of the air in it.
ground_area = named("ground_area", per_volume * area_per_cell)
#: Points into the air, and is zero in cells that hold no ground.
ground_normal = tuple(
    named("normal", where(ground_share, part / larger(area_per_cell, 1e-15), 0)) for part in wall_area
)

_SIDES = {"west": (X, -1), "east": (X, 1), "south": (Y, -1), "north": (Y, 1), "lid": (Z, 1)}


def ground_distance(place: Place) -> Expr:
    """To the nearest ground, and negative under it."""
    return named("distance", mean(wall_distance, *(axis for axis in AXES if place[axis] != CORNER[axis])))


def ground_flux(flux: Any) -> Expr:
    """The term of a flux out of each square metre of the ground's true surface."""
    return where(ground_share, ground_area * flux, 0)


def ground_value(field: Access, value: Any, diffusivity: Any) -> Expr:
    """The term that holds a field at `value` on the ground, from which it diffuses."""
    return ground_flux(diffusivity * (value - in_wall_layer(field)) / (wall_thickness / 2))


def _side(name: str) -> tuple[int, int]:
    if name not in _SIDES:
        raise SpecError(f"a side must be one of {', '.join(map(repr, _SIDES))}, not {name!r}")
    return _SIDES[name]


def side_flux(side: str, flux: Any) -> Expr:
    """The term of a flux in through each open square metre of a side. A periodic side takes none."""
    axis, direction = _side(side)
    if axis == Z:
        return where(position[Z] + spacing[Z] - extent[Z], flux / spacing[Z], 0)
    is_last = is_open[axis] * (direction * position[axis] + spacing[axis] - extent[axis] / 2)
    opening = shift(area[axis], axis, direction / 2)
    return where(is_last, per_volume * opening * flux / spacing[axis], 0)


def side_value(side: str, field: Access, value: Any, diffusivity: Any) -> Expr:
    """The term that holds a field at `value` on a side, from which it diffuses."""
    return side_flux(side, diffusivity * (value - field) / (spacing[_side(side)[0]] / 2))
