"""Several files as one raster. Only the tiles under a window are read.

Tiles that share a grid are joined sample for sample. Other grids are interpolated to the finest, on the first's map.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from scipy.ndimage import map_coordinates

from runtime.terrain.extent import outline
from runtime.terrain.formats import open_raster
from runtime.terrain.heights import height_unit
from runtime.terrain.projection import Frame, file_crs
from runtime.terrain.raster import MOST_HELD, Raster, Request, Unusable, metres_in
from runtime.terrain.site import Floats
from runtime.terrain.voids import HIGH_GROUND

ALIGNED = 0.02  # of a sample: what the rounding of a header may do


@dataclass
class _Tile:
    """A raster in one unit, with NaN for every void."""

    raster: Raster
    crs: CRS | None


def open_tiles(request: Request, stack: ExitStack) -> Raster:
    rasters = []
    for path in request.files:
        with _named(path):
            rasters.append(open_raster(path, request, stack))
    stated = next((raster.crs for raster in rasters if raster.crs), None)
    notes = [note for raster in rasters for note in raster.notes]
    if stated and not request.crs and not all(raster.crs for raster in rasters):
        notes.append("Tiles that name no map projection are taken to share that of the first which does.")

    groups: list[list[_Tile]] = []
    longitudes = []
    for path, raster in zip(request.files, rasters, strict=True):
        raster.crs = raster.crs or stated
        with _named(path):
            tile = _tile(path, raster, request, notes)
        if tile.crs and tile.crs.is_geographic:
            longitudes.append(raster.middle[0])
            turns = round((longitudes[-1] - longitudes[0]) / 360)
            tile.raster.first = (raster.first[0] - 360 * turns, raster.first[1])
        if group := next((group for group in groups if _offset(group[0], tile) is not None), None):
            group.append(tile)
        else:
            groups.append([tile])
    whole = _joined(groups[0]).raster if len(groups) == 1 else _interpolated([_joined(group) for group in groups])
    if len(groups) > 1:
        notes.append(f"The tiles lie on {len(groups)} grids, and are interpolated to the finest.")
    whole.crs, whole.unit, whole.notes = stated, request.units or "m", list(dict.fromkeys(notes))
    whole.eight_bit = any(raster.eight_bit and raster.scale == 1 for raster in rasters)
    return whole


@contextmanager
def _named(path: Path) -> Iterator[None]:
    try:
        yield
    except Unusable as fault:
        raise Unusable(f"the tile {path.name[:255]}: {fault}", fault.key) from None


def _tile(path: Path, raster: Raster, request: Request, notes: list[str]) -> _Tile:
    crs = file_crs(raster, request.crs, [])
    if request.quantity == "heights":
        metres = height_unit(raster, crs, request.units, [] if request.units else notes)
    else:
        metres = metres_in(raster.unit or "m") or 1.0
    # The case's own unit is applied to the whole.
    later = metres if request.units else 1.0

    def read(rows: slice, columns: slice) -> Floats:
        with _named(path):
            return raster.values(rows, columns, request.nodata, metres) / later

    return _Tile(Raster(raster.shape, raster.first, raster.steps, read, raster.points), crs.to_2d() if crs else None)


def _same_map(one: CRS | None, other: CRS | None) -> bool:
    return one is other if one is None or other is None else one.equals(other, ignore_axis_order=True)


def _offset(base: _Tile, tile: _Tile) -> tuple[int, int] | None:
    """The row and column of `base` at which the tile begins, if they share a grid."""
    rows, columns = tile.raster.shape
    corners = np.array([[0, columns - 1, 0], [0, 0, rows - 1]])
    shift = np.array(base.raster.to_index(*tile.raster.to_map(*corners))) - corners
    whole = shift[:, :1].round()
    if np.abs(shift - whole).max() > ALIGNED or not _same_map(base.crs, tile.crs):
        return None
    return int(whole[1, 0]), int(whole[0, 0])


def _fill(values: Floats, more: Floats) -> None:
    """What is there already stays, except for zeros that pad a tile where another has high ground."""
    np.copyto(values, more, where=np.isnan(values) | ((values == 0) & (more >= HIGH_GROUND)))


def _joined(tiles: list[_Tile]) -> _Tile:
    starts = np.array([_offset(tiles[0], tile) for tile in tiles])
    corner = starts.min(axis=0)
    starts -= corner
    ends = starts + [tile.raster.shape for tile in tiles]

    def read(rows: slice, columns: slice) -> Floats:
        low, high = np.array([rows.start, columns.start]), np.array([rows.stop, columns.stop])
        values = np.full(high - low, np.nan)
        for n in np.flatnonzero(((starts < high) & (ends > low)).all(axis=1)):
            part = np.array([np.maximum(low, starts[n]), np.minimum(high, ends[n])])
            ours, theirs = (tuple(map(slice, *(part - origin).tolist())) for origin in (low, starts[n]))
            _fill(values[ours], tiles[n].raster.read(*theirs))
        return values

    base = tiles[0].raster
    x, y = base.to_map(corner[1], corner[0])
    shape = int(ends[:, 0].max()), int(ends[:, 1].max())
    return _Tile(Raster(shape, (float(x), float(y)), base.steps, read, base.points), tiles[0].crs)


def _frame(tile: _Tile, target: CRS | None) -> Frame:
    """From the tile's map to the target."""
    if _same_map(tile.crs, target):
        return Frame(None)
    try:
        transformer = Transformer.from_crs(tile.crs, target, always_xy=True)
    except ProjError:
        raise Unusable("the tiles' projections cannot be matched. Give one for all.", "terrain.crs") from None
    return Frame(target, 1.0, transformer, tile.raster.middle[0] if tile.crs and tile.crs.is_geographic else None)


def _interpolated(parts: list[_Tile]) -> Raster:
    first = parts[0]
    frames = [_frame(part, first.crs) for part in parts]

    def index(raster: Raster, n: int, beyond: float) -> Floats:
        """The outline of a part, in columns and rows of `raster`."""
        x, y = outline(parts[n].raster, frames[n], beyond)
        if first.crs and first.crs.is_geographic:
            x = x - 360 * np.round((x - first.raster.middle[0]) / 360)
        if not np.isfinite([x, y]).all():
            raise Unusable("the tiles lie too far apart for the first one's projection. List only those of one place.")
        return np.array(raster.to_index(x, y))

    # The width of each part's samples, in those of the first, from the area that its outline encloses.
    widths = []
    for n, part in enumerate(parts):
        top, bottom, left, right = np.split(index(first.raster, n, 0.5), 4, axis=1)
        (a, c), (b, d) = (right - left).mean(axis=1), (bottom - top).mean(axis=1)
        widths.append(float(f"{math.sqrt(abs(a * d - b * c) / math.prod(part.raster.shape)):.3g}"))
    order = sorted(range(len(parts)), key=widths.__getitem__)
    own = next(n for n in order if frames[n].transformer is None)
    base = parts[own].raster
    steps = base.steps / max(1, round(widths[own] / max(min(widths), 1e-9)))
    grid = Raster(base.shape, base.first, steps, base.read)

    bounds = np.hstack([index(grid, n, 0.0 if part.raster.points else 0.5) for n, part in enumerate(parts)])
    low, high = np.ceil(bounds.min(axis=1) - ALIGNED), np.floor(bounds.max(axis=1) + ALIGNED)
    x, y = grid.to_map(low[0], low[1])

    def read(rows: slice, columns: slice) -> Floats:
        values = np.full((rows.stop - rows.start, columns.stop - columns.start), np.nan)
        for n in order:
            first_index, last_index = reaches[n]
            box = [
                slice(max(wanted.start, int(start)), min(wanted.stop, int(stop) + 1))
                for wanted, start, stop in zip((rows, columns), first_index[::-1], last_index[::-1], strict=True)
            ]
            if all(each.start < each.stop for each in box):
                row, column = np.mgrid[box[0], box[1]]
                ours = tuple(
                    slice(a.start - b.start, a.stop - b.start) for a, b in zip(box, (rows, columns), strict=True)
                )
                _fill(values[ours], _sample(parts[n].raster, *frames[n].to_file(*whole.to_map(column, row))))
        return values

    shape = int(high[1] - low[1]) + 1, int(high[0] - low[0]) + 1
    whole = Raster(shape, (float(x), float(y)), steps, read, all(part.raster.points for part in parts))
    outlines = (index(whole, n, 0.5) for n in range(len(parts)))
    reaches = [(np.floor(points.min(axis=1)), np.ceil(points.max(axis=1))) for points in outlines]
    return whole


def _sample(raster: Raster, x: Floats, y: Floats) -> Floats:
    """Bilinear, out to the edge of the outermost pixels."""
    index = np.array(raster.to_index(x, y))[::-1].round(6)
    sizes = np.array(raster.shape)
    inside = (np.abs(index - (sizes[:, None, None] - 1) / 2) <= sizes[:, None, None] / 2).all(axis=0)
    result = np.full(x.shape, np.nan)
    if not inside.any():
        return result
    index = index[:, inside]
    low, high = np.maximum(index.min(axis=1).astype(int) - 2, 0), np.minimum(index.max(axis=1).astype(int) + 4, sizes)
    if np.prod(high - low) > MOST_HELD:
        raise Unusable("the tiles' grids differ too much. Merge them: gdalwarp TILES... OUT.tif")
    values = np.pad(raster.read(*map(slice, low.tolist(), high.tolist())), 1, constant_values=np.nan)
    known = np.isfinite(values)
    if not known.any():
        return result
    index -= low[:, None] - 1
    least = 0.0 if values[known].min() >= 0 else -np.inf
    # One more sample all round, with the slope continued, so that the data reach the edges of their pixels.
    for view in (values, values[::-1], values.T, values.T[::-1]):
        np.copyto(view[:-2], 2 * view[1:-1] - view[2:], where=np.isnan(view[:-2]))
    weights = map_coordinates(np.isfinite(values).astype(float), index, order=1)
    means = map_coordinates(np.nan_to_num(values), index, order=1) / weights
    is_covered = map_coordinates(known.astype(float), index, order=1) > 0.24
    result[inside] = np.where(is_covered, np.maximum(means, least), np.nan)
    return result
