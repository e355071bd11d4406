"""Where on a file's map the domain lies, and how many cells it has."""

import math

import numpy as np
from pyproj import CRS

from runtime.case import Case
from runtime.terrain.extent import largest_box, margin_outline, outline, roomiest_middle
from runtime.terrain.projection import Frame, choose_frame
from runtime.terrain.raster import Raster, Unusable
from runtime.terrain.site import Floats
from runtime.terrain.voids import margins

ROUNDING = 1e-3  # of a sample


def locate(case: Case, raster: Raster, crs: CRS | None, notes: list[str]) -> tuple[Frame, Floats]:
    """The model's map, and the middle of the domain on it."""
    x, y = case.terrain.center or raster.middle
    in_degrees = crs is not None and crs.is_geographic
    if in_degrees:
        x -= 360 * round((x - raster.middle[0]) / 360)
    if not _is_inside(raster, *raster.to_index(np.array([x]), np.array([y]))):
        xs, ys = outline(raster, Frame(None), 0.5)
        names = ("longitude", "latitude") if in_degrees else ("x", "y")
        raise Unusable(
            f"the point is outside it. Give [{names[0]}, {names[1]}] within {xs.min():.9g} to {xs.max():.9g} "
            f"and {ys.min():.9g} to {ys.max():.9g}.",
            "terrain.center",
        )
    centre = np.array([[x], [y]])
    # The middle alone gives a first map, on which the domain's outline can be drawn.
    if case.domain.size is None:
        reach = outline(raster, Frame(None), 0.0)
    else:
        first = choose_frame(crs, raster, centre[0], centre[1], [])
        middle = np.ravel(first.from_file(*centre))
        reach = np.array(first.to_file(*_border(middle, given_cells(case), case.domain.spacing)))
    xs, ys = np.hstack([centre, reach[:, ::16]])
    frame = choose_frame(crs, raster, xs, ys, notes)
    return frame, np.ravel(frame.from_file(*centre))


def given_cells(case: Case) -> tuple[int, int]:
    size, spacing = case.domain.size, case.domain.spacing
    assert size is not None
    return round(size[0] / spacing[0]), round(size[1] / spacing[1])


def require_inside(case: Case, raster: Raster, frame: Frame, middle: Floats, cells: tuple[int, int]) -> None:
    column, row = raster.to_index(*frame.to_file(*_border(middle, cells, case.domain.spacing)))
    if not _is_inside(raster, column, row):
        steps = _steps(case)
        width, depth = largest_box(outline(raster, frame, 0.5), middle, steps) * steps
        cure = (
            f"About this centre, {width:.10g} × {depth:.10g} m would fit; or leave the size out."
            if width * depth
            else "Move terrain.center further in, or use a finer domain.spacing."
        )
        raise Unusable(f"the domain sticks out of it. {cure}", "domain.size")


def footprint(
    case: Case, raster: Raster, frame: Frame, middle: Floats, cells: tuple[int, int], extra: Floats
) -> tuple[range, range]:
    """The rows and columns under the domain, and up to `extra` columns and rows round it."""
    column, row = raster.to_index(*frame.to_file(*_border(middle, cells, case.domain.spacing)))
    rows, columns = (
        range(max(0, math.floor(index.min() - more)), min(size, math.ceil(index.max() + more) + 1))
        for index, more, size in zip((row, column), extra[::-1], raster.shape, strict=True)
    )
    return rows, columns


def fit_to_data(
    case: Case, raster: Raster, window: Raster, heights: Floats, frame: Frame, middle: Floats
) -> tuple[Floats, tuple[int, int]]:
    """The middle and cells of the largest domain in the data. `window` is all of `raster`, as read."""
    beyond, steps = 0.0 if raster.points else 0.5, _steps(case)
    bounds = outline(raster, frame, beyond)
    if (margin := margins(heights)).any():
        bounds = np.hstack([bounds, margin_outline(window, frame, margin, beyond)])
        if case.terrain.center is None:
            middle = roomiest_middle(window, frame, margin, bounds, steps)
    nx, ny = (count * (case.domain.cube or 1) for count in largest_box(bounds, middle, steps))
    if min(nx, ny) < 2:
        width, depth = np.ptp(bounds, axis=1)
        raise Unusable(
            f"it spans {width:.6g} × {depth:.6g} m, and its data leave no room about the centre for "
            f"such {'cubes' if case.domain.cube else 'cells'}. Use a finer spacing, or move terrain.center.",
            "domain.spacing",
        )
    return middle, (nx, ny)


def _steps(case: Case) -> Floats:
    return np.array(case.domain.spacing[:2], dtype=float) * (case.domain.cube or 1)


def _border(middle: Floats, cells: tuple[int, int], spacing: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Points round the domain. That of a 2D run is a line."""
    along, side = np.linspace(-0.5, 0.5, 64), np.full(64, 0.5)
    x, y = np.concatenate([along, side, -along, -side]), np.concatenate([-side, along, side, -along])
    return middle[0] + x * cells[0] * spacing[0], middle[1] + y * cells[1] * spacing[1] * (cells[1] > 1)


def _is_inside(raster: Raster, column: Floats, row: Floats) -> bool:
    return all(
        (np.abs(index - (size - 1) / 2) <= size / 2 + ROUNDING).all()
        for index, size in zip((row, column), raster.shape, strict=True)
    )
