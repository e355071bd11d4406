"""A site on the ground of a terrain file."""

import math

import numpy as np

from runtime.case import Case
from runtime.terrain.continuation import continue_outward
from runtime.terrain.extent import outline
from runtime.terrain.heights import check_and_fill, note_doubts, settle_the_sea
from runtime.terrain.placement import (
    crosses,
    fit_to_data,
    footprint,
    is_inside,
    require_inside,
    under,
)
from runtime.terrain.raster import Raster, Unusable
from runtime.terrain.resample import cell_in_samples, resampled_surface
from runtime.terrain.site import Floats, Pair, Plan, Site, Surface
from runtime.terrain.source import opened
from runtime.terrain.summit import note_summit
from runtime.terrain.taper import meet_at_periodic_sides
from runtime.terrain.terrain_file import TerrainFile, request_of, summit_nearby
from runtime.terrain.voids import margins
from runtime.terrain.window import padded
from runtime.text import printable

BELOW_SPONGE = 5 / 8
MOST_CLEARANCE = 5000.0  # m of free air over the summit: most of a mountain wave's vertical length
MOST_SCANNED = 20_000_000  # corners
LEVELLING = 3  # cells, or samples if they are wider, over which the slope at the file's edge levels off
WATER_SHARE = 0.02  # of the samples; so many at the very lowest height are water


def mapped_site(case: Case, area: Pair | None) -> Site:
    with opened(case, request_of(case)) as raster:
        return _site_on(case, raster, area)


def _site_on(case: Case, raster: Raster, area: Pair | None) -> Site:
    domain, terrain, notes = case.domain, case.terrain, list(raster.notes)
    plan = None if domain.size is None else _plan(case, *(round(domain.size[n] / domain.spacing[n]) for n in (0, 1)))
    file = TerrainFile.of(case, raster, area or (plan.extent if plan else None), notes)
    raster, frame = file.raster, file.frame
    if plan is None:
        finest = domain.spacing[0] / 2**domain.levels, domain.spacing[1] / 2**domain.levels
        window, heights = file.read(file.everything, cell_in_samples(raster, frame, file.middle, finest).min(), notes)
        plan = _fitted_plan(file, window, heights)
        notes += note_summit(window, heights, frame, file.middle, plan.extent, "domain", fitted=True)
    else:
        if area is None:
            require_inside(raster, frame, file.middle, plan.extent, _steps(case))
        cell = cell_in_samples(raster, frame, file.middle, (plan.finest_spacing(0), plan.finest_spacing(1)))
        wanted = footprint(raster, frame, file.middle, plan.extent, extra=cell + 2)
        window, heights = file.read(wanted, cell.min(), notes, pad=area is not None)
        notes += summit_nearby(file, area or plan.extent, "area" if area else "domain")
    middle = file.middle
    if (missing := np.isnan(heights[under(window, frame, middle, area or plan.extent)]).mean()) > 0.5:
        raise Unusable(
            f"it has no heights under {missing:.0%} of the domain. Move it, or give a smaller domain.size.",
            "terrain.center",
        )
    note_doubts(raster, heights, file.sampling(window), notes)
    settle_the_sea(heights, terrain.sea_level, notes)
    if area is None:
        check_and_fill(heights, notes)
    else:
        window, heights = _continued(file, window, heights, plan, area, notes)
    heights += terrain.offset

    surface = resampled_surface(window, heights, frame, middle, plan)
    surface = meet_at_periodic_sides(case, plan, surface, notes, always=terrain.taper is not None)
    extremes = _ground_range(plan, surface, heights)
    floor, nz = _floor_and_layers(case, plan, *extremes, notes)
    north = frame.north_angle(*middle)
    if abs(turn := math.degrees(north)) >= 0.05:
        notes.append(
            f"Grid north (+y) is {abs(turn):.1f}° {'east' if turn > 0 else 'west'} of true north. "
            "The case's winds count from true north; the output's u and v follow the grid."
        )
    return Site(
        (*plan.cells, nz),
        domain.spacing,
        (float(middle[0] - plan.length(0) / 2), float(middle[1] - plan.length(1) / 2), floor),
        plan.periodic,
        frame.crs.to_wkt() if frame.crs else None,
        north,
        [printable(note, 1000) for note in notes],  # some quote the file
        plan,
        surface,
        file.center,
        area,
        extremes,
        file.crs.to_wkt() if file.crs else None,
    )


def _plan(case: Case, nx: int, ny: int) -> Plan:
    domain = case.domain
    periodic = (domain.boundaries[0] == "periodic", domain.boundaries[1] == "periodic")
    return Plan((nx, ny), domain.spacing[:2], domain.levels, periodic)


def _steps(case: Case) -> Floats:
    return np.array(case.domain.spacing[:2], dtype=float) * (case.domain.cube or 1)


def _fitted_plan(file: TerrainFile, window: Raster, heights: Floats) -> Plan:
    """The largest domain in the data. It may move the middle."""
    case, cube = file.case, file.case.domain.cube
    file.middle, counts = fit_to_data(
        file.raster, (window, heights), file.frame, file.middle, _steps(case), movable=case.terrain.center is None
    )
    nx, ny = (count * (cube or 1) for count in counts)
    if min(nx, ny) < 2:
        width, depth = np.ptp(outline(file.raster, file.frame, 0.0 if file.raster.points else 0.5), axis=1)
        raise Unusable(
            f"it spans {width:.6g} × {depth:.6g} m, and its data leave no room about the centre for "
            f"such {'cubes' if cube else 'cells'}. Use a finer spacing, or move terrain.center. "
            "If that span is wrong, so is the unit of its x and y: set terrain.crs.",
            "domain.spacing",
        )
    return _plan(case, nx, ny)


def _continued(
    file: TerrainFile, window: Raster, heights: Floats, plan: Plan, area: Pair, notes: list[str]
) -> tuple[Raster, Floats]:
    """Ground over the whole domain, wherever the data end."""
    frame, middle, sampling = file.frame, file.middle, file.sampling(window)
    margin = margins(heights)
    check_and_fill(heights, notes, spared=margin)

    def is_covered(size: Pair) -> bool:
        width, depth = (max(0.0, length - 2 * max(sampling)) for length in size)  # a sample short is no matter
        return is_inside(file.raster, frame, middle, (width, depth)) and not crosses(
            window, margin, frame, middle, (width, depth)
        )

    if not is_covered(area):
        notes.append("Warning: the file's data end inside the area asked for. Beyond them the ground is made up.")
    elif not is_covered(plan.extent):
        notes.append("The file's data end in the margin round the area; beyond them the ground continues smoothly.")
    lowest = np.nanmin(heights)
    is_water = np.mean(heights == lowest) > WATER_SHARE
    window, heights = padded(window, heights, frame, middle, plan)
    continue_outward(heights, sampling, LEVELLING * max(*sampling, plan.finest_spacing(0)))
    # A shore's slope must not carry on under the water.
    return window, np.maximum(heights, lowest) if is_water or lowest == file.case.terrain.sea_level else heights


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
