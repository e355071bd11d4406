"""From a file's stored values to heights in metres, with nothing missing."""

import numpy as np
from pyproj import CRS

from runtime.terrain.raster import DEEPEST_SEA, HIGHEST_LAND, LOWEST_LAND, Raster, Unusable, metres_in
from runtime.terrain.site import Floats, Pair
from runtime.terrain.voids import Mask, fill_voids, flood_missing_sea, void_the_padding

SUNKEN, SUNKEN_SHARE = -2.0, 0.01  # m, and of the samples; less is the noise of a survey along a shore
DEEP = -50.0  # m; this is no noise
LEVEL_SHADE = (180, 181)  # the grey of level ground under the usual sun, 45° high
STEEPEST_USUAL = 60.0  # degrees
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


def note_doubts(raster: Raster, heights: Floats, sampling: Pair, notes: list[str]) -> None:
    """Say so if the values do not look like ground. `sampling` is the metres between rows and between columns."""
    rows = heights[:: 1 + len(heights) // 500]
    known = rows[~np.isnan(rows)]
    lowest, highest = np.nanmin(heights), np.nanmax(heights)
    are_bytes = 0 <= lowest < highest <= 255 and known.size > 0 and not (known % 1).any()
    is_shade = are_bytes and (highest >= 254 or np.isin(known, LEVEL_SHADE).mean() > 0.25)
    is_stretched = lowest == 0 and highest in (1, 255) and known.size > 0 and np.mean(known > 0) > 0.9
    if (raster.eight_bit and raster.scale == 1) or is_shade or is_stretched:
        notes.append(
            f"Warning: its values, {lowest:g} to {highest:g}, are like those of an 8-bit picture. It is probably a "
            "hillshade or the like, and not heights. If so, give the elevation model that it was drawn from."
        )
    slopes = np.abs(np.diff(rows)) / sampling[1]
    slopes = slopes[~np.isnan(slopes)]
    if slopes.size and (usual := np.degrees(np.arctan(np.median(slopes)))) > STEEPEST_USUAL:
        notes.append(
            f"Warning: half of the ground slopes at {usual:.0f}° or more, as hardly any on Earth does. "
            "Check the units of its x and y (terrain.crs) and of its heights (terrain.units)."
        )


def settle_the_sea(heights: Floats, sea_level: float | None, notes: list[str]) -> None:
    lowest, count = np.nanmin(heights), np.isfinite(heights).sum()
    if sea_level is not None:
        if lowest < sea_level:
            notes.append(
                f"{(heights < sea_level).sum() / count:.0%} of the ground is raised to the sea, at {sea_level:g} m."
            )
            np.maximum(heights, sea_level, out=heights)
    elif lowest < DEEP or (heights < SUNKEN).sum() > SUNKEN_SHARE * count:
        notes.append(
            f"The ground falls to {lowest:.0f} m, below {'any dry land' if lowest < LOWEST_LAND else 'sea level'}. "
            "A sea floor is taken as dry ground, with air above it; terrain.sea_level = 0 puts the sea there. "
            "If that value marks missing data, set terrain.nodata to it."
        )


def check_and_fill(heights: Floats, notes: list[str], spared: Mask | None = None) -> None:
    """The voids that are `spared` stay NaN."""
    lowest, highest = np.nanmin(heights), np.nanmax(heights)
    if highest > HIGHEST_LAND or lowest < DEEPEST_SEA:
        raise Unusable(
            f"its heights run from {lowest:g} to {highest:g} m, beyond any on Earth. "
            'If they are feet, give "ft"; if one of these marks missing data, set terrain.nodata to it.',
            "terrain.units",
        )
    if lowest == highest:
        notes.append(f"The file is level under the whole domain, at {lowest:g} m.")
    if voids := int(np.isnan(heights).sum() - (0 if spared is None else spared.sum())):
        fill_voids(heights)
        if spared is not None:
            heights[spared] = np.nan
        notes.append(f"Filled {voids} void{'s' * (voids > 1)} from the ground around.")
