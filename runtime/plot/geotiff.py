"""The wind at a height above ground, as a GeoTIFF whose pixels are centred on the model's corners."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from runtime.plot.result import Result, read
from runtime.plot.sampling import sample_surface
from runtime.terrain.projection import Frame, parse_crs

BANDS = {"speed": "m/s", "direction": "degrees", "u": "m/s", "v": "m/s", "w": "m/s", "true_direction": "degrees"}
MOST_PIXELS = 2**24
BLOCK_PIXELS = 2**18


def write_geotiff(result: Result, height: float, record: int, path: Path) -> None:
    index = (record, result.height_index(height))
    x, y = pixel_centres(result)
    dx, dy = x[1] - x[0], y[0] - y[1]
    wkt = result.root["crs"].crs_wkt if "crs" in result.root.variables else None
    # From the projection, since older results do not store the angle. The model takes it as uniform.
    turn = np.degrees(Frame(parse_crs(wkt)).north_angle(result.x[[0, -1]].mean(), result.y[[0, -1]].mean()))
    profile = {
        "driver": "GTiff",
        "width": len(x),
        "height": len(y),
        "count": len(BANDS),
        "dtype": "float32",
        "nodata": np.nan,
        "compress": "deflate",
        "crs": wkt,
        "transform": rasterio.Affine(dx, 0, x[0] - dx / 2, 0, -dy, y[0] + dy / 2),
    }
    # Through memory, because GDAL can leave a short file on a full disk without raising.
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as raster:
            raster.descriptions, raster.units = tuple(BANDS), tuple(BANDS.values())
            raster.update_tags(height_above_ground=height, time=result.times[record], grid_north_bearing=turn)
            step = max(1, BLOCK_PIXELS // len(x))
            for row in range(0, len(y), step):
                rows = y[row : row + step, None]
                u, v, w = (sample_surface(result, f"{c}_agl", index, x[None], rows) for c in "uvw")
                direction = np.degrees(np.arctan2(-u, -v)) % 360
                bands = np.array([np.hypot(u, v), direction, u, v, w, (direction + turn) % 360], np.float32)
                raster.write(bands, window=Window(0, row, len(x), len(rows)))
        path.write_bytes(memory.getbuffer())


def pixel_centres(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """The area, north first, at the finest spacing that does not make too many pixels."""
    for level in reversed(result.levels):
        columns, rows = (
            round(np.ptp(grid) / np.diff(read(level[name], slice(2)))[0]) + 1
            for grid, name in zip(result.area, ("xn", "yn"), strict=True)
        )
        if columns * rows <= MOST_PIXELS:
            break
    (west, east), (south, north) = result.area
    return np.linspace(west, east, columns), np.linspace(north, south, rows)
