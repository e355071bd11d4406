"""Values at any points, interpolated from the finest level that has them.

Missing points get no weight, so a field reaches down to the ground. Values travel as pairs: the weighted sum
and the weight, along the first axis.
"""

from collections.abc import Iterable

import netCDF4
import numpy as np

from runtime.plot.result import Result, read

READ_POINTS = 2**21
FULL_WEIGHT = 0.999
Neighbours = list[tuple[np.ndarray, np.ndarray]]


def sample_surface(result: Result, name: str, index: tuple[int, ...], x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A two-dimensional field, such as the terrain or a height's wind, at the points (x, y)."""
    return _finest(_horizontal(level, name, index, x, y) for level in result.levels)


def sample_columns(result: Result, name: str, record: int, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """A field at the heights z (the first axis) over the points (x, y)."""
    return _finest(_columns(level, name, record, x, y, z) for level in result.levels)


def _finest(levels: Iterable[np.ndarray]) -> np.ndarray:
    values, best = np.array(np.nan), np.array(0.0)
    for total, weight in levels:
        # Across the edge of a level the coarser one has all its points, and draws no kink. At the ground
        # both lack some.
        wins = weight > np.where(best > FULL_WEIGHT, FULL_WEIGHT, np.maximum(0.5 * best, 1e-6))
        values = np.where(wins, total / np.where(wins, weight, 1), values)
        best = np.where(wins, weight, best)
    return values


def _neighbours(level: netCDF4.Dataset, dimension: str, points: np.ndarray) -> Neighbours:
    """The index and weight of the grid point on either side; no weight outside the level's box."""
    grid = read(level[dimension])
    box, domain = (read(each[f"{dimension[0]}n"])[[0, -1]] for each in (level, level.parent or level))
    margin = 1e-6 * np.ptp(box)
    # The outermost cell centres stand for their half cells only at the sides of the domain.
    low, high = np.where(np.abs(box - domain) < margin, box, grid[[0, -1]])
    inside = (points >= low - margin) & (points <= high + margin)
    position = np.interp(points, grid, np.arange(len(grid)))
    below = position.astype(int)
    share = position - below
    return [(below, (1 - share) * inside), (np.minimum(below + 1, len(grid) - 1), share * inside)]


def _span(neighbours: Neighbours) -> slice:
    return slice(int(neighbours[0][0].min()), int(neighbours[1][0].max()) + 1)


def _horizontal(
    level: netCDF4.Dataset, name: str, index: tuple[int | slice, ...], x: np.ndarray, y: np.ndarray
) -> np.ndarray:
    rows, columns = map(_neighbours, (level, level), level[name].dimensions[-2:], (y, x))
    row_span, column_span = _span(rows), _span(columns)
    window = read(level[name], (*index, row_span, column_span))
    pair = np.zeros(())
    for j, row_weight in rows:
        for i, column_weight in columns:
            values = window[..., j - row_span.start, i - column_span.start]
            pair = pair + np.stack([np.nan_to_num(values), np.isfinite(values)]) * row_weight * column_weight
    return pair


def _columns(level: netCDF4.Dataset, name: str, record: int, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    variable = level[name]
    planes = _neighbours(level, variable.dimensions[1], z)
    span = _span(planes)
    step = max(1, READ_POINTS // (variable.shape[2] * variable.shape[3]))
    slabs = [slice(k, min(k + step, span.stop)) for k in range(span.start, span.stop, step)]
    pair = np.concatenate([_horizontal(level, name, (record, slab), x, y) for slab in slabs], axis=1)
    below, above = (pair[:, k - span.start] * weight.reshape(-1, *[1] * (pair.ndim - 2)) for k, weight in planes)
    return below + above
