"""Read the part of a file that the domain needs, with NaN for voids."""

import math
from collections.abc import Callable

import numpy as np

from runtime.terrain.placement import footprint
from runtime.terrain.projection import Frame
from runtime.terrain.raster import MOST_HELD, Raster, Unusable, reader_of
from runtime.terrain.resample import cell_in_samples
from runtime.terrain.site import Floats, Plan
from runtime.terrain.voids import HIGH_GROUND

MOST_READ = 500_000_000
COMFORTABLE = 16_000_000  # larger windows are averaged as they are read, if the cells are coarse enough
COMFORTABLE_TO_CONTINUE = 4_000_000
STRIP = 4_000_000


def read_window(
    raster: Raster,
    rows: range,
    columns: range,
    read: Callable[[slice, slice], Floats],
    cell: float,
    padded_to: int = 0,
) -> tuple[Raster, Floats]:
    """The window as a grid of its own, and the values that `read` gives for it.

    `cell` is the finest cell's width in samples. `padded_to` counts the samples of a window that will be padded.
    """
    samples = len(rows) * len(columns)
    excess = padded_to / COMFORTABLE_TO_CONTINUE if padded_to > samples else samples / COMFORTABLE
    block = max(1, min(math.ceil(math.sqrt(excess)), int(cell), min(len(rows), len(columns)) // 2))
    if samples > MOST_READ or samples / block**2 > MOST_HELD:
        limit = min(MOST_READ, MOST_HELD * block**2)
        raise Unusable(
            f"the domain covers {len(rows):,} × {len(columns):,} of its samples, and the limit at this "
            f"spacing is {limit:,}. Give a smaller size, or use a coarser file.",
            "domain.size",
        )
    strips = []
    height = block * max(1, STRIP // (block * len(columns)))
    for start in range(rows.start, rows.stop, height):
        heights = read(slice(start, min(start + height, rows.stop)), slice(columns.start, columns.stop))
        strips.append(heights if block == 1 else _average_keeping_zeros(heights, block))
    heights = np.concatenate(strips)
    x, y = raster.to_map(np.array(columns.start + (block - 1) / 2), np.array(rows.start + (block - 1) / 2))
    window = Raster((len(heights), heights.shape[1]), (float(x), float(y)), raster.steps * block, reader_of(heights))
    if block > 1:
        window.notes.append(f"The file is large: each {block} × {block} of its samples are read as one.")
    return window, heights


def padded(window: Raster, values: Floats, frame: Frame, middle: Floats, plan: Plan) -> tuple[Raster, Floats]:
    """The window, grown with NaN until it covers the domain."""
    cell = cell_in_samples(window, frame, middle, (plan.finest_spacing(0), plan.finest_spacing(1)))
    wanted = footprint(window, frame, middle, plan.extent, cell + 2)
    pads = [(max(0, -each.start), max(0, each.stop - size)) for each, size in zip(wanted, window.shape, strict=True)]
    rows, columns = (size + sum(pad) for size, pad in zip(window.shape, pads, strict=True))
    if rows * columns > MOST_HELD:
        raise Unusable(
            f"continued over the whole domain it would have {rows:,} × {columns:,} samples, and the limit is "
            f"{MOST_HELD:,}. Give a smaller size or wider cells.",
            "domain.size",
        )
    values = np.pad(values, pads, constant_values=np.nan)
    x, y = window.to_map(np.array(-pads[1][0]), np.array(-pads[0][0]))
    return Raster((rows, columns), (float(x), float(y)), window.steps, reader_of(values)), values


def _average_keeping_zeros(heights: Floats, block: int) -> Floats:
    """Zeros beside high ground may be padding, and must stay recognisable."""
    padded = np.pad(heights, [(0, -size % block) for size in heights.shape], constant_values=np.nan)
    blocks = padded.reshape(len(padded) // block, block, -1, block)
    total, count, zeros, high = (
        part.sum(axis=1).sum(axis=2)
        for part in (np.nan_to_num(blocks), ~np.isnan(blocks), blocks == 0, blocks >= HIGH_GROUND)
    )
    mean = total / np.where(count > 0, count, np.nan)
    return np.where((zeros > 0) & (zeros + high == count), 0.0, mean)
