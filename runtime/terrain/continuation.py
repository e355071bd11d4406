"""Continue a map beyond the edge of its data: no step, no kink, and ever less detail with distance."""

import numpy as np
from scipy import ndimage

from runtime.terrain.site import Floats, Pair

BLUR = 0.5  # the width of the smoothing, as a share of the distance from the data
FIRST_BLUR = 1.0  # samples
RESOLVED = 4.0  # a grid is halved once the smoothing spans twice as many of its samples


def continue_outward(values: Floats, sampling: Pair, levelling: float) -> None:
    """Replace each NaN by the nearest value, smoothed in proportion to its distance.

    The slope at the edge carries on, and levels off over the distance `levelling`. That is in the unit of
    `sampling`, the distances between rows and between columns.
    """
    outside = np.isnan(values)
    if not outside.any():
        return
    steps = np.array(sampling)[:, None]
    nearest = ndimage.distance_transform_edt(outside, sampling, return_distances=False, return_indices=True)
    edge, at = nearest[:, outside], np.array(np.nonzero(outside), dtype=np.int32)
    distance = np.hypot(*((at - edge) * steps))
    values[outside] = values[tuple(edge)]
    if levelling:
        mirrored = edge - (at - edge) * (levelling * np.tanh(distance / levelling) / distance)
        values[outside] = 2 * values[outside] - ndimage.map_coordinates(values, mirrored, order=1, mode="nearest")
    # About one value, so that level ground stays level to the last bit.
    base = values[0, 0]
    widths = BLUR * distance / max(sampling)
    values[outside] = base + _blurred(values - base, at, widths, max(sampling) / steps[:, 0])


def _blurred(values: Floats, at: np.ndarray, widths: Floats, aspect: Floats) -> Floats:
    """The values at the indices `at`, each under a Gaussian of its own width, from a pyramid of doubling widths."""
    result = values[tuple(at)] * np.interp(widths, [0, FIRST_BLUR], [1, 0])
    narrower, width, stride = 0.0, FIRST_BLUR, 1
    while narrower < widths.max():
        values = ndimage.gaussian_filter(values, np.sqrt(width**2 - narrower**2) * aspect / stride, mode="nearest")
        if width >= 2 * RESOLVED * stride:
            # The padding keeps the last row and column within the coarser grid.
            values, stride = np.pad(values, (0, 1), mode="edge")[::2, ::2], 2 * stride
        near = (widths > narrower) & (widths < 2 * width)
        share = np.interp(widths[near], [narrower, width, 2 * width], [0, 1, 0])
        result[near] += share * ndimage.map_coordinates(values, at[:, near] / stride, order=1, mode="nearest")
        narrower, width = width, 2 * width
    return result
