"""What the variables of a netCDF file are, by their names, attributes and dimensions."""

import re
from collections.abc import Iterator, Mapping

import netCDF4
import numpy as np

from runtime.terrain.formats.names import best_named
from runtime.terrain.raster import Request, Unusable
from runtime.terrain.site import Floats

NAMES = {
    "heights": re.compile(
        r"dem|dtm|dsm|z|zs|zt|h|elev(ation)?|alt(itude)?|height|hgt(_m)?|hsurf|topo(graphy)?|terrain|orog(raphy)?"
        r"|band1|surface_altitude|height_above_mean_sea_level|surface_geopotential"
    ),
    "roughness lengths": re.compile(r"z0m?|znt|fsr|sfcr|(surface_)?roughness(_length)?"),
}
LONGITUDE = r"(nav_|grid_|[xr])?lon(g|gitudes?|s|2d)?(_m|_rho)?|degrees?_?e(ast)?"
AXIS_NAMES = {
    "x": re.compile(rf"x[nc]?|east(ing)?|projection_x_coordinate|{LONGITUDE}"),
    "y": re.compile(
        r"y[nc]?|north(ing)?|projection_y_coordinate|(nav_|grid_|[xr])?lat(itudes?|s|2d)?(_m|_rho)?|degrees?_?n(orth)?"
    ),
}
TIME = re.compile(r"(?i)(valid_)?times?|t")


def text(owner: netCDF4.Dataset | netCDF4.Variable, attribute: str) -> str:
    return str(owner.getncattr(attribute)).strip() if attribute in owner.ncattrs() else ""


def _labels(variable: netCDF4.Variable, *attributes: str) -> list[str]:
    return [variable.name.lower(), *(text(variable, name).lower() for name in attributes)]


def long_dimensions(variable: netCDF4.Variable) -> tuple[str, ...]:
    """Those longer than one, so that a lone band is ignored, and not of time; none unless it holds numbers."""
    if not isinstance(variable.datatype, np.dtype) or variable.datatype.kind not in "iuf" or not variable.size:
        return ()
    sizes = zip(variable.dimensions, variable.shape, strict=True)
    return tuple(name for name, size in sizes if size != 1 and not TIME.fullmatch(name))


def read_values(variable: netCDF4.Variable, part: Mapping[str, slice | int] | None = None) -> Floats:
    """At the first time, with NaN where there are none. The axes are in the order of `part`."""
    part = part or dict.fromkeys(long_dimensions(variable), slice(None))
    try:
        stored = variable[tuple(part.get(name, 0) for name in variable.dimensions)]
    except (TypeError, ValueError) as error:
        raise Unusable(f"the attributes that unpack {variable.name!r} are faulty ({error}). Mend them.") from None
    values = np.ma.filled(np.ma.asarray(stored).astype(np.float64), np.nan)
    return values if tuple(part) == long_dimensions(variable) else values.T


def axis_of(variable: netCDF4.Variable) -> str | None:
    labels = _labels(variable, "axis", "standard_name", "units")
    return next((axis for axis, names in AXIS_NAMES.items() if any(map(names.fullmatch, labels))), None)


def is_in_degrees(x: netCDF4.Variable) -> bool:
    labels = _labels(x, "units", "standard_name")
    return any(re.search(r"degree|\bx?lon", label) or re.fullmatch(LONGITUDE, label) for label in labels)


def _grids(group: netCDF4.Dataset) -> Iterator[netCDF4.Variable]:
    """Those of the group or, if it has none, of the groups in it."""
    own = [v for v in group.variables.values() if len(set(long_dimensions(v))) == len(long_dimensions(v)) == 2]
    own = [variable for variable in own if not axis_of(variable)]
    yield from own or (variable for inner in group.groups.values() for variable in _grids(inner))


def choose_variable(dataset: netCDF4.Dataset, request: Request) -> netCDF4.Variable:
    grids, name = list(_grids(dataset)), request.variable
    if not grids:
        raise Unusable(f"it has no two-dimensional variable that could hold {request.quantity}.")
    if name is not None:
        found = [v for v in grids if v.name == name] or [v for v in grids if v.name.lower() == name.lower()]
    else:
        # Ground does not change, so a variable with several times is the less likely.
        lasting = [v for v in grids if sum(size > 1 for size in v.shape) == 2]
        named = [v for v in grids if any(map(NAMES[request.quantity].fullmatch, _labels(v, "standard_name")))]
        described = best_named([f"{v.name} {text(v, 'long_name')}" for v in grids], request)
        found = [v for v in named if v in lasting] or (lasting if len(lasting) == 1 else named)
        found = found or [grids[n] for n in described] or grids
    if len(found) != 1:
        why = f"it has no grid {name!r}" if name else f"more than one variable could hold the {request.quantity}"
        raise Unusable(f"{why}. Name one of {[v.name for v in grids[:20]]}.", "terrain.variable")
    return found[0]
