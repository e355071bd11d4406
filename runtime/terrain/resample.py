"""Heights at the corners of the mesh, from the samples of a file."""

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import map_coordinates

from runtime.terrain.projection import Frame
from runtime.terrain.raster import Raster
from runtime.terrain.site import Floats, Plan, Surface

NODES = 33
MICRONS = 1e6
AT_ONCE = 65536  # corners


class BoxMean:
    """Means over boxes of a grid whose samples are flat squares.

    A box one sample wide gives bilinear interpolation, so one rule both refines and coarsens.
    Boxes span a whole number of samples: any other width would leave ripples on an even slope.
    Sums are in whole microns, and exact: level ground stays level to the last bit.
    """

    def __init__(self, heights: Floats, widths: tuple[float, float]) -> None:
        """`widths` counts the box's columns and rows."""
        self.widths = np.clip(np.add(widths, 0.5), 1, heights.shape[::-1]).astype(int)
        self.range = heights.min(), heights.max()
        self.pads = self.widths // 2 + 3
        microns = np.rint(heights * MICRONS).astype(np.int64)
        # Boxes at the edge see the slope continued.
        sums = np.pad(microns, [(pad, pad) for pad in self.pads[::-1]], "reflect", reflect_type="odd")
        np.cumsum(np.cumsum(sums, axis=0, out=sums), axis=1, out=sums)
        across, down = self.widths
        sums = sums[down:] - sums[:-down]
        # Entry (r, c) is the mean of the box whose first padded sample is (r + 1, c + 1).
        self.means = (sums[:, across:] - sums[:, :-across]) / (across * down)

    def __call__(self, column: Floats, row: Floats) -> Floats:
        across, down = self.pads - (self.widths + 1) / 2
        microns = map_coordinates(self.means, [row + down, column + across], order=1, mode="nearest")
        return np.clip(np.rint(microns) / MICRONS, *self.range)


def cell_in_samples(
    raster: Raster, frame: Frame, middle: Floats, spacing: tuple[float, float], digits: int = 6
) -> Floats:
    """How many columns and rows a cell spans."""
    x, y = middle[0] + np.array([0, 1, 0]), middle[1] + np.array([0, 0, 1])
    index = np.array(raster.to_index(*frame.to_file(x, y)))
    return np.linalg.norm((index[:, 1:] - index[:, :1]) * spacing, axis=1).round(digits)


def resampled_surface(window: Raster, heights: Floats, frame: Frame, middle: Floats, plan: Plan) -> Surface:
    spacing = plan.finest_spacing(0), plan.finest_spacing(1)
    across, down = cell_in_samples(window, frame, middle, spacing)
    mean = BoxMean(heights, (across, down))
    # A projection is smooth, and a spline of it is far quicker than projecting every corner.
    xs, ys = (np.linspace(-0.5, 0.5, NODES) * plan.length(axis) for axis in (0, 1))
    index = window.to_index(*frame.to_file(*np.meshgrid(middle[0] + xs, middle[1] + ys)))
    splines = [RectBivariateSpline(ys, xs, values) for values in index]

    def surface(x: Floats, y: Floats) -> Floats:
        (x, x_order), (y, y_order) = np.unique(x, return_inverse=True), np.unique(y, return_inverse=True)
        ground = np.empty((len(y), len(x)))
        rows = 1 + AT_ONCE // max(len(x), 1)
        for start in range(0, len(y) if len(x) else 0, rows):
            ground[start : start + rows] = mean(*(spline(y[start : start + rows], x) for spline in splines))
        return ground[np.ix_(y_order, x_order)]

    return surface
