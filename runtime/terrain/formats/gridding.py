"""Regular grids from coordinates that a file lists."""

from collections.abc import Callable

import numpy as np

from runtime.terrain.projection import parse_crs
from runtime.terrain.raster import MOST_HELD, Raster, Unusable, is_usual_mark, metres_in, reader_of
from runtime.terrain.site import Floats

ROUNDED = 0.1  # of a step: how far off an even grid the rounding of coordinates may put them
MOST_SCATTERED = 1_000_000
POLAR = 75.0  # degrees of latitude
STRAY = 20  # widths of the data


class BadPoint(Unusable):
    """A fault at some points of a list, so that a table can name their lines."""

    def __init__(self, message: str, *indices: int) -> None:
        super().__init__(message)
        self.indices = indices


def unwrapped(longitudes: Floats) -> Floats:
    """Without the jump at the antimeridian, or at Greenwich where they run from 0 to 360."""
    ordered = np.unique(longitudes[np.isfinite(longitudes)])
    gaps = np.diff(ordered)
    if not len(gaps) or gaps.max() <= 180 or np.abs(ordered).max() > 360:
        return longitudes
    west = longitudes > ordered[gaps.argmax()]
    return longitudes - 360 * west if ordered[0] >= 0 else longitudes + 360 * ~west


def to_map_units(unit: str | None, crs: str | None) -> float:
    """The factor for coordinates in `unit`: they may be in kilometres, say, on a map whose unit is the metre."""
    metres, known = metres_in(unit or ""), parse_crs(crs)
    if metres is None or known is None:
        return metres or 1.0
    factor = metres / known.axis_info[0].unit_conversion_factor
    # "ft" does not say which foot; the map does.
    return factor if abs(factor - 1) > 1e-5 and not known.is_geographic else 1.0


def from_axes(x: Floats, y: Floats, read: Callable[[slice, slice], Floats]) -> Raster:
    """A grid with a row for each y and a column for each x."""
    _check_coordinates(x, y)
    for name, axis in (("x", x), ("y", y)):
        if not ((np.diff(axis) > 0).all() or (np.diff(axis) < 0).all()):
            raise Unusable(f"its {name} coordinates neither rise nor fall throughout. Sort them.")
    if _is_even(x) and _is_even(y):
        steps = np.diag([(axis[-1] - axis[0]) / (len(axis) - 1) for axis in (x, y)])
        return Raster((len(y), len(x)), (x[0], y[0]), steps, read)
    if len(x) * len(y) > MOST_HELD // 4:
        raise Unusable(f"its grid is uneven and has over {MOST_HELD // 4:,} samples. Crop it.")
    from scipy.interpolate import make_interp_spline

    heights, even = _without_marks(read(slice(0, len(y)), slice(0, len(x)))), []
    for dimension, axis in ((1, x), (0, y)):
        count = round(min(np.ptp(axis) / np.abs(np.diff(axis)).min() + 1, max(len(axis), 4001)))
        even.append(np.linspace(axis.min(), axis.max(), count))
        order = np.argsort(axis)
        line = make_interp_spline(axis[order], heights.take(order, dimension), k=1, axis=dimension, check_finite=False)
        heights = line(even[-1])
    return _interpolated(even[0], even[1], heights, "The file's grid is uneven")


def from_points(x: Floats, y: Floats, z: Floats, in_degrees: bool) -> Raster:
    """Points in any order. Those that are missing from a grid are voids."""
    _check_coordinates(x, y)
    _require_no_stray(x, y)
    (xs, column), (ys, row) = np.unique(x, return_inverse=True), np.unique(y, return_inverse=True)
    _check_coordinates(xs, ys)
    if len(xs) * len(ys) > min(10 * len(z), MOST_HELD):
        # Near a pole, a grid that is square in degrees would have fewer rows than the points do.
        narrowing = np.cos(np.radians(y.mean())) if in_degrees and POLAR < abs(y.mean()) < 90 else 1.0
        raster = _from_scattered(x * narrowing, y, z)
        raster.first, raster.steps = (raster.first[0] / narrowing, raster.first[1]), raster.steps / [narrowing, 1]
        return raster
    heights = np.full((len(ys), len(xs)), np.nan)
    heights[row, column] = z
    if (clash := np.isfinite(z) & (heights[row, column] != z)).any():
        at = int(clash.argmax())
        last = int(np.flatnonzero((x == x[at]) & (y == y[at]))[-1])
        raise BadPoint(f"it gives two heights at x = {x[at]:.10g}, y = {y[at]:.10g}. Keep one.", at, last)
    return from_axes(xs, ys, reader_of(heights))


def _require_no_stray(x: Floats, y: Floats) -> None:
    """One mistyped coordinate would stretch the grid over the empty ground between."""
    for name, axis in (("x", x), ("y", y)):
        low, high = np.quantile(axis, [0.05, 0.95], method="nearest")
        beyond = np.maximum(low - axis, axis - high)
        far = beyond > STRAY * (high - low)
        # A whole row or column that lies far out belongs to an uneven grid.
        if high > low and far.any() and far.sum() < min(len(np.unique(x[~far])), len(np.unique(y[~far])), 10):
            at = int(beyond.argmax())
            raise BadPoint(
                f"the point with {name} = {axis[at]:.10g} lies far from all the others. Mend or remove it.", at
            )


def _from_scattered(x: Floats, y: Floats, z: Floats) -> Raster:
    if len(z) > MOST_SCATTERED:
        raise Unusable(f"it has over {MOST_SCATTERED:,} points that lie on no grid. Grid them first.")
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    # About four samples to a point, so that little is lost between them.
    step = np.sqrt(np.ptp(x) * np.ptp(y) / len(z)) / 2
    xs, ys = (np.linspace(c.min(), c.max(), int(np.clip(np.ptp(c) / step, 2, 4000))) for c in (x, y))
    try:
        heights = griddata((x - xs[0], y - ys[0]), _without_marks(z), (xs[None, :] - xs[0], ys[:, None] - ys[0]))
    except QhullError:
        raise Unusable("its points lie on a line, and must cover an area.") from None
    return _interpolated(xs, ys, heights, "The file's points lie on no grid")


def _interpolated(x: Floats, y: Floats, heights: Floats, why: str) -> Raster:
    raster = Raster((len(y), len(x)), (x[0], y[0]), np.diag([x[1] - x[0], y[1] - y[0]]), reader_of(heights))
    raster.notes.append(f"{why}; heights are interpolated linearly to {len(y)} × {len(x)} samples.")
    return raster


def _without_marks(heights: Floats) -> Floats:
    """Interpolation would smear the marks of missing data into heights."""
    # In centimetres, or as geopotential, true heights pass 32000.
    may_be_height = (heights >= 32000) & (heights < 9e5) & ~np.isin(heights, (32767, 32768, 65535, 99999))
    return np.where(is_usual_mark(heights) & ~may_be_height, np.nan, heights)


def _is_even(axis: Floats) -> bool:
    even, step = np.linspace(axis[0], axis[-1], len(axis), retstep=True)
    # Single precision holds a northing to half a metre.
    single = np.abs(axis).max() * 2.0**-23 if (axis.astype(np.float32) == axis).all() else 0.0
    return bool(np.abs(axis - even).max() <= max(ROUNDED * abs(step), single))


def _check_coordinates(x: Floats, y: Floats) -> None:
    if min(len(x), len(y)) < 2:
        raise Unusable("it needs at least two different values of x, and two of y.")
    if not ((np.abs(x) < 1e9).all() and (np.abs(y) < 1e9).all()):
        raise Unusable("some of its coordinates are missing or impossibly large. Remove those points.")
