"""Ground from a terrain file."""

import math

import numpy as np

from runtime.case import Case
from runtime.terrain.formats import open_raster
from runtime.terrain.heights import check_and_fill, find_voids, height_unit
from runtime.terrain.placement import fit_to_data, footprint, given_cells, locate, require_inside
from runtime.terrain.projection import file_crs
from runtime.terrain.raster import Raster, Unusable
from runtime.terrain.resample import cell_in_samples, resampled_surface
from runtime.terrain.site import Floats, Plan, Site, Surface
from runtime.terrain.taper import meet_at_periodic_sides
from runtime.terrain.window import read_window
from runtime.text import printable

BELOW_SPONGE = 5 / 8
MOST_CLEARANCE = 5000.0  # m of free air over the summit: most of a mountain wave's vertical length
MOST_SCANNED = 20_000_000  # corners


def mapped_site(case: Case) -> Site:
    path = case.terrain.file
    assert path is not None
    try:
        # Whatever a damaged file makes of the arithmetic is caught by the checks on its results.
        with np.errstate(all="ignore"), open_raster(path, case.terrain.variable) as raster:
            return _site_on(case, raster)
    except MemoryError:
        message = "there is too little memory to read it. Give a smaller domain.size, or crop the file."
        raise case.error("terrain.file", f"{printable(path.name, 255)}: {message}") from None
    except Unusable as fault:
        raise case.error(fault.key, f"{printable(path.name, 255)}: {printable(fault, 1000)}") from None


def _site_on(case: Case, raster: Raster) -> Site:
    domain, terrain, notes = case.domain, case.terrain, list(raster.notes)
    crs = file_crs(raster, terrain.crs, notes)
    metres = height_unit(raster, crs, terrain.units, notes)
    frame, middle = locate(case, raster, crs, notes)
    dx, dy = (step / 2**domain.levels for step in domain.spacing[:2])
    cell = cell_in_samples(raster, frame, middle, (dx, dy))

    if domain.size is None:
        rows, columns = range(raster.shape[0]), range(raster.shape[1])
    else:
        cells = given_cells(case)
        cell = cell if cells[1] > 1 else cell_in_samples(raster, frame, middle, (dx, dx))
        require_inside(case, raster, frame, middle, cells)
        rows, columns = footprint(case, raster, frame, middle, cells, extra=cell + 2)
    window, heights = read_window(raster, rows, columns, metres, terrain.nodata, cell.min())
    notes += window.notes
    pixel = 1 / cell_in_samples(window, frame, middle, (1.0, 1.0)).max()
    find_voids(heights, pixel, terrain.nodata, notes)
    if domain.size is None:
        middle, cells = fit_to_data(case, raster, window, heights, frame, middle)
    under = footprint(case, window, frame, middle, cells, extra=np.zeros(2))
    if (missing := np.isnan(heights[np.ix_(*under)]).mean()) > 0.5:
        raise Unusable(
            f"it has no heights under {missing:.0%} of the domain. Move it, or give a smaller domain.size.",
            "terrain.center",
        )
    check_and_fill(heights, notes)
    heights += terrain.offset

    periodic = (domain.boundaries[0] == "periodic", domain.boundaries[1] == "periodic")
    plan = Plan(cells, domain.spacing[:2], domain.levels, periodic)
    surface = resampled_surface(window, heights, frame, middle, plan)
    surface = meet_at_periodic_sides(case, plan, surface, notes, always=terrain.taper is not None)
    floor, nz = _floor_and_layers(case, plan, *_ground_range(plan, surface, heights), notes)
    origin = (float(middle[0] - plan.length(0) / 2), float(middle[1] - plan.length(1) / 2), floor)
    notes[:] = [printable(note, 1000) for note in notes]  # some quote the file
    wkt = frame.crs.to_wkt() if frame.crs else None
    x, y = map(float, np.ravel(frame.to_file(middle[:1], middle[1:])))
    north = frame.north_angle(*middle)
    return Site((*cells, nz), domain.spacing, origin, periodic, wkt, north, notes, plan, surface, (x, y))


def _ground_range(plan: Plan, surface: Surface, heights: Floats) -> tuple[float, float]:
    corners = [plan.last_corner(axis) + 1 for axis in (0, 1)]
    if math.prod(corners) > MOST_SCANNED:
        # So many corners come close to the samples' own extremes, and never pass them.
        return float(heights.min()), float(heights.max())
    x, y = plan.sample(0, corners[0]), plan.sample(1, corners[1])
    strips = (surface(x, part) for part in np.array_split(y, math.ceil(len(y) / 256)))
    lows, highs = zip(*((strip.min(), strip.max()) for strip in strips), strict=True)
    return float(min(lows)), float(max(highs))


def _floor_and_layers(case: Case, plan: Plan, lowest: float, highest: float, notes: list[str]) -> tuple[float, int]:
    dz, cube = case.domain.spacing[2], case.domain.cube or 1
    layer = math.floor(lowest / dz)
    floor = float(dz * (layer - (layer * dz > lowest)))  # the division may have rounded up
    relief = highest - floor
    width = min(plan.length(axis) for axis in plan.axes)
    clearance = max(min(max(relief, width / 3), MOST_CLEARANCE), 3 * dz)
    sensible = cube * math.ceil((relief + clearance) / BELOW_SPONGE / dz / cube)
    if case.domain.size is None:
        notes.append(
            f"domain.size is [{plan.length(0):.10g}, {plan.length(1):.10g}, {sensible * dz:.10g}], "
            f"over ground from {lowest:.0f} to {highest:.0f} m."
        )
        return floor, sensible
    if relief >= case.domain.size[2]:
        raise Unusable(
            f"the ground rises {relief:.0f} m above the floor at {floor:g} m, and so reaches the top. "
            f"Make the third number about {sensible * dz:.10g}.",
            "domain.size",
        )
    return floor, round(case.domain.size[2] / dz)
