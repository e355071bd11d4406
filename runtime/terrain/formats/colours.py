"""Heights that web maps pack into the red, green and blue of a picture."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from runtime.terrain.raster import DEEPEST_SEA, HIGHEST_LAND, Unusable
from runtime.terrain.site import Floats

Colours = Callable[[slice, slice], np.ma.MaskedArray]

#: Metres in one step of blue, and the height of black.
ENCODINGS = {"Terrain-RGB (Mapbox)": (0.1, -10000.0), "Terrarium (Mapzen)": (1 / 256, -32768.0)}
TRIED = 256  # rows and columns
LARGEST_STEP = 200.0  # m between neighbours; in a true picture, any change of red is a step of 256 m or more


@dataclass(frozen=True)
class Encoding:
    name: str
    colours: Colours

    def read(self, rows: slice, columns: slice) -> Floats:
        colours, (step, black) = self.colours(rows, columns), ENCODINGS[self.name]
        red, green, blue = np.ma.getdata(colours)
        code = (red * 256 + green) * 256 + blue
        # A no-data value of 0 masks each band alone, but a single band may well be 0.
        return np.where(np.ma.getmaskarray(colours).all(axis=0) | (code == 0), np.nan, black + step * code)


def find_encoding(colours: Colours, shape: tuple[int, int]) -> Encoding:
    """The one under which the middle of the picture is ground on Earth. The two have no red in common."""
    rows, columns = (slice(max(0, (size - TRIED) // 2), min(size, (size + TRIED) // 2)) for size in shape)
    is_grey = not np.ptp(np.ma.getdata(colours(rows, columns)), axis=0).any()
    for name in ENCODINGS:
        heights = Encoding(name, colours).read(rows, columns)
        known, steps = heights[np.isfinite(heights)], np.abs(np.diff(heights))
        steps = steps[steps > 0]
        is_ground = known.size and known.min() > DEEPEST_SEA and known.max() < HIGHEST_LAND
        if is_ground and not is_grey and (steps > LARGEST_STEP).sum() <= 0.05 * steps.size:
            return Encoding(name, colours)
    raise Unusable(
        "it is a picture, and its colours decode to no ground as Terrain-RGB or Terrarium. Give the elevation model "
        "that it was drawn from, or decode it to one band. If one band does hold heights, give its number.",
        "terrain.variable",
    )
