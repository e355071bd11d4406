"""Notice a summit that the domain leaves out."""

import numpy as np

from runtime.terrain.projection import Frame
from runtime.terrain.raster import Raster
from runtime.terrain.site import Floats, Pair

CLEARLY_HIGHER = 0.1  # of the relief
SPREAD = 50_000  # samples that are projected


def note_summit(window: Raster, heights: Floats, frame: Frame, middle: Floats, size: Pair, part: str) -> list[str]:
    """`heights` surround the box, with NaN for voids. `part` is what the user calls the box."""
    if not size[1] or np.isnan(heights).all():
        return []

    def is_in_box(row: np.ndarray, column: np.ndarray) -> np.ndarray:
        x, y = frame.from_file(*window.to_map(column.astype(float), row.astype(float)))
        return (np.abs(x - middle[0]) <= size[0] / 2 + 1e-3) & (np.abs(y - middle[1]) <= size[1] / 2 + 1e-3)

    row, column = np.unravel_index(np.nanargmax(heights), heights.shape)
    top = heights[row, column]
    # Ground that still rises where the data end has no summit here.
    around = heights[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
    if around.size < 9 or np.isnan(around).any() or top == np.nanmin(heights):
        return []
    high = heights > top - CLEARLY_HIGHER * (top - np.nanmin(heights))
    rows, columns = np.nonzero(high)
    every = 1 + len(rows) // SPREAD
    if is_in_box(rows[::every], columns[::every]).any():
        return []
    x, y = window.to_map(np.array(float(column)), np.array(float(row)))
    rows, columns = np.nonzero(~np.isnan(heights))
    every = 1 + len(rows) // SPREAD
    share = min(0.99, 1 - is_in_box(rows[::every], columns[::every]).mean())
    return [
        f"The {part} leaves out {share:.0%} of the data around it, with the {top:.0f} m summit at [{x:.9g}, {y:.9g}]. "
        "To take it in, set terrain.center and domain.size."
    ]
