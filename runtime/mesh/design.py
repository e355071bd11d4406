"""The domain for a case that gives only an area and `ground_spacing`."""

import math
from dataclasses import replace

import numpy as np

from runtime.case import Case
from runtime.terrain import Site, build_site, coverage

#: A cell's width over its height. The wind changes fastest upward. But on a slope a cell is at least the slope times
#: its width thick, so over rugged ground flatter cells cost more and resolve no more.
_ASPECT, _RUGGED_ASPECT, _RUGGED_SLOPE = 4, 2, 0.15
#: Small cubes keep the finest cells close to the ground.
_CUBE = 4
_MOST_LEVELS = 2
#: The share of the domain between the strips along its open sides.
_BETWEEN_STRIPS = 0.8
#: Between the area and the strips, as multiples of the relief and of the area's longer side.
_MARGIN_IN_RELIEFS, _LEAST_MARGIN, _MOST_MARGIN = 3, 0.1, 0.2
_LEAST_MARGIN_CELLS = 4
#: A hill then blocks a few per cent of the section at most. Air higher than `_MOST_HEADROOM` changes little below.
_DEPTH_IN_RELIEFS, _DEPTH_IN_WIDTHS, _MOST_HEADROOM = 6, 0.3, 9000
_SURVEY_CELLS = 128
_ANY_DEPTH = 1e6


def _with_domain(case: Case, **keys: object) -> Case:
    return case.model_copy(update={"domain": case.domain.model_copy(update=keys)})


def _with_area(case: Case) -> tuple[Case, list[str]]:
    """The whole terrain file, if the case names no part of it, and notes on what does not fit."""
    if case.domain.size is not None:
        return case, []
    cover = coverage(case)
    terrain = case.terrain.model_copy(update={"center": cover.center})
    return _with_domain(case.model_copy(update={"terrain": terrain}), size=cover.size), cover.notes


def _survey(case: Case, area: tuple[float, float], width: float) -> tuple[float, float]:
    """The area's relief and its mean slope."""
    cells = [min(math.ceil(length / width), _SURVEY_CELLS) for length in area]
    spacing = (area[0] / cells[0], area[1] / cells[1], _ANY_DEPTH / _SURVEY_CELLS)
    site = build_site(_with_domain(case, size=(*area, _ANY_DEPTH), spacing=spacing, boundaries=("open", "open")), area)
    heights = site.ground(*(np.arange(count + 1) for count in cells))
    return float(np.ptp(heights)), float(np.hypot(*np.gradient(heights, spacing[1], spacing[0])).mean())


def _columns(case: Case, area: tuple[float, float], width: float, relief: float) -> tuple[list[int], int]:
    """The finest cells along x and y, and the levels."""
    longer = max(area)
    margin = min(max(_MARGIN_IN_RELIEFS * relief, _LEAST_MARGIN * longer), _MOST_MARGIN * longer)
    margin = max(margin, _LEAST_MARGIN_CELLS * width)
    widened = [side == "open" and length > width for side, length in zip(case.domain.boundaries, area, strict=True)]
    cells = [
        math.ceil((length + 2 * margin) / _BETWEEN_STRIPS / width) if wider else max(1, round(length / width))
        for length, wider in zip(area, widened, strict=True)
    ]
    # A periodic length is part of the problem, so the levels must fit it.
    fixed = [count for count, wider in zip(cells, widened, strict=True) if count > 1 and not wider]
    narrowest = min((count for count in cells if count > 1), default=1)
    levels = max(
        level
        for level in range(_MOST_LEVELS + 1)
        if level == 0 or (narrowest >> level >= 2 * _CUBE and not any(count % 2**level for count in fixed))
    )
    return [count if count == 1 else -(-count >> levels) for count in cells], levels


def _depth(case: Case, site: Site) -> float:
    lowest, highest = (height - site.origin[2] for height in site.ground_range)
    relief, length = highest - lowest, max(site.cells[axis] * site.spacing[axis] for axis in (0, 1))
    wanted = [*case.output.heights, *(height for mast in case.output.masts for height in mast.heights)]
    depth = min(max(_DEPTH_IN_RELIEFS * relief, _DEPTH_IN_WIDTHS * length), relief + _MOST_HEADROOM)
    # What is to be written must lie under the sponge.
    return lowest + max(depth, 2 * (relief + max([*wanted, case.atmosphere.wind_height or 0])))


def design_domain(case: Case) -> tuple[Case, Site]:
    """The case with the size, spacing and levels of its whole domain, and its site."""
    width = case.domain.ground_spacing
    if width is None:
        return case, build_site(case)
    case, notes = _with_area(case)
    assert case.domain.size is not None
    area, given_depth = (case.domain.size[0], case.domain.size[1]), case.domain.size[2:]
    relief, slope = _survey(case, area, width)
    (nx, ny), levels = _columns(case, area, width, relief)
    dx = width * 2**levels
    dz = dx / (_RUGGED_ASPECT if slope > _RUGGED_SLOPE else _ASPECT)
    dy = dx if ny > 1 else width
    case = _with_domain(case, spacing=(dx, dy, dz), levels=levels, cube=_CUBE)
    depth = given_depth[0] if given_depth else dz * math.ceil(_ANY_DEPTH / dz)
    site = build_site(_with_domain(case, size=(nx * dx, ny * dy, dz * math.ceil(depth / dz - 1e-9))), area)
    site.notes.extend(notes)
    if not given_depth:
        site = replace(site, cells=(nx, ny, max(_CUBE, math.ceil(_depth(case, site) / dz))))
    return _with_domain(case, size=(nx * dx, ny * dy, site.cells[2] * dz)), site
