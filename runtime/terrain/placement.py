"""Where on a file's map the domain lies, and how large it can be. Sizes are metres along the model's x and y."""

import math
from dataclasses import replace

import numpy as np
from pyproj import CRS

from runtime.terrain.extent import largest_box, margin_outline, outline, roomiest_middle
from runtime.terrain.projection import Frame, choose_frame
from runtime.terrain.raster import Raster, Unusable
from runtime.terrain.site import Floats, Pair
from runtime.terrain.voids import Mask, margins

ROUNDING = 1e-3  # of a sample
NEAR_THE_SEAM = 10.0  # degrees


def across_the_seam(raster: Raster, longitude: float) -> Raster:
    """A file in degrees that goes round the globe, with its ends joined if `longitude` is near them."""
    columns, (step, turn) = raster.shape[1], raster.steps[:, 0]
    period = round(360 / abs(step)) if step else 0
    is_global = not turn and columns - period in (0, 1) and abs(period * abs(step) - 360) < 0.01 * abs(step)
    if not is_global or abs((longitude - raster.middle[0]) % 360 - 180) > NEAR_THE_SEAM:
        return raster
    half = period // 2

    def read(rows: slice, wanted: slice) -> Floats:
        start, stop = wanted.start + half, wanted.stop + half
        parts = slice(start, min(stop, period)), slice(max(start, period) - period, stop - period)
        return np.hstack([raster.read(rows, part) for part in parts if part.start < part.stop])

    first = (raster.first[0] + half * step, raster.first[1])
    return replace(raster, shape=(raster.shape[0], period), first=first, read=read)


def locate(
    raster: Raster, crs: CRS | None, center: Pair | None, size: Pair | None, notes: list[str]
) -> tuple[Frame, Floats]:
    """The model's map, and the middle of the domain on it. Without a size, the map suits the whole file."""
    x, y = center or raster.middle
    in_degrees = crs is not None and crs.is_geographic
    if in_degrees:
        x -= 360 * round((x - raster.middle[0]) / 360)
    if not _holds(raster, *raster.to_index(np.array([x]), np.array([y]))):
        xs, ys = outline(raster, Frame(None), 0.5)
        names = ("longitude", "latitude") if in_degrees else ("x", "y")
        raise Unusable(
            f"the point is outside it. Give [{names[0]}, {names[1]}] within {xs.min():.9g} to {xs.max():.9g} "
            f"and {ys.min():.9g} to {ys.max():.9g}.",
            "terrain.center",
        )
    centre = np.array([[x], [y]])
    # The middle alone gives a first map, on which the domain's outline can be drawn.
    if size is None:
        reach = outline(raster, Frame(None), 0.0)
    else:
        first = choose_frame(crs, raster, centre[0], centre[1], [])
        reach = np.array(first.to_file(*_border(np.ravel(first.from_file(*centre)), size)))
    xs, ys = np.hstack([centre, reach[:, ::16]])
    frame = choose_frame(crs, raster, xs, ys, notes)
    return frame, np.ravel(frame.from_file(*centre))


def is_inside(raster: Raster, frame: Frame, middle: Floats, size: Pair) -> bool:
    return _holds(raster, *raster.to_index(*frame.to_file(*_border(middle, size))))


def crosses(window: Raster, mask: Mask, frame: Frame, middle: Floats, size: Pair) -> bool:
    """Whether the border of a box passes over a sample of the mask."""
    column, row = window.to_index(*frame.to_file(*_border(middle, size)))
    return bool(mask.flat[np.ravel_multi_index(np.rint([row, column]).astype(int), mask.shape, mode="clip")].any())


def require_inside(raster: Raster, frame: Frame, middle: Floats, size: Pair, steps: Floats) -> None:
    if not is_inside(raster, frame, middle, size):
        width, depth = largest_box(outline(raster, frame, 0.5), middle, steps) * steps
        cure = (
            f"About this centre, {width:.10g} × {depth:.10g} m would fit; or leave the size out."
            if width * depth
            else "Move terrain.center further in, or use a finer domain.spacing."
        )
        raise Unusable(f"the domain sticks out of it. {cure}", "domain.size")


def footprint(raster: Raster, frame: Frame, middle: Floats, size: Pair, extra: Floats) -> tuple[range, range]:
    """The rows and columns under a box, and `extra` columns and rows round it. They may lie beyond the file."""
    column, row = raster.to_index(*frame.to_file(*_border(middle, size)))
    if not (np.abs([column, row]) < 1e15).all():
        raise Unusable("the domain reaches beyond what its projection can show. Give a smaller size.", "domain.size")
    rows, columns = (
        range(math.floor(index.min() - more), math.ceil(index.max() + more) + 1)
        for index, more in zip((row, column), extra[::-1], strict=True)
    )
    return rows, columns


def overlap(raster: Raster, rows: range, columns: range) -> tuple[range, range]:
    """Those of the rows and columns that the file has."""
    rows, columns = (
        range(max(0, wanted.start), max(0, min(size, wanted.stop)))
        for wanted, size in zip((rows, columns), raster.shape, strict=True)
    )
    return rows, columns


def under(raster: Raster, frame: Frame, middle: Floats, size: Pair) -> tuple[slice, slice]:
    """An index for the samples under a box."""
    rows, columns = overlap(raster, *footprint(raster, frame, middle, size, np.zeros(2)))
    return slice(rows.start, rows.stop), slice(columns.start, columns.stop)


def fit_to_data(
    raster: Raster, read: tuple[Raster, Floats] | None, frame: Frame, middle: Floats, steps: Floats, *, movable: bool
) -> tuple[Floats, tuple[int, int]]:
    """The middle, and the whole `steps`, of the largest box in the data. `read` is all of `raster` and its heights."""
    beyond = 0.0 if raster.points else 0.5
    bounds = outline(raster, frame, beyond)
    if read is not None and (margin := margins(read[1])).any():
        bounds = np.hstack([bounds, margin_outline(read[0], frame, margin, beyond)])
        if movable:
            middle = roomiest_middle(read[0], frame, margin, bounds, steps)
    return middle, largest_box(bounds, middle, steps)


def _border(middle: Floats, size: Pair) -> tuple[Floats, Floats]:
    """Points round a box."""
    along, side = np.linspace(-0.5, 0.5, 64), np.full(64, 0.5)
    x, y = np.concatenate([along, side, -along, -side]), np.concatenate([-side, along, side, -along])
    return middle[0] + x * size[0], middle[1] + y * size[1]


def _holds(raster: Raster, column: Floats, row: Floats) -> bool:
    return all(
        (np.abs(index - (size - 1) / 2) <= size / 2 + ROUNDING).all()
        for index, size in zip((row, column), raster.shape, strict=True)
    )
