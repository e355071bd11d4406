"""The finest cells at the ground with which a run takes a few minutes."""

import math
from collections.abc import Callable

#: Forecast seconds for one direction. Set-up, compiling and the forecast's own error come on top.
SECONDS = 80
#: A mesh that takes minutes is too small to keep more cores busy.
MOST_CORES = 8
_STEPS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
#: Round widths from 0.1 m to 10 km.
_WIDTHS = [round(step * 10**power, 2) for power in range(-1, 4) for step in _STEPS] + [10_000]
#: Across the area: where the search starts, and what even a coarse file gets, since a hill needs several cells.
_USUAL_CELLS = 50


def choose_resolution(seconds: Callable[[float], float], size: tuple[float, float], cell: float, runs: int) -> float:
    """`seconds` forecasts one run with cells of a width. `cell` is the terrain file's own.

    Several runs each get less time, so that the total grows only as the root of their number.
    """
    allowed, usual = SECONDS / math.sqrt(runs), math.sqrt(size[0] * size[1]) / _USUAL_CELLS
    widths = [width for width in _WIDTHS if width >= 0.9 * min(cell, usual)] or _WIDTHS[-1:]
    index = min(range(len(widths)), key=lambda n: abs(math.log(widths[n] / usual)))
    while index > 0 and seconds(widths[index]) <= allowed:
        index -= 1
    while index < len(widths) - 1 and seconds(widths[index]) > allowed:
        index += 1
    return float(widths[index])
