"""From a file's stored values to heights in metres, with nothing missing."""

import numpy as np
from pyproj import CRS

from runtime.terrain.raster import Raster, Unusable, metres_in
from runtime.terrain.site import Floats
from runtime.terrain.voids import Mask, fill_voids, flood_missing_sea, void_the_padding

HIGHEST_LAND, LOWEST_LAND, DEEPEST_SEA = 9000.0, -450.0, -11500.0  # m, with a little to spare
UNNAMED = {"unknown", "unspecified", "none", "1", "-", "elevation"}


def height_unit(raster: Raster, crs: CRS | None, given: str | None, notes: list[str]) -> float:
    """Metres in the unit of height: the case's word, then the file's, then the unit of the file's map."""
    unit = given or raster.unit
    axes = crs.axis_info if crs else []
    if unit and unit.lower() not in UNNAMED:
        metres = metres_in(unit)
        if metres is None:
            raise Unusable(f'its heights are in {unit[:40]!r}, an unknown unit. Give "m" or "ft".', "terrain.units")
    elif len(axes) > 2:
        unit, metres = axes[2].unit_name, axes[2].unit_conversion_factor
    elif axes and "foot" in axes[0].unit_name.lower():
        notes.append(
            "The file does not state the unit of its heights; they are taken to be in feet, like its map. "
            'If they are metres, set terrain.units = "m".'
        )
        return axes[0].unit_conversion_factor
    else:
        return 1.0
    if metres != 1:
        notes.append(f"Heights are converted from {unit} to metres.")
    return metres


def find_voids(heights: Floats, pixel: float, nodata: float | None, notes: list[str]) -> None:
    """Settle which samples are missing. A case that gives `nodata` has settled what zeros mean."""
    if nodata is None:
        void_the_padding(heights, pixel, notes)
    if np.isnan(heights).all():
        raise Unusable("it holds no heights under the domain. Choose another place.", "terrain.center")
    flood_missing_sea(heights, notes)


def check_and_fill(heights: Floats, notes: list[str], spared: Mask | None = None) -> None:
    """The voids that are `spared` stay NaN."""
    lowest, highest = np.nanmin(heights), np.nanmax(heights)
    if highest > HIGHEST_LAND or lowest < DEEPEST_SEA:
        raise Unusable(
            f"its heights run from {lowest:g} to {highest:g} m, beyond any on Earth. "
            'If they are feet, give "ft"; if one of these marks missing data, set terrain.nodata to it.',
            "terrain.units",
        )
    if lowest < LOWEST_LAND:
        notes.append(
            f"The ground falls to {lowest:.0f} m, below any dry land. A sea floor is treated as ground, with "
            "air above it; if that value marks missing data, set terrain.nodata to it."
        )
    if lowest == highest:
        notes.append(f"The file is level under the whole domain, at {lowest:g} m.")
    if voids := int(np.isnan(heights).sum() - (0 if spared is None else spared.sum())):
        fill_voids(heights)
        if spared is not None:
            heights[spared] = np.nan
        notes.append(f"Filled {voids} void{'s' * (voids > 1)} from the ground around.")
