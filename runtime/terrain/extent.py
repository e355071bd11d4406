"""The largest domain that fits inside a file's data."""

import numpy as np
from scipy import ndimage

from runtime.terrain.projection import Frame
from runtime.terrain.raster import Raster
from runtime.terrain.site import Floats
from runtime.terrain.voids import Mask

OUTLINE_POINTS = 513  # along each side
SLACK = 1e-6  # of a cell, for rounding


def outline(raster: Raster, frame: Frame, beyond: float) -> Floats:
    """Points (2, n), on the model's map, round the file and `beyond` its outermost samples."""
    rows, columns = (np.linspace(-beyond, size - 1 + beyond, OUTLINE_POINTS) for size in raster.shape)
    same = np.ones(OUTLINE_POINTS)
    column = np.concatenate([columns, columns, same * columns[0], same * columns[-1]])
    row = np.concatenate([same * rows[0], same * rows[-1], rows, rows])
    return np.array(frame.from_file(*raster.to_map(column, row)))


def margin_outline(window: Raster, frame: Frame, margin: Mask, beyond: float) -> Floats:
    """Points (2, n), on the model's map, where the data end at the margin."""
    points = []
    for down, right in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        next_is_margin = ndimage.shift(margin, (-down, -right), order=0)
        row, column = np.nonzero(~margin & next_is_margin)
        for along in (-0.5, 0.0, 0.5):
            index = column + beyond * right + along * down, row + beyond * down + along * right
            points.append(np.array(frame.from_file(*window.to_map(*index))))
    return np.concatenate(points, axis=1)


def largest_box(bounds: Floats, middle: Floats, steps: Floats) -> tuple[int, int]:
    """Whole `steps` along x and y of the largest box about `middle` that holds none of the `bounds`."""
    bounds = bounds[:, np.isfinite(bounds).all(axis=0)]
    x, y = np.floor(2 * np.abs(bounds - middle[:, None]) / steps[:, None] + SLACK)
    if len(x) < 2:
        return 0, 0
    order = np.argsort(x)
    # A box that reaches to one point in x is bounded in y by all the points that are nearer in x.
    widths, depths = x[order][1:], np.minimum.accumulate(y[order])[:-1]
    best = np.argmax(widths * depths)
    return int(widths[best]), int(depths[best])


def roomiest_middle(window: Raster, frame: Frame, margin: Mask, bounds: Floats, steps: Floats) -> Floats:
    """The middle of the data, unless their shape leaves clearly more room about another point."""
    rows, columns = (np.flatnonzero(~margin.all(axis=axis))[[0, -1]] for axis in (1, 0))
    shares = [(0.5, 0.5), *((a, b) for a in np.linspace(0.1, 0.9, 17) for b in np.linspace(0.1, 0.9, 17))]
    a, b = np.transpose(shares)
    column, row = columns[0] + a * np.ptp(columns), rows[0] + b * np.ptp(rows)
    middles = np.transpose(frame.from_file(*window.to_map(column, row)))
    thinned = bounds[:, :: 1 + bounds.shape[1] // 20000]
    areas = np.array([np.prod(largest_box(thinned, middle, steps), dtype=float) for middle in middles])
    areas[0] *= 1.1
    areas[margin[row.round().astype(int), column.round().astype(int)]] = -1
    return middles[areas.argmax()]
