"""Notice a summit, or much of the data, that the domain leaves out."""

import numpy as np

from runtime.terrain.projection import Frame
from runtime.terrain.raster import Raster
from runtime.terrain.site import Floats, Pair
from runtime.terrain.voids import Mask

CLEARLY_HIGHER = 0.1  # of the relief
MUCH = 0.25  # of the data
SPREAD = 50_000  # samples that are projected


def note_summit(
    window: Raster, heights: Floats, frame: Frame, middle: Floats, size: Pair, part: str, *, fitted: bool = False
) -> list[str]:
    """`heights` surround a box, which the user calls `part`. If the program `fitted` it, any large loss is said."""
    if not size[1] or np.isnan(heights).all():
        return []

    def share_outside(mask: Mask) -> float:
        row, column = np.unravel_index(np.flatnonzero(mask)[:: 1 + int(mask.sum()) // SPREAD], mask.shape)
        x, y = frame.from_file(*window.to_map(column.astype(float), row.astype(float)))
        return float(np.mean((abs(x - middle[0]) > size[0] / 2 + 1e-3) | (abs(y - middle[1]) > size[1] / 2 + 1e-3)))

    row, column = np.unravel_index(np.nanargmax(heights), heights.shape)
    top = heights[row, column]
    is_lost = share_outside(heights >= top - CLEARLY_HIGHER * (top - np.nanmin(heights))) == 1
    # Ground that still rises where the data end has no summit here.
    around = heights[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
    is_summit = around.size == 9 and not np.isnan(around).any()
    share = share_outside(~np.isnan(heights)) if fitted else 0.0
    if not ((is_lost and is_summit) or share > MUCH):
        return []
    x, y = window.to_map(np.array(float(column)), np.array(float(row)))
    lost = [f"{min(share, 0.99):.0%} of the file's data"] * fitted
    lost += [f"the {top:.0f} m summit at [{x:.9g}, {y:.9g}]"] * is_lost
    return [f"The {part} leaves out {', with '.join(lost)}. To choose the place, set terrain.center and domain.size."]
