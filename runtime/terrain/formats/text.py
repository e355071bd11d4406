"""Terrain as text: ESRI grids, tables of points, and the single column of ERF and AMR-Wind."""

from pathlib import Path

import numpy as np

from runtime.terrain.formats.esri import is_esri_grid, read_esri_grid
from runtime.terrain.formats.gridding import from_axes
from runtime.terrain.formats.points import listed_points
from runtime.terrain.formats.sidecars import apply_auxiliary_file, apply_projection_file, stated_projection
from runtime.terrain.formats.table import read_table
from runtime.terrain.raster import Raster, Request, Unusable, reader_of
from runtime.terrain.site import Floats
from runtime.text import describe, read_text


def read_text_terrain(path: Path, head: bytes, request: Request) -> Raster:
    """`head` is the start of the file."""
    where = describe(path, request.key)
    start = head.decode("ascii", errors="replace").replace("\r\n", "\n").rpartition("\n")[0]
    if head.isascii() and "\r" not in start and is_esri_grid(start):
        raster = read_esri_grid(start, lambda: read_text(path, request.key), where)
    elif is_esri_grid(text := read_text(path, request.key)):
        raster = read_esri_grid(text, lambda: text, where)
    elif (table := read_table(text, where, request.columns is not None)).values.shape[1] == 1:
        raster = _single_column(table.values[:, 0])
    else:
        raster = listed_points(table, request, request.crs or stated_projection(path, request.key))
    apply_projection_file(raster, path, request.key)
    apply_auxiliary_file(raster, path, request.key)
    return raster


def _single_column(values: Floats) -> Raster:
    """nx, ny, the x values, the y values, then the heights with y varying fastest."""
    layout = "A single column holds nx, ny, the x values, the y values and then the heights."
    if len(values) < 2 or not all(1 <= count <= len(values) and count % 1 == 0 for count in values[:2]):
        raise Unusable(f"its first two numbers are not counts of the points that follow. {layout}")
    nx, ny = int(values[0]), int(values[1])
    if len(values) != (needed := 2 + nx + ny + nx * ny):
        raise Unusable(f"it has {len(values)} numbers, where {nx} × {ny} points need {needed}. {layout}")
    x, y, heights = np.split(values[2:], [nx, nx + ny])
    return from_axes(x, y, reader_of(heights.reshape(nx, ny).T))
