"""Any quantity from a map in a terrain format, on the domain."""

from collections.abc import Callable
from functools import partial

import numpy as np

from runtime.case import Case
from runtime.terrain.placement import footprint, is_inside, overlap, under
from runtime.terrain.projection import Frame, overlay_frame
from runtime.terrain.raster import Raster, Request, Unusable
from runtime.terrain.resample import cell_in_samples, resampled_surface
from runtime.terrain.site import Floats, Site, Surface
from runtime.terrain.source import opened
from runtime.terrain.window import padded, read_window
from runtime.text import printable

#: Resampling rounds to millionths, so the values are scaled to about this size first.
_SIZE = 1024


def _values(raster: Raster, rows: slice, columns: slice) -> Floats:
    """Unlike a height, a value may be large. Gaps are those that the file declares, and -9999."""
    stored = raster.read(rows, columns)
    return np.where((abs(stored) < 1e36) & (stored != -9999), stored * raster.scale + raster.offset, np.nan)


def read_under(
    raster: Raster, site: Site, notes: list[str], read: Callable[[slice, slice], Floats], averaged: bool
) -> tuple[Frame, Floats, Raster, Floats]:
    """The map's frame, the domain's middle, and the window under the domain with its values.

    `averaged` ones may be coarsened as they are read, to about the finest cells.
    """
    plan, frame = site.plan, overlay_frame(raster, site.crs_wkt, site.file_crs, notes)
    middle = np.array([site.origin[axis] + plan.length(axis) / 2 for axis in (0, 1)])
    cell = cell_in_samples(raster, frame, middle, (plan.finest_spacing(0), plan.finest_spacing(1)))
    wanted = footprint(raster, frame, middle, plan.extent, cell + 2) if np.isfinite(cell).all() else (range(0),) * 2
    rows, columns = overlap(raster, *wanted)
    if not (rows and columns):
        own, domain = (f"x {x:.9g}, y {y:.9g}" for x, y in (raster.middle, middle))
        raise Unusable(
            f"it lies about {own}, clear of the domain about {domain}. Give a map of this place, with its projection."
        )
    held = len(wanted[0]) * len(wanted[1])
    return frame, middle, *read_window(raster, rows, columns, read, cell.min() if averaged else 1, held)


def read_overlay(case: Case, site: Site, request: Request, default: float | None, notes: list[str]) -> Surface:
    """Where the map has no value the default stands in. Without one, it must cover the domain."""
    with opened(case, request) as raster:
        plan, own = site.plan, list(raster.notes)
        frame, middle, window, values = read_under(raster, site, own, partial(_values, raster), averaged=False)
        is_covered = is_inside(raster, frame, middle, plan.extent)
        if not is_covered or np.isnan(values[under(window, frame, middle, plan.extent)]).any():
            fault = "it has gaps under the domain" if is_covered else "it does not cover the whole domain"
            if default is None:
                raise Unusable(f"{fault}. Fill it in, or give the Raster a default in the spec.")
            own.append(f"{fault.capitalize()}; the default of {default:g} stands in there.")
        if not is_covered:
            window, values = padded(window, values, frame, middle, plan)
        values = np.where(np.isnan(values), np.nanmean(values) if default is None else default, values)
        scale = _SIZE / 2.0 ** np.ceil(np.log2(abs(values).max() or 1))
        surface = resampled_surface(window, scale * values, frame, middle, plan)
    notes += [printable(f"{request.key}: {note}", 1000) for note in own]
    return lambda x, y: surface(x, y) / scale
