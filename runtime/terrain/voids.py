"""Tell missing data from the sea, and fill it."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from runtime.terrain.site import Floats

Mask = NDArray[np.bool_]

SHORE = 20.0  # m; ground below this can be a coast
HIGH_GROUND = 150.0  # m; hardly any coast is a sheer cliff as high as this all along
HIGHEST_CLIFF = 1000.0  # m
EIGHT_NEIGHBOURS = np.ones((3, 3), dtype=bool)


def void_the_padding(heights: Floats, pixel: float, notes: list[str]) -> None:
    """Set to NaN the zeros that pad the edge of high ground. `pixel` is the samples' spacing in metres.

    The sea meets the land at a shore somewhere; padding is cut off from it by a step all along.
    """
    zero = heights == 0
    if not zero.any() or not (heights >= SHORE).any():
        return
    labels, count = ndimage.label(zero, EIGHT_NEIGHBOURS)
    low, high = _rim_heights(heights, labels, count)
    steps = np.abs(np.diff(np.where(zero, np.nan, heights)[:: 1 + len(heights) // 500]))
    usual_step = np.median(steps[np.isfinite(steps)]) if np.isfinite(steps).any() else 0.0
    abrupt = low > max(SHORE, 3 * usual_step, pixel / 4)
    # A rim of one height is a block or a pit that someone drew.
    uneven = (low >= HIGH_GROUND) & (high > low)
    missing = abrupt & ((low >= HIGHEST_CLIFF) | (uneven & (not _is_a_plain(zero, labels))))
    if missing[_on_edges(labels)].any():
        padding = missing[labels]
        heights[padding] = np.nan
        notes.append(
            f"{padding.sum()} zeros pad high ground and are taken as voids. "
            "To keep them, set terrain.nodata to another value."
        )
        abrupt &= ~missing
    if abrupt.any():
        notes.append(
            f"{abrupt[labels].sum()} zeros lie below sheer steps and are kept as ground. "
            "If they mark missing data, set terrain.nodata = 0."
        )


def _is_a_plain(zero: Mask, labels: np.ndarray) -> bool:
    """Padding is a rim round the data. Zeros that are most of the file, or lie all through it, are its ground."""
    inland = np.count_nonzero(zero & ~np.isin(labels, _on_edges(labels)))
    return bool(zero.mean() > 0.55 or inland > 0.25 * zero.sum())


def flood_missing_sea(heights: Floats, notes: list[str]) -> None:
    """Set to zero the wide voids that reach the edge and end at a shore."""
    void = np.isnan(heights)
    if void.mean() < 0.05:
        return
    labels, count = ndimage.label(void, EIGHT_NEIGHBOURS)
    low, _ = _rim_heights(heights, labels, count, share=0.5)
    sea = np.zeros(count + 1, dtype=bool)
    sea[_on_edges(labels)] = True
    sea &= (np.abs(low) < SHORE) & (np.bincount(labels.ravel()) >= 0.05 * labels.size)
    if sea.any():
        heights[sea[labels]] = 0.0
        notes.append(f"{sea[labels].sum()} voids lie off a shore and are taken as sea, at 0 m.")


def margins(heights: Floats) -> Mask:
    """The voids that run along an edge, and so lie outside the data, as against holes in it."""
    labels, count = ndimage.label(np.isnan(heights), EIGHT_NEIGHBOURS)
    along_edges = np.bincount(_on_edges(labels), minlength=count + 1)
    return (along_edges >= max(3, min(heights.shape) / 10))[labels]


def _on_edges(labels: np.ndarray) -> np.ndarray:
    edges = np.concatenate([labels[0], labels[-1], labels[1:-1, 0], labels[1:-1, -1]])
    return edges[edges > 0]


def _rim_heights(heights: Floats, labels: np.ndarray, count: int, share: float = 0.05) -> tuple[Floats, Floats]:
    """For each label, the height that `share` of its rim lies below, and the rim's highest; NaN if none."""
    beside = ndimage.maximum_filter(labels, size=3)
    rim = (labels == 0) & (beside > 0) & np.isfinite(heights)
    owners, values = beside[rim], heights[rim]
    values = np.append(values[np.lexsort((values, owners))], np.nan)
    sizes = np.bincount(owners, minlength=count + 1)
    ends = np.cumsum(sizes)
    low = np.where(sizes > 0, ends - sizes + (share * sizes).astype(int), -1)
    return values[low], values[np.where(sizes > 0, ends - 1, -1)]


def fill_voids(heights: Floats) -> None:
    """Stretch a membrane over each void: Laplace's equation, relaxed from a guess on a grid half as fine.

    At least one height must be known.
    """
    rows, columns = np.nonzero(np.isnan(heights))
    if not len(rows):
        return
    even = np.pad(heights, [(0, size % 2) for size in heights.shape], mode="edge")
    quarters = [even[row::2, column::2] for row in (0, 1) for column in (0, 1)]
    known = sum(np.isfinite(quarter).astype(np.int8) for quarter in quarters)
    coarse = sum(np.nan_to_num(quarter) for quarter in quarters) / np.where(known, known, np.nan)
    fill_voids(coarse)
    heights[rows, columns] = coarse[rows // 2, columns // 2]
    north, south = np.maximum(rows - 1, 0), np.minimum(rows + 1, heights.shape[0] - 1)
    west, east = np.maximum(columns - 1, 0), np.minimum(columns + 1, heights.shape[1] - 1)
    for _ in range(int(np.clip(1e7 / len(rows), 4, 100))):
        around = heights[north, columns] + heights[south, columns] + heights[rows, west] + heights[rows, east]
        # Keeping a share of the old value damps the checkerboard that plain Jacobi leaves.
        heights[rows, columns] = (around + heights[rows, columns]) / 5
